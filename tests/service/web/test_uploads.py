import csv
import json
from statistics import mean

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.web.figures import assert_shows
from tests.service.web.files import FLOWS, annual_csv

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_dropped_file_shows_its_gaps_and_warnings(visit, page):
    flows = [*FLOWS[:10], None, None, *FLOWS[12:50], None, *FLOWS[51:]]
    dropped = page.evaluate_handle(
        """text => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], "gaps.csv"));
            return transfer;
        }""",
        annual_csv(flow=flows),
    )
    page.dispatch_event("#drop-zone", "drop", {"dataTransfer": dropped})
    page.get_by_text("List the gaps").click()
    assert visit.rows("Gaps") == [["1911", "1912", "2 years"], ["1951", "1951", "1 year"]]
    assert visit.facts("#reading")["Missing"] == "3 (2.5%) in 2 gaps"
    [warning] = visit.answer("/series")["warnings"]
    expect(page.locator("#reading .warnings li")).to_contain_text(warning["message"])


def test_another_column_or_file_removes_the_results(visit, page):
    visit.upload(annual_csv(upper=FLOWS, lower=FLOWS[::-1]))
    visit.fit()
    expect(page.locator(".verdict")).to_be_visible()
    page.get_by_role("combobox", name="Column").select_option("lower")
    visit.settle()
    expect(page.locator("#fit .result > *, #fitted .result > *")).to_have_count(0)
    assert visit.downloaded_json("#reading")["series"]["values"] == FLOWS[::-1]
    assert page.locator("#reading figure h3").inner_text() == "lower"

    visit.fit()
    visit.allow_refusals(422)
    visit.upload("no numbers here", "notes.txt")
    expect(page.locator("#reading .problem")).to_contain_text(visit.answer("/series")["detail"])
    expect(page.locator("#record .result > *")).to_have_count(0)
    expect(page.locator("#fit")).to_be_hidden()


def test_a_fit_in_flight_is_dropped_with_its_file(visit, page):
    visit.upload(annual_csv(flow=FLOWS))
    page.route("**/fit", lambda route: None)  # never answered
    with page.expect_request("**/fit"):
        visit.button("Fit the model").click()
    with page.expect_event("requestfailed") as dropped:
        visit.upload(annual_csv(other=FLOWS[:60]), "other.csv")
    assert dropped.value.url.endswith("/fit")
    assert visit.facts("#reading")["Length"] == "60 years"


def test_changed_options_mark_the_results_as_outdated(visit, page):
    visit.upload(annual_csv(flow=FLOWS))
    visit.fit()
    notice = page.locator("#fit .outdated")
    expect(notice).to_be_hidden()
    page.locator("#fit [name=order]").select_option("0")
    expect(notice).to_be_visible()
    visit.fit()
    expect(notice).to_be_hidden()
    assert visit.facts("#fit")["Order"] == "0"


def test_an_error_is_shown_at_its_control_and_can_be_put_right(visit, page):
    visit.allow_refusals(422)
    visit.upload("\n".join(map(str, FLOWS)))
    period = page.get_by_label("Period, if undated")
    [error] = visit.answer("/series")["errors"]
    expect(period).to_have_accessible_description(f"Period, if undated: {error['detail']}")
    period.fill("4")
    period.press("Enter")
    visit.fit()
    expect(page.locator(".problem:visible")).to_have_count(0)
    assert visit.facts("#reading")["Length"] == "120 steps, period 4"

    horizon = page.get_by_label("Steps ahead")
    horizon.fill("0")
    horizon.press("Enter")
    expect(horizon).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#forecast figure")).to_have_count(0)


def test_text_from_a_file_stays_text_on_the_page_and_in_the_shell(visit, page, tmp_path):
    name, column = f'{MARKUP}\'; "$(touch run)".csv', f"{MARKUP} it's $(touch run) ({MARKUP})"
    text = annual_csv(**{MARKUP: FLOWS, column: FLOWS[::-1]})
    visit.upload(text, name)
    expect(page.locator("#reading figure h3")).to_have_text(MARKUP)
    page.get_by_role("combobox", name="Column").select_option(column)
    visit.fit()
    expect(page.locator("#reading figure h3")).to_have_text(column)
    expect(page.locator("main img")).to_have_count(0)

    (tmp_path / name).write_text(text)
    assert json.loads(visit.run_curl("#reading", tmp_path)) == visit.answer("/series")
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_the_tables_hold_the_ensemble_that_was_judged(visit):
    visit.upload(annual_csv(flow=FLOWS))
    visit.fit()
    visit.page.locator("#validation").get_by_label("Synthetic records").fill("21")
    visit.button("Validate").click()
    visit.settle()
    judged = {each["name"]: each["median"] for each in visit.answer("/validate")["statistics"]}

    labels = ["Statistics as CSV", "Synthetic records as CSV"]
    texts = [visit.download("#validation", label) for label in labels]
    statistics, ensemble = (list(csv.DictReader(text.splitlines())) for text in texts)
    assert {row["name"]: float(row["median"]) for row in statistics} == judged
    paths = [name for name in ensemble[0] if name.startswith("path")]
    means = sorted(mean(float(row[path]) for row in ensemble) for path in paths)
    assert (len(means), means[10]) == (21, pytest.approx(judged["mean[1]"]))

    visit.page.locator("#validation").get_by_text("curl command").click()
    for label, text in zip(labels, texts, strict=True):
        visit.page.get_by_label("Command for").select_option(label=label)
        assert visit.run_curl("#validation") == text


def test_a_fit_that_needs_a_job_gets_one_and_so_does_its_command(visit, page):
    visit.allow_refusals(422)
    refusal = {"status": 422, "code": "use-a-job", "detail": "Send it to /fit/jobs."}
    page.route(
        "**/fit",  # a fit that is really too large would take most of a minute
        lambda route: route.fulfill(
            status=422, content_type="application/problem+json", json=refusal
        ),
    )
    visit.upload(annual_csv(flow=FLOWS))
    visit.fit()
    assert json.loads(visit.run_curl("#fit")) == visit.downloaded_json("#fit")
    expect(page.locator("#fit .command")).to_contain_text("/fit/jobs")


def test_levels_keep_the_digits_in_which_they_differ(visit, page):
    visit.upload(annual_csv(level=[round(1078 + flow / 100, 4) for flow in FLOWS]))
    visit.fit()
    page.locator("#forecast").get_by_text("Show as a table").click()
    expect(page.locator("#forecast table")).to_be_visible()
    quantiles = visit.rows("Forecast")[0][2:]
    assert len(set(quantiles)) == 5
    assert_shows(quantiles, *(each["values"][0] for each in visit.answer("/forecast")["quantiles"]))


def test_hurst_at_its_bound_is_not_called_long_memory(visit, page):
    visit.upload(annual_csv(flow=np.cumsum(FLOWS).round(2)))
    page.locator("#fit [name=order]").select_option("0")
    visit.fit()
    expect(page.locator(".verdict h3")).to_have_text("H is at the edge of its range")
    warnings = visit.answer("/fit")["warnings"]
    assert "hurst-at-boundary" in [warning["code"] for warning in warnings]
    expect(page.locator("#fit .warnings li")).to_contain_text([w["message"] for w in warnings])


def test_the_keyboard_alone_reaches_a_fit_and_the_other_tab(visit, page):
    def tab_to(control):
        for _ in range(20):
            page.keyboard.press("Tab")
            if control.evaluate("control => control.matches(':focus-visible')"):
                break
        expect(control).to_be_focused()

    tab_to(page.get_by_role("tab", name="Fit a record"))
    page.keyboard.press("ArrowRight")
    expect(visit.button("Run the study")).to_be_visible()
    page.keyboard.press("ArrowLeft")
    tab_to(visit.button("Try the Delaware River"))
    page.keyboard.press("Enter")
    visit.settle()
    tab_to(page.get_by_label("Aggregate to"))
    page.keyboard.press("End")
    visit.settle()
    assert visit.facts("#reading")["Length"] == "80 years"
    tab_to(visit.button("Fit the model"))
    page.keyboard.press("Space")
    visit.settle()
    tab_to(visit.button("Download JSON", "#fit"))
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename == "pfar-fit.json"
