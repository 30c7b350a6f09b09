import pytest

from ecglocate.ecg.files import confinement


@pytest.fixture
def in_process(monkeypatch):
    """Run PDFium here, as the API's readers do, since a process for each file takes most of a test's time."""
    monkeypatch.setattr(confinement, "is_confined", lambda: True)
