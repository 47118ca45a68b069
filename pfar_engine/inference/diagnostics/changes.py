"""Tests for a shift and for a trend in the level, which allow for long memory.

Long memory makes slow swings of its own, and a fit takes a real shift for more of it. So the tests
leave the fitted H aside. Each asks how much better the yearly means are explained with the change
than without, averaging the likelihood on both sides over a family of stationary models.
"""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.inference.diagnostics.yearly import SteadyFits
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series

_WARN_BELOW = 0.025
# A shift needs this many blocks on each side, or it is only an odd year.
_FEWEST_ON_A_SIDE, _LEAST_SHARE_ON_A_SIDE = 3, 0.05


@dataclass(frozen=True)
class ChangeTest:
    """A test for a level shift or a trend. A small `p_value` speaks against a steady level.

    `index` and `date` are those of the first step at the new level, or of a trend's first step.
    `size` is the whole rise, on the transformed scale.
    """

    statistic: float
    p_value: float
    index: int
    date: datetime.date | None
    size: float

    @classmethod
    def of(cls, statistic: float, series: Series, index: int, size: float) -> "ChangeTest":
        # In simulation, both statistics are close to chi-square on 2 degrees at H = 0.85.
        statistic, days = max(statistic, 0.0), series.calendar.dates(1, skip=index)
        day = None if days is None else days[0].item()  # a number, past the year 9999
        known = day if isinstance(day, datetime.date) else None
        return cls(statistic, float(np.exp(-statistic / 2)), index, known, size)


def shift_test(series: Series, anomalies: Floats, steady: SteadyFits) -> ChangeTest:
    """Test for a level shift at an unknown date, averaging the likelihood over the dates too."""
    blocks, count = steady.blocks, steady.blocks.means.size
    margin = max(_FEWEST_ON_A_SIDE, round(_LEAST_SHARE_ON_A_SIDE * count))
    lasts = slice(margin - 1, count - margin)  # the last block at the old level
    scores = -steady.scores.cumsum(axis=1)[:, lasts]
    statistic, best, size = _weigh(steady, scores, steady.models.step_informations[:, lasts])
    before, after = blocks.numbers[margin - 1 + best : margin + 1 + best] * blocks.width
    means = blocks.means
    between = (means[: margin + best].mean() + means[margin + best :].mean()) / 2
    near = anomalies[before : after + blocks.width - 1] - between
    index = int(before + 1 + np.argmin(size * np.where(np.isnan(near), 0.0, near).cumsum()))
    return ChangeTest.of(statistic, series, min(index, len(series) - 1), size)


def trend_test(series: Series, steady: SteadyFits) -> ChangeTest:
    seen, blocks = np.flatnonzero(series.observed), steady.blocks
    scores, informations = steady.scores @ blocks.numbers, steady.models.slope_informations
    statistic, _, slope = _weigh(steady, scores[:, None], informations[:, None])
    size = slope * int(seen[-1] - seen[0]) / blocks.width
    return ChangeTest.of(statistic, series, int(seen[0]), size)


def _weigh(steady: SteadyFits, scores: Floats, informations: Floats) -> tuple[float, int, float]:
    """Twice the log likelihood ratio, and the best change and its size; a row a model."""
    sizes = scores / informations
    left = np.maximum(1 - scores * sizes / steady.squares[:, None], 1e-15)
    without = steady.log_likelihoods - steady.log_likelihoods.max()
    logs = without[:, None] - (steady.blocks.means.size - 1) / 2 * np.log(left)
    top = logs.max()
    weights = np.exp(logs - top)
    totals = weights.sum(axis=0)
    best = int(totals.argmax())
    log_ratio = top + np.log(totals.sum() / totals.size / np.exp(without).sum())
    return float(2 * log_ratio), best, float(sizes[:, best] @ weights[:, best] / totals[best])


def change_warnings(
    model: Model, shift: ChangeTest | None, trend: ChangeTest | None
) -> Iterator[Notice]:
    """A warning of a level shift or a trend: only the likelier, as each passes for the other."""
    tests = [test for test in (shift, trend) if test and test.p_value < _WARN_BELOW]
    if not tests:
        return
    test = max(tests, key=lambda each: each.statistic)
    change, place = _describe(model, test.size), test.date or f"index {test.index}"
    doubt = (
        f"more than long memory explains (p = {test.p_value:.2g}). A model that leaves it out "
        "takes it for persistence, and simulates and forecasts around the wrong level."
    )
    if test is shift:
        listed = f'"{test.date}"' if test.date else test.index
        yield Notice(
            "level-shift",
            f"The level {change} from about {place}, which is {doubt} Look for a dam, a diversion "
            f"or a change of gauge or unit. If the shift is real, fit with automatic: true and "
            f"level_shifts: [{listed}], or fit the later part alone.",
        )
    else:
        yield Notice(
            "trend",
            f"The level {change} along a trend from {place} to the record's end, which is {doubt} "
            "If the trend is real, fit with automatic: true and trend: true, or fit the later "
            "part alone.",
        )


def _describe(model: Model, size: float) -> str:
    verb = "rises" if size > 0 else "falls"
    if model.transform.kind == "none":
        return f"{verb} by {abs(size):.3g}"
    ends = model.transform.invert(np.add.outer([-size / 2, size / 2], model.mean))
    before, after = ends.mean(axis=1)
    share = (
        f" (about {abs(after / before - 1):.0%})" if 0 < before <= before + after < np.inf else ""
    )
    return f"{verb} by {abs(size):.3g} on the transformed scale{share}"
