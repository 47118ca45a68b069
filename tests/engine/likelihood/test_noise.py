from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import integrate, linalg

from pfar_engine.likelihood.noise import fgn
from pfar_engine.likelihood.noise.filters import NoiseFilter, whitened_gram
from pfar_engine.numerics.mixture import Mixture
from tests import oracle, reference


def test_density_matches_r():
    density = fgn.density(0.7, [np.pi / 4, np.pi / 2])
    assert density == pytest.approx(reference.FGN_DENSITY_AT_H07, rel=1e-10)


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.8])
def test_density_integrates_to_one(hurst):
    assert 2 * integrate.quad(lambda w: fgn.density(hurst, w), 0, np.pi)[0] == pytest.approx(1)


def sixty_digit_correlation(hurst, lag):
    with localcontext(prec=60):
        a, k = 2 * Decimal(hurst), Decimal(lag)
        return float(((k + 1) ** a - 2 * k**a + (k - 1) ** a) / 2)


@pytest.mark.parametrize("hurst", [1e-6, 0.01, 0.3, 0.5, 0.5001, 0.8, 0.999, 1 - 1e-6])
@pytest.mark.parametrize("longest", [1, 1200, 2**21])
def test_mixture_matches_the_autocorrelation(hurst, longest):
    weight, decay = Mixture.of(hurst, longest)
    lags = np.unique(np.geomspace(1, longest, 100).round())
    summed = (weight * decay ** (lags[:, None] - 1)).sum(axis=1)
    assert summed == pytest.approx([sixty_digit_correlation(hurst, k) for k in lags], abs=1e-9)


@pytest.mark.parametrize("hurst", [0.02, 0.5, 0.99])
def test_whitening_over_several_blocks_matches_dense_algebra(hurst):
    n = 2100
    columns = np.random.default_rng(1).standard_normal((n, 16))
    lower = np.linalg.cholesky(linalg.toeplitz(oracle.fgn_correlation(hurst, n)))
    coloured = lower @ columns
    gram, noise = whitened_gram(Mixture.of(hurst, n), n, 16, lambda a, b: coloured[a:b].copy())
    assert gram == pytest.approx(columns.T @ columns, abs=1e-5)
    assert noise.log_determinant == pytest.approx(2 * np.log(np.diag(lower)).sum(), abs=1e-6)


@pytest.mark.parametrize("longest", [50, 1e9], ids=["closed form", "summed"])
def test_state_covariance_matches_dense_algebra(longest):
    n, mixture = 40, Mixture.of(0.9, longest)
    noise = NoiseFilter(mixture, n, 0)
    list(noise.blocks())
    reach = mixture.weight * mixture.decay ** np.arange(n)[:, None]
    dense = reach.T @ linalg.solve_toeplitz(oracle.fgn_correlation(0.9, n), reach)
    assert noise.state_covariance() == pytest.approx(dense, abs=1e-9)
