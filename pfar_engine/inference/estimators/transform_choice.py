"""The automatic transform: one set of candidates, and a criterion for each kind of fit.

| fit             | criterion             | why                                                    |
| --------------- | --------------------- | ------------------------------------------------------ |
| by options      | `by_likelihood`       | It is the fitted model's own.                          |
| shrunk, or dry  | `by_seasonal_normals` | It is quick, bears zeros, and keeps far floods modest. |
| with covariates | `by_symmetry`         | A log makes absurd volumes of one wet month.           |
"""

import math
from collections.abc import Sequence

import numpy as np

from pfar_engine.covariates import transformed
from pfar_engine.inference.estimators.ascent import ROUGH, Point, Problem
from pfar_engine.inference.estimators.checks import checked_record
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.long_run import NOTABLE_MEAN_GAP, LongRun
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.seasonal_moments import Seasonal
from pfar_engine.inference.estimators.seasonal_normal import (
    SeasonalNormal,
    always_dry,
    seasonal_normals,
)
from pfar_engine.inference.options import FitOptions
from pfar_engine.intake.outliers import MOST_NEGATIVE_SHARE
from pfar_engine.likelihood import marginals
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

# Negative powers are left out: in the data's units they have no mean.
_POWERS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.75)
_ZERO_WITHIN_REACH = 6.5  # standard deviations
# In standard deviations, how far a large ensemble reaches: more for a record of few cycles, whose
# parameters are uncertain. A power that takes it past this multiple of the record is too low.
_REACH, _REACH_OF_ONE_CYCLE, _LARGEST_FLOOD = 4.5, 8.0, 15.0
_TAIL_KNOWN_FROM = 20  # cycles; fewer say little about the tail, so a steep one needs more support
_LOW_REACH = 3.0  # standard deviations
_SYMMETRIC = 0.3  # a skewness below which no transform is needed
_STILL_SKEWED = 1.0


def _shifts(values: Floats, *, censor_zeros: bool) -> list[float]:
    """The shifts worth trying on these observed values. There are none if they have no floor."""
    lowest = float(values.min())
    if np.mean(values < 0) > MOST_NEGATIVE_SHARE:
        return []
    if lowest > 0 or (lowest == 0 and censor_zeros):
        return [0.0]
    # The likelihood grows without end as the shift shrinks, so a rule sets it.
    return [share * (float(values.mean()) - lowest) - lowest for share in (0.01, 0.1)]


def _box_cox(shifts: Sequence[float], powers: Sequence[float]) -> list[Transform]:
    return [
        Transform("box_cox", shift, power) if power else Transform("log", shift)
        for shift in shifts
        for power in powers
    ]


def bic_score(series: Series, point: Point, parameters: int) -> float:
    """−BIC / 2, but for what every candidate shares."""
    return point.value - parameters * math.log(series.n_observed) / 2


def by_likelihood(series: Series, design: Design, options: FitOptions) -> Transform:
    """The candidate with the best BIC, at the H that suits the first of them."""
    values = series.values[series.observed]
    lowest, shifts = float(values.min()), _shifts(values, censor_zeros=False)
    if not shifts or np.ptp(values) == 0:
        return Transform()
    candidates = [*_box_cox(shifts, [0.0]), Transform(), *_box_cox(shifts, _POWERS)]

    def problem_of(transform: Transform) -> Problem:
        return Problem(checked_record(series, transform, design, options), design)

    start = Profile(problem_of(candidates[0]), options, tolerance=ROUGH).best

    def score(transform: Transform) -> tuple[bool, float]:
        problem = problem_of(transform)
        point = problem.maximise(start.hurst, start.parameters, ROUGH)
        # Zeros flatter the log, whose upper tail can then double the mean flow.
        sound = lowest > 0 or LongRun.of(problem.record, problem.model(point)).keeps_mean
        parameters = (transform.power is not None) + (transform.shift != 0)
        return sound, bic_score(series, point, parameters)

    best = max(candidates, key=score)
    if best.kind == "none" and lowest > 0 and options.censor_zeros is not False:
        # The power 1 is the same model, but for a floor at zero.
        reach = _ZERO_WITHIN_REACH * float(values.std())
        within_reach = min(float(values.mean()), 2.5 * lowest) < reach > 1e-6
        return Transform("box_cox", 0.0, 1.0) if within_reach else best
    return best


def by_seasonal_normals(
    series: Series, design: Design, given: Transform | None = None, *, censor_zeros: bool = True
) -> SeasonalNormal:
    """The seasons' normals under `given`, or the likeliest that keep the mean and modest floods."""
    if given:
        given.apply(series, allow_dry=True)  # so that an error names the step
        return seasonal_normals(series, [given], design)[0]
    values, flows = series.values[series.observed], ~always_dry(series)
    lowest, shifts = float(values.min()), _shifts(values, censor_zeros=censor_zeros)
    powers = [0.0] * (lowest != 0 or not censor_zeros) + [*_POWERS, 1.0]
    # Box-Cox subtracts 1, beside which the power of a minute value would be lost to rounding.
    powers = powers[:1] + [power for power in powers[1:] if np.ptp(values) ** power > 1e-6]
    fits = seasonal_normals(series, _box_cox(shifts, powers) or [Transform()], design)
    counts = np.bincount(series.seasons[series.observed], minlength=series.period)
    cycles, largest = series.n_observed / series.period, _LARGEST_FLOOD * float(values.max())

    def keeps_mean(fit: SeasonalNormal) -> bool:
        means = marginals.moments(fit.transform, fit.mean[None], fit.deviation[None], rough=True)[0]
        gap = float((means * flows) @ counts) / series.n_observed - fit.record_mean
        return abs(gap) <= NOTABLE_MEAN_GAP * (fit.record_mean - min(lowest, 0.0))

    def far_flood(fit: SeasonalNormal) -> float:
        reach = _REACH + _REACH_OF_ONE_CYCLE / np.sqrt(cycles)
        return float(fit.transform.invert(fit.mean + reach * fit.deviation)[flows].max())

    def is_tame(fit: SeasonalNormal) -> bool:
        """Whether the upper tail is mild, and not at the cost of dry steps the record lacks."""
        lows = fit.transform.invert(fit.mean - _LOW_REACH * fit.deviation)
        is_mild = far_flood(fit) <= largest * np.sqrt(cycles / _TAIL_KNOWN_FROM)
        return bool(is_mild and (lows > fit.transform.floor).all())

    # Low values flatter a low power, whose upper tail can then double the mean flow.
    fits.sort(key=lambda fit: -fit.value)
    modest = [fit for fit in fits if far_flood(fit) <= largest] or fits
    if cycles < _TAIL_KNOWN_FROM:
        modest = list(filter(is_tame, modest)) or modest
    return next(filter(keeps_mean, modest), modest[0])


def by_symmetry(values: Floats, seasons: Ints, period: int) -> Transform:
    """No transform, the square root or the fourth root: the first that leaves little skewness."""

    def skewness(transform: Transform) -> Floats:
        """Each season's skewness under this transform; NaN in one that does not vary."""
        scaled = transformed(transform, values)
        scores = Seasonal.of(scaled, seasons, period).scores(scaled, seasons)
        cubes = Seasonal.of(scores**3, seasons, period)
        return np.where(cubes.count > 0, cubes.mean, np.nan)

    seen, spread = values[~np.isnan(values)], Seasonal.of(values, seasons, period).spread
    if not (spread.any() and (shifts := _shifts(seen, censor_zeros=True))):
        return Transform()
    if seen.min() != 0 and np.nanmedian(skewness(Transform())) < _SYMMETRIC:
        return Transform()
    square_root, fourth_root = _box_cox(shifts[:1], [0.5, 0.25])
    # The seasons that vary most make the totals.
    left = np.average(np.nan_to_num(skewness(square_root)), weights=(spread / spread.max()) ** 2)
    return square_root if left < _STILL_SKEWED else fourth_root
