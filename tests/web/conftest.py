import json
import os
import shutil

import pytest
from playwright.sync_api import expect

from hearts import ORIGIN
from servers import PATIENCE_S, running_server
from web.chromium import find_chromium, running_chromium
from web.recordings import OWN_HEART, OWN_LEADS, OWN_MODEL
from web.visit import Visit

expect.set_options(timeout=1000 * PATIENCE_S)


def _write_own_bundle(source, folder):
    """A user's bundle: the sheet's network under other names, with its own electrodes and accuracy."""
    shutil.copytree(source, folder)
    card = json.loads((folder / "card.json").read_text())
    errors = {"cases": 40, "median_mm": 0.31, "p95_mm": 1.7, "max_mm": 2.9}
    card |= {"name": OWN_MODEL, "leads": OWN_LEADS, "limits": ["<i>Only</i> in our lab."]}
    card["accuracy"] = {"nrmse": 0.01, "pearson_dissimilarity": 0.001, "localisation": errors}
    card["accuracy"]["model_mismatch"] = [{"name": "slow tissue", "localisation": errors, "coverage": 0.925}]
    card["geometry"]["electrodes"] = [
        {"name": name, "position_cm": [index - 1.0, index % 2 * 6 - 2.5, 1.0]}
        for index, name in enumerate(OWN_LEADS)
    ]
    del card["sha256"]["example.json"]
    (folder / "card.json").write_text(json.dumps(card))


def _write_named_heart(source, folder):
    """A heart that is served only by its name, as a person's own is, with a card that has no headlines."""
    shutil.copytree(source, folder)
    card = json.loads((folder / "card.json").read_text())
    card |= {"name": OWN_HEART, "headlines": [], "credits": []}
    card["population"]["without_name"] = "never"
    errors = card["accuracy"]["localisation"]
    names = ("spoiled, at 100 Hz", "second-population")
    card["accuracy"]["model_mismatch"] = [
        {"name": name, "localisation": errors, "coverage": 0.9} for name in names
    ]
    del card["sha256"]["example.json"]
    (folder / "card.json").write_text(json.dumps(card))


@pytest.fixture(scope="package")
def browser():
    if find_chromium() is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium on PATH")
    with running_chromium() as started:
        yield started


@pytest.fixture(scope="package")
def server(models, tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for name, surrogate in models.items():
        shutil.copytree(surrogate.directory, folder / name)
    _write_own_bundle(models["stimulus-2d"].directory, folder / OWN_MODEL)
    _write_named_heart(models[ORIGIN].directory, folder / OWN_HEART)
    with running_server(models_dir=folder) as started:
        yield started


@pytest.fixture(scope="package")
def _tab(browser):
    """One for all tests, as a new one costs more than most of them do."""
    with browser.new_context() as context:
        page = context.new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        yield Visit(page)


@pytest.fixture
def tab(_tab):
    """Its test fails on a console error, or on a request to another host."""
    _tab.reset()
    yield _tab
    _tab.check_conduct()


@pytest.fixture
def visit(tab, server):
    tab.open(server.url)
    return tab
