"""NetCDF and PI XML hold the JSON reply's numbers, for other programs and for PFAR itself."""

import fewsxml
import netCDF4
import numpy as np
import pytest
import xarray

from pfar_engine.files import read_source
from service.operations.declaration import NETCDF, XML
from tests.service.operations.bodies import LOG, MODEL, answer, noise, river, table

NAME, UNIT = '=Río <b>"Ñ" & 河</b> %r', "m³/s ]]>"
RIVER = river() | {"name": NAME, "unit": UNIT}
MONTHLY = {"phi": [0.5] * 12, "hurst": 0.7, "frequency": "monthly", "unit": UNIT}
SIMULATION = {"series": RIVER, "n": 30, "n_paths": 3, "seed": 1, "start": "2030-10-01"}
FORECAST = {"series": RIVER, "horizon": 14, "n_paths": 3, "seed": 1, "fit": {"transform": LOG}}
BASIN = {
    "model": {
        "sites": [{"name": name, "model": MONTHLY} for name in ("007", NAME)],
        "correlation": [[1, 0.8], [0.8, 1]],
    },
    "n": 30,
    "n_paths": 3,
    "seed": 1,
    "start": "2030-10-01",
}
TRIBUTARY = RIVER | {"values": [value**0.5 + at % 7 for at, value in enumerate(RIVER["values"])]}
BASIN_FORECAST = {name: value for name, value in FORECAST.items() if name != "series"} | {
    "sites": [
        {"name": "007", "series": TRIBUTARY | {"name": None}},
        {"name": NAME, "series": RIVER},
    ]
}
ENSEMBLES = [
    ("/simulate", SIMULATION),
    ("/forecast", FORECAST),
    ("/multisite/simulate", BASIN),
    ("/multisite/forecast", BASIN_FORECAST),
]


@pytest.fixture
def download(client, tmp_path):
    def save(path, body, media_type):
        reply = client.post(path, json=body, headers={"Accept": media_type})
        assert reply.status_code == 200, reply.text
        assert reply.headers["content-type"].startswith(media_type)
        file = tmp_path / ("result.nc" if media_type == NETCDF else "result.xml")
        file.write_bytes(reply.content)
        return file

    return save


def paths_by_site(reply):
    return {site["name"]: site["paths"] for site in reply.get("sites", [reply | {"name": NAME}])}


def days(times):
    return np.datetime_as_string(np.asarray(times), "D").tolist()


@pytest.mark.parametrize(("path", "body"), ENSEMBLES)
def test_xarray_reads_the_netcdf(client, download, path, body):
    reply = answer(client, path, body)
    with xarray.open_dataset(download(path, body, NETCDF), engine="netcdf4") as data:
        assert data.value.dims == ("time", "realization", "station")
        assert (data.value.units, data.seed) == (UNIT, 1)
        assert days(data.time) == days(data.time_bnds[:, 0]) == reply["dates"]
        assert days(data.time_bnds[:-1, 1]) == reply["dates"][1:]
        paths = data.value.values.T.tolist()
        assert dict(zip(data.station_id.values, paths, strict=True)) == paths_by_site(reply)


@pytest.mark.parametrize(("path", "body"), ENSEMBLES)
def test_fewsxml_reads_the_xml(client, download, path, body):
    reply, found = answer(client, path, body), {}
    for each in fewsxml.read(download(path, body, XML)).series:
        members = found.setdefault(each.header.locationId, [])
        assert (each.header.ensembleMemberIndex, each.header.units) == (len(members), UNIT)
        members.append([event.value for event in each.event])
        # A step is stamped at its end.
        assert [event.date for event in each.event[:-1]] == reply["dates"][1:]
    assert found == paths_by_site(reply)


@pytest.mark.parametrize("media_type", [NETCDF, XML])
@pytest.mark.parametrize(("path", "body"), ENSEMBLES)
def test_pfar_reads_its_own_output(client, download, path, body, media_type):
    reply = answer(client, path, body)
    read = read_source(download(path, body, media_type), all_columns=True).sites
    for name, paths in paths_by_site(reply).items():
        for expected in paths:
            (series,) = (each for each in read.values() if each.values.tolist() == expected)
            assert (str(series.calendar.start), series.unit) == (reply["dates"][0], UNIT)
            assert name in series.name


@pytest.mark.parametrize("media_type", [NETCDF, XML])
@pytest.mark.parametrize(
    ("frequency", "period", "start"),
    [
        ("annual", 1, "1899-10-01"),
        ("quarterly", 4, "2030-12-01"),
        ("dekadal", 36, "2030-02-21"),
        ("weekly", 52, "2030-01-07"),
        ("daily", 365, "2032-02-20"),
    ],
)
def test_every_step_comes_back_on_its_dates(client, download, frequency, period, start, media_type):
    model = {"phi": [0.5] * period, "hurst": 0.5, "frequency": frequency}
    body = {"model": model, "n": 20, "seed": 1, "start": start}
    reply = answer(client, "/simulate", body)
    series = read_source(download("/simulate", body, media_type)).series
    assert days(series.calendar.dates(20)) == reply["dates"]
    assert series.values.tolist() == reply["paths"][0]


def test_paths_from_many_chunks_keep_their_order(client, download, monkeypatch):
    monkeypatch.setattr("service.operations.ensembles._MOST_PATHS_IN_CHUNK", 8)
    body = BASIN | {"n_paths": 21}
    expected = paths_by_site(answer(client, "/multisite/simulate", body))
    with xarray.open_dataset(download("/multisite/simulate", body, NETCDF)) as data:
        assert data.value.values.T.tolist() == list(expected.values())
    last = fewsxml.read(download("/multisite/simulate", body, XML)).series[-1]
    assert [event.value for event in last.event] == expected[NAME][20]


def test_a_long_path_is_written_in_pieces(client, download, monkeypatch):
    monkeypatch.setattr("pfar_engine.files.writing.pi_xml._EVENTS_IN_PIECE", 7)
    reply = answer(client, "/simulate", SIMULATION)
    last = fewsxml.read(download("/simulate", SIMULATION, XML)).series[-1]
    assert [event.value for event in last.event] == reply["paths"][-1]
    assert [event.date for event in last.event[:-1]] == reply["dates"][1:]


def test_a_forecast_without_paths_is_its_distribution(client, download):
    body = FORECAST | {"n_paths": 0, "probabilities": [0.9, 0.1]}
    reply = answer(client, "/forecast", body)
    high, low = (each["values"] for each in reply["quantiles"])
    with xarray.open_dataset(download("/forecast", body, NETCDF)) as data:
        assert data["mean"][:, 0].values.tolist() == reply["mean"]
        assert data.quantiles.sel(probability=0.1)[:, 0].values.tolist() == low
    written = fewsxml.read(download("/forecast", body, XML)).series
    found = {each.header.qualifierId[0]: [e.value for e in each.event] for each in written}
    assert found == {"mean": reply["mean"], "q0.9": high, "q0.1": low}
    for media_type in (NETCDF, XML):
        read = read_source(download("/forecast", body, media_type), all_columns=True).sites
        assert low in [series.values.tolist() for series in read.values()]


def test_a_forecast_as_csv(client):
    reply, (header, *rows) = (
        answer(client, "/forecast", FORECAST),
        table(client, "/forecast", FORECAST),
    )
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert list(columns["date"]) == reply["dates"]
    assert list(map(float, columns["standard_deviation"])) == reply["standard_deviation"]
    assert list(map(float, columns["q0.05"])) == reply["quantiles"][0]["values"]
    assert list(map(float, columns["path_3"])) == reply["paths"][2]


def test_the_csv_has_the_chance_of_a_dry_step(client):
    model = MONTHLY | {"mean": 30.0, "sigma": 20.0, "transform": {"kind": "box_cox", "power": 0.5}}
    body = {"series": RIVER, "model": model, "horizon": 2}
    header, *rows = table(client, "/forecast", body)
    chances = [float(row[header.index("dry_probability")]) for row in rows]
    assert chances == answer(client, "/forecast", body)["dry_probability"]
    assert min(chances) > 0.01


def test_an_infinite_mean_is_missing(client, download):
    transform = {"kind": "box_cox", "power": -0.5}
    model = MONTHLY | {"mean": 1.85, "sigma": 0.02, "transform": transform}
    body = {"series": RIVER, "model": model, "horizon": 2}
    assert answer(client, "/forecast", body)["mean"] == [None, None]
    assert [row[1] for row in table(client, "/forecast", body)] == ["mean", "", ""]
    assert 'value="NaN"' in download("/forecast", body, XML).read_text()


def test_without_a_start_the_dates_are_nominal_and_the_seasons_right(download):
    body = {"model": MONTHLY, "n": 3, "first_season": 10}
    with xarray.open_dataset(download("/simulate", body, NETCDF)) as data:
        assert (days(data.time)[0], "nominal" in data.time.comment) == ("2001-10-01", True)
    assert (
        "nominal" in fewsxml.read(download("/simulate", body, XML)).series[0].header.fileDescription
    )
    daily = {"model": {"phi": [0.5] * 365, "hurst": 0.5, "frequency": "daily"}, "n": 365 * 5}
    with xarray.open_dataset(download("/simulate", daily, NETCDF)) as data:
        assert data.time.values[-1].strftime("%Y-%m-%d") == "2005-12-31"


def test_without_a_frequency_netcdf_counts_steps(download):
    body = {"series": noise(61), "model": MODEL, "horizon": 3, "n_paths": 1}
    with xarray.open_dataset(download("/forecast", body, NETCDF)) as data:
        assert (data.time.values.tolist(), data.season.values.tolist()) == ([1, 2, 3], [2, 1, 2])


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ({"model": MODEL, "n": 4}, "dates-needed"),
        ({"model": MONTHLY, "n": 12, "start": "9999-01-01"}, "date-out-of-range"),
    ],
)
def test_xml_refuses_what_it_cannot_date(client, body, code):
    reply = client.post("/simulate", json=body, headers={"Accept": XML})
    assert (reply.status_code, reply.json()["code"]) == (422, code)


def test_sites_in_different_units_claim_no_common_one(download):
    sites = [{"name": unit, "model": MONTHLY | {"unit": unit}} for unit in ("cfs", "mm")]
    body = BASIN | {"model": BASIN["model"] | {"sites": sites}}
    with xarray.open_dataset(download("/multisite/simulate", body, NETCDF)) as data:
        assert ("units" in data.value.attrs, list(data.station_units)) == (False, ["cfs", "mm"])


def test_characters_that_no_format_can_hold_are_replaced(download):
    body = {"model": MONTHLY | {"name": "a\x00b\x1bc\rd", "unit": "\x00"}, "n": 2}
    (series,) = fewsxml.read(download("/simulate", body, XML)).series
    assert series.header.locationId == "a\ufffdb\ufffdc\rd"
    with netCDF4.Dataset(download("/simulate", body, NETCDF)) as data:
        assert (data["station_id"][0], data["value"].units) == ("a\ufffdb\ufffdc\rd", "\ufffd")


@pytest.mark.parametrize(("path", "body"), ENSEMBLES)
def test_a_job_gives_the_same_files(server, path, body):
    job = server.http.post(f"{path}/jobs", json=body).json()["id"]
    assert server.http.get(f"/jobs/{job}?wait=60").json()["status"] == "successful"
    for media_type in (NETCDF, XML):
        accept = {"Accept": media_type}
        later = server.http.get(f"/jobs/{job}/result", headers=accept)
        assert later.headers["content-type"].startswith(media_type)
        assert later.content == server.http.post(path, json=body, headers=accept).content
