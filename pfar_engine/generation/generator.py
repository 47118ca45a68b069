"""Where the models of an ensemble come from, given a record: the automatic generator, or a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.generation.bounds import apply_bound
from pfar_engine.generation.disaggregation import disaggregate, months_to_disaggregate
from pfar_engine.generation.paths import Ensemble, simulate
from pfar_engine.inference.fitting import fit
from pfar_engine.inference.fragments import Fragments, fragments_of
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.posteriors.family import Family
from pfar_engine.inference.posteriors.generator import (
    automatic_generator,
    is_short,
    shrunk_generator,
)
from pfar_engine.inference.posteriors.uncertainty import UncertainFit
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.model import Model
from pfar_engine.months import monthly_means
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import new_seed
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series


@dataclass(frozen=True)
class HurstRange:
    """Of the paths' H. Nine in ten lie from `lower` to `upper`."""

    lowest: float
    lower: float
    median: float
    upper: float
    highest: float


@dataclass(frozen=True)
class Assumptions:
    parameter_uncertainty: bool
    hurst_prior: HurstPrior | None
    hurst: HurstRange
    divided_from_months: bool = False

    @classmethod
    def of(cls, uncertain: bool, prior: HurstPrior | None, hursts: Floats) -> "Assumptions":
        quantiles = np.quantile(hursts, [0, 0.05, 0.5, 0.95, 1]).tolist()
        return cls(uncertain, prior, HurstRange(*quantiles))


@dataclass(frozen=True, repr=False)
class GeneratedEnsemble(Ensemble):
    """Synthetic records of a river, with its central `model` and what was assumed."""

    model: Model | None = None
    assumptions: Assumptions | None = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def warnings(self) -> list[Notice]:
        return self.notices


@dataclass(frozen=True)
class Source:
    """`model` is the central one. Unless `uncertain`, every path has it."""

    model: Model
    warnings: list[Notice]
    uncertain: bool = False
    prior: HurstPrior | None = None
    family: Family | None = None  # if None, uncertain models come from the fit's own likelihood
    fragments: Fragments | None = None  # if given, the models are of months, which these divide

    @classmethod
    def of(cls, series: Series, options: FitOptions | None, uncertain: bool | None) -> "Source":
        """With no options, the automatic generator, which is `uncertain` unless told otherwise."""
        if options is None and (fragments := fragments_of(series.values[None], series.calendar)):
            monthly = cls.of(monthly_means(series), None, uncertain)
            return replace(
                monthly, warnings=series.warnings + monthly.warnings, fragments=fragments
            )
        if options is None:
            generator = automatic_generator(series)
        else:
            fitted = fit(series, options, diagnostics=False)
            if not (uncertain and is_short(fitted)):
                prior = options.hurst_prior if options.hurst is None else None
                return cls(fitted.model, fitted.warnings, bool(uncertain), prior)
            generator = shrunk_generator(series, options, fitted)
        family, uncertain = generator.family, uncertain is not False
        return cls(generator.model, generator.warnings, uncertain, family.prior, family)

    def draw(
        self, series: Series, options: FitOptions | None, count: int, seed: int, first: int = 0
    ) -> list[Model]:
        """An uncertain source's model for each path, from the `series` and `options` it had."""
        drawing = self.family or UncertainFit.of(series, options or FitOptions())
        return drawing.draw(count, seed, first)

    def simulate(
        self,
        models: Sequence[Model],
        n: int,
        *,
        n_paths: int,
        seed: int,
        calendar: Calendar,
        first_path: int,
        lower_bound: float | None,
    ) -> Ensemble:
        """Paths at the record's own step, from `models`, or else from the central one."""
        draw = partial(
            simulate, models or self.model, n_paths=n_paths, seed=seed, first_path=first_path
        )
        if self.fragments is None or n < 1:
            return draw(n, calendar=calendar, lower_bound=lower_bound)
        months = months_to_disaggregate(self.fragments, calendar, n)
        means = draw(len(months), calendar=months.calendar).paths
        (paths,) = disaggregate(self.fragments, means[None], months, n, seed, first_path)
        return Ensemble(paths, seed, apply_bound(self.model, paths, lower_bound), calendar)

    def assumptions(self, hursts: Sequence[float] | Floats) -> Assumptions:
        """`hursts` are the paths' own."""
        given = hursts if self.uncertain and len(hursts) else [self.model.hurst]
        return replace(
            Assumptions.of(self.uncertain, self.prior, np.asarray(given)),
            divided_from_months=self.fragments is not None,
        )


def generate(
    series: Series,
    n: int,
    *,
    n_paths: int,
    seed: int | None,
    calendar: Calendar,
    first_path: int = 0,
    lower_bound: float | None = None,
    options: FitOptions | None = None,
    uncertain: bool | None = None,
) -> GeneratedEnsemble:
    """`simulate`, from a record in place of a model."""
    source, seed = Source.of(series, options, uncertain), new_seed() if seed is None else seed
    models = []
    if source.uncertain and n_paths > 0:
        models = source.draw(series, options, n_paths, seed, first_path)
    ensemble = source.simulate(
        models,
        n,
        n_paths=n_paths,
        seed=seed,
        calendar=calendar,
        first_path=first_path,
        lower_bound=lower_bound,
    )
    return GeneratedEnsemble(
        **vars(ensemble),
        model=source.model,
        assumptions=source.assumptions([model.hurst for model in models]),
        notices=source.warnings + ensemble.counts.warnings(never_dry=bool(series.values.all())),
    )
