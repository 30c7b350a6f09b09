import os
from pathlib import Path

import pytest
from hypothesis import settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]
OUTSIDE_DATA = Path(os.environ.get("ECGLOCATE_TEST_DATA", ROOT.parent / "shared"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where CI has the outside data, a test that skips has checked nothing, and fails."""
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("CI") and OUTSIDE_DATA.is_dir():
        report.outcome, report.longrepr = "failed", f"CI has the outside data, yet: {report.longrepr[-1]}"
    return report


def pytest_collection_modifyitems(items):
    """Slow folders go first, so that no core idles at the end. Each stays whole, and keeps its servers."""
    slow = ["training", "anatomy", "test_wheel.py", "clients", "service", "web", "hifi", "inversion"]
    ranks = {name: rank for rank, name in enumerate(slow)}
    items.sort(key=lambda item: ranks.get(item.path.relative_to(ROOT / "tests").parts[0], len(slow)))


def outside_data(name):
    folder = OUTSIDE_DATA / name
    if not folder.is_dir():
        pytest.skip(f"{name} is outside data that is not part of the project; set ECGLOCATE_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference_ecgs():
    return outside_data("reference-ecgs")


@pytest.fixture(scope="session")
def ecg_samples():
    return outside_data("ecg-samples")


@pytest.fixture(scope="session")
def models():
    from ecglocate.stored.catalogue import load_models

    return load_models()
