import numpy as np
import pytest

from pfar_engine import Calendar, Model, PfarError, Series, Transform, log_likelihood, simulate
from pfar_engine.inference.estimators.ascent import Problem
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.standard_errors import (
    change_errors,
    covariance_given_hurst_variance,
    effect_errors,
    local_shape,
    profile_curvature,
)
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.options import FitOptions
from pfar_engine.likelihood.direct import DirectSurface
from pfar_engine.likelihood.filtered import FilteredSurface
from pfar_engine.likelihood.gram import GramSurface
from pfar_engine.likelihood.gram_layout import GramLayout
from pfar_engine.likelihood.objective import Criterion
from pfar_engine.likelihood.regressors import Regressors
from tests import oracle


def responses(model, seasons, inputs):
    added = np.zeros(inputs.shape)
    for t, s in enumerate(seasons):
        added[t] = model.sigma[s] * inputs[t]
        for lag, phi in enumerate(model.phi[s][:t], 1):
            added[t] += phi * added[t - lag]
    return added


def case(kind, seed):
    rng = np.random.default_rng(seed)
    model = oracle.random_model(rng)
    series = oracle.random_series(rng, model, missing=(0, 0.05, 0.3)[seed % 3])
    n, inputs = len(series), int(rng.integers(4))
    regressors = Regressors.of(
        n,
        levels=rng.normal(size=(n, rng.integers(3))),
        inputs=rng.normal(size=(n, inputs)),
        ridge=rng.uniform(0.1, 5, inputs),
    ).after_head(model.order)
    basis = np.linalg.qr(rng.normal(size=(model.period, rng.integers(model.period) + 1)))[0].copy()
    values, seasons, mixture = series.values.copy(), series.seasons, model.mixture(n)
    if kind == "gram":
        layout = GramLayout(values, int(seasons[0]), model.order, basis, regressors)
        surface = GramSurface(layout, mixture)
    elif kind == "direct":
        surface = DirectSurface(values, seasons, model.order, basis, mixture, regressors)
    else:
        surface = FilteredSurface(values, seasons, basis, mixture, regressors)
    table = np.append(model.phi_table, np.log(model.sigma))
    return model, series, basis, regressors, surface, table


@pytest.mark.parametrize("kind", ["gram", "direct", "filtered"])
@pytest.mark.parametrize("seed", range(18))
class TestSurfaces:
    def test_value_and_coefficients_match_dense_algebra(self, kind, seed):
        model, series, basis, regressors, surface, table = case(kind, seed)
        restricted, free_scale = seed % 2 == 0, seed % 4 < 2
        seen, y = series.observed, series.values[series.observed]
        own = oracle.covariance(model, series.seasons)[np.ix_(seen, seen)]
        driven = responses(model, series.seasons, regressors.inputs)[seen]
        flat = np.hstack([regressors.levels, basis[series.seasons]])[seen]
        covariance = own + (driven / regressors.ridge) @ driven.T
        normal = flat.T @ np.linalg.solve(covariance, flat)
        errors = y - flat @ np.linalg.solve(normal, flat.T @ np.linalg.solve(covariance, y))
        squares = errors @ np.linalg.solve(covariance, errors)
        freedom = y.size - restricted * flat.shape[1]
        variance = squares / freedom if free_scale else 1.0
        twice = np.linalg.slogdet(covariance)[1] + restricted * np.linalg.slogdet(normal)[1]
        twice += squares / variance + freedom * np.log(2 * np.pi * variance)
        every = np.hstack([driven, flat])
        priors = np.diag(np.append(regressors.ridge, np.zeros(flat.shape[1])))
        spread = np.linalg.inv(every.T @ np.linalg.solve(own, every) + priors)

        at = surface.evaluate(table, Criterion(restricted, free_scale))
        assert at.value == pytest.approx(-twice / 2, abs=1e-6, rel=1e-8)
        assert at.mean == pytest.approx(spread @ every.T @ np.linalg.solve(own, y), abs=1e-6)
        assert at.mean_root.T @ at.mean_root == pytest.approx(spread, abs=1e-6, rel=1e-6)

    def test_gradient_matches_differences(self, kind, seed):
        *_, surface, table = case(kind, seed)
        criterion = Criterion(seed % 2 == 0, seed % 4 < 2, seed % 5 == 0)

        def value(moved):
            return surface.evaluate(moved, criterion).value

        steps = 1e-5 * np.eye(table.size)
        differences = [(value(table + h) - value(table - h)) / 2e-5 for h in steps]
        found = surface.evaluate(table, criterion).gradient
        assert found == pytest.approx(differences, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("missing", [0, 0.03, 0.3])
def test_a_fit_recovers_known_effects_and_their_errors(missing):
    rng, n = np.random.default_rng(1), 2400
    model = Model([0.6, 0.3], 0.7, sigma=[20, 50], mean=[100, 300])
    shift, inputs = (np.arange(n) < 900)[:, None], rng.normal(size=(n, 2))
    values = simulate(model, n, seed=1).paths[0] + 80 * shift[:, 0]
    values += responses(model, np.arange(n) % 2, inputs) @ [1.5, 0.0]
    series = Series(np.where(rng.random(n) < missing, np.nan, values), Calendar(2))
    design, regressors = Design((1, 1), 1, 1, 1), Regressors.of(n, levels=shift, inputs=inputs)
    record = StandardisedSeries(series, Transform(), design, None, regressors=regressors)
    problem = Problem(record, design, restricted=True)
    best = Profile(problem, FitOptions()).best
    shape = local_shape(problem, best, with_hurst=True)
    covariance = covariance_given_hurst_variance(shape, 1 / profile_curvature(shape))
    level_errors, input_errors = effect_errors(problem, best, covariance, shape.followers)
    effects = problem.effects(best)
    assert abs(effects.levels - 80) < 3 * level_errors < 60
    assert (abs(effects.inputs - [1.5, 0.0]) < 3 * input_errors).all()
    assert input_errors.max() < 0.06
    assert problem.model(best).sigma == pytest.approx(model.sigma, rel=0.1)
    assert problem.model(best).mean == pytest.approx(model.mean, abs=30)


def test_a_level_with_no_observed_value_is_refused():
    values = np.where(np.arange(60) // 10 == 2, np.nan, np.random.default_rng(0).normal(size=60))
    regressors = Regressors.of(60, levels=np.arange(60)[:, None] < [20, 30])
    with pytest.raises(PfarError, match="remove a shift"):
        StandardisedSeries(
            Series(values, 1), Transform(), Design((1,), 0, 0, 0), None, regressors=regressors
        )


@pytest.mark.parametrize("missing", [0, 0.05])
def test_a_designs_level_changes_reach_the_model_and_its_density(missing):
    rng, steps = np.random.default_rng(0), np.arange(300)
    values = simulate(Model([0.4], 0.6), 300, seed=0).paths[0] + 5 * (steps >= 100) + steps / 100
    series = Series(np.where(rng.random(300) < missing, np.nan, values), 1)
    design = Design.of(FitOptions(level_shifts=[100], trend=True), 1)
    problem = Problem(StandardisedSeries(series, Transform(), design, None), design)
    best = Profile(problem, FitOptions(hurst=0.6)).best
    model, errors = problem.model(best), change_errors(problem, best)
    assert (
        abs([change.size for change in model.level_changes] - np.array([5, 3])) < 3 * errors
    ).all()
    assert log_likelihood(model, series) == pytest.approx(best.value, abs=1e-6)


@pytest.mark.parametrize("hurst", [0.02, 0.5, 0.98])
def test_many_pulses_over_several_blocks_match_the_kalman_filter(hurst):
    rng, model = np.random.default_rng(0), Model([[0.5, 0.2], [0.9, -0.3]], hurst)
    values, mixture = simulate(model, 2500, seed=0).paths[0], model.mixture(2500)
    values[[1, *rng.choice(2499, 70), *range(2040, 2060), 2499]] = np.nan
    table, criterion = np.append(model.phi_table, [0.1, -0.2]), Criterion(True, True)
    found = GramSurface(GramLayout(values, 0, 2, np.eye(2)), mixture).evaluate(table, criterion)
    filtered = FilteredSurface(values, np.arange(2500) % 2, np.eye(2), mixture)
    expected = filtered.evaluate(table, criterion)
    assert found.value == pytest.approx(expected.value, abs=1e-6)
    assert found.gradient == pytest.approx(expected.gradient, abs=1e-5, rel=1e-7)
