import json
import re

import pytest
from playwright.sync_api import expect

from tests.service.web.figures import assert_shows


@pytest.fixture
def page(visit):
    visit.page.get_by_role("tab", name="Monte Carlo study").click()
    return visit.page


def start_study(visit):
    """Returns the job's path, and the body that was sent."""
    with visit.page.expect_response("**/monte-carlo/jobs") as submitted:
        visit.button("Run the study").click()
    return submitted.value.headers["location"], submitted.value.request.post_data_json


def test_a_finished_study_is_shown_repeated_and_found_again(visit, page, server):
    page.set_viewport_size({"width": 320, "height": 640})
    page.get_by_label("Sample sizes").fill("100 200")
    page.get_by_label("Replications").fill("8")
    job, _ = start_study(visit)
    visit.settle()
    result = server.http.get(f"{job}/result").json()

    page.get_by_label("Errors in").select_option("phi[2][1]")
    for row, cell in zip(visit.rows("Errors"), result["cells"], strict=True):
        [phi] = [each for each in cell["parameters"] if each["name"] == "phi[2][1]"]
        fields = ["bias", "bias_standard_error", "rmse", "rmse_standard_error", "cramer_rao"]
        figures = [phi[field] for field in fields]
        assert_shows(row[1:], cell["n"], *figures, 100 * phi["coverage"], cell["failures"])
    expect(page.locator("#study canvas")).to_have_count(6)
    assert visit.overflow() == 0
    assert json.loads(visit.run_curl("#study")) == result

    page.reload()
    assert visit.downloaded_json("#study") == result
    expect(page.get_by_label("Sample sizes")).to_have_value("100 200")


def test_a_running_study_is_found_again_and_cancelled(visit, page, server):
    visit.allow_refusals(409)  # the page may ask for the result as the job is dismissed
    visit.button("The paper's H = 0.6").click()
    job, body = start_study(visit)
    try:
        assert body["model"] == {"phi": [[0.6], [0.7]], "hurst": 0.6}
        assert (body["sample_sizes"], body["replications"]) == ([100, 1000, 2000], 1000)
        expect(page.locator("#study .working")).to_contain_text(re.compile("Waiting|Running"))
        page.reload()
        expect(page.get_by_label("Hurst index H")).to_have_value("0.6")
        expect(page.get_by_role("progressbar")).to_have_attribute("value", re.compile("[1-9]"))
        visit.button("Cancel").click()
        expect(page.get_by_text("Cancelled.")).to_be_focused()
        assert server.http.get(job).json()["status"] == "dismissed"
    finally:
        server.http.delete(job)  # or a failure here would keep the shared workers busy

    page.reload()
    expect(page.get_by_label("Hurst index H")).to_have_value("0.3")
    expect(visit.button("Run the study")).to_be_enabled()


def test_a_refused_study_points_to_its_control(visit, page):
    visit.allow_refusals(422)
    phi = page.get_by_label("φ, one a season")
    phi.fill("2 2")
    visit.button("Run the study").click()
    expect(phi).to_have_attribute("aria-invalid", "true")
    [error] = visit.answer("/monte-carlo/jobs")["errors"]
    expect(page.locator("#study .problem")).to_contain_text(error["detail"])
    expect(visit.button("Run the study")).to_be_enabled()
