"""`mle` and `reml`: the highest peak of the exact likelihood."""

from pfar_engine.errors import Notice
from pfar_engine.estimators import precision
from pfar_engine.estimators.intervals import normal_quantile, profile_intervals
from pfar_engine.estimators.options import FitOptions
from pfar_engine.estimators.profile import Profile
from pfar_engine.estimators.result import Estimate, Interval

_RIVAL_WITHIN = 2.0


def maximum_likelihood(profile: Profile, options: FitOptions) -> Estimate:
    problem, best = profile.problem, profile.best
    problem.require_noise(best)
    with_hurst = options.hurst is None
    shape = precision.local_shape(problem, best, with_hurst=with_hurst)
    quantile = normal_quantile(options.level)
    lower, upper = profile.interval(quantile)
    variance = 0.0
    if with_hurst:
        curvature = precision.profile_curvature(shape)
        # On a boundary the curvature says nothing of the spread, but the interval still does.
        reach = max(upper - best.hurst, best.hurst - lower) / quantile
        inside = best.hurst not in profile.bounds and not problem.is_on_limit(best.parameters)
        variance = 1 / curvature if inside and curvature > 1 else reach**2
    covariance = precision.covariance_given_hurst_variance(shape, variance)
    warnings = [
        Notice(
            "rival-peak",
            f"The likelihood has a second peak at H = {peak.hurst:.2f}, only "
            f"{best.value - peak.value:.2f} below the one at H = {best.hurst:.2f}, so the record "
            "cannot tell them apart. The intervals span both, but the model and its standard "
            "errors are the higher one's. Fit with hurst_bounds around each peak and compare what "
            "follows from them.",
        )
        for peak in profile.peaks[1:]
        if best.value - peak.value <= _RIVAL_WITHIN
    ]
    if best.shortfall > 0.01:
        warnings.append(
            Notice(
                "not-converged",
                "The search stopped short of the likelihood's maximum, so the estimates and their "
                "standard errors are rough. Fit a model with fewer parameters.",
            )
        )
    model, conditional = problem.model(best), precision.covariance_given_hurst_variance(shape, 0.0)
    given_hurst = precision.standard_errors(problem, best, conditional, shape.followers)
    return Estimate(
        model,
        precision.standard_errors(problem, best, covariance, shape.followers),
        profile_intervals(profile, model, Interval(lower, upper), given_hurst, options.level),
        warnings=tuple(warnings),
    )
