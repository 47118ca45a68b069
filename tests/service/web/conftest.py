import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.processes import PATIENCE
from tests.service.web.visits import Visit

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


# Not for the session: Playwright keeps an event loop running, which other tests could not abide.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        places = [*map(shutil.which, BROWSERS), playwright.chromium.executable_path]
        found = next((place for place in places if place and Path(place).exists()), None)
        if found is None:
            give_up = pytest.fail if "CI" in os.environ else pytest.skip
            give_up("no Chromium was found: install it, or run `playwright install chromium`")
        expect.set_options(timeout=1000 * PATIENCE)
        browser = playwright.chromium.launch(executable_path=found, args=["--disable-gpu"])
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def tab(browser, server):
    """Shared, since a new one costs more than most tests."""
    return Visit(browser, server.url)


@pytest.fixture
def visit(tab):
    """The page, newly loaded. The test fails if it has had a fault."""
    tab.begin()
    yield tab
    assert tab.end() == []


@pytest.fixture
def page(visit):
    return visit.page
