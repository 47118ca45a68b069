"""Each past year's outlook, made again without that year, and scored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Literal, get_args

import numpy as np

from pfar_engine.covariates import Covariate, check
from pfar_engine.errors import Notice, PfarError
from pfar_engine.evaluation.hindcast_results import Hindcast, PastOutlook
from pfar_engine.forecasting.predictive import Forecaster, Predictive, sample_sums, within
from pfar_engine.forecasting.totals import PlacedSpan, Span, place
from pfar_engine.inference.covariates.fitting import check_options
from pfar_engine.inference.options import FitOptions
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series

Training = Literal["leave_one_out", "earlier_years"]
PROBABILITIES = (0.1, 0.3, 0.5, 0.7, 0.9)
FEWEST_TRAINING_YEARS = 10
_DRAWS = 2**12
_MONTHS_LEFT_OUT_AFTER = 3


@dataclass(frozen=True)
class Hindcaster:
    """A year is named by the date on which its season ends. `season` is its first and last month.

    An outlook is issued on the last 1st of its month that is not after the season's end.
    """

    series: Series
    issue_months: Sequence[int]
    season: tuple[int, int]
    covariates: Sequence[Covariate] = ()
    options: FitOptions | None = None
    training: Training = "leave_one_out"
    first_year: int | None = None
    last_year: int | None = None
    volume: bool = False
    factor: float = 1.0
    probabilities: Sequence[float] = PROBABILITIES

    def __post_init__(self) -> None:
        calendar, months = self.series.calendar, [*self.season, *self.issue_months]
        if calendar.frequency != "monthly" or calendar.start is None:
            raise PfarError(
                "invalid-series",
                "A hindcast needs a monthly series with dates. Aggregate it to months when you "
                "read it, or give `start`.",
                "/series",
            )
        are_months = all(isinstance(month, Integral) and 1 <= month <= 12 for month in months)
        distinct = len(set(self.issue_months))
        if not (are_months and len(self.season) == 2 and 0 < distinct == len(self.issue_months)):
            raise _invalid(
                "Give the season a first and a last month, and at least one issue month, none "
                "twice. Months run from 1 to 12."
            )
        if self.training not in get_args(Training):
            raise _invalid("training must be leave_one_out or earlier_years.")
        if not all(0 < probability < 1 for probability in self.probabilities):
            raise _invalid("Each probability must be between 0 and 1.")
        check(self.covariates, calendar, len(self.series))
        if self.covariates and self.options:
            check_options(self.options)
        if not self.years:
            raise PfarError(
                "too-few-values",
                f"No year can be forecast. Each needs every month of its season, a value before "
                f"its first issue date, and {FEWEST_TRAINING_YEARS} other such years to train on "
                f"(earlier ones, with earlier_years). The record has {len(self._seasons)}. Send a "
                "longer one, or change the season, first_year or last_year.",
            )

    @cached_property
    def years(self) -> list[int]:
        """Those that are forecast. Unless `first_year` says so, none before the covariates."""
        calendar, whole = self.series.calendar, list(self._seasons)
        began = [int(np.argmax(c.series.observed)) + c.offset(calendar) for c in self.covariates]
        start = int(np.argmax(self.series.observed))
        if began and self.first_year is None:
            start = max(start, min(began))
        years = []
        for index, year in enumerate(whole):
            others = index if self.training == "earlier_years" else len(whole) - 1
            is_wanted = (self.first_year or year) <= year <= (self.last_year or year)
            if is_wanted and others >= FEWEST_TRAINING_YEARS and min(self._origins(year)) > start:
                years.append(year)
        return years

    @cached_property
    def _seasons(self) -> dict[int, Floats]:
        """Each month's share of the total, for every year that has them all."""
        series, length = self.series, (self.season[1] - self.season[0]) % 12 + 1
        span = Span(first_lead=1, last_lead=1, volume=self.volume, factor=self.factor)
        shares = series.values * place(span, series).weights(np.arange(len(series)))
        ends = np.flatnonzero(series.seasons == self.season[1] - 1).tolist()
        found = {
            (series.calendar.position[0] + end) // 12: shares[end - length + 1 : end + 1]
            for end in ends
            if end >= length - 1
        }
        return {year: months for year, months in found.items() if not np.isnan(months).any()}

    def _end(self, year: int) -> int:
        """The step of the season's last month."""
        return 12 * year + self.season[1] - 1 - self.series.calendar.position[0]

    def _origins(self, year: int) -> list[int]:
        return [self._end(year) - (self.season[1] - month) % 12 for month in self.issue_months]

    def _left_out(self, year: int) -> tuple[int, int]:
        """The twelve months up to the season's end, and the flows after it that would betray it."""
        end = self._end(year)
        stop = end + 1 + max(12 - self.season[1], _MONTHS_LEFT_OUT_AFTER)
        return max(end - 11, 0), stop

    def _fitted(self, year: int) -> Forecaster:
        (first, stop), calendar = self._left_out(year), self.series.calendar

        def without(series: Series, offset: int) -> Series:
            steps = np.arange(len(series)) + offset
            hidden = (steps >= first) & ((steps < stop) | (self.training == "earlier_years"))
            return Series(np.where(hidden, np.nan, series.values), series.calendar)

        series = without(self.series, 0)
        if self.training == "earlier_years":
            series = series.window(0, first)
        hidden = [replace(c, series=without(c.series, c.offset(calendar))) for c in self.covariates]
        # In the early years a covariate may have nothing to train on.
        usable = [each for each in hidden if each.reaches(calendar, len(series))]
        return Forecaster.of(series, self.options, usable)

    def outlooks(self, year: int) -> tuple[list[PastOutlook], list[Notice]]:
        """One for each issue month, in the order of their dates."""
        try:
            return self._outlooks(year)
        except PfarError as error:
            raise PfarError(error.code, f"Without {year}: {error.message}", error.pointer) from None

    def _outlooks(self, year: int) -> tuple[list[PastOutlook], list[Notice]]:
        forecaster, origins = self._fitted(year), sorted(self._origins(year))
        names = [term.name for term in forecaster.best.covariates]
        covariates = [covariate for covariate in self.covariates if covariate.name in names]
        end, length = self._end(year), self._seasons[year].size
        known = within(forecaster.best.transform, self.series.window(0, origins[-1]))
        span = Span(first_lead=1, last_lead=1, volume=self.volume, factor=self.factor)
        spans = [
            PlacedSpan(
                span, self.series.window(0, origin), end - length + 2 - origin, end + 1 - origin
            )
            for origin in origins
        ]
        warnings = list(forecaster.fit.warnings if forecaster.fit else ())
        if forecaster.uses_covariates:
            readings = forecaster.readings(self.series, covariates, len(self.series))
            filters, sums = forecaster.filters(known, readings.z[: end + 1]), []
            for origin, placed in zip(origins, spans, strict=True):
                for running in filters:
                    running.advance(origin)
                members = [running.distribution(placed.unknown, origin) for running in filters]
                sums += list(
                    sample_sums(
                        members,
                        forecaster.best.transform,
                        placed.unknown.size,
                        _DRAWS,
                        [placed.completed],
                    )
                )
                warnings += readings.warnings(origin, origin)
        else:
            plain = Forecaster(forecaster.best.without_covariates, forecaster.models)
            sums = [
                Predictive(plain, known.window(0, origin), placed.last_lead).sums([placed], _DRAWS)[
                    0
                ]
                for origin, placed in zip(origins, spans, strict=True)
            ]
        return [self._scored(year, *each) for each in zip(spans, sums, strict=True)], warnings

    def _scored(self, year: int, placed: PlacedSpan, sums: Floats) -> PastOutlook:
        """Climatology too is given the months that were already observed."""
        sees_later = self.training == "leave_one_out"
        ahead = placed.unknown.size
        climate = [
            placed.observed + months[-ahead:].sum()
            for other, months in self._seasons.items()
            if other < year or (other > year and sees_later)
        ]
        issued = self.series.calendar.after(len(placed.series)).start
        assert issued is not None
        observed = float(self._seasons[year].sum())
        return PastOutlook.of(year, issued, observed, sums, np.array(climate), self.probabilities)

    def run(self) -> Hindcast:
        results = [self.outlooks(year) for year in self.years]
        return self.gathered(
            [outlook for outlooks, _ in results for outlook in outlooks],
            [notices for _, notices in results],
        )

    def gathered(
        self, outlooks: Sequence[PastOutlook], warnings: Iterable[Sequence[Notice]]
    ) -> Hindcast:
        """`warnings` has each year's. Each kind is given once, with the years that had it."""
        kinds: dict[tuple[str, str], dict[int, Notice]] = {}
        for year, notices in zip(self.years, warnings, strict=True):
            for notice in notices:
                kinds.setdefault((notice.code, notice.severity), {}).setdefault(year, notice)
        merged = [
            notice.prefixed(f"In {len(years)} of {len(self.years)} years, such as {year}: ")
            for years in kinds.values()
            for year, notice in [max(years.items())]
        ]
        return Hindcast.of(outlooks, self.probabilities, merged)


def _invalid(message: str) -> PfarError:
    return PfarError("invalid-option", message)
