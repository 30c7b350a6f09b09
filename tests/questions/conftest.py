import pytest

import ecglocate
from ecglocate.interface.ecg import Ecg


@pytest.fixture(scope="package")
def example(root):
    """Ten simulated seconds with two ectopic beats from the right outflow tract."""
    return ecglocate.read(root / "examples" / "strip.csv")._whole


@pytest.fixture(scope="package")
def ask():
    return lambda recording, **options: ecglocate.invert(Ecg(recording), **options)
