import pytest

from ecglocate_hifi.body.body import Anatomy
from ecglocate_hifi.person.example import ScannedBody
from ecglocate_hifi.scenarios.settings import changed, load_scenario


@pytest.fixture(scope="package")
def anatomy():
    """A body that is made in another way than a person's simulations are."""
    return Anatomy(changed(load_scenario("second-population"), {"voxel_mm": 2.2}), 2)


@pytest.fixture(scope="package")
def body(anatomy):
    return ScannedBody.from_anatomy(anatomy, 2)
