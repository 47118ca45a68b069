"""How alike the sites are, over steps, years and five years.

Tables are (paths, sites, steps), and every path has the same gaps.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pfar_engine.errors import Notice
from pfar_engine.numerics.arrays import Floats, Ints

FEWEST_PAIRS = 10
SPAN = 5  # years in a long total
# Long totals overlap, so it takes more of them to say anything.
FEWEST_LONG_TOTALS = 20
_VALUES_IN_BATCH = 2**22
# The mean error, at each scale, that deserves a warning.
NOTABLE_BIAS = {"step": 0.05, "annual": 0.05, "five_year": 0.1}


def correlations(tables: Floats, fewest: int = FEWEST_PAIRS) -> Floats:
    """Pearson's, over the steps that both sites have. NaN if they are too few, or one is steady."""
    sites, steps = tables.shape[1:]
    if steps < fewest:
        return np.full((len(tables), sites, sites), np.nan)
    seen = ~np.isnan(tables[0])
    # Measured from one of its own values, a steady site is exactly zero.
    values = tables - tables[:, np.arange(sites), seen.argmax(axis=1), None]
    with np.errstate(all="ignore"):
        if seen.all():
            values -= values.mean(axis=2, keepdims=True)
            values /= np.linalg.norm(values, axis=2, keepdims=True)
            return np.asarray(values @ values.swapaxes(1, 2))
        values, both = np.where(seen, values, 0.0), 1.0 * seen.T
        pairs = both.T @ both
        sums, raw = (
            values @ both / np.sqrt(np.where(pairs >= fewest, pairs, np.nan)),
            values**2 @ both,
        )
        squares = raw - sums**2
        scales = np.where(squares > 1e-12 * raw, 1 / np.sqrt(squares), np.nan)
        products = values @ values.swapaxes(1, 2) - sums * sums.swapaxes(1, 2)
        return np.asarray(products * scales * scales.swapaxes(1, 2))


def by_season(tables: Floats, seasons: Ints, period: int) -> Floats:
    """The correlations between sites in each season, (seasons, paths, sites, sites)."""
    return np.array([correlations(tables[..., seasons == season]) for season in range(period)])


def totals(tables: Floats, starts: Ints) -> Floats:
    """Over the steps from each start to the next. A gap voids its total."""
    if starts.size < 2:
        return tables[..., :0]
    return np.add.reduceat(tables[..., : starts[-1]], starts[:-1], axis=2)


def of_totals(tables: Floats, year_starts: Ints) -> tuple[Floats, Floats]:
    """The correlations of the whole years' totals, and of their moving five-year totals."""
    years = totals(tables, year_starts)
    longer = years[..., :0]
    if years.shape[2] >= SPAN:
        longer = sliding_window_view(years, SPAN, axis=2).sum(axis=3)
    return correlations(years), correlations(longer, FEWEST_LONG_TOTALS)


def paths_in_batch(sites: int, steps: int, period: int) -> int:
    """As many as can be measured at once in bounded memory."""
    return max(1, _VALUES_IN_BATCH // (sites * (steps + period * sites // 2)))


def mismatch(scale: str, bias: float) -> Notice:
    return Notice(
        "correlation-mismatch",
        f"At the {scale} scale, the model's correlations between sites differ from the record's "
        f"by {bias:+.2f} on average, which {'under' if bias < 0 else 'over'}states joint droughts. "
        "If the model is not the automatic one, try that. Otherwise the record may be too short.",
    )


def mean_of_known(values: Floats) -> Floats:
    """The mean along the first axis, ignoring NaN. NaN where none is known."""
    with np.errstate(invalid="ignore"):
        mean: Floats = np.nansum(values, axis=0) / np.count_nonzero(~np.isnan(values), axis=0)
    return mean
