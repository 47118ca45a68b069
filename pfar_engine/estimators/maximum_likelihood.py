"""`mle` and `reml`: the highest peak of the exact likelihood."""

from collections.abc import Iterator

from pfar_engine.errors import Notice
from pfar_engine.estimators import precision
from pfar_engine.estimators.adjusted import AdjustedProfile
from pfar_engine.estimators.intervals import normal_quantile, profile_intervals
from pfar_engine.estimators.options import FitOptions
from pfar_engine.estimators.result import Estimate

_RIVAL_WITHIN = 2.0


def maximum_likelihood(adjusted: AdjustedProfile, options: FitOptions) -> Estimate:
    profile = adjusted.plain
    problem, best = profile.problem, profile.best
    problem.require_noise(best)
    with_hurst = options.hurst is None
    shape = precision.local_shape(problem, best, with_hurst=with_hurst)
    model, conditional = problem.model(best), precision.covariance_given_hurst_variance(shape, 0.0)
    given_hurst = precision.standard_errors(problem, best, conditional, shape.followers)
    curves = [profile, adjusted] if adjusted.differs else [profile]
    intervals = profile_intervals(profile, curves, model, given_hurst, options.level)
    variance = 0.0
    if with_hurst:
        curvature = precision.profile_curvature(shape)
        # On a boundary the curvature says nothing of the spread, but the interval still does.
        reach = max(intervals.hurst.upper - best.hurst, best.hurst - intervals.hurst.lower)
        inside = best.hurst not in profile.bounds and not problem.is_on_limit(best.parameters)
        from_reach = (reach / normal_quantile(options.level)) ** 2
        variance = 1 / curvature if inside and curvature > 1 else from_reach
    covariance = precision.covariance_given_hurst_variance(shape, variance)
    errors = precision.standard_errors(problem, best, covariance, shape.followers)
    return Estimate(model, errors, intervals, warnings=tuple(_warnings(adjusted)))


def _warnings(adjusted: AdjustedProfile) -> Iterator[Notice]:
    best, *others = adjusted.plain.peaks
    for peak in others:
        if best.value - peak.value <= _RIVAL_WITHIN:
            yield Notice(
                "rival-peak",
                f"The likelihood has a second peak at H = {peak.hurst:.2f}, only "
                f"{best.value - peak.value:.2f} below the one at H = {best.hurst:.2f}, so the "
                "record cannot tell them apart. The intervals span both, but the model and its "
                "standard errors are the higher one's. Fit with hurst_bounds around each peak and "
                "compare what follows from them.",
            )
    if adjusted.shows_bias:
        better = adjusted.best.hurst
        yield Notice(
            "biased-hurst",
            f"H = {best.hurst:.2f} may come from fitting many parameters to this much data: with "
            f"an allowance for them, the likelihood peaks at H = {better:.2f}. The intervals span "
            f"both. Fit again with hurst set to {better:.3g}, or with fewer parameters (a lower "
            "order, or harmonics), before you simulate from this model.",
        )
    if best.shortfall > 0.01:
        yield Notice(
            "not-converged",
            "The search stopped short of the likelihood's maximum, so the estimates and their "
            "standard errors are rough. Fit a model with fewer parameters.",
        )
