"""How the sites' forecast errors go together, judged from their forecasts of past years.

What the covariates foretell is no longer in these errors, so they can be much less alike than the
flows are.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from pfar_engine.covariates import Covariate
from pfar_engine.forecasting.predictive import Forecaster
from pfar_engine.multisite.basin import Basin
from pfar_engine.multisite.correlation import pairwise_correlation
from pfar_engine.multisite.year import YearDependence
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.series import Series

_ROOT_2_PI = float(np.sqrt(2 * np.pi))
_YEARS = 100
_RECENT_STEPS = 60  # forecast too, so that a record of few years still shows something
_LONGEST_BLOCK = 24
_MOST_COLUMNS = 2400  # sites × leads in a block


def block_length(basin: Basin, horizon: int) -> int:
    """The leads that are joined with each other. Each later block is joined like the first."""
    most = min(max(1, _MOST_COLUMNS // len(basin.names)), _LONGEST_BLOCK)
    whole_years = most - most % basin.calendar.period
    return horizon if horizon <= most else whole_years or most


def past_origins(basin: Basin) -> tuple[Ints, Ints]:
    """Steps of the basin's calendar: each year's in the first lead's season, and recent others."""
    seasons = basin.calendar.seasons(basin.length + 1)
    yearly = np.flatnonzero(seasons[1:-1] == seasons[-1])[-_YEARS:] + 1
    return yearly, np.setdiff1d(np.arange(1, basin.length)[-_RECENT_STEPS:], yearly)


def past_errors(
    forecaster: Forecaster,
    series: Series,
    covariates: Sequence[Covariate],
    origins: Ints,
    responses: Floats,
) -> Floats:
    """(origins, leads): the standardised one-step errors of the best model's forecasts.

    `responses[j, k]` is the effect on lead k of a unit error at lead j. NaN is a missing value.
    """
    leads, transform = len(responses), forecaster.best.transform
    errors = np.full((origins.size, leads), np.nan)
    usable = np.flatnonzero(origins > 0)[np.argsort(origins[origins > 0])]
    if not usable.size:
        return errors
    best = replace(forecaster, models=[forecaster.best])
    means, deviations = best.rolling(series, origins[usable], leads, covariates)
    steps = origins[usable, None] + np.arange(leads)
    values = np.append(transform.apply(series, allow_dry=True), np.full(leads, np.nan))[steps]
    dry = np.append(transform.dry_steps(series), np.zeros(leads, dtype=np.bool_))[steps]
    innovations = (values - means[0]) * np.linalg.norm(responses, axis=0) / deviations[0]
    own = np.zeros(innovations.shape)
    for lead in range(leads):
        foreseen = np.nan_to_num(own[:, :lead]) @ responses[:lead, lead]
        z = (innovations[:, lead] - foreseen) / responses[lead, lead]
        # A dry step says only that the error was below z, so it gets the mean of that tail.
        own[:, lead] = np.where(dry[:, lead], -np.exp(-z * z / 2 - log_ndtr(z)) / _ROOT_2_PI, z)
    errors[usable] = own
    return errors


def error_dependence(yearly: Floats, recent: Floats) -> tuple[YearDependence, Floats]:
    """The dependence of the sites' forecast errors, and how many errors each pair shares.

    Both arguments are (sites, origins, leads) of `past_errors`.
    """
    sites, years, leads = yearly.shape
    every = np.hstack([yearly.reshape(sites, -1), recent[:, :, 0]])
    pooled, shared = pairwise_correlation(every.T)
    own, counts = pairwise_correlation(yearly.swapaxes(0, 1).reshape(years, sites * leads))
    # The pooled matrix, lead by lead, counts for as many years as there are leads.
    usual = np.kron(pooled, np.eye(leads))
    values, vectors = np.linalg.eigh(usual + (own - usual) * counts / (counts + leads))
    rows = (vectors * np.sqrt(np.maximum(values, 1e-6)) @ vectors.T).reshape(sites, leads, -1)
    left, _, right = np.linalg.svd(rows, full_matrices=False)
    loadings = left @ right  # the nearest under which each site's own errors are independent
    return YearDependence(1, loadings, loadings), shared
