"""Finer records into coarser ones. A period with too little data is missing."""

import numpy as np
import scipy

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.options import Statistic
from pfar_engine.files.steps import DAY, Readings, Step, day_numbers, step_starts
from pfar_engine.files.wording import counted
from pfar_engine.numerics.arrays import Dates, Floats, Ints
from pfar_engine.seasons import DAYS_IN_STEP, MONTHS_IN_STEP, PERIODS, Frequency

# A short total is wrong in a way that a short mean is not.
DEFAULT_COVERAGE: dict[Statistic, float] = {"mean": 0.8, "sum": 1.0, "last": 0.9}
_SLACK = 1e-4  # for loggers whose clocks drift by a second or two


def aggregate(
    readings: Readings, step: Step, target: Frequency, by: Statistic, min_coverage: float | None
) -> tuple[Dates, Floats, list[Notice]]:
    """The first day and the value of each period that holds a row."""
    if any(step == coarser and PERIODS[coarser] < PERIODS[target] for coarser in PERIODS):
        raise PfarError(
            "invalid-aggregate",
            f"The record is {step}, so it cannot be made {target}. Leave `aggregate` out, or "
            "choose a longer step.",
            "/aggregate",
        )
    needed = DEFAULT_COVERAGE[by] if min_coverage is None else min_coverage
    starts, period = np.unique(step_starts(readings.days, target), return_inverse=True)
    if by == "last":
        return starts, *_last_values(readings, step, target, starts, period, needed)
    seen = ~np.isnan(readings.values)

    def total(amounts: Floats) -> Floats:
        return np.bincount(period[seen], amounts[seen], starts.size).astype(np.float64)

    edges = np.stack([starts, _period_ends(starts, target)])
    lengths = np.diff(day_numbers(edges, readings.month_lengths), axis=0)[0]
    if step == "sub-daily":
        weights, on_clock = _durations(readings)
        coverage = total(on_clock) / (lengths * DAY)
    else:
        weights = np.ones(seen.size)
        coverage = total(weights) / _expected_counts(readings, step, target, starts, lengths)
    kept = (coverage >= needed - _SLACK) & (total(weights) > 0)
    short = kept & (coverage < 1 - _SLACK)
    if not kept.any():
        raise _none_kept(f"No {target} period has {needed:.0%} of its data.")
    values = np.full(starts.size, np.nan)
    if by == "mean":
        values[kept] = total(weights * readings.values)[kept] / total(weights)[kept]
    else:
        values[kept] = total(readings.values)[kept]
        values[short] /= coverage[short]
    message = (
        f"The {step} record became {target} {by}s. A period needs {needed:.0%} of its data "
        f"(`min_coverage`): {counted(int(np.sum(~kept)), 'period')} had less and became missing."
    )
    if short.any():
        treatment = "averaged as they are" if by == "mean" else "scaled up to the whole period"
        message += f" Those with enough but not all ({short.sum():,}) were {treatment}."
    if step == "weekly":
        message += " Each week counts wholly in the period that holds its date."
    return starts, values, [Notice("aggregated", message)]


def _last_values(
    readings: Readings, step: Step, target: Frequency, starts: Dates, period: Ints, needed: float
) -> tuple[Floats, list[Notice]]:
    """A store, such as snow, at each period's end. Only the last reading's lateness matters."""
    seen = np.flatnonzero(~np.isnan(readings.values))
    last = np.full(starts.size, -1)
    np.maximum.at(last, period[seen], seen)
    days = readings.days[last]
    if step == "sub-daily":
        reach = readings.clock[last] + _durations(readings)[1][last]
    elif step == "irregular":
        reach = (days + 1).astype(np.int64) * DAY
    else:
        first_days = days if step in ("weekly", "quarterly") else step_starts(days, step)
        reach = _period_ends(first_days, step).astype(np.int64) * DAY
    lengths = (_period_ends(starts, target) - starts).astype(np.int64) * DAY
    share = (reach - starts.astype(np.int64) * DAY) / lengths
    kept = (last >= 0) & (share >= needed - _SLACK)
    if not kept.any():
        raise _none_kept(f"No {target} period has a reading {needed:.0%} of the way through it.")
    message = (
        f"The {step} record became {target}, each period taking its last reading, which must lie "
        f"at least {needed:.0%} of the way through it (`min_coverage`): "
        f"{counted(int(np.sum(~kept)), 'period')} had none so late and became missing."
    )
    return np.where(kept, readings.values[last], np.nan), [Notice("aggregated", message)]


def _none_kept(cause: str) -> PfarError:
    message = f"{cause} Lower `min_coverage`, or choose another `aggregate`."
    return PfarError("too-few-values", message, "/min_coverage")


def _period_ends(starts: Dates, target: Frequency) -> Dates:
    if target in DAYS_IN_STEP:
        ends: Dates = starts + DAYS_IN_STEP[target]
    elif target == "dekadal":
        ends = step_starts(starts + 11, target)
    else:
        ends = starts.astype("datetime64[M]") + MONTHS_IN_STEP[target]
    return ends.astype("datetime64[D]")


def _expected_counts(
    readings: Readings, step: Step, target: Frequency, starts: Dates, lengths: Ints
) -> Ints:
    """How many readings each period would hold with no gaps."""
    if step in ("dekadal", "monthly", "quarterly"):
        return np.full(starts.size, PERIODS[step] // PERIODS[target])
    if step == "weekly":
        wait = (readings.days[0] - starts).astype(np.int64) % 7
        weeks: Ints = (lengths - wait + 6) // 7
        return weeks
    gaps = np.diff(readings.clock // DAY)
    gaps = gaps[gaps > 0]
    usual = int(np.quantile(gaps, 0.25)) if step == "irregular" and gaps.size else 1
    return np.maximum(lengths // usual, 1)


def _durations(readings: Readings) -> tuple[Floats, Floats]:
    """The seconds that each reading stands for: really, and on a clock with daylight saving.

    Loggers change their step, and read more often in floods. So a reading holds until the next,
    unless that is much later than is usual around it.
    """
    gaps = np.diff(readings.instants).astype(np.float64)
    gaps = np.append(gaps, gaps[-1])
    usual = np.minimum(
        scipy.ndimage.median_filter(gaps, size=min(25, gaps.size), mode="mirror"), DAY
    )
    unbroken = gaps <= 1.5 * usual
    on_clock = gaps if readings.month_lengths else np.append(np.diff(readings.clock), gaps[-1])
    return np.where(unbroken, gaps, usual), np.where(unbroken, on_clock, usual)
