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
        browser = playwright.chromium.launch(executable_path=found)
        yield browser
        browser.close()


@pytest.fixture
def open_page(browser):
    """`open_page(node, **context_options)`. Each visit must end without a fault."""
    visits = []

    def open_page(node, **options):
        visits.append(Visit(browser, node.url, **options))
        return visits[-1]

    yield open_page
    assert [fault for visit in visits for fault in visit.close()] == []


@pytest.fixture
def visit(open_page, server):
    return open_page(server)


@pytest.fixture
def page(visit):
    return visit.page
