"""Sums over a run of steps, such as a season's volume, as agencies publish them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from pfar_engine.errors import Notice, PfarError
from pfar_engine.intake.dates import as_days
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

EXCEEDANCES = (0.9, 0.7, 0.5, 0.3, 0.1)
FEWEST_YEARS = 5  # from which a median or a third is worth stating
_SHORTEST_STEP = {"annual": 365, "quarterly": 89, "monthly": 28, "dekadal": 8, "weekly": 7}


@dataclass(frozen=True, kw_only=True)
class Span:
    """What to sum: leads, or dates. Both ends are included, and `end` may name a whole month."""

    first_lead: int | None = None
    last_lead: int | None = None
    start: Any = None
    end: Any = None
    name: str | None = None
    volume: bool = False  # each value counts once for each day of its step
    factor: float = 1.0
    history_years: Sequence[int] | None = None  # the first and last, by the year a sum ends in

    @classmethod
    def of(cls, given: object) -> "Span":
        """From a pair of leads, a pair of dates, or a mapping of the fields."""
        if isinstance(given, Span):
            return given
        names = [field.name for field in fields(cls)]
        if isinstance(given, Mapping) and set(given) <= set(names):
            return cls(**given)
        if isinstance(given, tuple | list | np.ndarray) and len(given) == 2:
            if all(isinstance(each, Integral) for each in given):
                return cls(first_lead=int(given[0]), last_lead=int(given[1]))
            return cls(start=given[0], end=given[1])
        raise _invalid(f"A total is a pair of leads or of dates, or has {', '.join(names)}.")

    def __post_init__(self) -> None:
        given = [each is not None for each in (self.first_lead, self.last_lead)]
        given += [each is not None for each in (self.start, self.end)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise _invalid("Give a total first_lead and last_lead, or else start and end.")
        if not (isinstance(self.factor, Real) and 1e-30 <= self.factor <= 1e30):
            raise _invalid("A total's factor must be a positive number, from 1e-30 to 1e30.")
        years = self.history_years
        if years is not None and (len(years) != 2 or years[0] > years[1]):
            raise _invalid("history_years must be a first and a last year, such as [1991, 2020].")


@dataclass(frozen=True)
class History:
    """The same sum in the record's other years."""

    n_years: int
    minimum: float
    lower_tercile: float
    median: float
    upper_tercile: float
    maximum: float


@dataclass(frozen=True)
class Exceedance:
    probability: float  # of a higher total
    value: float
    percent_of_median: float | None


@dataclass(frozen=True)
class Terciles:
    """The chance of a total in each third of the record's years."""

    lower: float
    middle: float
    upper: float


@dataclass(frozen=True)
class Total:
    """The sum over leads `first_lead` to `last_lead`, both included. Lead 0 is the last step of
    the record, and `observed` is the part of the sum that the record already holds."""

    first_lead: int
    last_lead: int
    mean: float
    standard_deviation: float
    quantiles: Floats
    name: str | None = None
    start: date | None = None
    end: date | None = None
    observed: float = 0.0
    exceedance: tuple[Exceedance, ...] = ()
    percent_of_median: float | None = None
    terciles: Terciles | None = None
    history: History | None = None


@dataclass(frozen=True)
class PlacedSpan:
    """A span on a record's steps."""

    span: Span
    series: Series
    first_lead: int
    last_lead: int
    warnings: tuple[Notice, ...] = ()

    @cached_property
    def steps(self) -> Ints:
        return np.arange(self.first_lead, self.last_lead + 1) + (len(self.series) - 1)

    @cached_property
    def unknown(self) -> Ints:
        """The steps that have no value yet: the record's gaps, then the leads."""
        steps = self.steps
        past = steps[steps < len(self.series)]
        return np.append(past[~self.series.observed[past]], steps[past.size :])

    @property
    def has_gaps(self) -> bool:
        return bool((self.unknown < len(self.series)).any())

    @cached_property
    def observed(self) -> float:
        seen = np.setdiff1d(self.steps, self.unknown)
        return float(self.series.values[seen] @ self.weights(seen))

    def weights(self, steps: Ints) -> Floats:
        """What each of these steps' values is multiplied by."""
        if not (self.span.volume and steps.size):
            return np.full(steps.size, float(self.span.factor))
        first = int(steps.min())
        days = np.diff(_dates(self.series.calendar, int(steps.max()) - first + 2, first))
        weights: Floats = days.astype(np.float64)[steps - first] * self.span.factor
        return weights

    def sums(self, paths: Floats) -> Floats:
        """The total of each path (n, horizon) that continues the record."""
        if self.has_gaps:
            gap = self.series.calendar.name_step(int(self.unknown[0]))
            raise _invalid(f"The total includes {gap}, which is missing. Start it after that.")
        return self.completed(paths[:, self.unknown - len(self.series)])

    def completed(self, values: Floats) -> Floats:
        """The total for each row of values of the `unknown` steps."""
        sums: Floats = self.observed + values @ self.weights(self.unknown)
        return sums

    def past_sums(self) -> Floats:
        """The same sum in every other year that has all of its values."""
        series, steps, length = self.series, self.steps, self.last_lead - self.first_lead + 1
        seasons = series.seasons
        is_first = np.append(True, np.diff(seasons) != 0) | (series.period == 1)
        season = series.calendar.after(int(steps[0])).first_season - 1
        starts = np.flatnonzero(is_first & (seasons == season))
        starts = starts[(starts + length <= len(series)) & (np.abs(starts - steps[0]) >= length)]
        if self.span.history_years is not None:
            years = _dates(series.calendar, len(series))[starts + length - 1].astype("M8[Y]")
            first, last = self.span.history_years
            years = years.astype(np.int64) + 1970
            starts = starts[(first <= years) & (years <= last)]
        weighted = series.values * self.weights(np.arange(len(series)))
        # Interleaved bounds make every other slice a wanted one.
        bounds = np.column_stack([starts, starts + length]).ravel()
        sums = (
            np.add.reduceat(np.append(weighted, 0.0), bounds)[::2] if starts.size else np.empty(0)
        )
        complete: Floats = sums[~np.isnan(sums)]
        return complete


def place(span: Span, series: Series) -> PlacedSpan:
    calendar = series.calendar
    if calendar.start is None and (span.start is not None or span.volume or span.history_years):
        raise _invalid(
            "A total with dates, volume or history_years needs a series with dates. Give the "
            "series `start` and `frequency`, or give the total plain leads."
        )
    if span.first_lead is not None and span.last_lead is not None:
        if not 1 <= span.first_lead <= span.last_lead:
            raise _invalid(
                f"A total runs from lead {span.first_lead} to lead {span.last_lead}. Give leads "
                "in order, from 1 to the horizon."
            )
        return PlacedSpan(span, series, span.first_lead, span.last_lead)
    start, end = _days(span.start)[0], _days(span.end)[1]
    origin = np.datetime64(calendar.start, "D")
    if not origin <= start <= end:
        raise _invalid(
            f"A total runs from {start} to {end}. Give dates in order, from the record's first "
            f"day, {origin}."
        )
    count = int((end - origin).astype(int)) // _SHORTEST_STEP.get(str(calendar.frequency), 1)
    edges = _dates(calendar, count + 3)
    first, last = np.searchsorted(edges, [start, end], side="right") - 1
    warnings = []
    if start != edges[first] or end not in (edges[last], edges[last + 1] - 1):
        message = (
            f"A total from {start} to {end} cuts through {calendar.frequency} steps, so it covers "
            f"{edges[first]} to {edges[last + 1] - 1}. Give dates on the steps' edges."
        )
        warnings.append(Notice("total-widened", message))
    behind = len(series) - 1
    if (gaps := np.flatnonzero(~series.observed[first : last + 1])).size:
        message = (
            f"A total includes {gaps.size:,} missing values, from {edges[first + gaps[0]]}. They "
            "were estimated from the rest of the record, which widens it."
        )
        warnings.append(Notice("total-has-gaps", message))
    return PlacedSpan(span, series, int(first) - behind, int(last) - behind, tuple(warnings))


def summarise(placed: PlacedSpan, sums: Floats, probabilities: Sequence[float]) -> Total:
    """The total's distribution, summarised from equally likely sums."""
    with np.errstate(invalid="ignore"):
        return _total(
            placed,
            probabilities,
            (float(sums.mean()), float(sums.std())),
            lambda levels: np.quantile(sums, levels),
            lambda value: float(np.mean(sums <= value)),
        )


def summarise_normal(placed: PlacedSpan, sums: Floats, probabilities: Sequence[float]) -> Total:
    """A Gaussian total's distribution, from its `sums` with every normal 0, then each in turn 1."""
    mean, deviation = float(sums[0]), float(np.linalg.norm(sums - sums[0]))
    return _total(
        placed,
        probabilities,
        (mean, deviation),
        lambda levels: mean + deviation * ndtri(levels),
        lambda value: float(ndtr((value - mean) / deviation) if deviation else value >= mean),
    )


def _total(
    placed: PlacedSpan,
    probabilities: Sequence[float],
    moments: tuple[float, float],
    quantiles: Callable[[Floats], Floats],
    chance_up_to: Callable[[float], float],
) -> Total:
    past, history, terciles = placed.past_sums(), None, None
    if past.size >= FEWEST_YEARS:
        history = History(past.size, *np.quantile(past, [0, 1 / 3, 0.5, 2 / 3, 1]).tolist())
        lower, upper = chance_up_to(history.lower_tercile), chance_up_to(history.upper_tercile)
        terciles = Terciles(lower, upper - lower, 1 - upper)
    # A percentage means nothing for a quantity that changes sign, such as an index.
    median = history.median if history and history.minimum >= 0 else 0.0
    values = quantiles(1 - np.array(EXCEEDANCES)).tolist()
    exceedance = tuple(
        Exceedance(chance, value, 100 * value / median if median else None)
        for chance, value in zip(EXCEEDANCES, values, strict=True)
    )
    calendar, steps = placed.series.calendar, placed.steps
    after = calendar.after(int(steps[-1]) + 1).start
    return Total(
        placed.first_lead,
        placed.last_lead,
        *moments,
        Transform().invert_finite(quantiles(np.array(probabilities, dtype=np.float64))),
        name=placed.span.name,
        start=calendar.after(int(steps[0])).start,
        end=date.fromordinal(after.toordinal() - 1) if after else None,
        observed=placed.observed,
        exceedance=exceedance,
        percent_of_median=exceedance[EXCEEDANCES.index(0.5)].percent_of_median,
        terciles=terciles,
        history=history,
    )


@dataclass(frozen=True)
class SeasonalRange:
    """The range of the record's values in each lead's season. `lower` to `upper` holds 80%."""

    minimum: Floats
    lower: Floats
    median: Floats
    upper: Floats
    maximum: Floats

    @classmethod
    def of(cls, series: Series, horizon: int) -> "SeasonalRange":
        wanted = series.calendar.after(len(series)).seasons(horizon)
        seasons, values = series.seasons[series.observed], series.values[series.observed]
        ranked = np.append(values[np.lexsort((values, seasons))], np.nan)
        counts = np.bincount(seasons, minlength=series.period)
        places = np.outer([0, 0.1, 0.5, 0.9, 1], counts - 1) + (np.cumsum(counts) - counts)
        table = np.interp(places, np.arange(ranked.size), ranked)
        return cls(*np.ascontiguousarray(np.where(counts > 0, table, np.nan)[:, wanted]))


def _dates(calendar: Calendar, n: int, skip: int = 0) -> Any:
    return calendar.dates(n, skip=skip)


def _days(moment: Any) -> tuple[np.datetime64, np.datetime64]:
    """The first and last day of a year, a month or a day."""
    if hasattr(moment, "end_time"):  # a pandas Period
        first, last = as_days([moment.start_time, moment.end_time])[0]
        return first, last
    try:
        first = as_days([moment])[0][0]
    except PfarError as error:
        raise PfarError(error.code, error.message, "/totals") from None
    unit = {4: "Y", 7: "M"}.get(len(str(moment)), "D")
    return first, (first.astype(f"datetime64[{unit}]") + 1).astype("datetime64[D]") - 1


def _invalid(message: str) -> PfarError:
    return PfarError("invalid-option", message, "/totals")
