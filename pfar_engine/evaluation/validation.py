"""Where a record's own statistics fall among those of synthetic records like it."""

from collections.abc import Iterator, Sequence

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.evaluation.planning_statistics import Planning, dry_statistics, sequent_peak
from pfar_engine.evaluation.validation_results import Statistic, Storage, StorageCurve, Validation
from pfar_engine.numerics.arrays import Floats
from pfar_engine.presentation import text
from pfar_engine.seasons import PERIODS
from pfar_engine.series import Series

DEFAULT_YIELD = 0.8
_DEMAND_SHARES = np.arange(2, 21) / 20  # of the observed mean, along the storage curve
_CURVE = "storage_curve"
# How seldom a faithful generator has as many statistics outside, or one as far out on one side.
_CHANCE_OF_COUNT, _CHANCE_OF_FAR = 0.025, 0.004
_NAMED_IN_WARNING = 12
_NO_WHOLE_PATHS = Notice(
    "storage-has-gaps",
    "The paths were measured with gaps, in which no water is drawn, so every storage here is too "
    "low to build. Validate again, with paths that have no gaps.",
    "warning",
)


class Validator:
    """Compares the statistics of synthetic records with those of the observed one.

    `threshold` defaults to the observed mean, and `demand` to 80% of it.
    """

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
        self._n_missing = len(series) - series.n_observed
        self._is_dry = series.nonnegative and not series.values.all()
        self._demands = mean * _DEMAND_SHARES[: _DEMAND_SHARES.size * (mean > 0)]

    def _columns(self, records: Floats, whole: Floats) -> Iterator[tuple[str, str, Floats]]:
        """Each statistic's group, name and values. `records` are `whole` with the series' gaps.

        Jobs store these columns, so new ones go last.
        """
        for group, named in self.planning.statistics(records).items():
            yield from ((group, name, values) for name, values in named.items())
        if self._is_dry:
            yield from (("drought", *named) for named in dry_statistics(records).items())
        if self.series.period == PERIODS["daily"]:
            yield from self.planning.daily_statistics(records)
        yield from ((_CURVE, "", sequent_peak(whole, demand)) for demand in self._demands)

    def measure(self, paths: Floats) -> Floats:
        """The statistics (paths, columns) of paths on the series' calendar.

        Those that rank the series are given its gaps. The storage to build is of the whole paths,
        and needs a column of its own, the last, only if there are gaps.
        """
        whole = records = np.require(paths, np.float64, ["C", "W"])
        to_build = []
        if self._n_missing:
            records = np.where(self.series.observed, whole, np.nan)
            storage = sequent_peak(whole, self.planning.demand)
            to_build = [np.where(np.isnan(whole).any(axis=1), np.nan, storage)]
        columns = [values for _, _, values in self._columns(records, whole)]
        return np.column_stack([*columns, *to_build])

    def judge(self, measured: Sequence[Floats], level: float = 0.9) -> Validation:
        """Place the series among batches from `measure`. The band holds `level` of the ensemble."""
        # A batch that an earlier release stored has only the first columns.
        width = min(batch.shape[1] for batch in measured)
        table = np.vstack([batch[:, :width] for batch in measured])
        record = self.series.values[None].copy()
        own = list(self._columns(record, record))
        n_columns, own = len(own), own[:width]
        statistics, columns, curve, left_out = [], [], [], []
        for (group, name, (observed,)), column in zip(own, table.T[:n_columns], strict=True):
            values = column[np.isfinite(column)]
            if not (np.isfinite(observed) and values.size):
                left_out += [name] * (group != _CURVE)
            elif group == _CURVE:
                curve.append(_placed(name, group, float(observed), values, level))
            else:
                statistics.append(_placed(name, group, float(observed), values, level))
                columns.append(column)
        outside = outside_band(statistics, np.array(columns), level)
        if width < n_columns:  # that release warned of any statistic outside, and its results stand
            outside = _listed(statistics, level)
        warnings, storage = [*outside, *_left_out(left_out)], None
        if ranked := next((each for each in statistics if each.name == "required_storage"), None):
            storage = self._storage(ranked, table[:, n_columns:], level)
            warnings += self._gap_warnings(ranked, storage)
        return Validation(statistics, warnings, level, self._storage_curve(curve), storage)

    def _storage(self, ranked: Statistic, of_whole: Floats, level: float) -> Storage | None:
        """The storage to build. None if the series has gaps and no whole paths were measured."""
        band = ranked
        if self._n_missing:
            if not of_whole.size or not np.isfinite(of_whole).all():
                return None
            band = _placed(ranked.name, ranked.group, ranked.observed, of_whole, level)
        figures = band.observed, band.median, band.lower, band.upper
        return Storage(self.planning.demand, *figures, self._n_missing)

    def _gap_warnings(self, ranked: Statistic, storage: Storage | None) -> Iterator[Notice]:
        if storage is None:
            yield _NO_WHOLE_PATHS
        elif storage.n_missing:
            yield Notice(
                "storage-has-gaps",
                f"The record lacks {storage.n_missing:,} of its {len(self.series):,} steps, and no "
                "water is drawn in a gap, so its own storage is likely too low. So is the band of "
                "required_storage, whose paths are given the same gaps to rank the record (median "
                f"{text.number(ranked.median)}). The storage to build is that of the whole paths "
                f"(median {text.number(storage.median)}, upper end {text.number(storage.upper)}).",
            )

    def _storage_curve(self, points: list[Statistic]) -> StorageCurve | None:
        if not points or len(points) != self._demands.size:
            return None
        rows = ([point.observed, point.median, point.lower, point.upper] for point in points)
        return StorageCurve(self._demands.tolist(), *map(list, zip(*rows, strict=True)))


def _placed(name: str, group: str, observed: float, values: Floats, level: float) -> Statistic:
    lower, median, upper = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2]).tolist()
    rank = 50 * float(np.mean(values < observed) + np.mean(values <= observed))
    return Statistic(name, group, observed, median, lower, upper, rank, lower <= observed <= upper)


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


def outside_band(statistics: list[Statistic], columns: Floats, level: float) -> Iterator[Notice]:
    """A warning of statistics outside the band, if that is beyond chance.

    `columns` has a row of the paths' values for each statistic.
    """
    pairs = zip(statistics, columns, strict=True)
    far = [statistic.name for statistic, values in pairs if _is_far_out(statistic, values)]
    any_outside = not all(statistic.inside for statistic in statistics)
    if far or (any_outside and _is_beyond_chance(statistics, columns, level)):
        yield from _listed(statistics, level, f" Far outside: {_named(far)}." if far else "")


def _listed(statistics: list[Statistic], level: float, worst: str = "") -> Iterator[Notice]:
    # The long-run statistics come first, since they are what sizes a reservoir.
    ordered = sorted(statistics, key=lambda statistic: statistic.group == "seasonal")
    if outside := [statistic.name for statistic in ordered if not statistic.inside]:
        yield Notice(
            "outside-band",
            f"{len(outside)} of {len(statistics)} observed statistics fall outside the "
            f"ensemble's {level:.0%} band, where chance would put about "
            f"{(1 - level) * len(statistics):.0f}: {_named(outside)}.{worst} If your decision "
            "rests on one of these, try another transform or order.",
        )


def _is_beyond_chance(statistics: list[Statistic], columns: Floats, level: float) -> bool:
    """Whether more statistics lie outside the band than chance explains.

    The statistics are correlated, so the record's count is ranked among the paths' own.
    """
    pooled = np.column_stack([[statistic.observed for statistic in statistics], columns])
    pooled[~np.isfinite(pooled)] = np.nan
    lower, upper = np.nanquantile(pooled, [(1 - level) / 2, (1 + level) / 2], axis=1)[..., None]
    counts = np.count_nonzero((pooled < lower) | (pooled > upper), axis=0)
    rivals = np.count_nonzero(counts[1:] >= counts[0])
    # Where the paths are too few for a rank to tell, the count must stand well clear of them.
    stands_clear = counts[0] > len(statistics) / 2 and not rivals
    return bool((rivals + 1) / counts.size <= _CHANCE_OF_COUNT or stands_clear)


def _is_far_out(statistic: Statistic, values: Floats) -> bool:
    if statistic.inside or statistic.group not in ("storage", "drought"):
        return False
    values = values[np.isfinite(values)]
    gap = statistic.observed - statistic.median
    rivals = np.count_nonzero(np.sign(gap) * (values - statistic.observed) >= 0)
    stands_clear = not rivals and values.size >= 10 and abs(gap) > 1.5 * np.ptp(values)
    return bool((rivals + 1) / (values.size + 1) <= _CHANCE_OF_FAR or stands_clear)


def _left_out(names: list[str]) -> Iterator[Notice]:
    if names:
        message = f"The record is too short, broken or constant for {_named(names)}."
        yield Notice("statistics-left-out", message)


def _named(names: list[str]) -> str:
    more = len(names) - _NAMED_IN_WARNING
    return ", ".join(names[:_NAMED_IN_WARNING]) + (f" and {more} more" if more > 0 else "")
