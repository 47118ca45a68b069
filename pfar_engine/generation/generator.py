"""The one generator: a posterior's paths, their warnings, and the record to compare them with."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from pfar_engine.covariates import Covariate, CovariateMatrix
from pfar_engine.errors import Notice
from pfar_engine.generation.bounds import apply_bound, is_never_dry
from pfar_engine.generation.disaggregation import disaggregate, months_to_disaggregate
from pfar_engine.generation.paths import Ensemble, require_size, simulate
from pfar_engine.generation.scenarios import (
    is_mostly_drawn,
    scenario,
    scenario_warnings,
    simulate_with_covariates,
)
from pfar_engine.inference.diagnostics.advice import naming_automatic
from pfar_engine.inference.estimation import posterior_for
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.levels import at_latest_level
from pfar_engine.model import Model
from pfar_engine.months import Months
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import new_seed
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series

# Fewer draws than this leave the ensemble's mean to chance. Shorter paths are for a look.
_ENOUGH_DRAWS, _LONGEST_LOOK_IN_CYCLES = 100, 200
_CONDITIONAL = Notice(
    "conditional-on-covariates",
    "These paths repeat the covariates' own history, so their bands are narrower than the "
    "climate's, and their droughts fall where the record's did. To size storage, validate the "
    "series alone.",
)


@dataclass(frozen=True)
class HurstRange:
    """The range of the paths' H. Nine in ten lie from `lower` to `upper`."""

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
    def of(cls, uncertain: bool, prior: HurstPrior | None, hursts: Floats, by_month: bool) -> Self:
        quantiles = np.quantile(hursts, [0, 0.05, 0.5, 0.95, 1]).tolist()
        return cls(uncertain, prior, HurstRange(*quantiles), by_month)


@dataclass(frozen=True, repr=False)
class GeneratedEnsemble(Ensemble):
    """Synthetic records, with their central `model`, what was assumed, and each path's H."""

    model: Model | None = None
    assumptions: Assumptions | None = None
    notices: list[Notice] = field(default_factory=list)
    hursts: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def warnings(self) -> list[Notice]:
        return self.notices


@dataclass(frozen=True)
class Generator:
    """Draws paths of `n` steps, at the record's own step and its latest level.

    `series` is the record, if one was given. Covariates that were `fitted` with it need not reach
    the simulated steps.
    """

    posterior: Posterior
    calendar: Calendar
    n: int
    covariates: Sequence[Covariate] = ()
    series: Series | None = None
    fitted: bool = False

    @classmethod
    def of(
        cls,
        series: Series | None,
        source: Model | FitOptions | None,
        calendar: Calendar,
        n: int,
        covariates: Sequence[Covariate] = (),
        parameter_uncertainty: bool | None = None,
    ) -> Self:
        """The generator of a stored model, else of the record by options or the automatic rule."""
        posterior = posterior_for(series, source, "generate", covariates, parameter_uncertainty)
        return cls(posterior, calendar, n, covariates, series, not isinstance(source, Model))

    @cached_property
    def _months(self) -> Months | None:
        """The months to generate, if they are then disaggregated."""
        fragments = self.posterior.fragments
        if fragments is None or self.calendar.period == self.posterior.model.period:
            return None
        return months_to_disaggregate(fragments, self.calendar, self.n)

    @cached_property
    def _steps(self) -> tuple[Calendar, int]:
        """The calendar and the length of the model's own paths."""
        require_size(self.n, 1)
        months = self._months
        return (months.calendar, len(months)) if months else (self.calendar, self.n)

    @cached_property
    def _scenario(self) -> CovariateMatrix | None:
        covariates = self.covariates
        if self._months:
            covariates = [each.by_month(self.calendar) for each in covariates]
        return scenario(self.posterior.model, covariates, *self._steps, fitted=self.fitted)

    def check(self) -> None:
        """Refuse, before any work, a calendar or covariates that do not suit the model."""
        self.posterior.model.require_calendar(self._steps[0])
        scenario_warnings(self.posterior.model, self._scenario)

    @property
    def warnings(self) -> list[Notice]:
        """The warnings that do not depend on the paths drawn."""
        return [*self.posterior.warnings, *scenario_warnings(self.posterior.model, self._scenario)]

    def size_warnings(self, n_paths: int, models: Sequence[Model] = ()) -> list[Notice]:
        """The warnings about a whole ensemble of so many paths. `models` are as for `draw`."""
        is_drawn = self.posterior.parameters or models
        return few_long_paths(n_paths, self.n, self.calendar) if is_drawn else []

    @property
    def validation_warnings(self) -> list[Notice]:
        """The warnings that only matter where the paths are compared with the record."""
        is_conditional = self.posterior.model.uses_covariates and not is_mostly_drawn(
            self._scenario
        )
        return [_CONDITIONAL] * is_conditional

    def draw(
        self,
        n_paths: int,
        seed: int | None,
        first_path: int = 0,
        lower_bound: float | None = None,
        models: Sequence[Model] = (),
    ) -> GeneratedEnsemble:
        """Draw paths from `first_path` on. `models`, one a path, replace the posterior's draws."""
        posterior, central, (calendar, n) = self.posterior, self.posterior.model, self._steps
        require_size(n, n_paths, models or None)
        seed = new_seed() if seed is None else seed
        if posterior.parameters and not models:
            models = posterior.parameters.draw(n_paths, seed, first_path)
        draw = simulate
        if central.uses_covariates or any(model.covariates for model in models):
            draw = partial(simulate_with_covariates, given=self._scenario)
        ensemble = draw(
            models or (central if central.uses_covariates else central.without_covariates),
            n,
            n_paths=n_paths,
            seed=seed,
            calendar=calendar,
            first_path=first_path,
            lower_bound=None if self._months else lower_bound,
        )
        if posterior.fragments and (months := self._months):
            means = ensemble.paths[None]
            (paths,) = disaggregate(posterior.fragments, means, months, self.n, seed, first_path)
            ensemble = Ensemble(
                paths, seed, apply_bound(central, paths, lower_bound), self.calendar
            )
        hursts = np.array([model.hurst for model in models or [central]])
        counted = ensemble.counts.warnings(
            never_dry=is_never_dry(central, self.series or posterior.record)
        )
        return GeneratedEnsemble(
            **vars(ensemble),
            model=central,
            assumptions=Assumptions.of(bool(models), posterior.prior, hursts, bool(self._months)),
            notices=[*self.warnings, *naming_automatic(counted)],
            hursts=hursts,
        )


def few_long_paths(n_paths: int, n: int, calendar: Calendar) -> list[Notice]:
    """A warning if paths that each draw their parameters are too few for their length.

    `n_paths` is the whole ensemble's, and never a chunk's.
    """
    cycles = n // calendar.period
    if n_paths >= _ENOUGH_DRAWS or cycles <= _LONGEST_LOOK_IN_CYCLES:
        return []
    message = (
        f"Each path keeps one draw of the parameters for all its {cycles:,} "
        f"{'years' if calendar.frequency else 'cycles'}, so this ensemble holds only {n_paths}. "
        "Its mean can be far from the record's, and a rare drought read from it changes with the "
        f"seed. Draw many shorter paths instead: {_ENOUGH_DRAWS} at least, and better 1,000, each "
        "as long as your plan. Or set parameter_uncertainty: false (for a stored basin, in its "
        "fit), which ignores what the record leaves unknown, and so understates long droughts."
    )
    return [Notice("few-long-paths", message)]


def comparable_record(series: Series, model: Model) -> Series:
    """The record moved to the model's latest level, at which its paths are drawn."""
    if not model.level_changes or series.period == model.period:
        return at_latest_level(series, model.transform, model.level_changes)
    # The model is of months. Each step moves as its month's mean does, however few it has.
    months = Months.of(series.calendar, len(series))
    means, own = months.means(series.values, least_coverage=0), months.of_steps(len(series))
    moved = at_latest_level(Series(means, months.calendar), model.transform, model.level_changes)
    if not series.nonnegative:
        return replace(series, values=series.values + (moved.values - means)[own])
    factors = np.divide(moved.values, means, out=np.ones(means.size), where=means > 0)
    return replace(series, values=series.values * factors[own])
