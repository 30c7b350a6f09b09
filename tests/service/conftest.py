import json
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from servers import running_redis, running_server, running_worker


@pytest.fixture(scope="session")
def one_model(models, tmp_path_factory):
    """A folder with only the sheet's bundle, which starts faster than all of them."""
    folder = tmp_path_factory.mktemp("models")
    shutil.copytree(models["stimulus-2d"].directory, folder / "stimulus-2d")
    return folder


@pytest.fixture
def example(models):
    return json.loads(models["stimulus-2d"].files["example.json"])


@pytest.fixture
def body(example):
    return example["request"]


@pytest.fixture(scope="package")
def server():
    """As a user starts it, with every shipped model."""
    with running_server(log_level="debug") as started:
        yield started


@pytest.fixture
def client(server):
    return server.client


@pytest.fixture(scope="module")
def _redis():
    with running_redis() as started:
        yield started


@pytest.fixture
def redis(_redis):
    _redis.client.flushall()
    return _redis


@pytest.fixture(scope="module")
def _api(_redis, one_model):
    with running_server(models_dir=one_model, workers=0, redis_url=_redis.url) as started:
        yield started


@pytest.fixture
def api(_api, redis):
    """A client of an API without workers, on an empty Redis."""
    return _api.client


@pytest.fixture
def orders(tmp_path):
    """What is written here tells a worker how to misbehave: see unruly_worker.py."""
    path = tmp_path / "orders"
    path.write_text("")
    return path


@pytest.fixture
def worker(redis, one_model, orders):
    @contextmanager
    def start(**options):
        program = (sys.executable, Path(__file__).with_name("unruly_worker.py"), orders)
        with running_worker(redis.url, program=program, **{"models_dir": one_model} | options) as started:
            yield started

    return start
