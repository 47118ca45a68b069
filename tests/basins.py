"""An invented basin, which no PFAR model describes exactly."""

from datetime import date

import numpy as np
from scipy.signal import lfilter

from pfar_engine import Calendar, Series

MONTHS = Calendar.dated(date(1931, 10, 1), "monthly")


def invented_basin(sites, years, seed=0, *, dry=()):
    """Each winter's snow is shared by nearby sites, and melts earlier at some than at others.

    So their years are more alike than their months. The sites numbered in `dry` often stop.
    """
    rng = np.random.default_rng(seed)
    places = np.linspace(0, 1, sites)
    near = np.linalg.cholesky(np.exp(-np.abs(places[:, None] - places) / 2))
    snow = lfilter([0.9], [1, -0.4], near @ rng.standard_normal((sites, years)))
    weather = near @ rng.standard_normal((sites, 12 * years))
    weather = lfilter([0.6], [1, -0.5], weather + rng.standard_normal(weather.shape))
    peaks = 5 + np.arange(sites) * 1.7 % 3
    melt = np.exp(-0.5 * ((np.arange(12) - peaks[:, None]) / 1.2) ** 2)
    melted = (np.exp(0.5 * snow)[:, :, None] * melt[:, None]).reshape(sites, -1)
    flows = (10 + 100 * melted) * np.exp(0.25 * weather)
    flows[list(dry)] = np.maximum(flows[list(dry)] - 11, 0)
    return {f"site {i + 1}": Series(row.round(3), MONTHS) for i, row in enumerate(flows)}
