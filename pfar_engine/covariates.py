"""Covariates as a caller gives them, laid on a record's steps and put on a model's scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.model import Model
from pfar_engine.months import monthly_means
from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series
from pfar_engine.terms import CovariateTerm, require_month, require_names
from pfar_engine.transforms import Transform

_MOST_FILLED = 1 / 3  # of the steps in an accumulated sum
# A value is held within its season's fitted range, widened at each end by this share of it.
_MARGIN = 0.4
_NARROWEST_RANGE = 0.3  # of the widest season's, for a season that has hardly varied
_LARGEST = 1e90


@dataclass(frozen=True)
class Covariate:
    """A named exogenous series.

    `accumulate_from` is a month. Without a `transform`, a fit chooses one.
    """

    name: str
    series: Series
    accumulate_from: int | None = None
    transform: Transform | None = None

    def __post_init__(self) -> None:
        require_month(self.name, self.accumulate_from, "invalid-option")

    def offset(self, calendar: Calendar) -> int:
        """The step of `calendar` at which this covariate starts."""
        own = self.series.calendar
        if own.period > calendar.period:
            raise self.refusal(
                "covariate-step",
                f"has a finer step ({_step(own)}) than the series ({_step(calendar)}). Aggregate "
                "it to the series' step when you read it: by `last` for a store such as snow, by "
                "`sum` for rain, and by `mean` for an index.",
            )
        if own.period < calendar.period:
            raise self.refusal(
                "covariate-step",
                f"has a coarser step ({_step(own)}) than the series ({_step(calendar)}). "
                "Aggregate the series to that step, or give the covariate at the series' step, "
                "with missing values where it was not measured.",
            )
        if (own.start is None) != (calendar.start is None):
            raise self.refusal(
                "covariate-step", "and the series must both have dates, or both have none."
            )
        if own.start is None:
            if not own.season_assumed and own.first_season != calendar.first_season:
                raise self.refusal(
                    "covariate-step",
                    "starts in another season than the series. Give both their dates, or pad the "
                    "later one with missing values so that they start together.",
                )
            return 0
        if own.position[1] != calendar.position[1]:
            raise self.refusal(
                "covariate-step",
                f"has steps from {own.start}, which straddle the series' steps from "
                f"{calendar.start}. Aggregate both to the same {calendar.frequency} steps.",
            )
        return own.position[0] - calendar.position[0]

    def by_month(self, calendar: Calendar) -> "Covariate":
        """The covariate as monthly means, if it has the step of a record on this calendar."""
        own = self.series
        if own.period != calendar.period:
            return self
        if own.calendar.season_assumed and calendar.start is None:  # the two start together
            own = replace(own, calendar=calendar)
        return replace(self, series=monthly_means(own))

    def reaches(self, calendar: Calendar, n: int) -> bool:
        """Whether it has a value at one of these `n` steps."""
        steps = np.flatnonzero(self.series.observed) + self.offset(calendar)
        return bool(((steps >= 0) & (steps < n)).any())

    def aligned(self, calendar: Calendar, n: int, typical: Sequence[float] = ()) -> Floats:
        """The covariate's values at `n` steps of the calendar, accumulated if need be.

        None depends on a later one.
        """
        offset, values = self.offset(calendar), self.series.values
        if self.accumulate_from is not None:
            own = self.series.calendar if calendar.start else calendar
            values = _accumulated(values, own, self.first_season(calendar), typical)
        steps = np.arange(n) - offset
        inside = (steps >= 0) & (steps < values.size)
        return np.where(inside, values[np.clip(steps, 0, values.size - 1)], np.nan)

    def first_season(self, calendar: Calendar) -> int:
        """The season, counted from 0, in which each year's accumulation starts."""
        month = self.accumulate_from or 1
        if calendar.period == 1 or (calendar.frequency is None and calendar.period != 12):
            raise self.refusal(
                "invalid-option",
                "has accumulate_from, which needs dated steps shorter than a year. Leave it out.",
            )
        return (
            Calendar.dated(date(2001, month, 1), calendar.frequency or "monthly").first_season - 1
        )

    def refusal(self, code: str, predicate: str) -> PfarError:
        return PfarError(code, f"Covariate {self.name!r} {predicate}", "/covariates")


def check(covariates: Sequence[Covariate], calendar: Calendar, n: int) -> None:
    """Check that each covariate has a name of its own, and a value at one of these `n` steps."""
    require_names([covariate.name for covariate in covariates], "invalid-option")
    for covariate in covariates:
        own = covariate.series
        if covariate.accumulate_from is not None:
            covariate.first_season(calendar)
        if not covariate.reaches(calendar, n):
            raise covariate.refusal(
                "covariate-no-overlap",
                f"({own.calendar.describe(len(own))}) has no value within "
                f"{calendar.describe(n)}. Check its dates, or leave it out.",
            )
        if np.nanmax(np.abs(own.values)) > _LARGEST:
            raise covariate.refusal("invalid-series", "has values above 1e90 in size. Rescale it.")


def matched(model: Model, covariates: Sequence[Covariate]) -> list[Covariate]:
    """The covariates in the model's order, with its transforms and accumulation months."""
    require_names([covariate.name for covariate in covariates], "invalid-option")
    given = {covariate.name: covariate for covariate in covariates}
    names = [term.name for term in model.covariates]
    wanted = f"The model's covariates are {', '.join(map(repr, names))}."
    for covariate in covariates:
        if covariate.name not in names:
            remedy = f"{wanted} Correct the name" if names else "It has none. Fit with it"
            raise covariate.refusal(
                "unknown-covariate", f"is not in the model. {remedy}, or leave it out."
            )
    for term in model.covariates:
        if term.name not in given:
            message = f"Covariate {term.name!r} was not given. {wanted} Give a series for each."
            raise PfarError("missing-covariate", message, "/covariates")
        for setting in ("accumulate_from", "transform"):
            if getattr(given[term.name], setting) not in (None, getattr(term, setting)):
                raise given[term.name].refusal(
                    "invalid-option",
                    f"has another {setting} than in the model. Leave it out, or fit again.",
                )
    return [
        replace(given[term.name], accumulate_from=term.accumulate_from, transform=term.transform)
        for term in model.covariates
    ]


def transformed(transform: Transform, values: Floats) -> Floats:
    """As `Transform.apply`, but a value at or below the floor, such as no snow, is at its limit."""
    if transform.kind == "none":
        return values
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log(np.maximum(values + transform.shift, 0.0))
        result: Floats = (
            np.expm1(transform.power * logs) / transform.power if transform.power else logs
        )
    return result


class CovariateMatrix:
    """A model's covariates at `n` steps of a calendar. `z` (n, covariates) is NaN where a value is
    missing or tells nothing."""

    def __init__(
        self,
        terms: Sequence[CovariateTerm],
        covariates: Sequence[Covariate],
        calendar: Calendar,
        n: int,
    ) -> None:
        self._pairs, self._calendar = list(zip(terms, covariates, strict=True)), calendar
        self._seasons = seasons = calendar.seasons(n)
        self.z, self._values = np.empty((n, len(terms))), np.empty((n, len(terms)))
        self._held = np.zeros(self.z.shape, dtype=np.bool_)
        for k, (term, covariate) in enumerate(self._pairs):
            self._values[:, k] = covariate.aligned(calendar, n, term.typical)
            values = transformed(term.transform, self._values[:, k])
            lower, upper = _bounds(term)[:, seasons]
            self._held[:, k] = (values < lower) | (values > upper)
            z = np.clip(values, lower, upper) - np.array(term.mean)[seasons]
            if np.isinf(z).any():
                raise outside_transform(covariate)
            self.z[:, k] = np.where(np.array(term.sigma)[seasons] > 0, z, np.nan)

    def warnings(self, origin: int | None, stop: int | None = None) -> Iterator[Notice]:
        """Warnings about the covariates before step `stop`, for a forecast from `origin`."""
        name_step = self._calendar.name_step
        for k, (term, covariate) in enumerate(self._pairs):
            label, own = f"Covariate {term.name!r}", covariate.series
            yield from (each.prefixed(f"{label}: ") for each in own.warnings)
            if not term.used and not any(other.used for other, _ in self._pairs):
                continue
            if (held := np.flatnonzero(self._held[:stop, k])).size:
                step, season = int(held[-1]), self._seasons[held[-1]]
                yield Notice(
                    "covariate-out-of-range",
                    f"{label} is {self._values[step, k]:.4g} at {name_step(step)}, far outside the "
                    f"{term.lowest[season]:.4g} to {term.highest[season]:.4g} that the model was "
                    f"fitted on ({held.size:,} such in all). It was held nearer that range, so the "
                    "result may understate an extreme. Check the value and its unit.",
                )
            if origin is None:
                continue
            if own.calendar.start is None and len(own) != origin:
                yield Notice(
                    "covariate-start-assumed",
                    f"{label} has no dates, and another length than the series. The two were taken "
                    "to start together. If they do not, give both their dates.",
                )
            if term.sigma[self._seasons[origin - 1]] and np.isnan(self.z[origin - 1, k]):
                summed = ", or too few to sum since its year began" if term.accumulate_from else ""
                yield Notice(
                    "covariate-missing-latest",
                    f"{label} has no value at {name_step(origin - 1)}{summed}. It was estimated "
                    "from the rest, which widens the forecast. Send the value once you have it.",
                )
            elif term.accumulate_from and (gaps := self._filled(k, origin)):
                yield Notice(
                    "covariate-gap-filled",
                    f"{label} lacks {gaps} of this year's values. Its sum counts each at its "
                    "season's mean. Send them if you can.",
                )

    def _filled(self, k: int, origin: int) -> int:
        """The number of imputed gaps in the sum that ends at the step before `origin`."""
        covariate, calendar = self._pairs[k][1], self._calendar
        if np.isnan(self.z[origin - 1, k]):
            return 0
        steps = (self._seasons[origin - 1] - covariate.first_season(calendar)) % calendar.period + 1
        stop = origin - covariate.offset(calendar)
        return int(steps - covariate.series.observed[max(stop - steps, 0) : stop].sum())


def outside_transform(covariate: Covariate) -> PfarError:
    return covariate.refusal(
        "outside-transform",
        "has values that its transform cannot take. Give the transform a shift, or leave it out "
        "of the fit so that one is chosen.",
    )


def _bounds(term: CovariateTerm) -> Floats:
    """The covariate's fitted range plus a margin, (2, period), on the transformed scale."""
    if not term.lowest:
        return np.outer([-np.inf, np.inf], np.ones(len(term.beta)))
    lowest, highest = transformed(term.transform, np.array([term.lowest, term.highest]))
    if not np.isfinite([lowest, highest]).all():
        raise PfarError("invalid-model", f"The range of {term.name!r} is outside its transform.")
    widths = highest - lowest
    margin = _MARGIN * np.maximum(widths, _NARROWEST_RANGE * widths.max())
    return np.array([lowest - margin, highest + margin])


def _accumulated(
    values: Floats, calendar: Calendar, first_season: int, typical: Sequence[float]
) -> Floats:
    """Each year's running sum. A few earlier gaps count as typical; more leave the sum missing."""
    seasons = calendar.seasons(values.size)
    before = np.arange(first_season, first_season + (seasons[0] - first_season) % calendar.period)
    seasons = np.append(before % calendar.period, seasons)
    values = np.append(np.full(before.size, np.nan), values)
    gaps = np.isnan(values)
    filled = np.where(gaps, np.array(typical)[seasons], values) if len(typical) else values
    starts = np.flatnonzero((seasons[1:] == first_season) & (seasons[:-1] != first_season)) + 1
    sums = np.concatenate([np.cumsum(year) for year in np.split(filled, starts)])
    shares = [np.cumsum(year) / np.arange(1, year.size + 1) for year in np.split(gaps, starts)]
    usable = ~gaps & (np.concatenate(shares) <= _MOST_FILLED + 1e-9)
    return np.where(usable, sums, np.nan)[before.size :]


def _step(calendar: Calendar) -> str:
    return calendar.frequency or f"period {calendar.period}"
