"""The bundled example, fitted once: what the page shows is what the API answered."""

import json
from statistics import mean

import pytest
from playwright.sync_api import expect

from tests.service.web.figures import assert_shows

PATHS = {
    "#reading": "/series",
    "#fit": "/fit",
    "#spectrum": "/spectral-density",
    "#forecast": "/forecast",
    "#comparison": "/compare",
}
HAS_COLOUR = """(canvas, colour) => new Uint32Array(
    canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer
).includes(colour)"""
SERIES_COLOURS = {"light": 0xFFA26A0B, "dark": 0xFFEEB862}  # as a canvas holds them: ABGR


@pytest.fixture(scope="module")
def visit(tab):
    tab.begin()
    tab.button("Try the Delaware River").click()
    tab.fit()
    for summary in tab.page.locator("#record summary", has_text="table").all():
        summary.click()
    yield tab
    assert tab.end() == []


def test_the_record_is_described_and_credited(visit, page):
    facts = visit.facts("#reading")
    assert (facts["Span"], facts["Length"]) == ("Jan 1945 to Dec 2024", "960 months")
    assert (facts["Missing"], facts["Unit"]) == ("none", "m3/s")
    expect(page.locator("#file-note")).to_contain_text("U.S. Geological Survey")
    expect(page.locator(".problem:visible")).to_have_count(0)


def test_hurst_has_its_interval_and_its_meaning(visit, page):
    fit = visit.answer("/fit")
    interval = fit["intervals"]["hurst"]
    shown = page.locator(".estimate > *").all_inner_texts()
    assert_shows(shown, fit["model"]["hurst"], 95, interval["lower"], interval["upper"])
    expect(page.locator(".verdict h3")).to_have_text("This record shows long memory")
    facts = visit.facts("#fit")
    assert_shows([facts["AIC"], facts["BIC"]], fit["aic"], fit["bic"])


def test_each_month_has_its_own_parameters(visit):
    fit = visit.answer("/fit")
    model, intervals = fit["model"], fit["intervals"]
    rows = visit.rows("Parameters by season")
    assert [row[0] for row in rows[::11]] == ["Jan", "Dec"]
    for month, row in enumerate(rows):
        estimates = [(model["phi"][month][0], intervals["phi"][month][0])]
        estimates += [(model[name][month], intervals[name][month]) for name in ("mean", "sigma")]
        for cell, (value, ends) in zip(row[1:], estimates, strict=True):
            assert_shows([cell], value, ends["lower"], ends["upper"])


def test_each_diagnostic_has_its_own_statistic(visit):
    diagnostics = visit.answer("/fit")["diagnostics"]
    names = ["portmanteau", "skewness_test", "no_long_memory", "no_periodicity"]
    names += ["level_shift", "trend"]
    for row, name in zip(visit.rows("Tests"), names, strict=True):
        test = diagnostics[name]
        assert row[1] == ("Yes" if test["p_value"] < 0.05 else "No evidence")
        freedom = [test["degrees_of_freedom"]] if "degrees_of_freedom" in test else []
        assert_shows(row[3:], test["statistic"], *freedom)


def test_the_forecast_continues_the_record(visit):
    forecast = visit.answer("/forecast")
    rows = visit.rows("Forecast")
    assert (rows[0][0], forecast["dates"][0]) == ("Jan 2025", "2025-01-01")
    assert (rows[-1][0], forecast["dates"][-1]) == ("Dec 2026", "2026-12-01")
    for lead, row in enumerate(rows):
        quantiles = [quantile["values"][lead] for quantile in forecast["quantiles"]]
        assert_shows(row[1:], forecast["mean"][lead], *quantiles)


def test_each_candidate_has_its_own_scores(visit):
    rows = visit.rows("Scores")
    assert [row[0].split()[0] for row in rows] == ["PFAR", "PAR", "FAR", "Climatology"]
    for row, each in zip(rows, visit.answer("/compare")["candidates"], strict=True):
        assert row[0].lower().startswith(each["name"])
        training, test = each["in_sample"], each["out_of_sample"]
        assert_shows(row[2:5], each["model"]["hurst"], each["aic"], each["bic"])
        assert_shows(row[5:7], training["rmse"], training["mae"])
        assert_shows(row[7:10], *(mean(test[name]) for name in ("rmse", "mae", "crps")))
        assert_shows(row[10:], 100 * mean(test["coverage"]))


@pytest.mark.parametrize(("section", "path"), PATHS.items())
def test_the_download_and_the_command_give_the_result(visit, section, path):
    answer = visit.answer(path)
    assert visit.downloaded_json(section) == answer
    assert json.loads(visit.run_curl(section)) == answer


@pytest.mark.parametrize("scheme", ["dark", "light"])
def test_charts_follow_the_colour_scheme(visit, page, scheme):
    page.emulate_media(color_scheme=scheme)
    visit.await_drawing()
    for section in [*PATHS, "#parameters", "#diagnostics"]:
        canvas = page.locator(f"{section} canvas").first
        assert canvas.evaluate(HAS_COLOUR, SERIES_COLOURS[scheme]), section


def test_nothing_overflows_a_phone(visit):
    assert visit.overflow_on_a_phone() == 0
