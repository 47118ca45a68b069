"""Which jobs of another release start again, and how their results say so."""

from types import SimpleNamespace

import orjson
import pytest

from benchmarks.samples import sample_body
from service.examples import example_series
from service.limits import Limits
from service.operations.catalogue import OPERATIONS
from service.operations.declaration import NETCDF
from service.operations.earlier_releases import must_restart
from service.operations.running import run_whole
from service.routes.job_restarts import telling_of_restart
from service.transport.note_headers import note_headers
from tests.service.release.record import BASIN, CHANGES, LOG, MODEL, RIVER, SITES, SNOWY

BY_NAME = {operation.name: operation for operation in OPERATIONS}
SERIES, SNOW = {"series": RIVER}, {"covariates": SNOWY["covariates"]}
AUTOMATIC, ORDER = {"automatic": True}, {"order": 1}
SHIFT = {"level_shifts": ["2015-01-01"]}
CHOSEN = {"transform": "auto"}
OUTLOOK = {"issue_months": [4], "season": {"first_month": 4, "last_month": 7}}
MOVED = MODEL | {"level_changes": [{"kind": "shift", "start": 5, "end": 5, "size": 1}]}
MOVED_BASIN = BASIN | {"sites": [{"name": "a", "model": MOVED}]}
ALWAYS, FROM_1_1, NEVER = (True, True), (True, False), (False, False)


def restarts(name, body, release):
    request = BY_NAME[name].request.model_validate_json(orjson.dumps(body))
    stored = request.model_dump_json(by_alias=True, round_trip=True).encode()
    return must_restart(name, stored, release)


@pytest.mark.parametrize(
    ("name", "body", "expected"),
    [
        ("fit", SERIES, NEVER),
        ("fit", SERIES | AUTOMATIC, ALWAYS),
        ("fit", SERIES | {"fit": AUTOMATIC}, ALWAYS),
        ("fit", SERIES | AUTOMATIC | {"fit": LOG}, ALWAYS),
        ("fit", SNOWY, ALWAYS),
        ("fit", SNOWY | ORDER, FROM_1_1),
        ("fit", SERIES | CHANGES, FROM_1_1),
        ("fit", SERIES | CHOSEN, NEVER),
        ("fit", SERIES | CHOSEN | {"fit": SHIFT}, FROM_1_1),
        ("simulate", SERIES | {"n": 1}, ALWAYS),
        ("simulate", SERIES | {"n": 1, "fit": {}}, NEVER),
        ("simulate", SERIES | {"n": 1, "fit": LOG | AUTOMATIC}, ALWAYS),
        ("simulate", SNOW | {"n": 1, "model": MODEL}, NEVER),
        ("validate", SERIES, ALWAYS),
        ("validate", SERIES | {"fit": CHOSEN | {"trend": True}}, FROM_1_1),
        ("validate", SERIES | {"model": MOVED}, NEVER),
        ("forecast", SERIES, ALWAYS),
        ("forecast", SERIES | {"automatic_rule": "1.0"}, NEVER),
        ("forecast", SNOWY | {"fit": {}}, ALWAYS),
        ("forecast", SNOWY | {"fit": ORDER}, FROM_1_1),
        ("hindcast", SERIES | OUTLOOK, ALWAYS),
        ("hindcast", SERIES | OUTLOOK | {"fit": LOG}, NEVER),
        ("compare", SERIES, ALWAYS),
        ("compare", SERIES | {"automatic_rule": "1.0"}, NEVER),
        ("compare", SERIES | {"candidates": {"pfar": None, "auto": LOG}}, NEVER),
        ("compare", SERIES | {"candidates": [{"name": "mine", "fit": AUTOMATIC}]}, ALWAYS),
        ("compare", SERIES | CHOSEN | {"candidates": {"mine": SHIFT}}, FROM_1_1),
        ("compare", SNOWY | {"candidates": {"covariates": None}}, ALWAYS),
        ("compare", SNOWY | {"candidates": [{"name": "par", "covariates": ["snow"]}]}, FROM_1_1),
        ("monte_carlo", {"model": MODEL, "sample_sizes": [100], "replications": 5}, NEVER),
        ("multisite_fit", {"sites": SITES}, ALWAYS),
        ("multisite_fit", {"sites": SITES, "fit": LOG}, NEVER),
        ("multisite_fit", {"sites": SITES, "fit": CHANGES}, FROM_1_1),
        ("multisite_fit", {"sites": SITES, "fit": LOG, "parameter_uncertainty": True}, FROM_1_1),
        ("multisite_simulate", {"sites": SITES, "n": 1}, ALWAYS),
        ("multisite_simulate", {"model": MOVED_BASIN, "n": 1}, NEVER),
        ("multisite_validate", {"sites": SITES, "fit": LOG}, NEVER),
        ("multisite_validate", {"sites": SITES, "fit": CHANGES}, FROM_1_1),
        ("multisite_validate", {"sites": SITES, "model": BASIN}, NEVER),
        ("multisite_validate", {"sites": SITES, "model": MOVED_BASIN}, FROM_1_1),
        ("multisite_forecast", {"sites": SITES, "fit": ORDER}, NEVER),
        ("multisite_forecast", {"sites": [SITES[0] | SNOW], "fit": ORDER}, FROM_1_1),
    ],
)
def test_a_job_of_1_1_0_or_later(name, body, expected):
    assert (restarts(name, body, "1.1.0"), restarts(name, body, "7.0")) == expected


@pytest.mark.parametrize(
    ("years", "more", "expected"),
    [
        (8, {}, True),
        (8, {"fit": LOG}, True),
        (8, {"parameter_uncertainty": False}, False),
        (8, {"fit": {"coefficients": "constant", "sigma": "constant"}}, False),  # 15 parameters
        (20, {"fit": LOG}, False),  # 37
        (20, {"fit": LOG | {"order": 2}}, True),  # 49
    ],
)
@pytest.mark.parametrize(("name", "size"), [("simulate", {"n": 1}), ("validate", {})])
def test_a_job_of_1_0_0_restarts_if_it_draws_from_a_short_fit(name, size, years, more, expected):
    body = {"series": example_series(years), "parameter_uncertainty": True} | size | more
    assert restarts(name, body, "1.0.0") == expected


GAPPY = RIVER | {"values": [*RIVER["values"][:9], None, *RIVER["values"][10:]]}
SHORT = RIVER | {"values": RIVER["values"][:-12]}
SKIPPING = {"values": [1, 2, 3], "dates": ["2001-01-01", "2001-02-01", "2001-04-01"]}


@pytest.mark.parametrize(
    ("name", "body", "releases"),
    [
        ("validate", {"series": GAPPY, "model": MODEL}, ["1.0.0", "1.1.0"]),
        ("validate", {"series": SKIPPING, "fit": LOG}, ["1.0.0", "1.1.0"]),
        ("validate", {"series": RIVER, "fit": LOG}, []),
        ("simulate", {"series": GAPPY, "fit": LOG, "n": 1}, []),
        *(
            (
                "multisite_validate",
                {"sites": [SITES[0], {"name": "z", "series": series}], "fit": LOG},
                ["1.0.0", "1.1.0"],
            )
            for series in (GAPPY, SHORT)
        ),
    ],
)
def test_a_validation_with_gaps_restarts_if_its_chunks_lack_whole_paths(name, body, releases):
    assert [each for each in ("1.0.0", "1.1.0", "7.0") if restarts(name, body, each)] == releases


def test_a_short_basin_of_1_0_0_goes_on_since_it_drew_no_parameters():
    sites = [{"name": name, "series": example_series(8)} for name in "ab"]
    assert not restarts("multisite_fit", {"sites": sites}, "1.0.0")


MAY_RESTART = [each for each in OPERATIONS if each.name not in ("monte_carlo", "spectral_density")]


@pytest.mark.parametrize("operation", MAY_RESTART, ids=lambda operation: operation.name)
def test_a_result_gains_the_warning_and_nothing_else(operation):
    request = operation.request.model_validate_json(orjson.dumps(sample_body(operation)))
    made = request, *run_whole(operation, request, operation.plan(request, Limits()), id)
    job = SimpleNamespace(restarts=1, accepted_by="1.1.0", release="7.0")
    telling = telling_of_restart(operation, job)

    result = orjson.loads(b"".join(telling.render(*made)))
    assert result["warnings"].pop(0)["code"] == "job-restarted"
    assert result == orjson.loads(b"".join(operation.render(*made)))
    if operation.formats:
        headers, usual = note_headers(telling.notes(*made)), note_headers(operation.notes(*made))
        codes = ",".join(filter(None, ["job-restarted", usual.get("PFAR-Warnings")]))
        assert headers == usual | {"PFAR-Warnings": codes}
    if NETCDF in operation.formats:
        assert b"job-restarted: PFAR 1.1.0" in b"".join(telling.formats[NETCDF](*made))
