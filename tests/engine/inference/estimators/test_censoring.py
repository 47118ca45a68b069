from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import optimize, stats

from pfar_engine import (
    Calendar,
    Model,
    PfarError,
    Series,
    Transform,
    draw_models,
    fit,
    log_likelihood,
    simulate,
    validate,
)
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.imputation import _redraw
from pfar_engine.inference.estimators.seasonal_normal import seasonal_normals
from pfar_engine.likelihood.marginals import dry_probability
from pfar_engine.likelihood.prediction import Outlook
from tests import oracle
from tests.records import codes, drawn

ROOT = Transform("box_cox", power=0.5)  # dry at and below -2
WAVE = np.cos(np.arange(12) * np.pi / 6)
MONTHLY = Calendar.dated(date(1950, 1, 1), "monthly")
CREEK = Model([0.6, 0.3], 0.7, sigma=[1.0, 1.5], mean=[-1.0, -2.0], transform=ROOT)
SPELL = Series([1.2, 0.3, 0.0, 0.0, 0.8, np.nan, 0.1, 0.0, 0.0, 0.0], 2)


def dense_gaussian(series, horizon=0):
    """The dry steps and those ahead, given the flowing ones; and the latter's log-density."""
    n = len(series)
    seasons = series.calendar.seasons(n + horizon)
    values = np.append(series.values, np.zeros(horizon))
    wet, rest = values > 0, values == 0
    covariance, mean = oracle.covariance(CREEK, seasons), np.array(CREEK.mean)[seasons]
    x, among = 2 * (np.sqrt(values[wet]) - 1), covariance[np.ix_(wet, wet)]
    weights = np.linalg.solve(among, covariance[np.ix_(wet, rest)]).T
    gaussian = stats.multivariate_normal(
        mean[rest] + weights @ (x - mean[wet]),
        covariance[np.ix_(rest, rest)] - weights @ covariance[np.ix_(wet, rest)],
    )
    density = stats.multivariate_normal(mean[wet], among).logpdf(x) - np.log(values[wet]).sum() / 2
    return gaussian, density


@pytest.mark.parametrize(("stop", "tolerance"), [(3, 1e-7), (10, 0.05)])
def test_the_likelihood_is_exact_for_one_dry_step_and_close_for_spells(stop, tolerance):
    series = SPELL.window(0, stop)
    gaussian, density = dense_gaussian(series)
    expected = density + gaussian.logcdf(np.full(gaussian.dim, -2.0))
    assert log_likelihood(CREEK, series) == pytest.approx(expected, abs=tolerance)


def test_a_forecast_after_a_dry_spell_agrees_with_rejection_sampling():
    series = SPELL.window(4, 10)
    draws = dense_gaussian(series, 3)[0].rvs(600_000, random_state=1)
    ahead = draws[(draws[:, :3] <= -2).all(axis=1), 3:]
    outlook = Outlook(CREEK, series, np.array([6]), 3)
    assert outlook.mean[0] == pytest.approx(ahead.mean(axis=0), abs=0.04)
    assert outlook.deviation[0] == pytest.approx(ahead.std(axis=0), rel=0.03)
    chance = dry_probability(ROOT, outlook.mean, outlook.deviation)
    assert chance == pytest.approx((ahead <= -2).mean(axis=0), abs=0.015)


def test_the_values_drawn_for_dry_steps_agree_with_rejection_sampling():
    # After a long lead-in, since the sampler takes the time before a record to be average.
    series = Series(np.append(np.tile([0.3, 0.1], 20), SPELL.values), 2)
    draws = dense_gaussian(series)[0].rvs(600_000, random_state=1)
    kept, dry = draws[(draws <= -2).all(axis=1)], series.values == 0
    mean, rng = np.array(CREEK.mean)[series.seasons], np.random.default_rng(1)
    x = np.nan_to_num(ROOT.apply(series, allow_dry=True) - mean)
    unknown, ceilings = np.flatnonzero(~(series.values > 0)), np.where(dry, -2 - mean, np.inf)
    chain = np.array(
        [
            (_redraw(CREEK, series.seasons, x, np.zeros(x.size), unknown, ceilings, rng) + mean)[
                dry
            ]
            for _ in range(900)
        ]
    )
    assert chain.mean(axis=0) == pytest.approx(kept.mean(axis=0), abs=0.12)
    assert chain.std(axis=0) == pytest.approx(kept.std(axis=0), rel=0.12)


def test_a_season_by_itself_gets_the_maximum_of_the_tobit_likelihood():
    series = drawn(Model([[]], 0.5, mean=-2.5, sigma=2, transform=ROOT), 300)
    flowing = series.values[series.values > 0]

    def cost(point):
        gaussian = stats.norm(point[0], np.exp(point[1]))
        dry = (len(series) - flowing.size) * gaussian.logcdf(-2)
        return -dry - gaussian.logpdf(2 * (np.sqrt(flowing) - 1)).sum()

    best = optimize.minimize(cost, [0, 0]).x
    (gaussian,) = seasonal_normals(series, [ROOT], Design((0,), 0, 0, 0))
    assert [gaussian.mean[0], np.log(gaussian.deviation[0])] == pytest.approx(best, abs=0.01)


def test_a_censored_fit_recovers_the_model_and_owns_up_to_what_the_zeros_hide():
    series = drawn(CREEK, 3000, seed=1)
    result = fit(series, censor_zeros=True)
    model, errors = result.model, result.standard_errors
    assert (series.values == 0).mean() > 0.3
    assert model.transform == ROOT
    assert model.nonnegative
    for name in "hurst", "phi", "sigma", "mean":
        gap = np.subtract(getattr(model, name), getattr(CREEK, name))
        assert (np.abs(gap) < 3.5 * np.array(getattr(errors, name))).all(), name
    seen_whole = fit(drawn(replace(CREEK, transform=Transform()), 3000, seed=1))
    assert np.sum(errors.sigma) > np.sum(seen_whole.standard_errors.sigma)
    assert result.log_likelihood == log_likelihood(model, series)
    assert result.intervals.hurst.lower < model.hurst < result.intervals.hurst.upper


def seasonal_creek(years=30):
    """Always dry from June to August."""
    mean = np.where(np.abs(np.arange(12) - 6) <= 1, -30, 1.5 * WAVE - 1)
    model = Model([0.4] * 12, 0.7, sigma=1.5, mean=mean, transform=ROOT)
    return drawn(model, 12 * years, 1, MONTHLY)


@pytest.mark.parametrize(
    "options",
    [{}, {"censor_zeros": True}, {"transform": "auto", "parameter_uncertainty": True}],
    ids=["automatic", "a fit", "a fit's uncertainty"],
)
def test_a_month_that_is_always_dry_stays_dry_and_the_spells_are_like_the_records(options):
    record = seasonal_creek()
    ensemble = simulate(record, len(record), n_paths=100, seed=1, **options)
    assert ensemble.paths.min() == 0
    assert (ensemble.paths.reshape(-1, 12)[:, 5:8] > 0).mean() < 0.005
    assert "always-dry" in codes(ensemble)
    assert "transform-floor" not in codes(ensemble)
    dry = [each for each in validate(record, ensemble).statistics if "dry" in each.name]
    assert len(dry) == 3
    assert dry[0].inside
    assert all(each.observed == pytest.approx(each.median, rel=0.2) for each in dry)


def test_censoring_goes_with_gaps_a_chosen_order_a_fixed_h_and_a_level_shift():
    latent = drawn(Model([0.5] * 12, 0.6, mean=WAVE - 2), 600, 2, MONTHLY).values.copy()
    latent[300:] += 1.5
    values = ROOT.invert(latent)
    values[[0, 1, 40, 41, 42, 599]] = np.nan
    options = {"order": "auto", "hurst": 0.6, "level_shifts": ["1975-01-01"], "transform": ROOT}
    result = fit(Series(values, MONTHLY), censor_zeros=True, **options)
    interval = result.intervals.level_changes[0]
    assert interval.lower < 1.5 < interval.upper < interval.lower + 1.6
    assert result.model.hurst == result.intervals.hurst.lower == 0.6


def test_a_short_dry_record_draws_models_that_censor():
    models = draw_models(seasonal_creek(6), count=5, seed=1, censor_zeros=True)
    assert all(model.transform.censors for model in models)


@pytest.mark.parametrize(
    ("change", "options", "code"),
    [
        (-1.0, {"censor_zeros": True}, "invalid-option"),
        (0.0, {"censor_zeros": True, "transform": "log"}, "invalid-option"),
        (0.0, {"transform": ROOT}, "outside-transform"),
    ],
)
def test_what_cannot_be_censored_is_refused_with_the_remedy(change, options, code):
    with pytest.raises(PfarError, match="censor_zeros") as refusal:
        fit(Series(np.append(seasonal_creek().values, change), 12), **options)
    assert refusal.value.code == code
