"""Automatic choices: the transform, the number of harmonics and each season's order, by BIC."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.inference.estimators.ascent import ROUGH, Point, Problem
from pfar_engine.inference.estimators.checks import check_record
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.long_run import LongRun
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.seasonal_normal import MOST_NEGATIVE_SHARE
from pfar_engine.inference.estimators.standard_errors import invert
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

MOST_AUTO_ORDER = 3
MOST_AUTO_HARMONICS = 8
# Negative powers are left out: in the data's units they have no mean.
_POWERS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.75)
_ZERO_WITHIN_REACH = 6.5  # standard deviations


def choose(series: Series, options: FitOptions) -> tuple[Transform, Design]:
    """Settle whatever the options leave open."""
    design = Design.of(options, series.period)
    choose_harmonics = options.harmonics is None and series.period > FREE_SEASONS_UP_TO
    if choose_harmonics:
        design = _most_feasible(
            series, lambda pairs: Design.of(replace(options, harmonics=pairs), series.period), 2
        )
    if options.order == "auto":
        design = _most_feasible(series, design.with_order, 1)
    transform = options.transform
    if isinstance(transform, str):
        transform = choose_transform(series, design, options)
    if choose_harmonics:
        design = _choose_harmonics(series, transform, design, options)
    if options.order == "auto":
        design = _choose_orders(series, transform, design, options)
    return transform, design


def checked_record(
    series: Series, transform: Transform, design: Design, options: FitOptions
) -> StandardisedSeries:
    check_record(series, transform.apply(series), design)
    return StandardisedSeries(series, transform, design, options.known_sigma)


def is_feasible(series: Series, design: Design) -> bool:
    try:
        check_record(series, series.values, design)
    except PfarError:
        return False
    return True


def _most_feasible(series: Series, design_of: Callable[[int], Design], most: int) -> Design:
    designs = (design_of(size) for size in range(most, 0, -1))
    return next((design for design in designs if is_feasible(series, design)), design_of(0))


def _score(series: Series, point: Point, parameters: int) -> float:
    """−BIC / 2, but for what every candidate shares."""
    return point.value - parameters * math.log(series.n_observed) / 2


def choose_transform(series: Series, design: Design, options: FitOptions) -> Transform:
    """Candidates are compared at the H that suits the first of them."""
    values = series.values[series.observed]
    if np.mean(values < 0) > MOST_NEGATIVE_SHARE or np.ptp(values) == 0:
        return Transform()  # an index or an anomaly, with no natural floor
    # With zeros the likelihood grows without end as the shift shrinks, so a rule sets the shift.
    lowest, shifts = float(values.min()), [0.0]
    if lowest <= 0:
        shifts = [share * (float(values.mean()) - lowest) - lowest for share in (0.01, 0.1)]
    candidates = [Transform("log", shift) for shift in shifts] + [Transform()]
    candidates += [Transform("box_cox", shift, power) for shift in shifts for power in _POWERS]

    def problem_of(transform: Transform) -> Problem:
        return Problem(checked_record(series, transform, design, options), design)

    start = Profile(problem_of(candidates[0]), options, tolerance=ROUGH).best

    def score(transform: Transform) -> tuple[bool, float]:
        problem = problem_of(transform)
        point = problem.maximise(start.hurst, start.parameters, ROUGH)
        # Zeros flatter the log, whose upper tail can then double the mean flow.
        sound = lowest > 0 or LongRun.of(problem.record, problem.model(point)).keeps_mean
        return sound, _score(series, point, (transform.power is not None) + (transform.shift != 0))

    best = max(candidates, key=score)
    if best.kind == "none" and lowest > 0 and options.censor_zeros is not False:
        # The power 1 is the same model, but for a floor at zero.
        reach = _ZERO_WITHIN_REACH * float(values.std())
        within_reach = min(float(values.mean()), 2.5 * lowest) < reach > 1e-6
        return Transform("box_cox", 0.0, 1.0) if within_reach else best
    return best


def _choose_harmonics(
    series: Series, transform: Transform, pilot: Design, options: FitOptions
) -> Design:
    """At the pilot design's H, from 0 pairs up, until two more pairs have brought no gain."""
    problem = Problem(checked_record(series, transform, pilot, options), pilot)
    point = Profile(problem, options, tolerance=ROUGH).best
    best, best_score, misses = pilot, -math.inf, 0
    for pairs in range(MOST_AUTO_HARMONICS + 1):
        design = Design.of(replace(options, harmonics=pairs, order=pilot.orders), series.period)
        if misses == 2 or not is_feasible(series, design):
            break
        last, problem = (
            problem,
            Problem(StandardisedSeries(series, transform, design, options.known_sigma), design),
        )
        point = problem.maximise(point.hurst, problem.adopt(last, point.parameters), 10 * ROUGH)
        score = _score(series, point, design.n_parameters)
        best, best_score, misses = (
            (design, score, 0) if score > best_score else (best, best_score, misses + 1)
        )
    return best


def _choose_orders(
    series: Series, transform: Transform, design: Design, options: FitOptions
) -> Design:
    """Every common order, then orders by season near each peak of H. Each gets its own best H."""
    largest = _most_feasible(series, design.with_order, MOST_AUTO_ORDER)
    record = checked_record(series, transform, largest, options)
    profiles: dict[Design, Profile] = {}

    def score(candidate: Design) -> float:
        if candidate not in profiles:
            problem = Problem(record, candidate, restricted=options.method == "reml")
            profiles[candidate] = Profile(problem, options, tolerance=ROUGH)
        return _score(series, profiles[candidate].best, candidate.n_phi)

    best = max((design.with_order(order) for order in range(largest.order + 1)), key=score)
    if design.period == 1 or not design.is_free(design.phi_pairs) or not largest.order:
        return best
    full, penalty = profiles[largest], math.log(series.n_observed)
    hursts = {round(peak.hurst, 1) for profile in profiles.values() for peak in profile.peaks}
    for _ in range(2):
        points = (full.at(float(np.clip(h, *full.bounds)), ROUGH) for h in sorted(hursts))
        pruned = [_prune(full.problem, point, penalty) for point in points]
        best = max([best, *pruned], key=score)
        hursts = {profiles[best].best.hurst}
    return best


def _prune(problem: Problem, point: Point, penalty: float) -> Design:
    """The best orders by season, one season at a time, in the full model's quadratic likelihood."""
    period, lags = problem.record.period, problem.record.lags
    phi_basis = problem.basis[: period * lags]
    covariance: Floats = phi_basis @ invert(problem.curvature(point)) @ phi_basis.T
    phi, orders = phi_basis @ point.parameters, np.full(period, lags)

    def cost(season: int, order: int) -> float:
        orders[season] = order
        dropped = (np.arange(lags) >= orders[:, None]).ravel()
        wald = phi[dropped] @ invert(covariance[np.ix_(dropped, dropped)]) @ phi[dropped]
        return float(wald + penalty * orders.sum())

    for season in [*range(period)] * 3:
        orders[season] = np.argmin([cost(season, order) for order in range(lags + 1)])
    return replace(problem.design, orders=tuple(orders.tolist()))
