import pytest

from ecglocate.validation.areas import Areas
from hearts import ORIGIN


@pytest.fixture(scope="package")
def heart(models):
    return models[ORIGIN].heart


@pytest.fixture(scope="package")
def areas(heart):
    return Areas(heart, has_territories=False)


@pytest.fixture(scope="package")
def walls(heart):
    return Areas(heart, has_territories=True)
