"""Invented daily rivers: showers, which drain away through a quick and a slow store."""

from datetime import date

import numpy as np
from scipy.signal import lfilter

from pfar_engine import Calendar, Series

START = Calendar.dated(date(1980, 10, 1), "daily")


def daily_river(years=30, seed=0, *, lost=0.0):
    """The channel soaks up `lost` a day, so that the river is sometimes dry."""
    rng, n = np.random.default_rng(seed), int(365.25 * years)
    wetness = 1 + 0.7 * np.cos(2 * np.pi * np.arange(n) / 365.25)
    rain = rng.exponential(size=n) * (rng.random(n) < 0.15 * wetness)
    flow = lfilter([3.0], [1, -0.7], rain) + lfilter([0.2], [1, -0.98], rain) + 0.05
    return Series(np.maximum(flow - lost, 0.0), START)


def weekly(series):
    weeks = series.values[: len(series) // 7 * 7].reshape(-1, 7).mean(axis=1)
    return Series(weeks, Calendar.dated(series.calendar.start, "weekly"))
