"""Generated months into days, from the record's nearest stretches (Nowak et al., 2010).

A stretch is chosen for its mean, for the step before it and for the month after it, so that it
suits its neighbours. It is then scaled: at its start to continue from the month before, and
further on by whatever keeps the month's total.

A model of days would have its H set by how fast floods recede, which says nothing of decades. So
the long memory is modelled in months, and the days within each are borrowed from the record.
"""

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.inference.fragments import Fragments, Pool
from pfar_engine.months import Months
from pfar_engine.numerics.arrays import Bools, Floats, Ints
from pfar_engine.numerics.randomness import stream
from pfar_engine.seasons import Calendar

_STREAM_KEY = (0, 0, 15)  # with the path's number, longer than any other stream's key
_WEIGHTS = (1.0, 0.6, 0.15)  # of the three features' squared differences
_CONTRAST_WEIGHT = 2.0  # of the sites' mean squared difference
_JOIN_SHARE = 0.5  # of a month, over which the join fades
# However high the last month ended, the rest of this one keeps this share of its level.
_LEAST_REST = 0.6


def months_to_disaggregate(fragments: Fragments, calendar: Calendar, n: int) -> Months:
    """The months that must be generated for `n` steps."""
    if calendar.period != fragments.period:
        raise PfarError(
            "period-mismatch",
            f"The record has period {fragments.period}, and the calendar {calendar.period}. Draw "
            "paths at the record's time step.",
        )
    return Months.of(calendar, n)


def disaggregate(
    fragments: Fragments, means: Floats, months: Months, n: int, seed: int, first_path: int = 0
) -> Floats:
    """From monthly means (sites, paths, months) to steps (sites, paths, n), with those means."""
    sites, n_paths, count = means.shape
    origins = fragments.origins[:, None, None]
    means = means - origins
    streams = (stream(seed, *_STREAM_KEY, first_path + path) for path in range(n_paths))
    chances = np.array([generator.random(count) for generator in streams])
    index = fragments.index_of(means)
    contrasts = fragments.contrasts(means)
    levels, edges = fragments.features(index), (months.edges - months.edges[0]).tolist()
    steps = np.empty((sites, n_paths, edges[-1]))
    for month, season in enumerate(months.calendar.seasons(count).tolist()):
        first, stop = edges[month : month + 2]
        last = steps[:, :, first - 1] if month else None
        wanted = (
            levels[:, month],
            None if last is None else fragments.features(fragments.index_of(last)),
            levels[:, month + 1] if month + 1 < count else None,
        )
        pool = fragments.pools[season]
        distances = _distances(pool, wanted, contrasts[:, :, month], index[:, month] != 0)
        starts = _choose(pool, distances, chances[:, month])
        stretch = starts[:, None] + np.arange(-1, stop - first)
        steps[:, :, first:stop] = _fitted(fragments, stretch, means[:, :, month], last)
    divided: Floats = steps[:, :, -months.edges[0] :][:, :, :n] + origins
    return divided


def _distances(
    pool: Pool, wanted: tuple[Floats | None, ...], contrasts: Floats, is_wet: Bools
) -> Floats:
    """The squared distance from each path's month to each stretch, (paths, stretches).

    A dry stretch cannot be scaled to a wet month.
    """
    distances = np.where(is_wet[:, None] > pool.is_wet, np.inf, 0.0)
    for weight, own, target in zip(_WEIGHTS, pool.features, wanted, strict=True):
        if target is not None:
            distances += weight * (own - target[:, None]) ** 2
    if len(contrasts) > 1:
        gaps = pool.contrasts[:, None] - contrasts[:, :, None]
        distances += _CONTRAST_WEIGHT * (gaps * gaps).mean(axis=0)
    return distances


def _choose(pool: Pool, distances: Floats, chances: Floats) -> Ints:
    """Draw for each path one of the √N nearest stretches, the k-th with weight 1/k."""
    cumulative = np.cumsum(1 / np.arange(1, int(np.sqrt(pool.is_wet.sum())) + 1))
    ranks = np.searchsorted(cumulative, chances * cumulative[-1])
    nearest = np.argpartition(distances, np.arange(cumulative.size), axis=1)
    starts: Ints = pool.starts[nearest[np.arange(len(ranks)), ranks]]
    return starts


def _fitted(fragments: Fragments, stretch: Ints, means: Floats, last: Floats | None) -> Floats:
    """The borrowed stretches, scaled or shifted to the generated monthly means.

    `stretch` (paths, 1 + length) has the record's steps, from the one before the month.
    """
    borrowed, length = fragments.values[:, stretch], stretch.shape[1] - 1
    fade = np.maximum(1 - np.arange(1, length + 1) / (_JOIN_SHARE * length + 1), 0.0)
    result = np.empty((*means.shape, length))
    for chosen, fit in ((fragments.is_signed, _shifted), (~fragments.is_signed, _scaled)):
        if chosen.any():
            own = borrowed[chosen]
            if fit is _scaled and (is_dry := ~own[..., 1:].any(axis=-1)).any():
                # This site was dry then, and is not now: it takes the basin's shape.
                shape = np.broadcast_to(np.abs(fragments.index[stretch]), own.shape)[is_dry]
                own[is_dry] = shape + ~shape[:, 1:].any(axis=1, keepdims=True)
            result[chosen] = fit(own, means[chosen], None if last is None else last[chosen], fade)
    return result


def _scaled(borrowed: Floats, means: Floats, last: Floats | None, fade: Floats) -> Floats:
    """The borrowed steps, scaled to the monthly means.

    The factor moves from the one that joins the month before to the one that keeps the mean.
    """
    before, shape = borrowed[..., 0], borrowed[..., 1:]
    early, whole = (shape * fade).mean(axis=-1), shape.mean(axis=-1)
    plain = means / whole
    joining = plain.copy()
    if last is not None:
        np.divide(last, before, out=joining, where=before > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        joining = np.fmin(joining, plain * (_LEAST_REST + (1 - _LEAST_REST) * whole / early))
    joining = np.maximum(joining, 0.0)
    rest = (means - joining * early) / (whole - early)
    scaled = shape * (joining[..., None] * fade + rest[..., None] * (1 - fade))
    return np.where(means[..., None] > 0, scaled, means[..., None])


def _shifted(borrowed: Floats, means: Floats, last: Floats | None, fade: Floats) -> Floats:
    """The borrowed steps shifted to the monthly means: `_scaled` by addition, for a signed site."""
    shape = borrowed[..., 1:]
    plain = means - shape.mean(axis=-1)
    joining = plain if last is None else last - borrowed[..., 0]
    rest = (plain - joining * fade.mean()) / (1 - fade.mean())
    shifted: Floats = shape + joining[..., None] * fade + rest[..., None] * (1 - fade)
    return shifted
