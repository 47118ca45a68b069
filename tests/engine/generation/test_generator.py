from datetime import date

import numpy as np
import pytest
from scipy import stats

from pfar_engine import (
    Calendar,
    FitOptions,
    HurstPrior,
    Model,
    PfarError,
    Series,
    Transform,
    draw_models,
    forecast,
    simulate,
    validate,
)
from pfar_engine.inference.estimation import posterior_for
from pfar_engine.inference.estimators.ascent import Problem
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.posteriors.laplace_fit import _gain_slopes, _hurst_quantiles, laplace_of
from pfar_engine.inference.specification import RIVER_PRIOR, FirstRule, Prior
from service.examples import example_series
from tests import oracle
from tests.records import codes, drawn

WAVE = np.cos(np.arange(12) * np.pi / 6)
MONTHLY = Calendar.dated(date(1950, 1, 1), "monthly")
DELAWARE = Series(example_series()["values"], MONTHLY)


def automatic_generator(series):
    return posterior_for(series, None, "generate")


def river(hurst, years, seed=0):
    model = Model(0.4 + 0.1 * WAVE, hurst, sigma=0.3, mean=5 + WAVE, transform="log")
    return drawn(model, 12 * years, seed, MONTHLY)


def test_given_h_the_means_are_drawn_from_their_dense_posterior():
    series = drawn(Model([[], []], 0.8, mean=[1, 3]), 80, seed=2)
    design = Design((0, 0), 0, 0, 1)
    problem = Problem(
        StandardisedSeries(series, Transform(), design, 1.0), Design((0, 0), 0, None, 1)
    )
    laplace = laplace_of([problem], Transform(), Prior([0.8]))
    columns = np.eye(2)[series.seasons]
    weighted = np.linalg.solve(oracle.covariance(Model([[], []], 0.8), series.seasons), columns)
    covariance = np.linalg.inv(columns.T @ weighted)
    assert laplace.centre.mean == pytest.approx(covariance @ weighted.T @ series.values)
    means = np.array([model.mean for model in laplace.draw(3000, seed=1)])
    assert np.cov(means.T) == pytest.approx(covariance, rel=0.08)


def test_a_flat_likelihood_leaves_the_prior_and_its_share_at_a_half():
    prior, knots = HurstPrior(0.75, 0.06), (0.3, 0.5, 0.8, 0.98)
    beta, positions = stats.beta(*prior.shapes), np.array([0.05, 0.5, 0.95])
    plain = _hurst_quantiles(Prior(knots, prior), np.zeros(4), np.zeros(4))
    assert np.interp(positions, *plain) == pytest.approx(beta.ppf(positions), abs=1e-3)
    mixed = _hurst_quantiles(Prior(knots, prior, white=0.3), np.zeros(4), np.zeros(4))
    first, last, after, middle = np.interp([0.01, 0.29, 0.31, 0.65], *mixed)
    assert first == last == 0.5 < after
    assert middle == pytest.approx(beta.median(), abs=1e-3)


def test_the_gain_has_the_slopes_of_a_long_run_of_constant_noise():
    def log_gain(phi):
        x = [0.0, 0.0]
        for t in range(600):
            x.append(phi[t % 3] @ x[:-3:-1] + sigma[t % 3])
        return np.log(np.sum(x[-3:] / sigma))

    phi, sigma = np.array([[0.5, 0.1], [1.1, -0.2], [0.2, 0.3]]), np.array([1.0, 2.0, 0.5])
    steps = 1e-6 * np.eye(6).reshape(6, 3, 2)
    numeric = [(log_gain(phi + step) - log_gain(phi - step)) / 2e-6 for step in steps]
    assert _gain_slopes(Model(phi, 0.5, sigma=sigma)) == pytest.approx(numeric, rel=1e-6)


def test_the_record_moves_h_away_from_the_prior_and_an_annual_one_moves_it_most():
    monthly = [automatic_generator(river(h, 150)).model.hurst for h in (0.5, 0.9)]
    assert 0.5 < monthly[0] < RIVER_PRIOR.mean - 0.05 < monthly[1]
    annual = automatic_generator(drawn(Model([0.3], 0.5, mean=10), 1800))
    assert annual.model.hurst < min(monthly[0], 0.62)


def test_the_bands_hold_on_decades_that_were_not_fitted_where_one_fitted_model_fails():
    inside = {"automatic": [], "one": []}
    for seed in range(12):
        record = river(0.85, 60, seed)
        seen, unseen = record.window(0, 360), record.window(360, 720)
        for name, options in {"automatic": {}, "one": {"transform": "log", "hurst": 0.5}}.items():
            paths = simulate(seen, 360, n_paths=100, seed=seed, **options).paths
            judged = validate(unseen, paths, threshold=seen.values.mean()).statistics
            inside[name] += [each.inside for each in judged if each.group == "drought"]
    assert np.mean(inside["automatic"]) > 0.85 > np.mean(inside["one"])


def test_a_path_does_not_depend_on_the_others_and_the_ensemble_says_what_was_assumed():
    whole = simulate(DELAWARE, 24, n_paths=40, seed=3)
    assert (
        simulate(DELAWARE, 24, n_paths=3, first_path=9, seed=3).paths == whole.paths[9:12]
    ).all()
    models = draw_models(DELAWARE, count=40, seed=3)
    assert (simulate(models, 24, n_paths=40, seed=3).paths == whole.paths).all()
    hursts, assumed = [model.hurst for model in models], whole.assumptions
    assert (assumed.hurst.lowest, assumed.hurst.highest) == (min(hursts), max(hursts))
    assert assumed.hurst_prior == RIVER_PRIOR
    assert not whole.warnings
    fixed = simulate(DELAWARE, 24, seed=3, parameter_uncertainty=False)
    assert (fixed.paths == simulate(whole.model, 24, seed=3).paths).all()


def test_a_prior_in_the_fit_options_reaches_the_models_drawn():
    prior = HurstPrior(0.9, 0.01)
    models = draw_models(DELAWARE, count=20, seed=1, transform="log", hurst_prior=prior)
    assert all(0.82 < model.hurst < 0.93 for model in models)


@pytest.mark.parametrize(("first", "years"), [(0, 5), (10, 5), (15, 6), (21, 6), (27, 8), (30, 10)])
@pytest.mark.parametrize("options", [{}, {"transform": "auto", "parameter_uncertainty": True}])
def test_a_few_years_give_no_absurd_flood(first, years, options):
    record = DELAWARE.window(12 * first, 12 * (first + years))
    ensemble = simulate(record, 1200, n_paths=200, seed=first, **options)
    assert 1.5 < ensemble.paths.max() / record.values.max() < 30
    assert np.median(ensemble.paths.mean(axis=1)) == pytest.approx(record.values.mean(), rel=0.15)
    assert "short-record" in codes(ensemble)


def test_no_six_years_of_the_delaware_give_absurd_floods():
    for first in range(0, len(DELAWARE) - 72, 60):
        record = DELAWARE.window(first, first + 72)
        assert simulate(record, 1200, n_paths=200, seed=1).paths.max() < 30 * record.values.max()


def test_a_flashy_river_keeps_its_mean_flow():
    record = drawn(Model([0.4] * 12, 0.6, sigma=1.1, mean=WAVE, transform="log"), 600, seed=1)
    paths = simulate(record, 600, n_paths=300, seed=1).paths
    assert paths.mean() == pytest.approx(record.values.mean(), rel=0.25)


def test_nothing_automatic_is_negative_for_a_record_that_never_is():
    record = Series(np.abs(drawn(Model([0.4], 0.6, mean=3.5), 300).values), 1)
    assert simulate(record, 2000, n_paths=30, seed=1).paths.min() == 0
    assert simulate(record, 2000, n_paths=30, seed=1, transform="auto").paths.min() == 0
    assert forecast(record, 12, probabilities=[1e-6]).quantiles.min() == 0


def test_a_level_shift_is_reported_and_its_remedy_draws_at_the_latest_level():
    halved = Series(river(0.6, 70).values * np.where(np.arange(840) < 600, 1, 0.5), MONTHLY)
    assert "level-shift" in codes(simulate(halved, 12, seed=1))
    for record in halved, halved.window(540, 660):
        remedy = {"transform": "log", "level_shifts": ["2000-01-01"], "calendar": record.calendar}
        ensemble = simulate(
            record, len(record), n_paths=60, seed=1, parameter_uncertainty=True, **remedy
        )
        assert np.median(ensemble.paths) == pytest.approx(np.median(record.values[-60:]), rel=0.3)
        assert "outside-band" not in codes(validate(record, ensemble))


def test_a_drawn_model_is_as_valid_as_one_that_was_checked():
    short = {"order": [2, 0, 1] * 4, "transform": "log"}
    for options in {}, short:
        for model in draw_models(DELAWARE.window(0, 96), count=50, seed=1, **options):
            checked = Model.from_dict(model.to_dict())
            assert checked == model
            assert (checked.phi_table == model.phi_table).all()


def test_a_running_sum_is_reported():
    running = np.convolve(drawn(Model([0.1], 0.5), 900).values, np.ones(12), "valid")
    assert "autocorrelated-residuals" in codes(automatic_generator(Series(running, 12)))


def sparse(seen_in_winter):
    values = river(0.7, 30).values.reshape(30, 12).copy()
    values[seen_in_winter:, [0, 1, 10, 11]] = np.nan
    return Series(values.ravel(), MONTHLY)


def regulated():
    values = river(0.7, 30).values.copy()
    values[1::12] = 200.0
    return Series(values, MONTHLY)


@pytest.mark.parametrize(
    "record",
    [sparse(0), sparse(1), sparse(3), regulated(), river(0.7, 2), river(0.7, 2).window(0, 14)],
    ids=["no winter", "one winter", "three winters", "fixed release", "two years", "14 months"],
)
def test_the_automatic_choices_fall_back_and_do_not_refuse(record):
    largest = np.nanmax(record.values)
    quantiles = forecast(record, 12).quantiles
    assert quantiles.min() >= 0
    assert quantiles.max() < 10 * largest
    assert simulate(record, 120, n_paths=50, seed=1).paths.max() < 30 * largest


def test_a_snowmelt_peak_keeps_its_size_at_a_gauge_that_is_not_read_all_year():
    mean = np.log([5, 5, 7, 25, 90, 70, 15, 8, 6, 5, 6, 5])
    whole = drawn(Model([0.5] * 12, 0.7, sigma=0.3, mean=mean, transform="log"), 480)
    read = ~np.isin(np.arange(12), [7, 8])
    values = np.where(read[whole.seasons], whole.values, np.nan)
    model = automatic_generator(Series(values, 12)).model
    medians, own = model.transform.invert(np.array(model.mean)), whole.values.reshape(-1, 12)
    assert medians[read] == pytest.approx(np.median(own, axis=0)[read], rel=0.15)
    assert medians[6] > medians[7] > medians[8] > medians[9]


@pytest.mark.parametrize(
    ("values", "code"),
    [([0.0] * 60, "constant-series"), ([3.0] * 60, "constant-series"), ([1, 2], "too-few-values")],
)
def test_a_record_with_nothing_to_fit_is_refused(values, code):
    with pytest.raises(PfarError) as refusal:
        automatic_generator(Series(values, 12))
    assert refusal.value.code == code


def test_the_automatic_forecaster_weighs_short_memory_by_the_record():
    def share(hurst):
        models = posterior_for(
            drawn(Model([0.3], hurst), 1500), None, "forecast"
        ).stratified_sample(1500)
        return np.mean([model.hurst == 0.5 for model in models])

    assert share(0.5) > 0.8
    assert share(0.85) < 0.2


def test_the_first_rule_averages_over_many_candidates():
    fitted = posterior_for(
        DELAWARE.window(0, 240), FirstRule(transform="auto"), "forecast"
    ).parameters
    plain = posterior_for(
        DELAWARE.window(0, 240), FitOptions(transform="auto"), "forecast"
    ).parameters
    assert len(fitted.components) > 10
    assert len(plain.components) == 1
    assert sum(fitted.weights) == pytest.approx(2)
