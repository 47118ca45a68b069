"""The Ensemble, Basin and Outlook tasks, and saved models. One module, to share a browser."""

import csv
import json
from statistics import mean
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray
from playwright.sync_api import expect

from service.examples import BASIN_FILE, example_basin
from tests.service.web.figures import assert_shows
from tests.service.web.files import FLOWS, MARKUP, annual_csv, dated_csv, monthly_csv

MILLION_M3_A_MONTH = 365.25 / 12 * 86_400 / 1e6  # of 1 m³/s
FIELDS = ["observed", "median", "lower", "upper", "percentile"]
PLANNING = "Storage, droughts and the long run"


def generate(visit, text, paths=21):
    visit.open("Ensemble")
    visit.upload(text)
    visit.page.get_by_label("Synthetic records").fill(str(paths))
    visit.press("Generate")
    return visit.answer("/validate")


def download_as(visit, task, ending):
    visit.page.locator(task).get_by_label("Format").select_option(ending)
    return visit.downloaded_file(task, "Download")


def assert_statistics(rows, statistics, *groups):
    wanted = [each for group in groups for each in statistics if each["group"] == group]
    for row, each in zip(rows, wanted, strict=True):
        assert_shows(row[1:], *(each[field] for field in FIELDS))
        assert ("outside" in row[1]) != each["inside"]


def test_one_task_is_in_view_at_a_time(visit, page):
    visit.upload(monthly_csv(flow=FLOWS))
    for task in ("Outlook", "Ensemble", "Basin"):
        visit.open(task)
        expect(page.locator("h2:visible")).to_have_text([task])
    expect(page.get_by_text("This file has one series.")).to_be_visible()
    page.reload()
    expect(page.locator("h2:visible")).to_have_text(["Do your rivers run low together?"])


def test_an_ensemble_shows_its_storage_assumptions_and_checks(visit, page):
    reply = generate(visit, monthly_csv(**{"flow (m3/s)": FLOWS}))
    assert not {"model", "fit"} & set(visit.request("/validate"))
    facts, assumed = visit.facts(".assumptions"), reply["assumptions"]
    assert_shows([facts["H in 90% of them"]], assumed["hurst"]["lower"], assumed["hurst"]["upper"])
    assert_shows([facts["Prior on H"]], *assumed["hurst_prior"].values())

    [storage] = [each for each in reply["statistics"] if each["name"] == "required_storage"]
    expect(page.locator("#ensemble .estimate")).to_contain_text("million m³")
    shown = float(page.locator("#ensemble .estimate strong").inner_text().replace(",", ""))
    assert shown == float(f"{storage['upper'] * MILLION_M3_A_MONTH:.3g}")
    curve = reply["storage_curve"]
    volumes = np.array([curve[field] for field in FIELDS[:4]]) * MILLION_M3_A_MONTH
    demands, *lines = visit.plotted("Storage against demand")
    assert demands == curve["demand"]
    assert [line[-1] for line in lines] == pytest.approx(volumes[:, -1])
    page.get_by_text("Show the curve as a table").click()
    for row, demand, own in zip(
        visit.rows("Storage against demand"), demands, volumes.T, strict=True
    ):
        assert_shows(row[1:], demand, *own)
    assert json.loads(visit.run_curl("#ensemble")) == reply
    assert visit.overflow_on_a_phone() == 0

    visit.open("Checks")
    assert visit.overflow_on_a_phone() == 0
    assert_statistics(visit.rows(PLANNING), reply["statistics"], "storage", "drought", "annual")
    assert_statistics(visit.rows("Duration curve"), reply["statistics"], "flow_duration")
    assert_statistics(visit.rows("By season"), reply["statistics"], "seasonal")


def test_every_format_holds_the_ensemble_that_was_judged_and_drawn(visit, page, tmp_path):
    reply = generate(visit, annual_csv(**{MARKUP: FLOWS}))
    judged = {each["name"]: each["median"] for each in reply["statistics"]}
    statistics = csv.DictReader(visit.download("#ensemble", "Statistics as CSV").splitlines())
    assert {row["name"]: float(row["median"]) for row in statistics} == judged
    visit.open("Sample paths")
    assert visit.plotted("The record")[1] == FLOWS
    assert visit.plotted("The record")[2][3:5] == [None, pytest.approx(mean(FLOWS[:5]))]
    third = visit.plotted("Synthetic record 3")[1]

    visit.open("Download")
    paths = json.loads(download_as(visit, "#ensemble", "json").read_text())["paths"]
    assert (len(paths), paths[2]) == (21, pytest.approx(third))
    assert sorted(map(mean, paths))[10] == pytest.approx(judged["mean[1]"])
    with xarray.open_dataset(
        download_as(visit, "#ensemble", "nc"), engine="netcdf4", decode_times=False
    ) as file:
        [values] = [each for each in file.data_vars.values() if each.size == 21 * 120]
        assert np.sort(values, axis=None) == pytest.approx(np.sort(paths, axis=None), rel=1e-6)
    members = ElementTree.parse(download_as(visit, "#ensemble", "xml")).findall("{*}series")
    events = members[2].findall("{*}event")
    assert [float(event.get("value")) for event in events] == pytest.approx(third, rel=1e-6)
    text = download_as(visit, "#ensemble", "csv").read_text()
    assert [float(row["path_3"]) for row in csv.DictReader(text.splitlines())] == pytest.approx(
        third
    )
    visit.run_curl("#ensemble .views", tmp_path)
    assert (tmp_path / "pfar-ensemble.csv").read_text() == text

    page.get_by_label("Years in each").fill("many")
    visit.press("Download")
    expect(page.get_by_label("Years in each")).to_have_attribute("aria-invalid", "true")
    assert visit.overflow_on_a_phone() == 0


def test_a_daily_record_is_generated_by_month_and_downloaded_in_whole_years(visit, page):
    days = np.arange("2001-01-01", "2009-01-01", dtype="datetime64[D]")
    noise = np.random.default_rng(2).normal(0, 0.1, days.size + 29)
    flows = np.exp(3 + np.convolve(noise, np.ones(30), "valid")).round(2)
    assert generate(visit, dated_csv(days, flow=flows), 10)["model"]["frequency"] == "monthly"
    expect(page.locator(".assumptions")).to_contain_text("divided into days")
    visit.open("Checks")
    assert "A year's highest day" in " ".join(row[0] for row in visit.rows(PLANNING))
    visit.open("Download")
    for label, text in {
        "Records in the file": "2",
        "Years in each": "2",
        "First date": "2031-10",
    }.items():
        page.get_by_label(label).fill(text)
    rows = list(csv.DictReader(visit.download("#ensemble", "Download").splitlines()))
    assert (rows[0]["date"], rows[-1]["date"], list(rows[0])[-1]) == (
        "2031-10-01",
        "2033-09-30",
        "path_2",
    )


def test_a_saved_model_is_loaded_and_drawn_from_with_or_without_its_record(visit, page):
    visit.upload(annual_csv(**{MARKUP: FLOWS}))
    visit.fit()
    saved = visit.download("#fit", "Save the model")
    assert json.loads(saved) == visit.answer("/fit")["model"]

    page.reload()
    visit.open("Ensemble")
    visit.load_model(saved, f"{MARKUP}.json")
    assert visit.facts(".loaded")["Fitted to"] == MARKUP
    visit.press("Generate")
    expect(page.locator("#ensemble [role=tab]")).to_have_text(["Sample paths", "Download"])
    assert visit.request("/simulate")["model"] == json.loads(saved)
    assert len(visit.plotted("Synthetic record 1")[1]) == 50

    visit.upload(annual_csv(flow=FLOWS))
    visit.press("Generate")
    assert visit.request("/validate")["model"] == json.loads(saved)
    expect(page.locator(".assumptions")).to_contain_text("taken as exact")
    expect(page.locator("main img")).to_have_count(0)
    assert visit.overflow_on_a_phone() == 0
    visit.press("Remove the model")
    expect(page.locator("#ensemble .result > *")).to_have_count(0)


def test_a_bad_model_is_refused_and_the_loaded_one_stays(visit, page):
    visit.allow_refusals(422)
    reply = json.dumps({"model": {"phi": [0.5], "hurst": 0.7}, "aic": 1})
    visit.give_file("Choose a file", reply, "good.json")  # known by its content
    expect(page.locator(".loaded")).to_contain_text("good.json")
    visit.give_file("Load a model", annual_csv(flow=FLOWS), "flow.csv")
    expect(page.locator("#reading .problem")).to_contain_text("flow.csv holds no model")
    visit.give_file("Load a model", reply.replace("0.7", "7"), "bad.json")
    expect(page.locator("#reading .problem")).to_contain_text("/model/hurst")
    assert visit.facts(".loaded")["H"] == "0.70"


def test_the_headline_of_a_record_with_gaps_is_of_whole_paths(visit, page):
    flows = [None if 60 < step < 120 else flow for step, flow in enumerate(FLOWS)]
    visit.open("Ensemble")
    visit.upload(monthly_csv(**{"flow (m3/s)": flows}))
    # No path ever meets this demand, so every step adds to the storage, whatever the seed.
    page.locator("#ensemble [name=demand]").fill(str(round(10 * max(FLOWS))))
    visit.press("Generate")
    reply = visit.answer("/validate")
    [ranked] = [each for each in reply["statistics"] if each["name"] == "required_storage"]
    assert reply["storage"]["upper"] > 1.01 * ranked["upper"]
    shown = float(page.locator("#ensemble .estimate strong").inner_text().replace(",", ""))
    assert shown == float(f"{reply['storage']['upper'] * MILLION_M3_A_MONTH:.3g}")
    expect(page.locator("#ensemble .verdict")).to_contain_text("It has gaps")


def test_the_basin_example_is_called_synthetic_and_ready_to_run(visit, page):
    visit.open("Basin")
    visit.press("Try four synthetic rivers")
    expect(page.locator("#file-note")).to_contain_text("not measurements")
    expect(page.get_by_role("checkbox", checked=True)).to_have_count(4)
    expect(page.locator(".warnings li:visible")).to_have_count(0)


def test_a_basin_shows_its_correlations_and_is_saved_and_loaded(visit, page):
    other = np.random.default_rng(3).permutation(FLOWS)
    near = [None] * 10 + (other / 2 + FLOWS).round(2).tolist()[10:]
    names = [MARKUP, "upper", "far"]
    visit.open("Basin")
    visit.upload(
        annual_csv(**{MARKUP: near, "upper": FLOWS, "far": other, "unwanted": FLOWS[::-1]})
    )
    page.get_by_role("checkbox", name="unwanted").uncheck()
    page.get_by_label("Synthetic basins").fill("21")
    page.locator("#basin").get_by_text("More options").click()
    page.get_by_role("group", name="Sites in the sum").get_by_label("upper").uncheck()
    visit.press("Generate the basin")
    reply = visit.answer("/multisite/validate")
    assert [site["name"] for site in reply["sites"]] == names
    assert reply["sum"]["sites"] == [MARKUP, "far"]

    page.get_by_text("Show the pairs as a table").click()
    pairs = [pair for scale in reply["correlations"] for pair in scale["pairs"]]
    for row, pair in zip(visit.rows("Pairs"), pairs, strict=True):
        assert row[0] == f"{pair['first']} and {pair['second']}"
        assert_shows(row[2:], *(pair[name] for name in ("observed", "simulated", "lower", "upper")))
    observed, lower, *_ = visit.plotted("Totals of five years")
    assert list(zip(observed, lower, strict=True)) == sorted(
        (p["observed"], p["lower"]) for p in pairs[-3:]
    )
    assert visit.overflow_on_a_phone() == 0
    visit.open("Their sum")
    expect(page.get_by_text("Storage to build:")).to_be_visible()
    assert_statistics(
        visit.rows(PLANNING), reply["sum"]["statistics"], "storage", "drought", "annual"
    )
    visit.open("Each site")
    page.locator("#basin").get_by_role("combobox", name="Site").select_option("1")
    upper = reply["sites"][1]["statistics"]
    assert_statistics(visit.rows(PLANNING), upper, "storage", "drought", "annual")
    expect(page.locator("main img")).to_have_count(0)

    visit.open("Download")
    drawn = json.loads(download_as(visit, "#basin", "json").read_text())
    [judged] = [each["median"] for each in upper if each["name"] == "mean[1]"]
    assert drawn["dates"][::119] == ["1901-01-01", "2020-01-01"]
    assert sorted(map(mean, drawn["sites"][1]["paths"]))[10] == pytest.approx(judged)

    saved = visit.download("#basin", "Save the model")
    page.reload()
    visit.load_model(saved)
    page.get_by_label("Synthetic basins").fill("2")
    visit.press("Generate the basin")
    rows = list(csv.DictReader(visit.download("#basin", "Download").splitlines()))
    assert (len(rows), list(rows[0])[-3:]) == (100, names)


def test_the_example_s_outlook_is_shown_tested_and_issued_again_from_its_model(visit, page):
    visit.open("Outlook")
    visit.press("Try a synthetic snow basin")
    expect(page.locator("#file-note")).to_contain_text("synthetic")
    visit.press("Issue the outlook")
    sent, reply = visit.request("/forecast"), visit.answer("/forecast")
    assert sent["totals"] == [
        {"start": "2025-04", "end": "2025-07", "volume": True, "factor": 0.0864}
    ]
    for given, known in zip(sent["covariates"], example_basin()["covariates"], strict=True):
        assert given["series"]["values"] == known["series"]["values"]
        assert given.get("accumulate_from") == known.get("accumulate_from")

    [total] = reply["totals"]
    for row, each in zip(visit.rows("Exceedance"), total["exceedance"], strict=True):
        assert_shows(row, 100 * each["probability"], each["value"], each["percent_of_median"])
    thirds = page.locator("#issuing .verdict p").last.inner_text()
    assert_shows([thirds], *(100 * total["terciles"][k] for k in ("lower", "middle", "upper")))
    for row, each in zip(visit.rows("What moved the forecast"), reply["covariates"], strict=True):
        assert row[0] == each["name"]
        assert_shows(row[1:], *each["total_effects"] * each["used"])
    _, _, least, most, *_, median = (
        line[-4:] for line in visit.plotted("The forecast against past years")
    )
    assert (least, most) == (reply["history"]["minimum"], reply["history"]["maximum"])
    assert median == reply["quantiles"][2]["values"]
    assert json.loads(visit.run_curl("#issuing")) == reply

    page.get_by_label("First year").fill("2023")
    visit.press("Run the hindcast")
    past = visit.downloaded_json("#skill")
    rows = visit.rows("Skill")
    assert [row[0] for row in rows] == ["1 Jan", "1 Feb", "1 Mar", "1 Apr"]
    for row, each in zip(rows, past["skill"], strict=True):
        assert_shows(
            row[1:],
            each["skill"],
            100 * each["coverage"],
            each["crps"],
            each["climatology_crps"],
            2,
        )
    assert_shows([page.locator("#skill .estimate strong").inner_text()], past["skill"][3]["skill"])
    april_to_july = np.dot(sent["series"]["values"][-12:-8], [30, 31, 30, 31]) * 0.0864
    assert past["forecasts"][-1]["observed"] == pytest.approx(april_to_july)
    assert visit.overflow_on_a_phone() == 0

    saved = visit.download("#issuing", "Save the model")
    visit.press("Remove", "[aria-label='Covariate index']")
    expect(page.locator("#issuing .outdated")).to_be_visible()
    page.reload()
    visit.load_model(saved)
    visit.upload(BASIN_FILE.read_text())
    page.get_by_role("combobox", name="Total", exact=True).select_option("metric")
    visit.press("Issue the outlook")
    assert visit.request("/forecast")["model"] == reply["model"]
    [again] = visit.answer("/forecast")["totals"]
    assert again["percent_of_median"] == pytest.approx(total["percent_of_median"], rel=0.05)


def test_covariates_come_from_columns_and_other_files_and_stay_text(visit, page):
    visit.allow_refusals(422)
    visit.open("Outlook")
    visit.upload(monthly_csv(**{"flow (cfs)": FLOWS, MARKUP: FLOWS[::-1]}))
    page.get_by_label("Add a column").select_option(MARKUP)
    visit.give_file("Add from another file", "no numbers here", "notes.txt")
    expect(page.locator("#covariates .problem")).to_be_visible()
    visit.press("Issue the outlook")
    expect(page.locator("#issuing > .activity")).to_contain_text("notes.txt has not been read")
    visit.press("Remove", "[aria-label='Covariate notes.txt']")

    days = np.arange("2001-01-01", "2011-01-01", dtype="datetime64[D]")
    depths = np.random.default_rng(4).gamma(9, 10, days.size).round(1)
    visit.give_file(
        "Add from another file", dated_csv(days, air=depths[::-1], depth=depths), "pillow.csv"
    )
    pillow = page.get_by_role("form", name="Covariate pillow.csv")
    pillow.get_by_role("combobox", name="Column").select_option("depth")
    pillow.get_by_label("Each step takes its").select_option("last")
    expect(pillow.get_by_role("textbox", name="Name")).to_have_value("depth")
    page.get_by_label("Season from").select_option("Nov")
    page.get_by_label("To the end of").select_option("Feb")
    visit.press("Issue the outlook")

    sent = visit.request("/forecast")
    [total] = sent["totals"]
    assert (total["start"], total["end"]) == ("2010-11", "2011-02")
    assert total["factor"] == pytest.approx(1.983471e-3)  # thousand acre-feet in a cfs-day
    assert sent["covariates"][1]["series"]["values"][:2] == [depths[30], depths[58]]
    assert [row[0] for row in visit.rows("What moved the forecast")] == [MARKUP, "depth"]
    expect(page.locator("#issuing .verdict")).to_contain_text("that the record already holds")
    expect(page.locator("main img")).to_have_count(0)
    assert visit.overflow_on_a_phone() == 0

    visit.upload(annual_csv(flow=FLOWS), "years.csv")
    expect(page.locator("#outlook-hint")).to_contain_text("steps shorter than a year")
    expect(page.locator("#outlook .result > *, .covariate")).to_have_count(0)
