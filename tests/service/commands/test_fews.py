"""`pfar fews`, given files as the General Adapter writes them."""

import json
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

import fewsxml
import numpy as np
import pytest

from service.examples import example_basin, example_series
from tests.service.operations.bodies import LOG, answer

RIVER = example_series(30)  # 1995 to 2024
PI = 'xmlns="http://www.wldelft.nl/fews/PI" version="1.5"'


def months(first, n):
    return (np.datetime64(first, "M") + np.arange(n)).astype("datetime64[s]").tolist()


def series(stamps, values, location="A", parameter="Q", kind="mean"):
    events = "".join(
        f'<event date="{at:%Y-%m-%d}" time="{at:%H:%M:%S}" value="{value}" flag="0"/>'
        for at, value in zip(stamps, values, strict=True)
    )
    return (
        f"<series><header><type>{kind}</type><locationId>{location}</locationId>"
        f'<parameterId>{parameter}</parameterId><timeStep unit="nonequidistant"/>'
        f"<missVal>-999.0</missVal><units>m3/s</units></header>{events}</series>"
    )


MEANS = series(months("1995-02", 360), RIVER["values"])  # each stamped at its month's end


@pytest.fixture
def fews(pfar):
    def run(*exported, time0="2024-04-01", end=None, zones=(0, 0), status=0, **properties):
        def moment(tag, text):
            day, _, time = text.partition("T")
            return f'<{tag} date="{day}" time="{time or "00:00:00"}"/>'

        given = {"paths": 3, "seed": 1, "transform": "log"} | properties
        entries = "".join(f'<string key="{k}" value="{v}"/>' for k, v in given.items() if v != "")
        Path("in.xml").write_text(
            f"<TimeSeries {PI}><timeZone>{zones[1]}</timeZone>{''.join(exported)}</TimeSeries>"
        )
        Path("run.xml").write_text(
            f"<Run {PI}><timeZone>{zones[0]}</timeZone>{moment('startDateTime', '1995-01-01')}"
            f"{moment('endDateTime', end or time0)}{moment('time0', time0)}"
            f"<workDir>{Path.cwd()}</workDir><inputTimeSeriesFile>in.xml</inputTimeSeriesFile>"
            "<outputDiagnosticFile>out/log.xml</outputDiagnosticFile>"
            "<outputTimeSeriesFile>out/q.xml</outputTimeSeriesFile>"
            f"<properties>{entries}</properties></Run>"
        )
        Path("out/q.xml").unlink(missing_ok=True)
        pfar("fews run.xml", status=status)
        return fewsxml.read("out/q.xml") if Path("out/q.xml").exists() else None

    return run


def logged(level, file="out/log.xml"):
    lines = ElementTree.parse(file).getroot().findall("{http://www.wldelft.nl/fews/PI}line")
    return "\n".join(line.get("description") for line in lines if line.get("level") == str(level))


def stamps(member):
    return [f"{event.date}T{event.time}" for event in member.event]


def values(output):
    return [[event.value for event in member.event] for member in output.series]


def route(client, n, horizon, **changes):
    body = {"series": RIVER | {"values": RIVER["values"][:n]}, "fit": {"transform": LOG}}
    body |= {"horizon": horizon, "n_paths": 3, "seed": 1} | changes
    return answer(client, "/forecast", body)["paths"]


def test_it_forecasts_from_time_zero_to_the_end_of_the_run(fews, client):
    output = fews(MEANS, end="2024-10-01", output_parameter="Q.fcst", ensemble_id="outlook")
    assert values(output) == route(client, 351, 6)  # nothing after March 2024 was used
    assert stamps(output.series[0]) == [at.isoformat() for at in months("2024-05", 6)]
    header = output.series[2].header
    assert (header.locationId, header.parameterId, header.units) == ("A", "Q.fcst", "m3/s")
    assert (header.type, header.ensembleId, header.ensembleMemberIndex) == ("mean", "outlook", 2)
    assert header.forecastDate.date == "2024-04-01"
    assert "3 members of 6 monthly steps from 2024-04-01" in logged(3)
    assert logged(1) == ""


@pytest.mark.parametrize(
    ("kind", "properties", "known", "first"),
    [("instantaneous", {}, 352, "2024-05-01"), ("mean", {"stamp": "start"}, 351, "2024-04-01")],
)
def test_values_stamped_at_the_start(fews, client, kind, properties, known, first):
    """A reading of 1 April is known that day, and April's mean is not."""
    exported = series(months("1995-01", 360), RIVER["values"], kind=kind)
    output = fews(exported, **properties)
    assert values(output) == route(client, known, 12)
    assert stamps(output.series[0])[0] == f"{first}T00:00:00"


def test_time_zero_is_on_the_run_files_clock(fews):
    """14:00 GMT is midnight at +10, when March ends there."""
    for time0, first in (("2024-03-31T14:00:00", "05"), ("2024-03-31T13:00:00", "04")):
        output = fews(MEANS, time0=time0, zones=(0, 10))
        assert (output.timeZone, stamps(output.series[0])[0]) == (10, f"2024-{first}-01T00:00:00")


def test_a_model_fitted_to_the_export_keeps_its_months(fews, pfar, client):
    fews(MEANS)
    pfar("fit in.xml --transform log -o A.json")
    model = json.loads(Path("A.json").read_text())["model"]
    assert np.argmax(model["mean"]) == 3  # the Delaware peaks in April
    output = fews(MEANS, model="{location}.json", transform="")
    assert values(output) == route(client, 351, 12, model=model, fit=None)


def test_a_late_gauge_is_a_gap_with_a_warning(fews, client):
    flows = [*RIVER["values"][:349], -999.0, "NaN"]
    output = fews(series(months("1995-02", 351), flows), horizon=2)
    assert values(output) == route(
        client, 0, 2, series=RIVER | {"values": [*flows[:349], None, None]}
    )
    assert "2 steps before time zero" in logged(2)


def test_a_routine_note_is_logged_as_information(fews):
    flows = [*RIVER["values"][:100], -999.0, *RIVER["values"][101:]]
    fews(series(months("1995-02", 360), flows), horizon=2)
    assert "[missing-values]" in logged(3)
    assert "[missing-values]" not in logged(2)


def test_days_keep_their_hour_or_become_months(fews):
    days = [datetime(2018, 1, 1, 9) + timedelta(days) for days in range(2400)]
    flows = np.exp(np.random.default_rng(0).normal(size=2400)).round(3)
    exported = series(days, flows)
    output = fews(exported, time0="2024-04-28T12:00:00", horizon=2, harmonics=0, hurst=0.5)
    assert stamps(output.series[0]) == ["2024-04-29T09:00:00", "2024-04-30T09:00:00"]
    assert output.series[0].header.timeStep.multiplier == 86_400
    output = fews(exported, time0="2024-04-28T12:00:00", horizon=1, aggregate="monthly", order=0)
    assert stamps(output.series[0]) == ["2024-05-01T00:00:00"]  # April is not over


def test_covariates_are_other_parameters_up_to_time_zero(fews, client):
    basin = example_basin(15)
    flow, snow, rain = basin["series"], *(each["series"] for each in basin["covariates"][:2])
    ends = months(np.datetime64(flow["start"], "M") + 1, len(flow["values"]))
    output = fews(
        series(ends, flow["values"]),
        series(ends, snow["values"], parameter="SWE"),
        series(ends, rain["values"], location="gauge", parameter="P", kind="accumulative"),
        time0=f"{ends[-3]:%Y-%m-%d}",
        covariates="SWE; P,accumulate_from=10",
        horizon=4,
    )
    flow, snow, rain = (each | {"values": each["values"][:-2]} for each in (flow, snow, rain))
    covariates = [{"name": "SWE", "series": snow}, {"name": "P", "series": rain}]
    covariates[1]["accumulate_from"] = 10
    assert values(output) == route(client, 0, 4, series=flow, covariates=covariates)


def test_a_basin_is_forecast_jointly(fews, client):
    flows = np.array(RIVER["values"]) * np.random.default_rng(1).uniform(0.2, 0.3, 360)
    other = series(months("1995-02", 360), flows.tolist(), location="B")
    output = fews(MEANS, other, time0="2025-01-01", basin="true", horizon=2)
    sites = [
        {"name": "A", "series": RIVER},
        {"name": "B", "series": RIVER | {"values": flows.tolist()}},
    ]
    body = {"sites": sites, "fit": {"transform": LOG}, "horizon": 2, "n_paths": 3, "seed": 1}
    a, b = (site["paths"] for site in answer(client, "/multisite/forecast", body)["sites"])
    assert [member.header.locationId for member in output.series] == ["A", "B"] * 3
    assert (values(output)[::2], values(output)[1::2]) == (a, b)


def test_a_bad_location_is_an_error_and_the_others_are_written(fews):
    short = series(months("2024-01", 3), [1, 2, 3], location="B &amp; &lt;C&gt;")
    output = fews(short, MEANS, status=1, horizn=2)
    assert {member.header.locationId for member in output.series} == {"A"}
    assert logged(1).startswith("PFAR: B & <C> Q: ")
    assert "Did you mean 'horizon'?" in logged(2)


@pytest.mark.parametrize(
    ("exported", "settings", "words"),
    [
        ([], {}, "no series"),
        ([MEANS, MEANS], {}, "not an ensemble"),
        ([MEANS], {"parameter": "H"}, 'the parameters "Q"'),
        ([MEANS], {"time0": "1990-01-01"}, "no value at or before time zero"),
        ([MEANS], {"time0": "2024-02-30"}, "is no date"),
        ([MEANS], {"zones": ("CET", 0)}, "hours ahead of GMT"),
        ([MEANS], {"horizon": "soon"}, "valid integer"),
        ([MEANS], {"model": "absent.json"}, "file-not-found"),
        (["<series>"], {}, "not plain XML"),
    ],
)
def test_errors_reach_the_diagnostics(fews, exported, settings, words):
    assert fews(*exported, status=1, **settings) is None
    assert words in logged(1)


def test_a_run_file_that_names_no_files(pfar):
    Path("run.xml").write_text(f'<Run {PI}><time0 date="2000-01-01" time="20:00:00"/></Run>')
    pfar("fews run.xml", status=1)
    assert "outputTimeSeriesFile" in logged(1, "diag.xml")
    assert "No such file" in pfar("fews absent.xml", status=1).stderr


def test_a_crash_is_fatal(fews, monkeypatch):
    monkeypatch.setattr("service.commands.fews.adapter.computed", lambda *_: 1 / 0)
    fews(MEANS, status=1)
    assert ("ZeroDivisionError" in logged(0), "Traceback" in logged(4)) == (True, True)
