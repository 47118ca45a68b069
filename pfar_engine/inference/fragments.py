"""The stretches of a record that a generated month may borrow its days from."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pfar_engine.months import LONGEST_MONTH, Months, bridged
from pfar_engine.numerics.arrays import Bools, Floats, Ints
from pfar_engine.seasons import Calendar

# A stretch may start this many steps from a month's start, which gives many more to choose from.
_SHIFTS = {365: (-6, -3, 0, 3, 6), 52: (-1, 0, 1), 36: (0,)}
_FEWEST_YEARS = 3
_ENOUGH_SHARED_YEARS = 10
# With more, there is no floor to scale from. Stored models' paths rest on this, so it is not shared
# with the automatic choices, which may change.
_MOST_NEGATIVE_SHARE = 0.1
_FLOOR = 0.01  # of the mean flow; keeps the logs of dry steps finite


@dataclass(frozen=True)
class Pool:
    """One calendar month's stretches, which lie along the last axis of each array."""

    starts: Ints
    features: Floats
    contrasts: Floats
    is_wet: Bools


class Fragments:
    """The observed months from which disaggregation borrows its shorter steps.

    `values` is (sites, steps), on one calendar, with NaN in gaps. Stretches are compared by the
    basin's index: the mean of the sites, each in units of its own mean flow, or of its own spread
    if it is often negative. `values` are kept less their `origins`.
    """

    def __init__(self, values: Floats, calendar: Calendar) -> None:
        self.period, self.longest = calendar.period, LONGEST_MONTH[calendar.period]
        negatives, counts = (values < 0).sum(axis=1), (~np.isnan(values)).sum(axis=1)
        self.is_signed = negatives > _MOST_NEGATIVE_SHARE * counts
        means, floors = np.nanmean(values, axis=1), np.minimum(np.nanmin(values, axis=1), 0.0)
        self.origins = np.where(self.is_signed, means, floors)
        units = np.where(self.is_signed, np.nanstd(values, axis=1), means - floors)
        self.units = np.where(units > 0, units, 1.0)
        # Signed sites, such as a reach's net gains, follow the rivers if there are any.
        self._leaders = ~self.is_signed | self.is_signed.all()

        filled = np.array([bridged(site, self.period) for site in values]) - self.origins[:, None]
        self.index = self.index_of(filled)
        is_shared = ~np.isnan(filled).any(axis=0)
        # Where a site has no record, its days take the shape of the others'.
        stand_in = self.units[:, None] * self.index
        self.values = np.where(np.isnan(filled), stand_in, filled)
        self.pools = self._gather(Months.of(calendar, values.shape[1]), is_shared)

    def index_of(self, values: Floats) -> Floats:
        """The basin's index, from values less their origins, with sites along the first axis."""
        total, count = np.zeros((2, *values.shape[1:]))
        for site in np.flatnonzero(self._leaders):
            own = values[site] / self.units[site]
            total += np.nan_to_num(own)
            count += ~np.isnan(own)
        with np.errstate(invalid="ignore"):
            index: Floats = total / count
        return index

    def features(self, index: Floats) -> Floats:
        """The scale on which a month's mean, the step before it and the next month are matched."""
        return index if self.is_signed.all() else np.log(np.maximum(index, 0.0) + _FLOOR)

    def contrasts(self, means: Floats) -> Floats:
        """How much wetter than the basin each site is. Sites are along the first axis."""
        own = (means[self._leaders].T / self.units[self._leaders]).T
        return self.features(own) - self.features(self.index_of(means))

    def _gather(self, months: Months, is_shared: Bools) -> list[Pool]:
        if self.index.size < 2 * self.longest + 1:
            return []
        shifts = _SHIFTS[self.period]
        starts = (months.edges[:-1, None] + shifts).ravel()
        seasons = np.repeat(months.calendar.seasons(len(months)), len(shifts))
        inside = (starts >= 1) & (starts + self.longest <= self.index.size)
        starts, seasons = starts[inside], seasons[inside]
        padded = np.append(self.index, np.full(self.longest, np.nan))
        windows = sliding_window_view(padded, 2 * self.longest + 1)[starts - 1]
        own, following = windows[:, 1 : self.longest + 1], windows[:, self.longest + 1 :]
        usual, shortest = round(self.period / 12), int(np.diff(months.edges).min())
        mean, later = own[:, :usual].mean(axis=1), following[:, :usual].mean(axis=1)
        features = self.features(
            np.array([mean, windows[:, 0], np.where(np.isnan(later), mean, later)])
        )
        whole = ~np.isnan(windows[:, : self.longest + 1]).any(axis=1)
        shared = sliding_window_view(is_shared, self.longest + 1)[starts - 1].all(axis=1)
        is_wet = (own[:, :shortest] != 0).any(axis=1)

        means = np.array([sliding_window_view(site, usual)[starts].mean(1) for site in self.values])
        contrasts = self.contrasts(means)

        pools = []
        for season in range(12):
            apart = np.abs((seasons - season + 6) % 12 - 6)
            # A month that is seldom gauged, or seldom wet, borrows from those around it.
            for reach in range(7):
                chosen = whole & (apart <= reach)
                if (chosen & is_wet).sum() >= _FEWEST_YEARS * len(shifts):
                    break
            else:
                return []
            if (chosen & shared & is_wet).sum() >= _ENOUGH_SHARED_YEARS * len(shifts):
                chosen &= shared
            pools.append(
                Pool(starts[chosen], features[:, chosen], contrasts[:, chosen], is_wet[chosen])
            )
        return pools


def fragments_of(values: Floats, calendar: Calendar) -> Fragments | None:
    """The record's fragments, or None without steps shorter than months and enough whole months."""
    if calendar.period not in LONGEST_MONTH or np.isnan(values).all(axis=1).any():
        return None
    fragments = Fragments(values, calendar)
    return fragments if fragments.pools else None
