"""Seasonal means for a gauge that is not read all year: lines join the seasons that are known.

A few harmonics would also reach the other seasons, but they fit a snowmelt peak so badly that the
level of the whole record comes out wrong.
"""

from dataclasses import dataclass, replace

import numpy as np

from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.options import FREE_SEASONS_UP_TO
from pfar_engine.numerics.arrays import Bools, Floats
from pfar_engine.series import Series

_FEWEST_AT_AN_ANCHOR = 3
_MOST_ANCHORS = 24


@dataclass(frozen=True)
class BridgedDesign(Design):
    """A design whose means are interpolated linearly between the seasons in `anchors`.

    Each of those has its own mean, and `mean_pairs` is 0.
    """

    anchors: tuple[int, ...] = ()

    @property
    def n_means(self) -> int:
        return len(self.anchors)

    def mean_basis(self) -> Floats:
        seasons, heights = np.arange(self.period), np.eye(self.n_means)
        tents = [np.interp(seasons, self.anchors, row, period=self.period) for row in heights]
        return np.ascontiguousarray(np.linalg.qr(np.transpose(tents))[0])


def bridged(series: Series, design: Design) -> Design:
    """The design with interpolated means, if some seasons are too seldom observed.

    That needs enough others that are not. Otherwise it is `design` itself.
    """
    counts = np.bincount(series.seasons[series.observed], minlength=series.period)
    known = np.flatnonzero(counts >= _FEWEST_AT_AN_ANCHOR)
    if counts.min() >= 2 or known.size < 2 or 2 * counts[known].sum() < counts.sum():
        return design
    places = np.linspace(0, known.size - 1, min(known.size, _MOST_ANCHORS)).round()
    anchors = tuple(known[places.astype(np.int64)].tolist())
    return BridgedDesign(**vars(replace(design, mean_pairs=0)), anchors=anchors)


def has_own_mean(design: Design) -> Bools:
    """Whether each season has a mean parameter of its own."""
    if isinstance(design, BridgedDesign) and design.period <= FREE_SEASONS_UP_TO:
        return np.isin(np.arange(design.period), design.anchors)
    return np.full(design.period, design.is_free(design.mean_pairs))
