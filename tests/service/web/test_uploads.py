import json
from datetime import date

import numpy as np
import pytest
from playwright.sync_api import expect

from service.operations.schemas.files import FileForm
from tests.service.web.figures import assert_shows
from tests.service.web.files import FLOWS, MARKUP, annual_csv, dated_csv, monthly_csv


def test_a_dropped_file_shows_its_gaps_and_notes(visit, page):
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
    [note] = visit.answer("/series")["warnings"]
    expect(page.locator("#reading .routine li")).to_contain_text(note["message"])
    expect(page.locator("#reading .warnings")).to_have_count(0)


def test_warnings_are_in_view_and_notes_are_folded_away(visit, page):
    visit.upload(annual_csv(upper=[*FLOWS[:10], None, *FLOWS[11:]], lower=FLOWS))
    warning, note = visit.answer("/series")["warnings"]
    for task in ("Outlook", "Ensemble"):
        visit.open(task)
        expect(page.locator("#reading .notices li:visible")).to_have_text(
            [f"Warning {warning['message']} column-assumed"]
        )
    page.get_by_text("1 note", exact=True).click()
    expect(page.locator("#reading .routine li:visible")).to_have_text(
        [f"{note['message']} missing-values"]
    )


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
    expect(page.locator("main .result > *")).to_have_count(0)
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


def test_the_further_reading_options_reach_the_reader(visit, page):
    visit.allow_refusals(422)
    days = np.arange("2001-01-01", "2001-03-01", dtype="datetime64[D]").tolist()
    rows = [f"{day:%Y~%j}!{number}" for number, day in enumerate(days, 1)]
    visit.upload("\n".join(["a note", "day!snow", *rows]))
    page.locator("#reading form details").evaluate("details => details.open = true")
    for label, text in {
        "Separator": "!",
        "Line of the headings": "2",
        "Date format": "%Y~%j",
    }.items():
        page.get_by_label(label).fill(text)
        page.get_by_label(label).press("Tab")
    page.get_by_label("Aggregate to").select_option("dekadal")
    page.locator("#reading [name=aggregate_by]").select_option("last")
    visit.settle()
    assert visit.downloaded_json("#reading")["series"]["values"] == [10, 20, 31, 41, 51, 59]
    facts = visit.facts("#reading")
    assert (facts["Span"], facts["Length"]) == ("1 Jan 2001 to 21 Feb 2001", "6 dekads")


def test_every_reading_option_has_a_control(visit, page):
    names = page.locator("#reading form [name]").evaluate_all("all => all.map(each => each.name)")
    assert set(names) == set(FileForm.model_fields) - {"file"}


def test_dekads_are_dated_as_the_api_dates_them(visit, page):
    months = np.arange("2001-01", "2007-01", dtype="datetime64[M]")
    dates = [f"{month}-{day}" for month in months for day in ("01", "11", "21")]
    visit.upload(dated_csv(dates[2:-1], flow=FLOWS + FLOWS[::-1][:93]))
    visit.fit()
    for section in ("#parameters", "#forecast"):
        page.locator(section).get_by_text("Show as a table").click()
    assert [row[0] for row in visit.rows("Parameters by season")[2:4]] == ["21 Jan", "1 Feb"]
    expected = [date.fromisoformat(each) for each in visit.answer("/forecast")["dates"]]
    assert [row[0] for row in visit.rows("Forecast")] == [f"{d.day} {d:%b %Y}" for d in expected]


def test_quarters_may_start_in_december(visit, page):
    visit.upload(
        monthly_csv("1990-12", 3, flow=[100 * (k % 4 == 0) + f for k, f in enumerate(FLOWS)])
    )
    assert visit.facts("#reading")["Span"] == "quarter from Dec 1990 to quarter from Sep 2020"
    visit.fit()
    page.locator("#parameters").get_by_text("Show as a table").click()
    means = {row[0]: float(row[2].split()[0]) for row in visit.rows("Parameters by season")}
    assert list(means) == ["Mar–May", "Jun–Aug", "Sep–Nov", "Dec–Feb"]
    assert max(means, key=means.get) == "Dec–Feb"
    expect(page.locator("#ensemble [name=water_year_start] option")).to_have_text(
        ["Mar", "Jun", "Sep", "Dec"]
    )


def test_a_shift_of_level_is_shown_and_can_be_allowed_for(visit, page):
    visit.upload(annual_csv(flow=FLOWS[:70] + [flow / 4 for flow in FLOWS[70:]]))
    page.locator("#fit [name=transform]").select_option("log")
    visit.fit()
    expect(page.locator("#fit .verdict h3")).to_have_text(
        "The record's level seems to have changed"
    )
    expect(page.locator("#fit [data-code=level-shift]")).to_be_visible()
    [row] = [row for row in visit.rows("Tests") if "level shift" in row[0]]
    size = visit.answer("/fit")["diagnostics"]["level_shift"]["size"]
    assert_shows(row[:1], 100 * (1 - np.exp(size)), 1971)
    assert row[1] == "Yes"

    page.get_by_text("More model options", exact=True).click()
    page.get_by_label("New level from").fill("1971")
    visit.fit()
    assert visit.facts("#fit")["Shift on 1 Jan 1971"].startswith("a fall of 7")
    expect(page.locator("#fit [data-code=level-shift]")).to_have_count(0)

    visit.open("Ensemble")
    page.locator("#ensemble [name=source]").select_option("fit")
    page.get_by_label("Synthetic records").fill("20")
    visit.press("Generate")
    expect(page.locator(".assumptions")).to_contain_text("latest level")
    assert visit.plotted("Storage against demand")[0][-1] == pytest.approx(5.2, rel=0.15)


def test_a_dry_river_s_forecast_has_the_chance_of_a_dry_step(visit, page):
    visit.upload(annual_csv(flow=[round(max(flow - 17, 0), 2) for flow in FLOWS]))
    visit.fit()
    expect(page.locator(".problem:visible")).to_have_count(0)
    chances = visit.answer("/forecast")["dry_probability"]
    assert 0.1 < min(chances) < 0.6
    page.locator("#forecast").get_by_text("Show as a table").click()
    assert_shows([row[-1] for row in visit.rows("Forecast")], *(100 * each for each in chances))
    assert visit.plotted("Chance of a dry year")[-1] == chances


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


def test_the_keyboard_alone_reaches_a_fit_and_another_tab(visit, page):
    def tab_to(control):
        for _ in range(20):
            page.keyboard.press("Tab")
            if control.evaluate("control => control.matches(':focus-visible')"):
                break
        expect(control).to_be_focused()

    tab_to(page.get_by_role("tab", name="Fit a record"))
    page.keyboard.press("ArrowLeft")
    expect(visit.button("Run the study")).to_be_visible()
    page.keyboard.press("ArrowRight")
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
