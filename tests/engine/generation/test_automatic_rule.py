"""What the automatic generator takes from a record: H, the mean, dry spells and the floor."""

import json

import numpy as np
import pytest
from scipy import signal, stats

from pfar_engine import (
    Model,
    PfarError,
    Series,
    Transform,
    fit,
    forecast,
    simulate,
    validate,
)
from pfar_engine.evaluation.planning_statistics import dry_statistics, sequent_peak
from pfar_engine.inference.posteriors.dry_spells import _carrying, _onset_chances
from pfar_engine.inference.posteriors.yearly_evidence import (
    _block_autocovariance,
    yearly_log_likelihoods,
)
from pfar_engine.likelihood.density import stationary_correlations, stationary_deviations
from tests import oracle
from tests.basins import MONTHS
from tests.records import read_table

WAVE = np.cos(2 * np.pi * np.arange(12) / 12)
THREE = Model([[0.6, 0.1], [0.2], [0.5, -0.2]], 0.7, sigma=[1, 2, 0.5], mean=[3, 1, 2])


def codes(result):
    return {each.code for each in result.warnings}


def covariance(model, n, first):
    return oracle.covariance(model, (first + np.arange(n)) % model.period)


@pytest.mark.parametrize(("first", "years"), [(0, 1), (1, 1), (2, 3)])
def test_the_blocks_autocovariance_is_the_dense_one(first, years):
    sums = np.kron(np.eye(4), np.ones(3 * years))
    dense = sums @ covariance(THREE, 12 * years, first) @ sums.T
    assert _block_autocovariance(THREE, first, years, 4) == pytest.approx(dense[0], rel=1e-6)


def test_the_yearly_likelihood_is_that_of_the_years_differences():
    values = simulate(THREE, 31, seed=1).paths[0]
    values[0] = values[7:10] = np.nan  # years begin in the second season, which is the lowest
    years = (values[1:].reshape(-1, 3) - [1, 2, 3]).mean(axis=1)
    kept = np.flatnonzero(np.isfinite(years))
    contrasts = np.diff(np.kron(np.eye(10), np.ones(3))[kept], axis=0)
    models = [Model(THREE.phi, h, sigma=THREE.sigma, mean=THREE.mean) for h in (0.4, 0.7, 0.9)]
    dense, differences = [], np.diff(years[kept])
    for model in models:
        shape = contrasts @ covariance(model, 30, 1) @ contrasts.T
        scale = differences @ np.linalg.solve(shape, differences) / differences.size
        dense.append(stats.multivariate_normal(cov=scale * shape).logpdf(differences))
    found = yearly_log_likelihoods(Series(values, 3), models)
    assert np.diff(found) == pytest.approx(np.diff(dense), abs=1e-5)


@pytest.mark.parametrize(
    "truth",
    [
        Model(0.4 + 0.1 * WAVE, 0.5, sigma=0.45, mean=5 + 0.6 * WAVE, transform="log"),
        Model([[]] * 12, 0.5, sigma=0.55, mean=4, transform="log"),  # like rain
        Model([0.2], 0.5, sigma=0.3, mean=4, transform="log"),
    ],
    ids=["river", "rain", "annual"],
)
def test_a_century_with_no_long_memory_overrules_the_prior(truth):
    ratios, n = [], 50 * truth.period
    for path in simulate(truth, 2 * n, n_paths=15, seed=1).paths:
        sources = Series(path, truth.period), truth
        paths = (simulate(each, n, n_paths=150, seed=2).paths for each in sources)
        drawn, true = (np.median(sequent_peak(each, 0.8 * path.mean())) for each in paths)
        ratios.append(drawn / true)
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


def test_a_slow_aquifer_does_not_pass_for_long_memory():
    slow = Model([0.95] * 12, 0.5, sigma=0.1, mean=5)
    paths = simulate(slow, 1200, n_paths=5, seed=1).paths
    hursts = [
        fit(Series(path, 12), automatic=True, diagnostics=False).model.hurst for path in paths
    ]
    assert np.mean(hursts) < 0.66


def test_the_correlation_with_the_step_before_is_the_dense_one():
    dense = covariance(THREE, 4, 2)
    spreads = np.sqrt(np.diag(dense))
    expected = np.diag(dense, 1) / (spreads[1:] * spreads[:-1])
    assert stationary_correlations(THREE) == pytest.approx(expected, rel=1e-6)


def test_the_chance_of_a_spells_onset_is_the_bivariate_normals():
    limits, correlations = np.array([-0.5, 1.2, 0.1]), np.array([0.9, -0.3, 0.6])
    expected = [
        stats.multivariate_normal(cov=[[1, -rho], [-rho, 1]]).cdf([now, -before])
        for now, before, rho in zip(limits, np.roll(limits, 1), correlations, strict=True)
    ]
    assert _onset_chances(limits, correlations) == pytest.approx(expected, abs=1e-4)


def test_carrying_more_over_keeps_each_seasons_spread():
    carrying = _carrying(THREE, np.array([0.0, 0.6, 0.2]))
    assert stationary_deviations(carrying) == pytest.approx(stationary_deviations(THREE), rel=0.01)
    assert stationary_correlations(carrying)[1] > stationary_correlations(THREE)[1] + 0.2


def intermittent(seed):
    """A slow water table decides when it flows, and erratic storms how much."""
    rng = np.random.default_rng(seed)
    table = signal.lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.standard_normal(900))[180:]
    flows = np.exp(1.2 * rng.standard_normal(720)) * (table + 0.3 * np.tile(WAVE, 60) > -0.5)
    return Series(flows, MONTHS)


def test_long_dry_spells_are_not_broken_into_many_short_ones():
    inside = []
    for seed in range(6):
        series = intermittent(seed)
        spells = dry_statistics(simulate(series, 720, n_paths=200, seed=1).paths)["dry_spells"]
        own = dry_statistics(series.values[None].copy())["dry_spells"][0]
        inside.append(np.quantile(spells, 0.05) <= own <= np.quantile(spells, 0.95))
        assert np.median(spells) < 1.5 * own
    assert sum(inside) >= 5


def test_a_forecast_from_a_generator_with_lengthened_spells_is_warned_of():
    series = intermittent(0)
    stored = Model.from_dict(fit(series, automatic=True).model.to_dict())
    results = simulate(stored, 12, seed=1), forecast(series, 1, stored), forecast(series, 1)
    severities = [{w.code: w.severity for w in each.warnings} for each in results]
    assert [each.get("dry-spells-lengthened") for each in severities] == ["note", "warning", None]
    assert "model-mismatch" not in severities[1]


def test_the_mean_over_all_paths_is_the_records_on_a_river_that_is_mostly_dry():
    truth = Model([0.6] * 12, 0.6, sigma=3, mean=-4 + WAVE, transform=Transform("box_cox", 0, 0.4))
    for path in simulate(truth, 360, n_paths=3, seed=1).paths:
        paths = simulate(Series(path, 12), 360, n_paths=2000, seed=2).paths
        assert paths.mean() / path.mean() == pytest.approx(1, abs=0.1)


def with_negatives():
    truth = Model([0.6] * 12, 0.6, sigma=0.5, mean=3.5 + 1.2 * WAVE, transform="log")
    values = simulate(truth, 960, seed=1).paths[0]
    values[[100, 500, 959]] = -150, -7, -2
    return Series(values, MONTHS)


def test_a_few_negative_flows_do_not_become_many():
    series = with_negatives()
    ensemble = simulate(series, 600, n_paths=50, seed=1)
    assert ensemble.paths.min() >= 0
    assert np.mean(ensemble.paths == 0) < 0.01
    assert "negatives-taken-as-dry" in codes(ensemble)
    shifted = simulate(series, 600, n_paths=50, seed=1, automatic=True, censor_zeros=False)
    assert np.mean(shifted.paths < 0) > 3 * np.mean(series.values < 0)


def test_a_model_that_takes_negatives_as_dry_is_stored_and_takes_its_record():
    series = with_negatives()
    document = json.dumps(fit(series, automatic=True).model.to_dict())
    stored = Model.from_dict(json.loads(document))
    assert (simulate(stored, 24, seed=1).paths == simulate(series, 24, seed=1).paths).all()
    for result in (
        forecast(series, 2, stored),
        forecast(series, 2),
        validate(series, stored, n_paths=20, seed=1),
    ):
        assert "negatives-taken-as-dry" in codes(result)
        assert "model-mismatch" not in codes(result)
    floored = Series(np.maximum(series.values, 0), MONTHS)
    assert forecast(series, 2, stored).mean == pytest.approx(forecast(floored, 2, stored).mean)


def test_a_few_negative_flows_are_dry_with_covariates_too():
    series = with_negatives()
    noise = np.random.default_rng(1).standard_normal(len(series))
    ahead = Series(np.log(np.maximum(np.roll(series.values, -1), 5)) + 0.3 * noise, MONTHS)
    ensemble = simulate(series, 120, n_paths=20, seed=1, covariates={"snow": ahead})
    assert ensemble.model.uses_covariates
    assert ensemble.paths.min() >= 0


def test_a_temperature_keeps_its_few_frosts():
    values = simulate(Model([0.3] * 12, 0.6, sigma=2, mean=10 + 7 * WAVE), 1200, seed=1).paths[0]
    ensemble = simulate(Series(values, 12), 1200, n_paths=50, seed=1)
    assert 0 < np.mean(values < 0) < 0.02
    assert np.mean(ensemble.paths < 0) == pytest.approx(np.mean(values < 0), rel=0.5)


@pytest.mark.parametrize("more", [{"kind": "log"}, {"shift": 1}, {"censors_negatives": "yes"}])
def test_only_a_transform_that_reaches_zero_can_censor_negatives(more):
    given = {"kind": "box_cox", "power": None if "kind" in more else 0.5, "censors_negatives": True}
    with pytest.raises(PfarError, match="censors_negatives"):
        Transform(**given | more)


def test_the_duchesne_has_no_negative_flows(data_dir):
    sites = read_table(data_dir / "basins/colorado_29.csv")
    paths = simulate(sites["duchesne_river_near_randlett_ut"], 1200, n_paths=50, seed=1).paths
    assert paths.min() >= 0
