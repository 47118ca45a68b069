"""Paths of several sites at once.

Each site colours its own innovations, which are independent over time whatever the other sites
do. So each site's law is exactly that of its own model.
"""

import numpy as np

from pfar_engine.data_units.bounds import apply_bound
from pfar_engine.errors import PfarError
from pfar_engine.likelihood.density import system_of
from pfar_engine.likelihood.prediction import colour
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.numerics.arrays import Floats, Ints, kernel
from pfar_engine.numerics.randomness import new_seed, path_normals
from pfar_engine.seasons import Calendar
from pfar_engine.simulation import Ensemble

_RUN_IN_STEPS = 240


def run_in(period: int) -> int:
    """Whole cycles that are thrown away, in which the correlation between sites settles."""
    return -(-_RUN_IN_STEPS // period) * period


def simulate_sites(
    model: MultisiteModel,
    n: int,
    *,
    n_paths: int = 1,
    seed: int | None = None,
    calendar: Calendar | None = None,
    first_path: int = 0,
    lower_bound: float | None = None,
) -> dict[str, Ensemble]:
    """An ensemble for each site; row i of each is the same synthetic history. See `simulate`."""
    if n < 1 or n_paths < 1:
        raise PfarError("invalid-option", "n and n_paths must be at least 1.")
    seed = new_seed() if seed is None else seed
    calendar = calendar or Calendar(model.period)
    unused = run_in(model.period)
    seasons = np.append(
        Calendar(model.period, calendar.first_season).seasons(unused), calendar.seasons(n)
    )
    normals = path_normals(seed, first_path, n_paths, seasons.size * len(model.sites))
    roots = np.linalg.cholesky(model.correlation)
    ensembles = {}
    for index, (name, site) in enumerate(model.sites.items()):
        site.require_calendar(calendar)
        system = system_of(site, seasons.size)
        covariance = system.stationary_covariance(seasons[0])
        shocks = _correlate(normals, np.ascontiguousarray(roots[:, index]), seasons)
        x = colour(system, seasons, np.zeros(len(covariance)), covariance, shocks)[:, unused:]
        paths = site.transform.invert_finite(x + np.array(site.mean)[seasons[unused:]])
        ensembles[name] = Ensemble(paths, seed, apply_bound(site, paths, lower_bound), calendar)
    return ensembles


@kernel
def _correlate(normals: Floats, loadings: Floats, seasons: Ints) -> Floats:
    """One site's innovations, from a normal for each step and site."""
    sites = loadings.shape[1]
    shocks = np.empty((len(normals), seasons.size))
    for path in range(len(normals)):
        for t in range(seasons.size):
            total = 0.0
            for site in range(sites):
                total += loadings[seasons[t], site] * normals[path, t * sites + site]
            shocks[path, t] = total
    return shocks
