import numpy as np
import pytest

from pfar_engine import Calendar, Model, PfarError, Series, periodogram, simulate, spectral_density
from tests import oracle, reference

PAPER = Model([0.6, 0.8], 0.3)


def test_matches_the_reference():
    at = reference.DENSITY_FREQUENCIES
    assert spectral_density(PAPER, at) == pytest.approx(reference.AGGREGATE_DENSITY, rel=1e-9)
    season = spectral_density(PAPER, at, of="season", season=1)
    assert season == pytest.approx(reference.SEASON_1_DENSITY, rel=1e-9)


def autocovariances(density, pieces=1):
    """Lags 0 to 3, by a tanh-sinh rule on each piece, which copes with poles at its ends."""
    t = np.arange(-3, 3.01, 0.01)
    share = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    nodes = np.pi / pieces * (np.arange(pieces)[:, None] + share).ravel()
    weights = np.tile(0.01 * np.pi**2 / pieces * np.cosh(t) * share * (1 - share), pieces)
    return 2 * np.cos(np.arange(4)[:, None] * nodes) @ (weights * density(nodes))


@pytest.mark.parametrize("seed", range(10))
def test_each_density_integrates_to_the_dense_autocovariance(seed):
    rng = np.random.default_rng(seed)
    drawn = oracle.random_model(rng)
    # Past 0.75, too much of the variance lies closer to a pole than a double can resolve.
    model = Model(drawn.phi, 0.75 * drawn.hurst, sigma=drawn.sigma)
    period, season = model.period, int(rng.integers(model.period))
    dense = oracle.covariance(model, np.arange(5 * period) % period)
    sums = dense.reshape(5, period, 5, period).sum(axis=(1, 3))
    averaged = [np.diagonal(dense, lag)[:period].mean() for lag in range(4)]
    for options, expected in [
        ({"of": "aggregate"}, sums[0, :4]),
        ({"of": "season", "season": season + 1}, dense[season, season::period][:4]),
        ({"of": "noise"}, oracle.fgn_correlation(model.hurst, 4)),
        ({"of": "series"}, averaged),
    ]:
        found = autocovariances(lambda w, o=options: spectral_density(model, w, **o), period)
        assert found == pytest.approx(expected, abs=1e-5 * expected[0])


def test_the_printed_aggregate_density_gives_the_wrong_correlation():
    exact = autocovariances(lambda w: spectral_density(PAPER, w))
    printed = autocovariances(lambda w: spectral_density(PAPER, w, formula="printed"))
    assert exact[1] / exact[0] == pytest.approx(0.314, abs=5e-4)
    assert printed[1] / printed[0] == pytest.approx(0.748, abs=5e-4)


def test_the_other_printed_forms_are_as_printed():
    noise = spectral_density(PAPER, [1.0], of="noise", formula="printed")
    assert noise == pytest.approx(spectral_density(PAPER, [1.0], of="noise") / 2)
    season = spectral_density(PAPER, [1.0], of="season", season=2, formula="printed")
    assert season == pytest.approx(abs(1.8 / (1 - 0.48 * np.exp(-2j))) ** 2 * noise)
    with pytest.raises(PfarError, match="order 1"):
        spectral_density(Model([[0.1, 0.1]], 0.6), [1.0], formula="printed")


def test_the_series_density_has_seasonal_poles_only_where_seasons_differ():
    at = [np.pi / 2, np.pi]
    assert np.isinf(spectral_density(Model([0.1, 0.5, 0.3, 0.9], 0.8), at, of="series")).all()
    alike = spectral_density(Model([0.5] * 4, 0.8), at, of="series")
    assert alike == pytest.approx(spectral_density(Model([0.5], 0.8), at))


@pytest.mark.parametrize("of", ["aggregate", "season", "noise", "series"])
def test_the_periodogram_estimates_the_density(of):
    model, calendar = Model([0.6, -0.3, 0.9], 0.4, sigma=[1, 2, 3], mean=[9, 0, 5]), Calendar(3, 2)
    series = Series(simulate(model, 60_000, seed=1, calendar=calendar).paths[0], calendar)
    options = {"of": of, "season": 2 if of == "season" else None}
    frequencies, values = periodogram(series, model=model, **options)
    for band in np.array_split(values / spectral_density(model, frequencies, **options), 4):
        assert band.mean() == pytest.approx(1, abs=5 / np.sqrt(band.size))
