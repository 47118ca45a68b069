import json

import pytest
from playwright.sync_api import expect

from tests.service.processes import Node

KEY = "the-right-key"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Node(tmp_path_factory.mktemp("keyed"), api_keys=KEY, workers=0) as node:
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

    assert json.loads(visit.run_curl("#reading", PFAR_API_KEY=KEY)) == visit.answer("/series")
    assert KEY not in page.content()

    page.reload()
    visit.button("Try the Delaware River").click()
    expect(page.locator("#reading figure")).to_be_visible()

    visit.button("Forget the key").click()
    visit.button("Try the Delaware River").click()
    visit.button("Not now").click()
    expect(page.locator("#reading .problem")).to_have_text(visit.answer("/series")["detail"])
