"""The statistics by which a planner judges a synthetic record. Each takes one record a row.

A missing value is NaN. It ends a drought, holds a reservoir's level, and voids its year.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pfar_engine.errors import PfarError
from pfar_engine.evaluation.daily_statistics import annual_extremes, month_ends
from pfar_engine.numerics.arrays import Floats, Ints, kernel
from pfar_engine.seasons import DAYS_IN_STEP, Calendar

EXCEEDANCES = (1, 5, 10, 25, 50, 75, 90, 95, 99)

Statistics = dict[str, Floats]


@dataclass(frozen=True)
class Planning:
    """Computes records' planning statistics.

    `threshold` and `demand` are in the data's units, for one step.
    """

    calendar: Calendar
    water_year_start: int  # a month where the calendar has a frequency, otherwise a season
    threshold: float
    demand: float

    def __post_init__(self) -> None:
        calendar, start = self.calendar, self.water_year_start
        allowed = range(1, 13)
        if calendar.frequency == "quarterly" and not calendar.position[1]:
            allowed = range(1, 13, 3)
        if start not in (allowed if calendar.frequency else range(1, calendar.period + 1)):
            raise PfarError(
                "invalid-option",
                f"water_year_start is {start}. Give a month in which a step begins, or a season "
                "if the series has no frequency.",
                "/water_year_start",
            )

    def statistics(self, records: Floats) -> dict[str, Statistics]:
        """The statistics by group, then by name. NaN where a record is too short for one."""
        n = records.shape[1]
        totals, steps = annual_totals(records, self.year_starts(n))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)  # numpy's, on rows with nothing in them
            return {
                "seasonal": seasonal_statistics(records, self.groups(n)),
                "annual": annual_statistics(totals),
                "drought": drought_statistics(records, totals / steps, self.threshold),
                "storage": {"required_storage": sequent_peak(records, self.demand)},
                "flow_duration": flow_duration(records),
            }

    def daily_statistics(self, records: Floats) -> list[tuple[str, str, Floats]]:
        """Group, name and values. The extremes are each year's, averaged over the whole years."""
        highest, lowest = annual_extremes(records, self.year_starts(records.shape[1]))
        ends = month_ends(records, self.calendar)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            return [
                ("annual", "annual_maximum", np.nanmean(highest, axis=1)),
                ("drought", "lowest_7_day_mean", np.nanmean(lowest, axis=1)),
                ("seasonal", "month_end_lag1_correlation", correlation(*ends)),
            ]

    def groups(self, n: int) -> Ints:
        """Each step's group: its season, or its month if steps are shorter than a month."""
        if self.calendar.frequency not in ("dekadal", *DAYS_IN_STEP):
            return self.calendar.seasons(n)
        return self._months(self.calendar, n)

    def year_starts(self, n: int) -> Ints:
        """The step at which each water year begins, up to one that would follow the record."""
        calendar = self.calendar
        if calendar.period == 1:
            return np.arange(n + 1)
        if calendar.frequency is None:
            return np.flatnonzero(calendar.seasons(n + 1) == self.water_year_start - 1)
        # Quarters that start in December begin their year with the one that holds this month.
        reach = 3 if calendar.frequency == "quarterly" else 1
        inside = (self.water_year_start - 1 - self._months(calendar, n + 2, skip=-1)) % 12 < reach
        return np.flatnonzero(inside[1:] & ~inside[:-1])

    @staticmethod
    def _months(calendar: Calendar, n: int, skip: int = 0) -> Ints:
        dates = calendar.dates(n, skip=skip)
        if dates is None:
            seasons = (np.arange(skip, skip + n) + calendar.first_season - 1) % calendar.period
            if calendar.frequency not in DAYS_IN_STEP:
                return seasons * 12 // calendar.period
            dates = np.datetime64("2001-01-01") + seasons * DAYS_IN_STEP[calendar.frequency]
        return dates.astype("datetime64[M]").astype(np.int64) % 12


def seasonal_statistics(records: Floats, groups: Ints) -> Statistics:
    """Each season's mean, standard deviation, skewness and correlation with the step before."""
    before = np.column_stack([np.full(len(records), np.nan), records[:, :-1]])
    by_kind: dict[str, Statistics] = {}
    for group in np.unique(groups):
        values = records[:, groups == group]
        mean = np.nanmean(values, axis=1)
        centred = values - mean[:, None]
        squares = centred * centred
        for kind, result in {
            "mean": mean,
            "standard_deviation": np.nanstd(values, axis=1, ddof=1),
            "skewness": np.nanmean(squares * centred, axis=1) / np.nanmean(squares, axis=1) ** 1.5,
            "lag1_correlation": correlation(values, before[:, groups == group]),
        }.items():
            by_kind.setdefault(kind, {})[f"{kind}[{group + 1}]"] = result
    return {name: result for kind in by_kind.values() for name, result in kind.items()}


def annual_totals(records: Floats, starts: Ints) -> tuple[Floats, Ints]:
    """The totals of the whole years between these starts, and their lengths."""
    if starts.size < 2:
        return np.full((len(records), 1), np.nan), np.ones(1, dtype=np.int64)
    return np.add.reduceat(records[:, : starts[-1]], starts[:-1], axis=1), np.diff(starts)


def annual_statistics(totals: Floats) -> Statistics:
    mean, deviation = np.nanmean(totals, axis=1), np.nanstd(totals, axis=1, ddof=1)
    departures = np.nancumsum(totals - mean[:, None], axis=1)
    return {
        "annual_coefficient_of_variation": deviation / np.abs(mean),
        "annual_lag1_correlation": correlation(totals[:, 1:], totals[:, :-1]),
        "five_year_mean_standard_deviation": np.nanstd(moving_means(totals, 5), axis=1, ddof=1),
        "rescaled_range": np.ptp(departures, axis=1) / np.nanstd(totals, axis=1),
    }


def drought_statistics(records: Floats, annual_means: Floats, threshold: float) -> Statistics:
    """Runs below the threshold, of steps and of years, and the lowest means over whole years."""
    run, deficit = worst_droughts(records, threshold)
    annual_run, annual_deficit = worst_droughts(np.ascontiguousarray(annual_means), threshold)
    no_years = np.where(np.isnan(annual_means).all(axis=1), np.nan, 0.0)
    return {
        "longest_drought": run,
        "largest_deficit": deficit,
        "longest_annual_drought": annual_run + no_years,
        "largest_annual_deficit": annual_deficit + no_years,
    } | {
        f"lowest_{years}_year_mean": np.nanmin(moving_means(annual_means, years), axis=1)
        for years in (1, 5, 10)
    }


def dry_statistics(records: Floats) -> Statistics:
    """The share of dry steps, the number of dry spells and the longest one.

    A step is dry at or below zero. A gap ends a spell.
    """
    dry = records <= 0
    return {
        "dry_share": dry.sum(axis=1) / np.count_nonzero(~np.isnan(records), axis=1),
        "dry_spells": 1.0 * dry[:, 0] + np.count_nonzero(dry[:, 1:] & ~dry[:, :-1], axis=1),
        "longest_dry_spell": worst_droughts(np.where(dry, 0.0, 1.0), 0.5)[0],
    }


def flow_duration(records: Floats) -> Statistics:
    """The flow exceeded at each of `EXCEEDANCES`. Every record must have the same gaps."""
    seen = records[:, ~np.isnan(records[0])]
    values = np.quantile(seen, 1 - np.array(EXCEEDANCES) / 100, axis=1)
    return {f"exceeded_{p}_percent": row for p, row in zip(EXCEEDANCES, values, strict=True)}


def moving_means(values: Floats, width: int) -> Floats:
    if values.shape[1] < width:
        return np.full((len(values), 1), np.nan)
    means: Floats = sliding_window_view(values, width, axis=1).mean(axis=2)
    return means


def correlation(left: Floats, right: Floats) -> Floats:
    """Pearson's correlation, row by row, over the complete pairs. It needs three."""
    left, right = left + 0 * right, right + 0 * left
    left, right = (side - np.nanmean(side, axis=1, keepdims=True) for side in (left, right))
    spreads = np.sqrt(np.nansum(left**2, axis=1)) * np.sqrt(np.nansum(right**2, axis=1))
    enough = np.count_nonzero(~np.isnan(left), axis=1) >= 3
    return np.where(enough, np.nansum(left * right, axis=1) / spreads, np.nan)


@kernel
def worst_droughts(records: Floats, threshold: float) -> tuple[Floats, Floats]:
    """The longest run below the threshold, and the largest shortfall summed over one run."""
    longest, largest = np.zeros(len(records)), np.zeros(len(records))
    for i in range(len(records)):
        run = deficit = 0.0
        for value in records[i]:
            run, deficit = (
                (run + 1, deficit + threshold - value) if value < threshold else (0.0, 0.0)
            )
            longest[i], largest[i] = max(longest[i], run), max(largest[i], deficit)
    return longest, largest


@kernel
def sequent_peak(records: Floats, demand: float) -> Floats:
    """The least storage, full at the start, that meets the demand at every step."""
    storage = np.zeros(len(records))
    for i in range(len(records)):
        drawn = 0.0
        for value in records[i]:
            if not np.isnan(value):
                drawn = max(drawn + demand - value, 0.0)
                storage[i] = max(storage[i], drawn)
    return storage
