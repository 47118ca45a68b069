"""A dry river's record on the Gaussian scale, with a value drawn for each dry step.

Stochastic EM alternates between fitting the completed record and drawing the dry steps again, by
Gibbs sampling. Its last few imputations stand for all that the record allows. No seed enters.
"""

import math
from dataclasses import replace

import numpy as np
import scipy
from scipy.special import expit, log_ndtr, logit, ndtri_exp

from pfar_engine.inference.estimators.ascent import Point
from pfar_engine.inference.estimators.bridging import has_own_mean
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.seasonal_normal import SeasonalNormal, always_dry
from pfar_engine.inference.estimators.shrinkage import ShrunkProblem
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.likelihood.regressors import Regressors
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats, Ints, kernel
from pfar_engine.numerics.randomness import stream
from pfar_engine.numerics.small_algebra import inverse_root
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

IMPUTATIONS = 4
_SETTLING_ROUNDS = 8
_NOISE_LAGS = 36  # of the autoregression that stands in for the noise while drawing
_SWEEPS = (20, 300)
_TOLERANCE = 0.05  # in log-likelihood
_HURST_STEP = 0.4  # in logit(H)


def impute(
    series: Series,
    distribution: SeasonalNormal,
    design: Design,
    hursts: tuple[float, float],
    regressors: Regressors | None = None,
) -> list[Series]:
    """Imputations of the dry steps, starting from `distribution`. H is sought between `hursts`."""
    latent, dry = (
        distribution.transform.apply(series, allow_dry=True),
        distribution.transform.dry_steps(series),
    )
    limit, rng = distribution.transform.limit, stream(0, 1)
    seasons, gaps = series.seasons, ~series.observed
    never_wet = always_dry(series) & has_own_mean(design)
    # The more years in which such a season was dry, the further below the limit its mean is put.
    depth = np.minimum(1 + np.bincount(seasons[dry], minlength=series.period) / 5, 6.0)
    mean = np.where(never_wet, limit - depth * distribution.deviation, distribution.mean)
    centre, spread = mean[seasons[dry]], distribution.deviation[seasons[dry]]
    chances = log_ndtr((limit - centre) / spread) - rng.standard_exponential(centre.size)
    latent[dry], latent[gaps] = centre + spread * ndtri_exp(chances), mean[seasons[gaps]]

    ceilings = np.where(dry, limit, np.inf)
    hurst, start, imputations = float(np.clip(0.7, *hursts)), None, []
    for _ in range(_SETTLING_ROUNDS + IMPUTATIONS):
        # Gaps are drawn too while the rounds last, which keeps each fit quick.
        record = StandardisedSeries(
            Series(latent, series.calendar), Transform(), design, None, regressors=regressors
        )
        problem = ShrunkProblem(record, design, distribution.deviation)
        point = _improve(problem, hurst, problem.first_guess() if start is None else start, hursts)
        hurst, start, model = point.hurst, point.parameters, problem.model(point)
        mean = np.where(never_wet, limit - depth * record.spread * record.unit, model.mean)
        level = replace(model, mean=tuple(mean)).levels(series.calendar, len(series))
        effects, nuisance = problem.effects(point), slice(len(record.changes), None)
        level = level + record.regressors.levels[:, nuisance] @ effects.levels[nuisance]
        forcing = record.regressors.inputs @ effects.inputs
        latent = level + _redraw(
            model,
            seasons,
            latent - level,
            forcing,
            np.flatnonzero(dry | gaps),
            ceilings - level,
            rng,
        )
        values = np.where(gaps, np.nan, latent)
        imputations.append(Series(values, series.calendar, name=series.name, unit=series.unit))
    return imputations[_SETTLING_ROUNDS:]


def in_data_units(model: Model, transform: Transform) -> Model:
    """An imputation's model, as one of the river itself."""
    return replace(model, transform=transform, nonnegative=True, zeros="censored")


def _improve(
    problem: ShrunkProblem, hurst: float, start: Floats, hursts: tuple[float, float]
) -> Point:
    """The best phi and sigma, after one step of H up the adjusted profile."""
    point = problem.maximise(hurst, start, _TOLERANCE)
    if hursts[0] == hursts[1]:
        return point
    sides = expit(logit(hurst) + np.array([-_HURST_STEP, _HURST_STEP]))
    below, above = (problem.maximise(side, point.parameters, _TOLERANCE) for side in sides)
    low, here, high = (
        each.value - inverse_root(problem.curvature(each))[1] / 2 for each in (below, point, above)
    )
    step = np.clip((high - low) / 2 / max(2 * here - low - high, 1e-9), -1.5, 1.5)
    hurst = float(np.clip(expit(logit(hurst) + step * _HURST_STEP), *hursts))
    return problem.maximise(hurst, point.parameters, _TOLERANCE)


def _redraw(
    model: Model,
    seasons: Ints,
    x: Floats,
    forcing: Floats,
    unknown: Ints,
    ceilings: Floats,
    rng: np.random.Generator,
) -> Floats:
    """`x` with the `unknown` steps drawn again, each below its ceiling.

    `forcing` is the covariates' effect at each step, in units of its sigma.
    """
    n, order, whitener = x.size, model.order, _whitener(model.hurst)
    weights = np.column_stack([np.ones(model.period), -model.phi_table])
    weights /= np.array(model.sigma)[:, None]
    noise = -forcing
    # A row of `pulses` is the change in the whitened noise when one unknown value rises by 1.
    pulses = np.zeros((unknown.size, order + whitener.size))
    for lag in range(order + 1):
        noise[lag:] += weights[seasons[lag:], lag] * x[: n - lag]
        reached = seasons[np.minimum(unknown + lag, n - 1)]
        pulses[:, lag : lag + whitener.size] += np.outer(weights[reached, lag], whitener)
    pulses[unknown[:, None] + np.arange(pulses.shape[1]) >= n] = 0.0
    errors = np.append(np.convolve(noise, whitener)[:n], np.zeros(pulses.shape[1]))
    drawn, precisions = x[unknown], (pulses**2).sum(axis=1)
    # One value moves at a time, so a spell takes the square of the memory to be forgotten.
    for _ in range(int(np.clip(4 * model.memory**2, *_SWEEPS)) // 10):
        uniforms = rng.random((10, unknown.size, 2))
        _sweep(pulses, precisions, unknown, ceilings[unknown], uniforms, drawn, errors)
    x[unknown] = np.minimum(drawn, ceilings[unknown])
    return x


def _whitener(hurst: float) -> Floats:
    """The weights by lag that turn fGn into nearly white noise of unit variance."""
    powers = np.abs(np.arange(-1.0, _NOISE_LAGS + 2)) ** (2 * hurst)
    correlations = np.diff(powers, 2) / 2
    coefficients = scipy.linalg.solve_toeplitz(correlations[:-1], correlations[1:])
    weights: Floats = np.append(1.0, -coefficients)
    return weights / math.sqrt(weights @ correlations)


@kernel
def _sweep(
    pulses: Floats,
    precisions: Floats,
    steps: Ints,
    ceilings: Floats,
    uniforms: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    """Slice sampling of each value's truncated normal, which needs no quantile function."""
    for sweep in range(len(uniforms)):
        for i in range(steps.size):
            slope, root = 0.0, math.sqrt(precisions[i])
            for k in range(pulses.shape[1]):
                slope += pulses[i, k] * errors[steps[i] + k]
            z = slope / root
            reach = math.sqrt(z * z - 2 * math.log(1 - uniforms[sweep, i, 0]))
            top = min(reach, z + (ceilings[i] - values[i]) * root)
            change = ((top + reach) * uniforms[sweep, i, 1] - reach - z) / root
            values[i] += change
            for k in range(pulses.shape[1]):
                errors[steps[i] + k] += change * pulses[i, k]
