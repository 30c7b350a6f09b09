"""The Chromium that is installed on the machine, driven by Playwright."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
# Playwright itself turns off the browser's background networking.
_FLAGS = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]


def find_chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def running_chromium():
    path = find_chromium()
    if path is None:
        raise FileNotFoundError(f"none of {', '.join(_NAMES)} is on PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=_FLAGS) as browser,
    ):
        yield browser
