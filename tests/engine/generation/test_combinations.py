"""Features that work alone give the right answer together."""

from dataclasses import replace

import numpy as np
import pytest

from pfar_engine import (
    Model,
    PfarError,
    Series,
    Transform,
    fit,
    forecast,
    hindcast,
    log_likelihood,
    simulate,
    simulate_sites,
    validate,
    validate_sites,
)
from pfar_engine.likelihood.joint import JointFilter
from pfar_engine.likelihood.prediction import Outlook
from pfar_engine.terms import CovariateTerm
from tests.engine.generation.rivers import daily_river
from tests.exogenous import basin
from tests.records import codes, delaware, drawn

PATHS = {"n_paths": 60, "seed": 1}


def shifted(series, factor=0.6):
    """The series with its second half scaled, and the date of that."""
    middle = len(series) // 2
    factors = np.where(np.arange(len(series)) < middle, 1, factor)
    return replace(series, values=series.values * factors), series.calendar.after(middle).start


def storage(validation):
    return next(each for each in validation.statistics if each.name == "required_storage")


def test_every_validation_judges_a_shifted_record_at_its_latest_level():
    record, day = shifted(delaware(80))
    options = {"transform": "log", "level_shifts": [day]}
    fitted, sites = fit(record, **options), {"a": record}
    ensemble = simulate(fitted, len(record), calendar=record.calendar, **PATHS)
    ensembles = simulate_sites(sites, len(record), calendar=record.calendar, **options, **PATHS)
    results = [
        validate(record, ensemble),
        validate(record, fitted, **PATHS),
        validate(record, **options, **PATHS),
        validate_sites(sites, **options, **PATHS).sum,
        validate_sites(sites, ensembles).sum,
    ]
    assert [storage(each).median for each in results] == pytest.approx([2122] * 5, rel=0.15)
    assert len({storage(each).observed for each in results}) == 1


def test_a_shifted_daily_record_is_judged_at_its_latest_level():
    river = daily_river(20)
    record, day = shifted(river, 0.5)
    judged = validate(record, automatic=True, level_shifts=[day], transform="log", **PATHS)
    median = next(each for each in judged.statistics if each.name == "exceeded_50_percent")
    assert median.observed == pytest.approx(0.5 * np.median(river.values), rel=0.15)
    assert median.inside


def test_an_undated_daily_record_takes_its_shift_by_index():
    record = Series(shifted(daily_river(20), 0.5)[0].values, 365)
    (change,) = fit(
        record, automatic=True, level_shifts=[3652], transform="log"
    ).model.level_changes
    assert (change.start, change.size) == (120, pytest.approx(np.log(0.5), abs=0.2))


@pytest.mark.parametrize("record", [delaware(40), daily_river(10)], ids=["monthly", "daily"])
def test_a_covariate_of_noise_leaves_the_records_own_ensemble(record):
    noise = replace(record, values=np.random.default_rng(0).standard_normal(len(record)))
    alone = simulate(record, 400, **PATHS)
    stored = fit(record, covariates={"noise": noise}, automatic=True)
    for ensemble in (
        simulate(record, 400, covariates={"noise": noise}, **PATHS),
        simulate(stored, 400, **PATHS),
    ):
        assert (ensemble.paths == alone.paths).all()
        assert ensemble.assumptions == alone.assumptions
        assert codes(ensemble) == codes(alone) | {"covariates-unused"}


def test_paths_with_covariates_that_reach_the_floor_are_warned_of():
    flow, others = basin()
    ensemble = simulate(flow - flow.min() + 0.01, 600, covariates=others.snow, **PATHS)
    assert (ensemble.paths == 0).any()
    assert "transform-floor" in codes(ensemble)


def test_covariates_and_a_shift_are_measured_together():
    flow, others = basin()
    record, day = shifted(Series(flow))
    options = {"covariates": others.snow, "transform": "log", "level_shifts": [day]}
    plain, both = fit(flow, **options), fit(record, **options)
    sizes = [each.model.level_changes[0].size for each in (plain, both)]
    assert sizes[1] - sizes[0] == pytest.approx(np.log(0.6), abs=1e-4)
    assert both.model.covariates[0].beta == pytest.approx(plain.model.covariates[0].beta, abs=1e-4)
    outlooks = (
        forecast(r, 3, f, covariates=others.snow) for r, f in ((flow, plain), (record, both))
    )
    assert next(outlooks).quantiles[2] * 0.6 == pytest.approx(next(outlooks).quantiles[2], rel=1e-3)


def test_a_river_that_is_always_dry_for_three_months_is_forecast_from_its_snow():
    flow, others = basin()
    dry = flow.where(~flow.index.month.isin([8, 9, 10]), 0.0)
    result, whole = (forecast(each, 12, covariates=others.snow) for each in (dry, flow))
    assert codes(result) == {"always-dry"}
    assert result.dry_probability[4:7].min() > 0.999
    assert result.quantiles[:, 1:3] == pytest.approx(whole.quantiles[:, 1:3], rel=0.1)
    with pytest.raises(PfarError, match="censor_zeros: true"):
        forecast(dry, 12, covariates=others.snow, censor_zeros=False)


def test_the_joint_filter_takes_dry_steps_as_the_plain_one_does():
    creek = Model([0.6, 0.3], 0.7, mean=-1.5, transform=Transform("box_cox", 0.0, 0.5))
    series = drawn(creek, 60)
    assert 10 < (series.values == 0).sum() < 50
    idle = replace(creek, covariates=[CovariateTerm("z", 0.0)], zeros="censored")
    running = JointFilter(idle, series, np.full((63, 1), np.nan))
    density = running.advance(60)[2] + creek.transform.log_jacobian(series)
    plain = Outlook(creek, series, np.array([60]), 3)
    assert np.array(running.ahead(3)) == pytest.approx(np.vstack([plain.mean, plain.deviation]))
    assert density == pytest.approx(log_likelihood(creek, series))


def test_a_censored_fit_recovers_the_effect_of_a_covariate():
    rng, root = np.random.default_rng(0), Transform("box_cox", 0.0, 0.5)
    z = rng.standard_normal(1501)
    latent = -2 + 0.8 * z[:-1] + 0.5 * rng.standard_normal(1500)  # dry half the time
    inputs = {"z": {"series": Series(z[1:], 1), "transform": "none"}}
    options = {"transform": root, "order": 0, "hurst": 0.5}
    record = Series(root.invert(latent), 1)
    censored, wetted = (
        fit(record, covariates=inputs, censor_zeros=c, **options) for c in (True, False)
    )
    assert censored.model.covariates[0].beta[0] == pytest.approx(0.8, abs=0.06)
    assert censored.model.sigma[0] == pytest.approx(0.5, abs=0.04)
    assert wetted.model.covariates[0].beta[0] < 0.5


def test_a_validation_says_when_its_paths_follow_the_covariates_history():
    flow, others = (each["2005":] for each in basin())
    stored = fit(flow, covariates=others.snow)
    assert "conditional-on-covariates" in codes(
        validate(flow, stored, covariates=others.snow, **PATHS)
    )
    assert "covariates-short-memory" in codes(validate(flow, stored, **PATHS))


def test_a_gauge_that_is_read_on_weekdays_gives_the_whole_records_ensemble():
    river = daily_river(20)
    weekdays = replace(river, values=np.where(np.arange(len(river)) % 7 < 5, river.values, np.nan))
    whole, read = (simulate(each, 3650, **PATHS) for each in (river, weekdays))
    assert read.paths.mean() == pytest.approx(whole.paths.mean(), rel=0.03)
    assert "sparse-months" not in codes(read)
    steps = np.arange(len(river))
    weekly = replace(
        river, values=np.where((steps % 7 == 0) | (steps > 5000), river.values, np.nan)
    )
    assert "sparse-months" in codes(simulate(weekly, 2))


def test_a_hindcast_of_days_scores_the_same_totals_as_one_of_their_months():
    days = daily_river(13).to_pandas()
    asked = {"first_year": 1993, "volume": True, "order": 1, "hurst": 0.5, "transform": "log"}
    daily, monthly = (
        hindcast(each, [3, 5], (4, 7), **asked).forecasts
        for each in (days, days.resample("MS").mean())
    )
    for own, other in zip(daily, monthly, strict=True):
        assert own.issue_date == other.issue_date
        assert own.observed == pytest.approx(days["1993-04":"1993-07"].sum())
        assert own.climatology == pytest.approx(other.climatology)
        assert own.quantiles[2] == pytest.approx(other.quantiles[2], rel=0.25)


def test_a_hindcast_does_not_know_of_a_shift_that_was_yet_to_come():
    record, day = shifted(delaware(30))
    asked = {"training": "earlier_years", "first_year": day.year - 1, "last_year": day.year + 3}
    told, untold = (
        hindcast(record, [4], (4, 7), automatic=True, level_shifts=shifts, **asked).forecasts
        for shifts in ([day], [])
    )
    assert told[0] == untold[0]
    assert told[-1].quantiles[2] < untold[-1].quantiles[2]
