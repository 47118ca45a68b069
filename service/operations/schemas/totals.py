"""Totals on the wire."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from pfar_engine import PfarError
from pfar_engine.forecasting.totals import Span, Total
from service.operations.declaration import Part
from service.operations.schemas.base import Input, Output, Positive, plain
from service.operations.schemas.model import Name
from service.operations.schemas.series import IsoDate

Year = Annotated[Positive, Field(le=9999)]


class Weighting(Input):
    volume: bool = False
    """Multiply each value by the days in its step, which turns mean flows into a volume."""
    factor: float = Field(default=1.0, ge=1e-30, le=1e30)
    """Converts the total's unit. With `volume`, 86400 turns m³/s into m³."""


class LeadRange(Weighting):
    """Consecutive steps to sum, by leads or by dates, both ends included."""

    first_lead: Positive | None = None
    """The first lead in the total. Lead 1 follows the series' last step."""
    last_lead: Positive | None = None
    """The last lead in the total."""
    start: IsoDate | None = None
    """Instead of leads: the first date, such as 2025-04. Steps already observed are included."""
    end: IsoDate | None = None
    """The last date. 2025-07 means the whole of July."""
    name: Name | None = None
    """Yours. The reply repeats it."""
    history_years: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = None
    """The first and last year behind the median and the thirds. If left out, the whole record."""

    def build(self) -> Span:
        if not (self.start or self.end or (self.first_lead and self.last_lead)):
            message = "A total needs first_lead and last_lead, or start and end."
            raise PfarError("invalid-request", message, "/totals")
        given = {name: getattr(self, name) for name in LeadRange.model_fields}
        return Span(**given | {end: given[end] and given[end][:10] for end in ("start", "end")})


class TotalQuantile(Output):
    """One quantile of a total."""

    probability: float
    """The chance of a lower total."""
    value: float
    """In the data's units, summed over the leads."""


class ExceedanceOut(Output):
    """A total that is exceeded with a given chance."""

    probability: float
    """The chance of a higher total."""
    value: float
    """In the total's units."""
    percent_of_median: float | None
    """Of the historical median. Null without `history`, or if past totals can be negative."""


class TercilesOut(Output):
    """The chance of a total in each third of the record's years. With no skill, each is 1/3."""

    lower: float
    """At or below the lower tercile."""
    middle: float
    """Between the terciles."""
    upper: float
    """Above the upper tercile."""


class TotalHistory(Output):
    """The same total in the record's other years."""

    n_years: int
    """Years that have every value of it."""
    minimum: float
    """The least."""
    lower_tercile: float
    """A third of the years are below it."""
    median: float
    """Half are below it."""
    upper_tercile: float
    """Two thirds are below it."""
    maximum: float
    """The greatest."""


class TotalForecast(Output):
    """The distribution of the sum over a range of steps."""

    first_lead: int
    """The first lead in the total. 0 is the series' last step, and earlier ones are negative."""
    last_lead: int
    """The last lead in the total."""
    mean: float | None
    """Null where it is infinite."""
    standard_deviation: float | None
    """Null where it is infinite."""
    quantiles: list[TotalQuantile]
    """One for each of `probabilities`."""
    name: str | None = None
    """As in the request."""
    start: str | None = None
    """The first day in the total, if the series has dates."""
    end: str | None = None
    """The last day in it."""
    observed: float = 0.0
    """The part of the total that the record already holds."""
    exceedance: list[ExceedanceOut] = Field(default=[])
    """The totals that are exceeded with chances of 90, 70, 50, 30 and 10%."""
    percent_of_median: float | None = None
    """The 50% total, as a percentage of the historical median."""
    terciles: TercilesOut | None = None
    """Null without `history`."""
    history: TotalHistory | None = None
    """Null if fewer than five years have the whole total."""


def total_document(total: Total, probabilities: Sequence[float]) -> Part:
    document: Part = plain(
        vars(total) | {"quantiles": by_probability(probabilities, total.quantiles)}
    )
    return document


def by_probability(
    probabilities: Sequence[float], values: object, name: str = "value"
) -> list[Part]:
    pairs = zip(probabilities, np.asarray(values).tolist(), strict=True)
    return [{"probability": probability, name: item} for probability, item in pairs]
