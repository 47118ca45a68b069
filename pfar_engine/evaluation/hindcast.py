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
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.inference.specification import resolve
from pfar_engine.levels import measurable
from pfar_engine.numerics.arrays import Dates, Floats
from pfar_engine.series import Series, with_warnings

Training = Literal["leave_one_out", "earlier_years"]
PROBABILITIES = (0.1, 0.3, 0.5, 0.7, 0.9)
FEWEST_TRAINING_YEARS = 10
_DRAWS = 2**12
_MONTHS_LEFT_OUT_AFTER = 3


@dataclass(frozen=True)
class Hindcaster:
    """Forecasts past years' seasonal totals, and scores the forecasts.

    A year is named by the date on which its season ends. `season` is its first and last month. An
    outlook is issued on the last 1st of its month that is not after the season's end.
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
        if calendar.frequency not in ("monthly", "dekadal", "daily") or calendar.start is None:
            raise PfarError(
                "invalid-series",
                "A hindcast needs a monthly, dekadal or daily series with dates, since no other "
                "step lies within a month. Aggregate it when you read it, or give `start`.",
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
        resolve(self.options, "forecast", self.covariates)  # refuses options that cannot be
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
        """The years to forecast. Unless `first_year` says so, none is before the covariates."""
        calendar, whole = self.series.calendar, list(self._seasons)
        began = [int(np.argmax(c.series.observed)) + c.offset(calendar) for c in self.covariates]
        start = int(np.argmax(self.series.observed))
        if began and self.first_year is None:
            start = max(start, min(began))
        years = []
        for index, year in enumerate(whole):
            others = index if self.training == "earlier_years" else len(whole) - 1
            is_wanted = (self.first_year or year) <= year <= (self.last_year or year)
            if (
                is_wanted
                and others >= FEWEST_TRAINING_YEARS
                and self._step(min(self._issues(year))) > start
            ):
                years.append(year)
        return years

    @cached_property
    def _seasons(self) -> dict[int, Floats]:
        """Each month's share of the total, for every year that has them all."""
        series, length = self.series, (self.season[1] - self.season[0]) % 12 + 1
        shares = series.values * place(self._span, series).weights(np.arange(len(series)))
        first, last = self._dates[[0, -1]].astype("datetime64[Y]").astype(np.int64) + 1970
        found = {}
        for year in range(first, last + 1):
            months = self._end(year) + np.arange(1 - length, 2)
            if self._dates[0] <= months[0] and months[-1] <= self._dates[-1]:
                steps = np.searchsorted(self._dates, months)
                found[year] = np.add.reduceat(shares[: steps[-1]], steps[:-1])
        return {year: months for year, months in found.items() if not np.isnan(months).any()}

    @cached_property
    def _span(self) -> Span:
        return Span(first_lead=1, last_lead=1, volume=self.volume, factor=self.factor)

    @cached_property
    def _dates(self) -> Dates:
        """The first day of each step, and of the step after the record."""
        dates = self.series.calendar.dates(len(self.series) + 1)
        assert dates is not None
        return dates

    def _step(self, month: np.datetime64) -> int:
        """The month's first step, or the nearer end of the record."""
        return min(int(np.searchsorted(self._dates, month)), len(self.series))

    def _end(self, year: int) -> np.datetime64:
        """The season's last month."""
        return np.datetime64(12 * (year - 1970) + int(self.season[1]) - 1, "M")

    def _issues(self, year: int) -> list[np.datetime64]:
        end = self._end(year)
        return sorted(end - (self.season[1] - month) % 12 for month in self.issue_months)

    def _left_out(self, year: int) -> tuple[int, int]:
        """The twelve months up to the season's end, and the flows after it that would betray it."""
        end = self._end(year)
        stop = end + 1 + max(12 - self.season[1], _MONTHS_LEFT_OUT_AFTER)
        return self._step(end - 11), self._step(stop)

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
        options = self.options
        if options and options.level_shifts:  # one that the training years do not show is not known
            options = replace(options, level_shifts=measurable(options.shifts, series, self.series))
        # A year that is left out of the fit is still scored, so its errors matter too.
        return Forecaster.of(with_warnings(series, self.series.warnings), options, usable)

    def outlooks(self, year: int) -> tuple[list[PastOutlook], list[Notice]]:
        """The year's outlooks, one for each issue month in date order, and their warnings."""
        try:
            return self._outlooks(year)
        except PfarError as error:
            raise PfarError(error.code, f"Without {year}: {error.message}", error.pointer) from None

    def _outlooks(self, year: int) -> tuple[list[PastOutlook], list[Notice]]:
        forecaster, issues = self._fitted(year), self._issues(year)
        names = [term.name for term in forecaster.best.covariates]
        covariates = [covariate for covariate in self.covariates if covariate.name in names]
        origins, after = [self._step(issue) for issue in issues], self._end(year) + 1
        first, stop = self._step(after - self._seasons[year].size), self._step(after)
        known = within(forecaster.best.transform, self.series.window(0, origins[-1]))
        spans = [
            PlacedSpan(self._span, self.series.window(0, origin), first + 1 - origin, stop - origin)
            for origin in origins
        ]
        warnings = list(forecaster.posterior.warnings)
        if forecaster.uses_covariates:
            readings = forecaster.readings(self.series, covariates, len(self.series))
            filters, sums = forecaster.filters(known, readings.z[:stop]), []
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
            plain = replace(forecaster, posterior=Posterior(forecaster.best.without_covariates))
            sums = []
            for origin, placed in zip(origins, spans, strict=True):
                predictive = Predictive(plain, known.window(0, origin), placed.last_lead)
                sums += list(predictive.sums([placed], _DRAWS))
        each = zip(issues, spans, sums, strict=True)
        return [self._scored(year, *outlook) for outlook in each], warnings

    def _scored(
        self, year: int, issue: np.datetime64, placed: PlacedSpan, sums: Floats
    ) -> PastOutlook:
        """The outlook's scores. Climatology too is given the months already observed."""
        sees_later = self.training == "leave_one_out"
        ahead = int((self._end(year) - issue).astype(np.int64)) + 1
        climate = [
            placed.observed + months[-ahead:].sum()
            for other, months in self._seasons.items()
            if other < year or (other > year and sees_later)
        ]
        issued = self._dates[len(placed.series)].item()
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
        """The hindcast of these outlooks.

        `warnings` has each year's. Each kind is given once, with the years that had it.
        """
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
