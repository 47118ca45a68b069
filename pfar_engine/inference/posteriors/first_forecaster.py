"""Release 1.0.0's automatic forecaster, which a request may still ask for by name.

The transform and the smoothness of the means and sigmas are chosen first. Then every order is
fitted with every smoothness of phi, both with long memory and with H = ½. The two families share
the weight equally, because the likelihood of a record says little about which forecasts better.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.inference.estimators.ascent import ROUGH, Point, Problem
from pfar_engine.inference.estimators.checks import checked_record, is_feasible
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.selection import MOST_AUTO_HARMONICS, MOST_AUTO_ORDER
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.estimators.transform_choice import by_likelihood
from pfar_engine.inference.fitting import fit_problem
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.inference.posteriors.profile import ProfileMixture, ProfilePosterior
from pfar_engine.series import Series

_PENALTY = 1.5  # log-likelihood for each parameter; between AIC's and BIC's
_TEMPERATURE = 3.0  # flattens the weights, since no candidate is the truth
_VALUES_A_PARAMETER = 3  # with fewer, a candidate could fit some season exactly
_SHORTLIST = 3  # candidates that get a search over H where each search is dear


def first_rule(series: Series, rule: FitOptions) -> Posterior:
    """A mixture of every candidate, about the best one's fit."""
    options = FitOptions(transform=rule.transform, bias_correction=False, censor_zeros=False)
    trimmed, period = series.trimmed(), series.period
    most = period // 2 if period <= FREE_SEASONS_UP_TO else MOST_AUTO_HARMONICS
    smoothness = sorted({min(pairs, most) for pairs in (0, 1, 2, 3, 4, most)})
    pilots = [Design((1,) * period, min(p, 2), p, p) for p in smoothness[::-1]]
    simplest = Design((0,) * period, 0, 0, 0)
    design = next(iter(_feasible(trimmed, pilots)), simplest)
    transform = rule.transform
    if isinstance(transform, str):
        transform = by_likelihood(trimmed, design, options)
    transform.apply(series)
    pilot = Problem(checked_record(trimmed, transform, design, options), design)
    start = Profile(pilot, options, tolerance=ROUGH).best

    def at_pilot_hurst(problem: Problem) -> Point:
        return problem.maximise(start.hurst, problem.adopt(pilot, start.parameters), 10 * ROUGH)

    def akaike(candidate: Design) -> float:
        problem = Problem(StandardisedSeries(trimmed, transform, candidate, None), candidate)
        return at_pilot_hurst(problem).value - candidate.n_parameters

    variants = [replace(design, mean_pairs=pairs) for pairs in smoothness]
    design = max(_feasible(trimmed, variants), key=akaike, default=design)
    variants = [replace(design, sigma_pairs=pairs) for pairs in smoothness]
    design = max(_feasible(trimmed, variants), key=akaike, default=design)

    orders = [design.with_order(order) for order in range(MOST_AUTO_ORDER + 1)]
    shapes = [replace(d, phi_pairs=pairs * (d.order > 0)) for d in orders for pairs in smoothness]
    designs = _feasible(trimmed, dict.fromkeys(shapes))
    record = StandardisedSeries(trimmed, transform, max(designs, key=lambda d: d.order), None)
    problems = [Problem(record, candidate, restricted=True) for candidate in designs]
    white = replace(options, hurst=0.5)
    short = _profiles(problems, white)
    problems = [profile.problem for profile in short]
    if not record.has_gram:
        problems.sort(key=lambda p: _PENALTY * p.design.n_phi - at_pilot_hurst(p).value)
        del problems[_SHORTLIST:]
    long = _profiles(problems, options)

    best = max(short + long, key=_score)
    chosen = white if best in short else options
    fit = fit_problem(series, best.problem, chosen, "warnings").fit
    components = [ProfilePosterior(profile) for profile in short + long]
    mixture = ProfileMixture(components, _weights(short) + _weights(long), transform)
    return Posterior(fit.model, mixture, None, fit.warnings, report=lambda: fit)


def _feasible(series: Series, designs: Iterable[Design]) -> list[Design]:
    most = series.n_observed / _VALUES_A_PARAMETER
    return [d for d in designs if d.n_parameters <= most and is_feasible(series, d)]


def _profiles(problems: list[Problem], options: FitOptions) -> list[Profile]:
    """Each candidate's profile likelihood. One with no maximum is left out, unless none has one."""
    profiles: list[Profile] = []
    for problem in problems[::-1]:
        try:
            profiles.insert(0, Profile(problem, options, tolerance=ROUGH))
        except PfarError:
            if problem is problems[0] and not profiles:
                raise
    return profiles


def _score(profile: Profile) -> float:
    with_hurst = profile.bounds[0] < profile.bounds[1]
    return profile.best.value - _PENALTY * (profile.problem.design.n_phi + with_hurst)


def _weights(profiles: list[Profile]) -> list[float]:
    scores = np.array([_score(profile) for profile in profiles])
    weights = np.exp((scores - scores.max()) / _TEMPERATURE)
    return [float(weight) for weight in weights / weights.sum()]
