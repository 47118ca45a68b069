"""A record with gaps, a gross outlier and a few long paths, in the routes and the library."""

from dataclasses import replace

import numpy as np
import orjson
import pytest

import pfar_engine as pfar
from pfar_engine.evaluation.validation import Validator
from service.limits import Limits
from service.operations.running import run_whole
from service.operations.schemas.base import plain
from service.operations.schemas.series import series_reply
from service.operations.simulate import SIMULATE
from tests import records
from tests.service.matrix.cases import case_of
from tests.service.operations.bodies import answer, codes, table

PATHS = {"n_paths": 20, "seed": 1}
RIVER = records.delaware(30)
BAND = ("lower", "median", "upper")


def changed(series, where, factor):
    values = series.values.copy()
    values[where] *= factor
    return replace(series, values=values)


def sent(series):
    return plain(series_reply(series))


def sites_of(basin):
    return [{"name": name, "series": sent(series)} for name, series in basin.items()]


def storage_band(paths, demand):
    """The largest fall of the cumulative surplus is the sequent peak."""
    surplus = np.cumsum(np.insert(np.subtract(paths, demand), 0, 0, axis=1), axis=1)
    needed = (np.maximum.accumulate(surplus, axis=1) - surplus).max(axis=1)
    return pytest.approx(np.quantile(needed, [0.05, 0.5, 0.95]).tolist())


def band(figures):
    return [figures[name] for name in BAND]


def ranked(judged):
    return next(each for each in judged["statistics"] if each["name"] == "required_storage")


def severities(warnings, code):
    return [each["severity"] for each in plain(warnings) if each["code"] == code]


GAPPY = changed(RIVER, np.isin(RIVER.seasons, [7, 8, 9]) & (np.arange(360) > 100), np.nan)


def test_the_storage_to_build_is_of_whole_paths_and_the_rank_is_like_for_like(client):
    body = {"series": sent(GAPPY), "demand": 250} | PATHS
    reply = answer(client, "/validate", body)
    paths = pfar.simulate(GAPPY, 360, calendar=GAPPY.calendar, **PATHS).paths
    assert band(reply["storage"]) == storage_band(paths, 250)
    assert band(ranked(reply)) == storage_band(paths[:, GAPPY.observed], 250)
    assert reply["storage"]["observed"] == ranked(reply)["observed"]
    assert reply["storage"]["n_missing"] == np.isnan(GAPPY.values).sum()
    curve = reply["storage_curve"]
    for index, demand in enumerate(curve["demand"]):
        assert [curve[name][index] for name in BAND] == storage_band(paths, demand)
    assert severities(reply["warnings"], "storage-has-gaps") == ["note"]

    *_, last = table(client, "/validate", body)
    assert (last[0], float(last[5])) == ("storage_to_build", reply["storage"]["upper"])
    result = pfar.validate(GAPPY, demand=250, **PATHS)
    assert plain(result.storage) == pytest.approx(reply["storage"])
    (row,) = (line for line in result.summary().splitlines() if line.startswith("storage_to"))
    assert float(row.split()[-1]) == pytest.approx(result.storage.upper, rel=1e-3)


def test_without_gaps_the_two_storages_are_one(client):
    reply = answer(client, "/validate", {"series": sent(RIVER)} | PATHS)
    assert band(reply["storage"]) == band(ranked(reply))
    assert "storage-has-gaps" not in codes(reply)


def test_a_basins_sum_is_stored_over_its_whole_calendar(client):
    basin = {"long": RIVER, "late": replace(RIVER, values=RIVER.values**0.9).window(180, 360)}
    model = pfar.fit_sites(basin, dependence="step").model
    body = {"sites": sites_of(basin), "model": plain(model.to_dict())} | PATHS
    reply = answer(client, "/multisite/validate", body)
    drawn = pfar.simulate_sites(model, 360, calendar=RIVER.calendar, **PATHS)
    paths, total = drawn["long"].paths + drawn["late"].paths, reply["sum"]
    assert band(total["storage"]) == storage_band(paths, total["demand"])
    assert band(ranked(total)) == storage_band(paths[:, 180:], total["demand"])
    assert severities(reply["warnings"], "storage-has-gaps") == ["note"]
    (row,) = (r for r in table(client, "/multisite/validate", body) if r[2] == "storage_to_build")
    assert (row[0], float(row[7])) == ("", total["storage"]["upper"])
    result = pfar.validate_sites(basin, model, **PATHS)
    assert plain(result.sum.storage) == pytest.approx(total["storage"])
    assert "storage_to_build" in result.summary()


def test_paths_that_were_measured_only_with_gaps_give_no_storage_to_build():
    validator, paths = Validator(GAPPY), RIVER.values * np.linspace(0.8, 1.2, 20)[:, None]
    today = validator.measure(paths)
    of_1_1_0, never_whole = today[:, :-1], validator.measure(paths + 0 * GAPPY.values)
    for batches in [of_1_1_0], [of_1_1_0, today], [never_whole]:
        result = validator.judge(batches)
        assert result.storage is None
        assert result.storage_curve is not None
        assert severities(result.warnings, "storage-has-gaps") == ["warning"]


def slipped(features):
    """The record with a slip late enough to miss a backtest's training, and the slip's name."""
    flow = case_of(features).flow
    step = len(flow) - flow.period // 3 - int(np.argmax(flow.values[-flow.period // 3 :: -1] > 0))
    values = flow.values.copy()
    values[step] = 300 * np.nanmax(values)
    return replace(flow, values=values), flow.calendar.name_step(step)


def assert_named_once(warnings, where):
    (message,) = (each["message"] for each in plain(warnings) if each["code"] == "gross-outlier")
    assert where in message
    assert message.count("(index") == 1
    return message


@pytest.mark.parametrize("kind", ["plain", "dry", "daily"])
@pytest.mark.parametrize(
    ("route", "more"),
    [
        ("/fit", {"automatic": True}),
        ("/fit", {"transform": "auto"}),
        ("/simulate", {"n": 2}),
        ("/validate", PATHS),
        ("/forecast", {"horizon": 1}),
        ("/compare", {"candidates": {"par": None}, "horizon": 1, "train_fraction": 0.99}),
        ("/spectral-density", {"fit": {"automatic": True}}),
    ],
)
def test_every_operation_names_an_outlier_once(client, kind, route, more):
    series, where = slipped((kind,))
    assert_named_once(answer(client, route, {"series": sent(series)} | more)["warnings"], where)


def test_a_hindcast_names_an_outlier_in_a_year_that_it_never_fits():
    series, where = slipped(("plain",))
    year = series.calendar.after(len(series) - 12).start.year
    result = pfar.hindcast(
        series, season=(4, 7), issue_months=[4], first_year=year, training="earlier_years"
    )
    assert_named_once(result.warnings, where)


def test_a_fit_with_a_short_covariate_names_an_outlier_once():
    series, where = slipped(("plain",))
    snow = case_of(("covariates",)).covariates["snow"]
    late = snow.window(len(snow) - 180, len(snow))
    assert_named_once(pfar.fit(series, covariates={"snow": late}).warnings, where)


@pytest.mark.parametrize("kind", ["plain", "daily"])
def test_stored_models_and_basins_name_an_outlier_by_its_own_step(client, kind):
    case, (series, where) = case_of((kind,)), slipped((kind,))
    model = plain(pfar.fit(case.flow, automatic=True).model.to_dict())
    for route, more in ("/validate", PATHS), ("/spectral-density", {}):
        reply = answer(client, route, {"series": sent(series), "model": model} | more)
        assert_named_once(reply["warnings"], where)
    basin, joint = case.sites | {"main": series}, pfar.fit_sites(case.sites, dependence="step")
    for result in (
        pfar.fit_sites(basin, dependence="step"),
        pfar.validate_sites(basin, joint, **PATHS),
        pfar.forecast_sites(basin, 1),
    ):
        assert assert_named_once(result.warnings, where).startswith("Site 'main'")


ANNUAL = pfar.Series(RIVER.values.reshape(-1, 12).mean(axis=1), 1)
SIZES = [(1, 10_000, True), (99, 201, True), (100, 201, False), (1, 200, False)]


@pytest.mark.parametrize(("n_paths", "n", "warned"), SIZES)
def test_few_long_paths_are_warned_of_if_they_draw_their_parameters(client, n_paths, n, warned):
    size = {"n": n, "n_paths": n_paths, "seed": 1}
    basin = {"a": ANNUAL, "b": replace(ANNUAL, values=ANNUAL.values + 9 * np.cos(np.arange(30)))}
    model, joint = pfar.fit(ANNUAL, automatic=True).model, pfar.fit_sites(basin).model
    exact = {"parameter_uncertainty": False}
    for route, call, source, body in [
        ("/simulate", pfar.simulate, ANNUAL, {"series": sent(ANNUAL)}),
        ("/simulate", pfar.simulate, model, {"model": plain(model.to_dict())}),
        ("/multisite/simulate", pfar.simulate_sites, basin, {"sites": sites_of(basin)}),
        ("/multisite/simulate", pfar.simulate_sites, joint, {"model": plain(joint.to_dict())}),
    ]:
        for warnings in (
            answer(client, route, body | size)["warnings"],
            call(source, **size).warnings,
        ):
            assert severities(warnings, "few-long-paths") == ["warning"] * warned
        if source is not joint:
            assert "few-long-paths" not in codes(answer(client, route, body | size | exact))
    one_each = pfar.simulate(pfar.draw_models(ANNUAL, count=n_paths, seed=1), **size)
    assert ("few-long-paths" in records.codes(one_each)) == warned


def test_the_length_of_a_path_counts_in_years():
    for n, warned in (200 * 12, False), (201 * 12, True):
        assert ("few-long-paths" in records.codes(pfar.simulate(RIVER, n, seed=1))) == warned


def test_many_paths_in_small_chunks_are_not_few(monkeypatch):
    monkeypatch.setattr("service.operations.ensembles._MOST_PATHS_IN_CHUNK", 40)
    body = {"series": sent(ANNUAL), "n": 300, "n_paths": 100, "seed": 1}
    request = SIMULATE.request.model_validate_json(orjson.dumps(body))
    prepared, parts = run_whole(SIMULATE, request, SIMULATE.plan(request, Limits()), id)
    assert len(parts) == 3
    assert "few-long-paths" not in codes(plain(SIMULATE.notes(request, prepared, parts)))
    last = pfar.simulate(ANNUAL, 300, n_paths=20, first_path=80, seed=1)
    assert "few-long-paths" not in records.codes(last)
