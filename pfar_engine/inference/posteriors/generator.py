"""The automatic generator: one rule, for every record, for synthetic records to plan with.

A monthly likelihood tells H from phi by month-to-month detail, which no model gets quite right,
and that estimate would then rule the decades. So H is drawn from a prior for rivers times a
likelihood in which a whole cycle counts as one value, and the other parameters are drawn given H.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit, logit

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.diagnostics.fit_warnings import fit_warnings
from pfar_engine.inference.diagnostics.low_frequency import LowFrequencyChecks, portmanteau_warning
from pfar_engine.inference.diagnostics.residuals import portmanteau
from pfar_engine.inference.estimators.bridging import bridged
from pfar_engine.inference.estimators.censored_fit import censors, dry_warnings
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.result import Interval
from pfar_engine.inference.estimators.seasonal_normal import SeasonalNormal, best_seasonal_normal
from pfar_engine.inference.estimators.shrinkage import ShrunkProblem, check_shrunk, shrunk_design
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.posteriors.family import Family
from pfar_engine.inference.posteriors.laplace import Belief, family_of, shrunk_problems
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.inference.results import Fit
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

# These were chosen on rivers of Brazil and Texas; benchmarks/ensembles.py reports on the others.
RIVER_PRIOR = HurstPrior(0.82, 0.08)
_SCALE_DRIFT = 0.1  # a river's variability differs between decades by more than chance
_KNOTS = (0.25, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.98)
_DRAWING_HURST = 0.75  # under which values are drawn for dry steps

# A few years would otherwise often put H far below ½.
_SHORT_PRIOR = HurstPrior(0.65, 0.12)
_GROSS_AUTOCORRELATION = 0.1  # the residuals' squared autocorrelations, summed over the lags
_FEWEST_CYCLES = 20
_FEWEST_VALUES_A_PARAMETER = 6


@dataclass(frozen=True)
class Generator:
    """`model` is the likeliest one at the median H.

    `latent` is the record on the model's scale. A dry step has the mean of the values drawn for it.
    """

    family: Family
    model: Model
    latent: Floats
    n_parameters: float
    warnings: list[Notice] = field(default_factory=list)


def automatic_generator(series: Series) -> Generator:
    generator = automatic_family(series, river_belief(series), 1)
    return replace(generator, warnings=[*generator.warnings, *_short(series)])


def river_belief(series: Series) -> Belief:
    return Belief(_KNOTS, RIVER_PRIOR, 1 / series.period, _SCALE_DRIFT)


def automatic_family(
    series: Series, belief: Belief, order: int, transform: Transform | None = None
) -> Generator:
    """At this order or, if the record cannot bear it, at the highest below that it can."""
    if transform:
        transform.apply(series, allow_dry=True)  # an error then counts from the series' own start
    trimmed = series.trimmed()
    try:
        design = bridged(trimmed, shrunk_design(trimmed, order))
        check_shrunk(trimmed, design)
        distribution = best_seasonal_normal(trimmed, design, transform)
        problems = shrunk_problems(trimmed, distribution, design, _DRAWING_HURST)
        generator = _generator(series, problems, distribution, belief)
    except PfarError:
        if order == 0:
            raise
        return automatic_family(series, belief, order - 1, transform)
    return replace(generator, warnings=list(_warnings(series, problems[0].record, generator.model)))


def is_short(fitted: Fit) -> bool:
    """Whether flat priors would give some of this fit's draws absurd flows."""
    return fitted.n_observed < _FEWEST_VALUES_A_PARAMETER * fitted.n_parameters


def shrunk_generator(series: Series, options: FitOptions, fitted: Fit) -> Generator:
    """For a short record: the form of the model in `fitted`, with shrunk parameters."""
    # An index in level_shifts counts from the series' own start.
    trimmed = series if options.level_shifts or options.trend else series.trimmed()
    transform = fitted.model.transform
    orders = [len(lags) for lags in fitted.model.phi]
    design = Design.of(replace(options, order=orders, harmonics=fitted.harmonics), series.period)
    borne = shrunk_design(trimmed, 0)
    if not fitted.harmonics and not borne.is_free(borne.phi_pairs):
        design = Design.of(replace(options, order=orders, harmonics=0), series.period)
    may_choose = options.transform == "auto" and (censors(series, options) or trimmed.values.all())
    distribution = best_seasonal_normal(trimmed, design, None if may_choose else transform)
    knots = [options.hurst]
    if options.hurst is None:
        lower, upper = logit(np.array(options.hurst_bounds))
        knots = expit(np.linspace(lower, upper, 13)).tolist()
    hurst = float(np.clip(fitted.model.hurst, 0.3, 0.8))
    problems = shrunk_problems(trimmed, distribution, design, hurst, options.known_sigma)
    prior = (options.hurst_prior or _SHORT_PRIOR) if options.hurst is None else None
    belief = Belief([knot for knot in knots if knot], prior)
    shrunk = _generator(series, problems, distribution, belief)
    return replace(shrunk, warnings=list(dict.fromkeys([*fitted.warnings, *_short(series)])))


def _generator(
    series: Series, problems: list[ShrunkProblem], distribution: SeasonalNormal, belief: Belief
) -> Generator:
    family, record = family_of(problems, distribution.transform, belief), problems[0].record
    imputations = [record.transform.apply(problem.record.series) for problem in problems]
    latent = np.full(len(series), np.nan)
    latent[series.observed] = np.mean(imputations, axis=0)[record.series.observed]
    count = problems[0].effective_parameters(belief.knots[-1]) + (len(belief.knots) > 1)
    return Generator(family, family.model_at(0.5), latent, count)


def _warnings(series: Series, record: StandardisedSeries, model: Model) -> Iterator[Notice]:
    yield from series.warnings
    yield from dry_warnings(series)
    # A dry river is judged by an imputation, on the model's own scale.
    own, hurst = replace(model, transform=record.transform), model.hurst
    yield from fit_warnings(record, own, Interval(hurst, hurst), FitOptions(hurst=hurst))
    yield from LowFrequencyChecks(series, model).level_warnings()
    # The prior gives up some month-to-month fit on purpose, so only a gross failure is reported.
    test, n = portmanteau(series, model, with_hurst=False), series.n_observed
    if test and test.statistic - test.degrees_of_freedom > _GROSS_AUTOCORRELATION * n:
        yield from portmanteau_warning(test, n)


def _short(series: Series) -> Iterator[Notice]:
    if series.n_observed < _FEWEST_CYCLES * series.period:
        cycles = "years" if series.calendar.frequency else "cycles"
        yield Notice(
            "short-record",
            f"The record has the values of only {series.n_observed / series.period:.3g} {cycles}. "
            "The seasons' parameters are drawn towards each other, and droughts longer than a few "
            f"{cycles} rest on assumptions more than on it. Expect a wide ensemble, and extend the "
            "record from a nearby gauge if you can.",
        )
