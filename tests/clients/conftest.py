import json

import pytest

from servers import running_server

KEY = "clients-key"


@pytest.fixture(scope="package")
def server():
    with running_server(api_keys=KEY) as started:
        started.key = KEY
        started.client.headers["X-API-Key"] = KEY
        yield started


@pytest.fixture(scope="package")
def idle_server(models):
    """Without a worker, a job stays queued for as long as it takes to cancel it."""
    with running_server(api_keys=KEY, workers=0, models_dir=models["stimulus-2d"].directory) as started:
        yield started


@pytest.fixture
def example(models):
    return json.loads(models["stimulus-2d"].files["example.json"])
