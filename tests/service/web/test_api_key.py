"""A service that needs a key, and answers nothing heavy at once."""

import json

import pytest
from playwright.sync_api import expect

from tests.service.processes import Node
from tests.service.web.files import FLOWS, annual_csv

KEY = "the-right-key"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Node(tmp_path_factory.mktemp("keyed"), api_keys=KEY, max_immediate_seconds=1e-6) as node:
        yield node.ready()


def give_key(page, key):
    field = page.get_by_role("dialog").get_by_label("API key")
    expect(field).to_be_focused()
    field.fill(key)
    field.press("Enter")


def test_the_key_is_asked_for_until_it_is_right_and_kept_until_forgotten(visit, page):
    visit.allow_refusals(401)
    visit.button("Try the Delaware River").click()
    give_key(page, "a-wrong-key")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("That key was refused.")
    give_key(page, KEY)
    expect(page.locator("#reading figure")).to_be_visible()

    page.reload()
    visit.button("Try the Delaware River").click()
    expect(page.locator("#reading figure")).to_be_visible()

    visit.button("Forget the key").click()
    visit.button("Try the Delaware River").click()
    visit.button("Not now").click()
    expect(page.locator("#reading .problem")).to_have_text(visit.answer("/series")["detail"])


def test_a_large_fit_runs_as_a_job_and_its_command_holds_no_key(visit, page):
    visit.allow_refusals(401, 422)
    file = {"name": "flow.csv", "mimeType": "text/csv", "buffer": annual_csv(flow=FLOWS).encode()}
    page.set_input_files("#file", file)
    give_key(page, KEY)
    visit.fit()
    assert visit.answer("/fit")["code"] == "use-a-job"
    assert json.loads(visit.run_curl("#fit", PFAR_API_KEY=KEY)) == visit.downloaded_json("#fit")
    assert KEY not in page.content()
