"""The likelihood with a Gaussian prior that draws the seasons' phi and sigma towards each other.

A long record overrules the prior. A short or sparse one borrows from the neighbouring seasons, so
that no season can be fitted exactly, and none is left undetermined.
"""

from dataclasses import replace

import numpy as np
import scipy

from pfar_engine.inference.estimators.ascent import Point, Problem
from pfar_engine.inference.estimators.bridging import bridged
from pfar_engine.inference.estimators.checks import check_record
from pfar_engine.inference.estimators.design import Design, fourier_basis
from pfar_engine.inference.estimators.seasonal_normal import SPREAD_AMPLITUDE, harmonic_precision
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series

# Of phi between values scaled to unit spread: the prior mean and standard deviation of its average
# over the seasons, and the standard deviation of its first harmonic.
_FIRST_LAG = (0.4, 0.4, 0.15)
_LATER_LAGS, LATER_AMPLITUDE = (0.0, 0.15), 0.07
_PHI_FALL = 0.5
_MOST_PAIRS = (4, 4, 8)  # of phi, sigma and the mean, where the seasons are too many to be free
_MOST_MEAN_VARIANCE = 0.5  # in any season, as a share of one value's


def freest_design(series: Series) -> Design:
    """The most harmonics that a shrunk fit takes. The record must settle each of the means."""
    period = series.period
    most = (period // 2,) * 3 if period <= FREE_SEASONS_UP_TO else _MOST_PAIRS
    counts = np.bincount(series.seasons[series.observed], minlength=period)

    def settles(pairs: int) -> bool:
        basis = fourier_basis(period, pairs)
        normal = (basis.T * counts) @ basis + 1e-9 * np.eye(basis.shape[1])
        variances = (basis * np.linalg.solve(normal, basis.T).T).sum(axis=1)
        return bool(variances.max() <= _MOST_MEAN_VARIANCE + 1e-6)

    mean_pairs = next((pairs for pairs in range(most[2], 0, -1) if settles(pairs)), 0)
    return Design((0,) * period, most[0], most[1], mean_pairs)


def shrunk_design(series: Series, options: FitOptions) -> Design:
    """The options' design, with whatever they leave seasonal as free as the record bears."""
    design, freest = Design.of(options, series.period), freest_design(series)
    if options.harmonics is not None:
        return design
    design = replace(
        design,
        phi_pairs=design.phi_pairs and freest.phi_pairs,
        sigma_pairs=design.sigma_pairs and freest.sigma_pairs,
        mean_pairs=design.mean_pairs and freest.mean_pairs,
    )
    return bridged(series, design) if options.mean == "seasonal" else design


def check_shrunk(series: Series, design: Design) -> None:
    """Check that the record supports a shrunk fit.

    The prior settles how phi and sigma vary, so the record need only bear their averages.
    """
    check_record(
        series, series.values, replace(design, phi_pairs=0, sigma_pairs=design.sigma_pairs and 0)
    )


class ShrunkProblem(Problem):
    """The restricted likelihood times the prior. `spread` is each season's standard deviation."""

    def __init__(
        self,
        record: StandardisedSeries,
        design: Design,
        spread: Floats,
        later_amplitude: float = LATER_AMPLITUDE,
    ) -> None:
        super().__init__(record, design, restricted=True)
        period, lags = record.period, record.lags
        pairs = max(design.phi_pairs, design.sigma_pairs or 0)
        waves = fourier_basis(period, period // 2 if period <= FREE_SEASONS_UP_TO else pairs)
        pairs = waves.shape[1] // 2
        roots, centres = [], []
        for lag in range(lags):
            average, deviation, amplitude = (*_LATER_LAGS, later_amplitude) if lag else _FIRST_LAG
            precision = harmonic_precision(period, pairs, amplitude, _PHI_FALL)
            precision[0] = 1 / (deviation**2 * period)
            scaling = np.roll(spread, lag + 1) / spread if design.phi_pairs else np.ones(period)
            roots.append(np.sqrt(precision)[:, None] * waves.T * scaling)
            centres.append(average / scaling)
        precision = harmonic_precision(period, pairs, SPREAD_AMPLITUDE)
        roots.append(np.sqrt(precision)[:, None] * waves.T)
        centres.append(np.zeros(period))
        # The table has phi season by season, and the prior has it lag by lag.
        by_lag = np.arange(period * lags).reshape(period, lags).T.ravel()
        root = scipy.linalg.block_diag(*roots)
        along = root @ self.basis[np.append(by_lag, period * lags + np.arange(period))]
        self._precision: Floats = along.T @ along
        self._centre = np.zeros(along.shape[1])
        if along.size:
            self._centre = np.linalg.solve(self._precision, along.T @ root @ np.hstack(centres))
        self._log_spread = np.log(spread)

    def first_guess(self) -> Floats:
        guess: Floats = self._log_spread @ self.basis[-self.record.period :]
        return self.within_limit(self._centre + guess)

    def effective_parameters(self, hurst: float) -> float:
        """The effective number of parameters, without H.

        Each counts by the share of its precision that comes from the record.
        """
        curvature = self.curvature(self.evaluate(hurst, self.first_guess()))
        borrowed = np.trace(np.linalg.solve(curvature, self._precision))
        return float(self.design.n_parameters - borrowed)

    def evaluate(self, hurst: float, parameters: Floats) -> Point:
        point, offset = super().evaluate(hurst, parameters), parameters - self._centre
        return replace(point, value=point.value - float(offset @ self._precision @ offset) / 2)

    def gradient(self, point: Point) -> Floats:
        pull: Floats = self._precision @ (point.parameters - self._centre)
        return super().gradient(point) - pull

    def curvature(self, point: Point) -> Floats:
        return super().curvature(point) + self._precision
