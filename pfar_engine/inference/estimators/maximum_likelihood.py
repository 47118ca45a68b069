"""`mle` and `reml`: the highest peak of the exact likelihood, or of a curve made from it."""

from collections.abc import Iterator
from dataclasses import replace

from pfar_engine.errors import Notice
from pfar_engine.inference.estimators.adjusted import AdjustedProfile, differs, shows_bias
from pfar_engine.inference.estimators.ascent import PRECISE, ROUGH, Problem
from pfar_engine.inference.estimators.corrected import (
    CorrectedProfile,
    TiltedProfile,
    corrects,
    with_prior,
)
from pfar_engine.inference.estimators.curve import Curve
from pfar_engine.inference.estimators.intervals import normal_quantile, profile_intervals
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.result import Estimate
from pfar_engine.inference.estimators.standard_errors import (
    covariance_given_hurst_variance,
    effect_errors,
    local_shape,
    profile_curvature,
    standard_errors,
)
from pfar_engine.inference.options import FitOptions

_RIVAL_WITHIN = 2.0

# What the record alone says of H, with an allowance for the other parameters.
Evidence = AdjustedProfile | CorrectedProfile


def weigh_hurst(problem: Problem, options: FitOptions, *, thorough: bool) -> Evidence:
    """The corrected or the adjusted profile likelihood of H.

    Only the curve that will give the estimate has its peaks found precisely.
    """
    last = ROUGH if options.hurst_prior and options.hurst is None else PRECISE
    if corrects(options, problem.design.order):
        return CorrectedProfile(Profile(problem, options, tolerance=ROUGH, refine=False), last)
    return AdjustedProfile(Profile(problem, options, tolerance=last, thorough=thorough))


def maximum_likelihood(evidence: Evidence, options: FitOptions) -> Estimate:
    profile, with_hurst = evidence.plain, options.hurst is None
    curves = _curves(evidence, options)
    problem, best = profile.problem, curves[0].best
    problem.require_noise(best)
    shape = local_shape(problem, best, with_hurst=with_hurst)
    model, conditional = problem.model(best), covariance_given_hurst_variance(shape, 0.0)
    given_hurst = standard_errors(problem, best, conditional, shape.followers)
    intervals = profile_intervals(profile, best, curves, model, given_hurst, options.level)
    variance = 0.0
    if with_hurst:
        curvature = profile_curvature(shape)
        if isinstance(curves[0], TiltedProfile):
            curvature = curves[0].curvature(best.hurst, curvature)
        # On a boundary the curvature says nothing of the spread, but the interval still does.
        reach = max(intervals.hurst.upper - best.hurst, best.hurst - intervals.hurst.lower)
        inside = best.hurst not in profile.bounds and not problem.is_on_limit(best.parameters)
        from_reach = (reach / normal_quantile(options.level)) ** 2
        variance = 1 / curvature if inside and curvature > 1 else from_reach
    covariance = covariance_given_hurst_variance(shape, variance)
    errors = standard_errors(problem, best, covariance, shape.followers)
    if model.level_changes:
        sizes = effect_errors(problem, best, covariance, shape.followers)[0]
        errors = replace(errors, level_changes=sizes[: len(model.level_changes)].tolist())
    return Estimate(model, errors, intervals, warnings=tuple(_warnings(evidence, curves)))


def _curves(evidence: Evidence, options: FitOptions) -> list[Curve]:
    """The curves of H for inference: the first's peak is the estimate, and intervals span all."""
    corrected = isinstance(evidence, CorrectedProfile)
    if options.hurst_prior and options.hurst is None:
        return [with_prior(evidence if corrected else evidence.plain, options.hurst_prior)]
    if isinstance(evidence, CorrectedProfile):
        return [evidence, evidence.halfway]
    return [evidence.plain, evidence] if differs(evidence.plain, evidence) else [evidence.plain]


def _rivals(curve: Curve, hurst: float) -> list[float]:
    """The H of each peak that is about as high as the one nearest to this H, or higher."""
    own, *others = sorted(curve.peaks, key=lambda peak: abs(peak.hurst - hurst))
    return [peak.hurst for peak in others if own.value - peak.value <= _RIVAL_WITHIN]


def _warnings(evidence: Evidence, curves: list[Curve]) -> Iterator[Notice]:
    curve, best = curves[0], curves[0].best
    for rival in _rivals(curve, best.hurst) or _rivals(curves[-1], best.hurst):
        yield Notice(
            "rival-peak",
            f"The likelihood has a second peak at H = {rival:.2f}, about as high as the peak at "
            f"H = {best.hurst:.2f}, so the record cannot tell them apart. The intervals span "
            "both, but the model and its standard errors are for one. Fit with hurst_bounds "
            "around each peak and compare what follows from them, or give a hurst_prior.",
        )
    if curve is evidence.plain and shows_bias(curve, evidence):
        yield Notice(
            "biased-hurst",
            f"H = {best.hurst:.2f} may come from fitting many parameters to this much data: with "
            f"an allowance for them, the likelihood peaks at H = {evidence.best.hurst:.2f}. The "
            "intervals span both. Before you simulate from this model, fit again with method reml "
            "and bias_correction, or with fewer parameters (a lower order, or harmonics).",
        )
    if best.shortfall > 0.01:
        yield Notice(
            "not-converged",
            "The search stopped short of the likelihood's maximum, so the estimates and their "
            "standard errors are rough. Fit a model with fewer parameters.",
        )
