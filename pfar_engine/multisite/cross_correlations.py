"""How alike the sites are, over steps, years and five years. Tables are (steps, sites)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pfar_engine.numerics.arrays import Floats, Ints

FEWEST_PAIRS = 10
SPAN = 5  # years in a long total
# Long totals overlap, so it takes more of them to say anything.
FEWEST_LONG_TOTALS = 20


def correlations(table: Floats, fewest: int = FEWEST_PAIRS) -> Floats:
    """Pearson's, over the rows that both sites have. NaN if they are too few, or one is steady."""
    seen = ~np.isnan(table)
    if len(table) < fewest:
        return np.full((table.shape[1],) * 2, np.nan)
    # Measured from one of its own values, a steady column is exactly zero.
    values = table - table[seen.argmax(axis=0), np.arange(table.shape[1])]
    with np.errstate(all="ignore"):
        if seen.all():
            values -= values.mean(axis=0)
            values /= np.linalg.norm(values, axis=0)
            return np.asarray(values.T @ values)
        values, both = np.where(seen, values, 0.0), 1.0 * seen
        values /= np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
        pairs = both.T @ both
        sums, raw = values.T @ both / np.sqrt(pairs), (values**2).T @ both
        squares = np.where((pairs >= fewest) & (raw - sums**2 > 1e-12 * raw), raw - sums**2, np.nan)
        result: Floats = (values.T @ values - sums * sums.T) / np.sqrt(squares * squares.T)
    return result


def by_season(table: Floats, seasons: Ints, period: int) -> Floats:
    """(seasons, sites, sites)"""
    return np.array([correlations(table[seasons == season]) for season in range(period)])


def totals(table: Floats, starts: Ints) -> Floats:
    """Over the steps from each start to the next. A gap voids its total."""
    if starts.size < 2:
        return table[:0]
    return np.add.reduceat(table[: starts[-1]], starts[:-1], axis=0)


def of_totals(table: Floats, year_starts: Ints) -> Floats:
    """(2, sites, sites): of the whole years' totals, and of their moving five-year totals."""
    result = np.full((2, table.shape[1], table.shape[1]), np.nan)
    if len(years := totals(table, year_starts)) >= SPAN:
        result[0] = correlations(years)
        longer = sliding_window_view(years, SPAN, axis=0).sum(axis=2)
        result[1] = correlations(longer, FEWEST_LONG_TOTALS)
    return result


def mean_of_known(values: Floats) -> Floats:
    """Along the first axis. NaN where none is known."""
    with np.errstate(invalid="ignore"):
        mean: Floats = np.nansum(values, axis=0) / np.count_nonzero(~np.isnan(values), axis=0)
    return mean
