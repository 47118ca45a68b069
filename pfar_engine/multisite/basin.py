"""The records of several sites, laid side by side on one calendar."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.fragments import Fragments, fragments_of
from pfar_engine.months import monthly_means
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.series import Series


class Basin:
    """Several sites' records on one calendar.

    Sites may differ in span and gaps. Undated series are taken to start in the same cycle.
    """

    def __init__(self, sites: Mapping[str, Series]) -> None:
        self.sites, self.names, self.offsets = dict(sites), list(sites), _align(sites)
        self.length = max(self.offsets[name] + len(series) for name, series in sites.items())
        self.calendar = sites[min(sites, key=self.offsets.__getitem__)].calendar

    @cached_property
    def seasons(self) -> Ints:
        return self.calendar.seasons(self.length)

    @cached_property
    def values(self) -> Floats:
        return self.table(series.values for series in self.sites.values())

    @cached_property
    def fragments(self) -> Fragments | None:
        """What generated months may borrow, if the steps are days, weeks or dekads."""
        return fragments_of(self.values.T, self.calendar)

    @cached_property
    def by_month(self) -> "Basin":
        return Basin({name: monthly_means(series) for name, series in self.sites.items()})

    def steps(self, name: str) -> slice:
        """Where a site's record lies on the calendar."""
        return slice(self.offsets[name], self.offsets[name] + len(self.sites[name]))

    def table(self, columns: Iterable[Floats]) -> Floats:
        """(steps, sites), from an array on each site's own steps. The rest is NaN."""
        table = np.full((self.length, len(self.names)), np.nan)
        for index, (name, column) in enumerate(zip(self.names, columns, strict=True)):
            table[self.steps(name), index] = column
        return table

    def columns(self, names: Sequence[str] | None, pointer: str) -> list[int]:
        """The places of the sites that are to be summed. None is all of them."""
        chosen = self.names if names is None else [names] if isinstance(names, str) else list(names)
        if unknown := [name for name in chosen if name not in self.sites]:
            message = f"There is no site {str(unknown[0])[:80]!r}. Name sites that were given."
            raise PfarError("invalid-option", message, pointer)
        if not chosen or len(set(chosen)) < len(chosen):
            raise PfarError("invalid-option", "Name at least one site, and each once.", pointer)
        if len(units := {self.sites[name].unit for name in chosen} - {None}) > 1:
            first, second = sorted(map(str, units))[:2]
            raise PfarError(
                "invalid-option",
                f"Sites in {first} and in {second} cannot be summed. Convert them to one unit, or "
                "name the sites to sum.",
                pointer,
            )
        return [self.names.index(name) for name in chosen]

    def total(self, columns: Sequence[int]) -> Series:
        """These sites' sum, which is missing wherever one of them is."""
        return Series(self.values[:, columns].sum(axis=1), self.calendar)


@contextmanager
def at_site(name: str) -> Iterator[None]:
    """Name the site in any refusal from inside."""
    try:
        yield
    except PfarError as error:
        raise PfarError(error.code, f"Site {name!r}: {error.message}") from error


def about_site(name: str, warnings: Iterable[Notice]) -> list[Notice]:
    return [each.prefixed(f"Site {name!r}: ") for each in warnings]


def _align(sites: Mapping[str, Series]) -> dict[str, int]:
    """How many steps after the earliest site each one starts."""
    calendars = {name: series.calendar for name, series in sites.items()}
    if len({(c.period, c.frequency, c.start is None) for c in calendars.values()}) != 1:
        raise PfarError(
            "period-mismatch",
            "Give at least one site, all with the same time step, and with dates for all or none.",
        )
    positions = {name: calendar.position for name, calendar in calendars.items()}
    if len({phase for _, phase in positions.values()}) > 1:
        raise PfarError(
            "irregular-dates",
            "The sites' steps do not line up: their weeks start on different weekdays, or their "
            "years or quarters in different months. Aggregate them alike.",
        )
    earliest = min(step for step, _ in positions.values())
    return {name: step - earliest for name, (step, _) in positions.items()}
