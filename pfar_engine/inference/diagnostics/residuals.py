"""Tests on a fit's whitened residuals, and on its profile of H."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from pfar_engine.errors import PfarError
from pfar_engine.inference.diagnostics.changes import ChangeTest
from pfar_engine.inference.estimators.adjusted import shows_bias
from pfar_engine.inference.estimators.ascent import ROUGH, Problem
from pfar_engine.inference.estimators.checks import is_feasible
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.maximum_likelihood import Evidence
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.options import FitOptions
from pfar_engine.likelihood.density import innovations
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats, Ints, kernel
from pfar_engine.series import Series


@dataclass(frozen=True)
class ChiSquareTest:
    """A small `p_value` speaks against the null hypothesis."""

    statistic: float
    degrees_of_freedom: int
    p_value: float

    @classmethod
    def of(cls, statistic: float, freedom: int) -> "ChiSquareTest | None":
        if freedom < 1 or not np.isfinite(statistic):
            return None
        statistic = max(float(statistic), 0.0)
        return cls(statistic, int(freedom), float(chdtrc(freedom, statistic)))


@dataclass(frozen=True)
class Diagnostics:
    """The tests of a fit, and its whitened residuals, one a step.

    A test that does not apply is None.
    """

    portmanteau: ChiSquareTest | None
    portmanteau_by_season: list[ChiSquareTest | None]
    skewness: float
    skewness_test: ChiSquareTest | None
    autocorrelations: list[float]  # from lag 1
    no_long_memory: ChiSquareTest | None
    no_periodicity: ChiSquareTest | None
    residuals: Floats
    level_shift: ChangeTest | None = None
    trend: ChangeTest | None = None


def diagnose(
    series: Series, model: Model, design: Design, options: FitOptions, adjusted: Evidence | None
) -> Diagnostics:
    """The tests on the residuals and, given the profile of H, the likelihood-ratio tests."""
    residuals = innovations(model, series).residuals
    n = series.n_observed
    centred = residuals[series.observed] - np.nanmean(residuals)
    skewness = float(np.mean(centred * centred * centred) / np.mean(centred * centred) ** 1.5)
    skewness_variance = 6 * (n - 2) / ((n + 1) * (n + 3))
    sums = _sums_by_lag(residuals, series, design.order)
    autocorrelations, overall = _portmanteau(sums, design, options.hurst is None)
    return Diagnostics(
        overall,
        _portmanteau_by_season(sums, design, n),
        skewness,
        ChiSquareTest.of(skewness**2 / skewness_variance, 1),
        autocorrelations.tolist(),
        _test_long_memory(adjusted) if adjusted else None,
        _test_periodicity(adjusted, options) if adjusted else None,
        residuals,
    )


def portmanteau(series: Series, model: Model, *, with_hurst: bool) -> ChiSquareTest | None:
    """The overall test alone, for a model whose design is not at hand."""
    sums = _sums_by_lag(innovations(model, series).residuals, series, model.order)
    design = Design(tuple(map(len, model.phi)), 0, 0, min(model.period // 2, 12))
    return _portmanteau(sums, design, with_hurst)[1]


def _sums_by_lag(residuals: Floats, series: Series, order: int) -> Floats:
    lags = max(min(24, series.n_observed // 4), order + 2)
    return _lagged_sums(residuals, series.seasons, series.period, lags)


@kernel
def _lagged_sums(residuals: Floats, seasons: Ints, period: int, lags: int) -> Floats:
    """(4, period, lags): over the observed pairs, the count, Σ now·then, Σ now² and Σ then²."""
    sums = np.zeros((4, period, lags))
    for t in range(residuals.size):
        now, s = residuals[t], seasons[t]
        for k in range(0 if np.isnan(now) else min(lags, t)):
            then = residuals[t - 1 - k]
            if not np.isnan(then):
                sums[0, s, k] += 1
                sums[1, s, k] += now * then
                sums[2, s, k] += now * now
                sums[3, s, k] += then * then
    return sums


def _correlations(sums: Floats, design: Design, n: float) -> tuple[Floats, Floats]:
    """Correlations by lag, and their squared standard scores; both NaN with too few pairs."""
    pairs, products, now, then = sums
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.where(pairs > 2, products / np.sqrt(now * then), np.nan)
    # Fitted means leave residuals that sum to nothing, which biases these lags downwards.
    basis = design.mean_basis()
    overlap = basis[np.arange(1, pairs.shape[-1] + 1) % design.period] @ basis[0]
    return correlations, pairs * (correlations + overlap * design.period / n) ** 2


def _portmanteau(
    sums: Floats, design: Design, with_hurst: bool
) -> tuple[Floats, ChiSquareTest | None]:
    correlations, scores = _correlations(sums.sum(axis=1), design, sums[0, :, 0].sum() + 1)
    fitted = round(sum(design.orders) / design.period) + with_hurst
    freedom = np.count_nonzero(~np.isnan(scores)) - fitted
    return correlations, ChiSquareTest.of(float(np.nansum(scores)), int(freedom))


def _portmanteau_by_season(sums: Floats, design: Design, n: int) -> list[ChiSquareTest | None]:
    lags = max(min(12, n // design.period // 4), design.order + 1)
    scores = _correlations(sums[:, :, :lags], design, n)[1]
    own_phi = design.is_free(design.phi_pairs)
    freedoms = np.count_nonzero(~np.isnan(scores), axis=1) - np.array(design.orders) * own_phi
    return [
        ChiSquareTest.of(statistic, freedom)
        for statistic, freedom in zip(np.nansum(scores, axis=1), freedoms, strict=True)
    ]


def _test_long_memory(adjusted: Evidence) -> ChiSquareTest | None:
    lower, upper = adjusted.plain.bounds
    return ChiSquareTest.of(2 * adjusted.fall(0.5), 1) if lower < 0.5 < upper else None


def _test_periodicity(adjusted: Evidence, options: FitOptions) -> ChiSquareTest | None:
    """The likelihood-ratio test of seasonal against constant phi, both at the longest order."""
    problem = adjusted.plain.problem
    seasonal = problem.design.with_order(problem.design.order)
    constant = replace(seasonal, phi_pairs=0)
    if seasonal.n_phi == constant.n_phi:
        return None

    def peak(design: Design) -> float:
        other = Problem(problem.record, design, restricted=problem.criterion.restricted)
        profile = Profile(other, options, tolerance=ROUGH, guide=adjusted.plain)
        return _unbiased_peak(type(adjusted)(profile))

    if seasonal != problem.design and not is_feasible(problem.record.series, seasonal):
        return None
    try:
        top = _unbiased_peak(adjusted) if seasonal == problem.design else peak(seasonal)
        return ChiSquareTest.of(2 * (top - peak(constant)), seasonal.n_phi - constant.n_phi)
    except PfarError:  # the other model has no maximum, which is no fault of the one fitted
        return None


def _unbiased_peak(adjusted: Evidence) -> float:
    """The plain log-likelihood at its peak, or at the adjusted peak if the plain one is biased.

    The bias comes from fitting many parameters.
    """
    plain = adjusted.plain
    return (plain.look_up(adjusted.best.hurst) if shows_bias(plain, adjusted) else plain.best).value
