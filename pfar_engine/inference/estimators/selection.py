"""Automatic choices: the number of harmonics and each season's order, by BIC."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pfar_engine.inference.estimators.ascent import ROUGH, Point, Problem
from pfar_engine.inference.estimators.checks import checked_record, is_feasible
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.standard_errors import invert
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.estimators.transform_choice import bic_score, by_likelihood
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

MOST_AUTO_ORDER = 3
MOST_AUTO_HARMONICS = 8


def highest_order(order: int | Sequence[int] | str) -> int:
    """The most lags that a fit with this option can have."""
    return MOST_AUTO_ORDER if isinstance(order, str) else int(np.max(order, initial=0))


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
        transform = by_likelihood(series, design, options)
    if choose_harmonics:
        design = _choose_harmonics(series, transform, design, options)
    if options.order == "auto":
        design = _choose_orders(series, transform, design, options)
    return transform, design


def _most_feasible(series: Series, design_of: Callable[[int], Design], most: int) -> Design:
    designs = (design_of(size) for size in range(most, 0, -1))
    return next((design for design in designs if is_feasible(series, design)), design_of(0))


def _choose_harmonics(
    series: Series, transform: Transform, pilot: Design, options: FitOptions
) -> Design:
    """The design with the best number of harmonics by BIC, at the pilot design's H.

    The search goes from 0 pairs up, until two more pairs have brought no gain.
    """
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
        score = bic_score(series, point, design.n_parameters)
        best, best_score, misses = (
            (design, score, 0) if score > best_score else (best, best_score, misses + 1)
        )
    return best


def _choose_orders(
    series: Series, transform: Transform, design: Design, options: FitOptions
) -> Design:
    """The design with the best orders by BIC.

    It tries every common order, then orders by season near each peak of H, each at its own best H.
    """
    largest = _most_feasible(series, design.with_order, MOST_AUTO_ORDER)
    record = checked_record(series, transform, largest, options)
    profiles: dict[Design, Profile] = {}

    def score(candidate: Design) -> float:
        if candidate not in profiles:
            problem = Problem(record, candidate, restricted=options.method == "reml")
            profiles[candidate] = Profile(problem, options, tolerance=ROUGH)
        return bic_score(series, profiles[candidate].best, candidate.n_phi)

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
