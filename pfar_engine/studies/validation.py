"""Where a record's own statistics fall among those of synthetic records like it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.numerics.arrays import Floats
from pfar_engine.presentation import frames, text, validations
from pfar_engine.series import Series
from pfar_engine.studies.planning_statistics import Planning

DEFAULT_YIELD = 0.8
_NAMED_IN_WARNING = 12


@dataclass(frozen=True)
class Statistic:
    """`percentile` is the observed value's rank in the ensemble, from 0 to 100; ties count half."""

    name: str
    group: str
    observed: float
    median: float
    lower: float
    upper: float
    percentile: float
    inside: bool


@dataclass(frozen=True, repr=False)
class Validation:
    """How like its record an ensemble is.

    Attributes
    ----------
    statistics : list
        Each has a `name`, its `observed` value, the ensemble's `median`, the band from `lower` to
        `upper`, the observed value's `percentile`, and whether it is `inside` the band.
    level : float
        The share of the ensemble inside each band.
    warnings : list of Notice

    Examples
    --------
    >>> from pfar_engine import Model, Series, simulate, validate
    >>> record = Series(simulate(Model([0.4], hurst=0.7), 300, seed=1).paths[0], 1)
    >>> ensemble = simulate(Model([0.4], hurst=0.7), 300, n_paths=100, seed=2)
    >>> "required_storage" in validate(record, ensemble).summary()
    True
    """

    statistics: list[Statistic]
    warnings: list[Notice]
    level: float = 0.9

    def __repr__(self) -> str:
        return f"<Validation: {validations.headline(self)}{text.warned(self.warnings)}>"

    def summary(self) -> text.Summary:
        """The statistics that matter for planning, and the warnings, as text to print."""
        return validations.summary(self)

    def to_pandas(self) -> Any:
        """A DataFrame with a row a statistic."""
        return frames.records(map(vars, self.statistics), "name")

    def plot(self) -> Any:
        """A matplotlib Figure of where each observed statistic falls in the ensemble."""
        return validations.figure(self, self.level)


class Validator:
    """`threshold` defaults to the observed mean, and `demand` to 80% of it."""

    def __init__(
        self,
        series: Series,
        *,
        water_year_start: int = 1,
        threshold: float | None = None,
        demand: float | None = None,
    ) -> None:
        if series.n_observed < 2:
            raise PfarError("too-few-values", "Validation needs at least 2 observed values.")
        mean = float(np.nanmean(series.values))
        self.series = series
        self.planning = Planning(
            series.calendar,
            water_year_start,
            mean if threshold is None else threshold,
            DEFAULT_YIELD * mean if demand is None else demand,
        )

    def measure(self, paths: Floats) -> Floats:
        """(paths, statistics), for paths on the series' calendar, which are given its gaps."""
        groups = self.planning.statistics(np.where(self.series.observed, paths, np.nan))
        return np.column_stack([value for group in groups.values() for value in group.values()])

    def judge(self, measured: Sequence[Floats], level: float = 0.9) -> Validation:
        """Place the series among batches from `measure`. The band holds `level` of the ensemble."""
        groups = self.planning.statistics(self.series.values[None].copy())
        listed = [
            (g, name, float(v[0])) for g, named in groups.items() for name, v in named.items()
        ]
        statistics, left_out = [], []
        for (group, name, observed), column in zip(listed, np.vstack(measured).T, strict=True):
            values = column[np.isfinite(column)]
            if not (np.isfinite(observed) and values.size):
                left_out.append(name)
                continue
            tails = [(1 - level) / 2, 0.5, (1 + level) / 2]
            lower, median, upper = np.quantile(values, tails).tolist()
            rank = 50 * float(np.mean(values < observed) + np.mean(values <= observed))
            inside = lower <= observed <= upper
            statistics.append(Statistic(name, group, observed, median, lower, upper, rank, inside))
        return Validation(statistics, _warnings(statistics, left_out, level), level)


def validate(
    series: Series,
    paths: Floats,
    *,
    water_year_start: int = 1,
    threshold: float | None = None,
    demand: float | None = None,
    level: float = 0.9,
) -> Validation:
    """Judge `paths` (n_paths, len(series)) from any generator, on the series' own calendar."""
    if paths.shape[1:] != (len(series),) or not 0 < level < 1:
        raise PfarError(
            "invalid-option", "Give paths as long as the series, and a level between 0 and 1."
        )
    validator = Validator(
        series, water_year_start=water_year_start, threshold=threshold, demand=demand
    )
    return validator.judge([validator.measure(paths)], level)


def _warnings(statistics: list[Statistic], left_out: list[str], level: float) -> list[Notice]:
    warnings = []
    # The long-run statistics come first, since they are what sizes a reservoir.
    ordered = sorted(statistics, key=lambda statistic: statistic.group == "seasonal")
    outside = [statistic.name for statistic in ordered if not statistic.inside]
    if outside:
        warnings.append(
            Notice(
                "outside-band",
                f"{len(outside)} of {len(statistics)} observed statistics fall outside the "
                f"ensemble's {level:.0%} band, where chance would put about "
                f"{(1 - level) * len(statistics):.0f}: {_named(outside)}. If your decision rests "
                "on one of these, try another transform or order.",
            )
        )
    if left_out:
        warnings.append(
            Notice(
                "statistics-left-out",
                f"The record is too short, broken or constant for {_named(left_out)}.",
            )
        )
    return warnings


def _named(names: list[str]) -> str:
    more = len(names) - _NAMED_IN_WARNING
    return ", ".join(names[:_NAMED_IN_WARNING]) + (f" and {more} more" if more > 0 else "")
