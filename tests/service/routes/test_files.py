import json

import numpy as np
import pytest
import xarray
from hypothesis import given

from service.operations.schemas.files import FitFileResponse, SeriesResponse
from tests.engine.files.agency_samples import RDB
from tests.engine.files.samples import xlsx
from tests.engine.files.test_properties import ANY_BYTES, seeded
from tests.service.calls import problem

ROUTES = ["/series", "/fit/file"]
_MONTHS = np.datetime64("1950-10") + np.arange(240)
_FLOWS = np.random.default_rng(3).lognormal(3, 0.4, (240, 2)).round(2)
TABLE = "date,=upper,lower\n" + "".join(
    f"{month},{'Ice' if at == 5 else upper},{lower}\n"
    for at, (month, (upper, lower)) in enumerate(zip(_MONTHS, _FLOWS, strict=True))
)


def upload(client, path, content, **fields):
    return client.post(path, files={"file": ("misleading.xlsx", content)}, data=fields)


def answer(response):
    assert response.status_code == 200, response.text
    return response.json()


def test_series(client):
    document = answer(upload(client, "/series", RDB, column="", site="01000001"))
    assert SeriesResponse.model_validate(document).model_dump(mode="json") == document
    assert document["series"] == {
        "values": [1.5, None, 3.5],
        "period": 365,
        "first_season": 60,
        "start": "2001-03-01",
        "frequency": "daily",
        "name": "01000001",
        "unit": "ft3/s",
    }
    assert (document["format"], document["unit"], document["sites"]) == ("usgs-rdb", "ft3/s", None)
    assert document["columns"] == ["11_00065_00003", "12_00060_00003", "21_00010_00001"]


def test_fit_file_is_series_and_then_fit(client):
    options = {"order": 0, "transform": {"kind": "log"}}
    read = answer(upload(client, "/series", TABLE))
    fitted = answer(client.post("/fit", json={"series": read["series"], **options}))
    both = answer(upload(client, "/fit/file", TABLE, options=json.dumps(options)))
    del read["sites"]
    assert both == fitted | read | {"warnings": read["warnings"] + fitted["warnings"]}
    assert [warning["code"] for warning in read["warnings"]] == ["column-assumed", "missing-values"]
    assert both.keys() == FitFileResponse.model_fields.keys() - {"covariates"}  # none were sent


def test_an_early_record_fits(client):
    text = "".join(f"{622 + at},{flow}\n" for at, flow in enumerate(_FLOWS[:, 0]))
    assert answer(upload(client, "/fit/file", text))["series"]["start"] == "0622-01-01"


def test_all_columns_go_unchanged_into_a_multisite_fit_and_names_stay_text(client):
    sites = answer(upload(client, "/series", TABLE, all_columns="true"))["sites"]
    assert [site["name"] for site in sites] == ["=upper", "lower"]
    assert sites[1]["series"]["values"] == _FLOWS[:, 1].tolist()
    model = answer(client.post("/multisite/fit", json={"sites": sites, "fit": {}}))["model"]
    table = client.post(
        "/multisite/simulate", json={"model": model, "n": 2}, headers={"Accept": "text/csv"}
    ).text
    assert "=upper" in table
    assert not any(cell.strip('"').startswith("=") for cell in table.replace("\n", ",").split(","))


def test_a_workbook(client):
    data = xlsx(Flow=[["year", "flow"], [1950, 1], [1951, 2]])
    document = answer(upload(client, "/series", data, sheet="Flow"))
    assert (document["sheet"], document["series"]["values"]) == ("Flow", [1, 2])


@pytest.mark.parametrize("path", ROUTES)
@pytest.mark.parametrize(
    ("fields", "code", "pointer", "hint"),
    [
        ({"colum": "lower"}, "invalid-request", "/colum", "'column'"),
        ({"column": ["lower", "=upper"]}, "invalid-request", "/column", "twice"),
        ({"aggregate": "yearly"}, "invalid-request", "/aggregate", "annual"),
        ({"min_coverage": "nan"}, "not-finite", "/min_coverage", "finite"),
        ({"column": "middle"}, "unknown-column", "/column", "lower"),
    ],
)
def test_a_bad_field_is_named(client, path, fields, code, pointer, hint):
    document = problem(upload(client, path, TABLE, **fields), 422, code)
    assert document["errors"][0]["pointer"] == pointer
    assert hint in document["detail"]


@pytest.mark.parametrize(
    ("options", "code", "pointer"),
    [
        ("order=2", "invalid-json", "/options"),
        ('{"ordr": 2}', "invalid-request", "/options/ordr"),
        ('{"hurst": NaN}', "not-finite", "/options/hurst"),
    ],
)
def test_bad_fit_options_are_named(client, options, code, pointer):
    document = problem(upload(client, "/fit/file", TABLE, options=options), 422, code)
    assert document["errors"][0]["pointer"] == pointer


@pytest.mark.parametrize("path", ROUTES)
def test_a_request_in_the_wrong_form_is_told_the_right_one(client, path):
    problem(client.post(path, content=TABLE), 415, "unsupported-media-type")
    problem(upload(client, f"{path}?column=lower", TABLE), 422, "invalid-request")
    problem(client.post(path, files={"file": (None, "flow.csv")}), 422, "invalid-request")
    problem(client.post(path, files={"column": (None, "lower")}), 422, "invalid-request")
    broken = {"Content-Type": "multipart/form-data; boundary=x"}
    problem(client.post(path, content="not parts", headers=broken), 400, "bad-request")


def test_limits_apply(make_client):
    client = make_client(limits={"max_upload_bytes": 10_000, "max_immediate_seconds": 1e-6})
    problem(upload(client, "/series", TABLE * 3), 422, "limit-exceeded")
    problem(upload(client, "/series", TABLE * 300), 413, "body-too-large")
    detail = problem(upload(client, "/fit/file", TABLE), 422, "use-a-job")["detail"]
    assert "POST /series" in detail
    assert "POST /fit/jobs" in detail


@pytest.mark.parametrize("path", ROUTES)
@seeded(60)
@given(data=ANY_BYTES)
def test_any_bytes_give_an_answer_or_a_problem_document(client, path, data):
    response = upload(client, path, data)
    if response.status_code == 200:
        assert response.json()["series"]["values"]
    else:
        problem(response, 422, response.json()["code"])


def test_a_netcdf_cell_fits(client, tmp_path):
    cube = np.broadcast_to(_FLOWS[:, None, :], (240, 2, 2))
    axes = {"time": _MONTHS.astype("datetime64[s]"), "lat": [40.0, 41.0], "lon": [-76.0, -75.0]}
    xarray.DataArray(cube, axes, name="q", attrs={"units": "m3/s"}).to_netcdf(tmp_path / "q.nc")
    data = (tmp_path / "q.nc").read_bytes()
    fields = {"latitude": "40.2", "longitude": "285", "options": '{"order": 0}'}
    series = answer(upload(client, "/fit/file", data, **fields))["series"]
    assert series["values"] == _FLOWS[:, 1].tolist()
    assert (series["start"], series["name"], series["unit"]) == ("1950-10-01", "40N 75W", "m3/s")


def test_a_layout_that_the_caller_spells_out(client):
    fields = {"separator": "::", "header_row": "2", "date_format": "%y|%j", "stamp": "end"}
    text = "1::2::3\nwhen::q\n99|002::1.5\n99|003::2.5\n"
    series = answer(upload(client, "/series", text, **fields))["series"]
    assert (series["start"], series["values"]) == ("1999-01-01", [1.5, 2.5])
