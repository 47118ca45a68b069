"""`initial`: the paper's GPH estimate of H, then generalised least squares (GLSE) at that H."""

from dataclasses import dataclass, replace

from pfar_engine.inference.estimators.ascent import Point, Problem
from pfar_engine.inference.estimators.paper.gph import StartingHurst, starting_hurst
from pfar_engine.inference.estimators.result import Estimate, InitialEstimate
from pfar_engine.inference.estimators.standard_errors import (
    covariance_given_hurst_variance,
    local_shape,
    mean_variances,
    standard_errors,
)
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.options import FitOptions


@dataclass(frozen=True)
class Regression:
    problem: Problem  # conditional on the first values, about the sample means
    point: Point
    hurst: StartingHurst

    def summary(self) -> InitialEstimate:
        phi = [list(row) for row in self.problem.model(self.point).phi]
        return InitialEstimate(phi, self.hurst.value, self.hurst.raw)


def regress(exact: Problem, options: FitOptions) -> Regression:
    """The paper's GLSE at the starting H.

    It is the conditional likelihood's maximum, which also covers seasonal sigmas.
    """
    record = exact.record
    if exact.design.n_means:
        record = StandardisedSeries(
            record.series, record.transform, exact.design, options.known_sigma, sample_means=True
        )
    hurst = starting_hurst(record, options)
    problem = Problem(record, exact.design, conditional=True)
    point = problem.maximise(hurst.value, problem.first_guess())
    problem.require_noise(point)
    return Regression(problem, point, hurst)


def initial(exact: Problem, options: FitOptions) -> Estimate:
    """The paper's initial estimate, with the generalised least-squares means given the rest."""
    regression = regress(exact, options)
    problem, point = regression.problem, regression.point
    shape = local_shape(problem, point, with_hurst=options.hurst is None)
    # GPH's error, which shrinks slowly, passes into phi and sigma.
    covariance = covariance_given_hurst_variance(shape, regression.hurst.variance)
    errors = standard_errors(problem, point, covariance, shape.followers)
    return with_best_means(
        exact,
        point,
        Estimate(
            problem.model(point), errors, None, regression.summary(), regression.hurst.warnings
        ),
    )


def with_best_means(exact: Problem, point: Point, estimate: Estimate) -> Estimate:
    """The estimate with generalised least-squares means in place of the sample means."""
    if not exact.design.n_means:
        return estimate
    point = exact.evaluate(point.hurst, point.parameters)
    errors = (mean_variances(exact, point) ** 0.5 * exact.record.unit).tolist()
    return replace(
        estimate,
        model=replace(estimate.model, mean=exact.model(point).mean),
        standard_errors=replace(estimate.standard_errors, mean=errors),
    )
