"""Paths of several sites at once.

Each site colours its own innovations, which are independent over time whatever the other sites
do. So each site's distribution is exactly that of its own model.
"""

from collections.abc import Iterable

import numpy as np
import scipy

from pfar_engine.errors import Notice
from pfar_engine.generation.bounds import BoundCounts, apply_bound, is_never_dry
from pfar_engine.generation.disaggregation import disaggregate, months_to_disaggregate
from pfar_engine.generation.generator import GeneratedEnsemble, few_long_paths
from pfar_engine.generation.paths import Ensemble, require_size
from pfar_engine.inference.diagnostics.advice import naming_automatic
from pfar_engine.inference.posteriors.sample import drawn_rows
from pfar_engine.likelihood.density import system_of
from pfar_engine.likelihood.noise.filters import NoiseFilter, padded_width
from pfar_engine.likelihood.prediction import colour
from pfar_engine.model import Model
from pfar_engine.multisite.correlation import run_in
from pfar_engine.multisite.draws import Draws
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.multisite.year import YearDependence
from pfar_engine.numerics.arrays import Floats, Ints, kernel
from pfar_engine.numerics.mixture import Mixture
from pfar_engine.numerics.randomness import new_seed, path_normals, stream
from pfar_engine.numerics.stationarity import log_root
from pfar_engine.seasons import Calendar

_FORGOTTEN = -20.0  # the log of what may be left of the start after the run-in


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
    require_size(n, n_paths)
    seed = new_seed() if seed is None else seed
    calendar, months = calendar or Calendar(model.step[0]), None
    fragments = model.records.fragments if model.records and calendar.period != 12 else None
    if fragments:
        months = months_to_disaggregate(fragments, calendar, n)
    drawn = (months.calendar, len(months)) if months else (calendar, n)
    for site in model.sites.values():
        site.require_calendar(drawn[0])
    paths = latent_paths(model, *drawn, seed, first_path, n_paths)
    for site, own in zip(model.sites.values(), paths, strict=True):
        own[:] = site.transform.invert_finite(own)
    if fragments and months:
        paths = disaggregate(fragments, paths, months, n, seed, first_path)
    ensembles: dict[str, Ensemble] = {}
    for (name, site), own in zip(model.sites.items(), paths, strict=True):
        counts = apply_bound(site, own, lower_bound)
        notices = path_warnings(model, name, counts)
        ensembles[name] = GeneratedEnsemble(own, seed, counts, calendar, site, notices=notices)
    return ensembles


def size_warnings(model: MultisiteModel, n_paths: int, n: int, calendar: Calendar) -> list[Notice]:
    """The warnings about a whole ensemble of so many paths."""
    return few_long_paths(n_paths, n, calendar) if model.draws else []


def path_warnings(model: MultisiteModel, name: str, counts: BoundCounts) -> list[Notice]:
    """The warnings about the values drawn for one site."""
    record = model.records.sites[name] if model.records else None
    return naming_automatic(counts.warnings(never_dry=is_never_dry(model.sites[name], record)))


def latent_paths(
    model: MultisiteModel, calendar: Calendar, n: int, seed: int, first_path: int, n_paths: int
) -> Floats:
    """(sites, paths, n), on the transformed scales."""
    unused = run_in(model.period)
    seasons = np.append(
        Calendar(model.period, calendar.first_season).seasons(unused), calendar.seasons(n)
    )
    shocks: Iterable[Floats]
    if model.year:
        shocks = _joined_by_year(model.year, seasons, seed, first_path, n_paths)
    else:
        normals = path_normals(seed, first_path, n_paths, seasons.size * len(model.sites))
        roots = np.linalg.cholesky(model.correlation).swapaxes(0, 1)
        shocks = (_correlate(normals, np.ascontiguousarray(root), seasons) for root in roots)
    paths = np.empty((len(model.sites), n_paths, n))
    for (name, site), own, result in zip(model.sites.items(), shocks, paths, strict=True):
        if model.draws:
            rows = drawn_rows(len(model.draws[name]), seed, first_path, n_paths)
            result[:] = _colour_draws(site, model.draws[name], rows, seasons, own)[:, unused:]
        else:
            result[:] = _colour(site, seasons, own)[:, unused:]
    return paths


def _joined_by_year(
    year: YearDependence, seasons: Ints, seed: int, first_path: int, n_paths: int
) -> Floats:
    _, sites, period, _ = year.loadings.shape
    before = (int(seasons[0]) - year.first_season + 1) % period
    years = scipy.fft.next_fast_len(-(-(before + seasons.size) // period))
    shocks = np.empty((sites, n_paths, seasons.size))
    for path in range(n_paths):
        normals = stream(seed, first_path + path).standard_normal((year.width, years))
        shocks[:, path] = year.innovations(normals)[:, before : before + seasons.size]
    return shocks


def _colour(model: Model, seasons: Ints, shocks: Floats) -> Floats:
    system = system_of(model, seasons.size)
    covariance = system.stationary_covariance(seasons[0])
    x = colour(system, seasons, np.zeros(len(covariance)), covariance, shocks)
    paths: Floats = x + np.array(model.mean)[seasons]
    return paths


def _colour_draws(like: Model, draws: Draws, rows: Ints, seasons: Ints, shocks: Floats) -> Floats:
    """Paths from the innovations `shocks`, each under its own row of `draws`.

    A Kalman pass for each path would be slow. Most draws can start from rest instead.
    """
    paths, hursts = np.empty(shocks.shape), draws.hurst[rows]
    for hurst in np.unique(hursts):
        chosen = np.flatnonzero(hursts == hurst)
        noise = NoiseFilter(Mixture.of(hurst, seasons.size), seasons.size, chosen.size)
        for first, stop in noise.blocks():
            block = np.zeros((stop - first, padded_width(chosen.size)))
            block[:, : chosen.size] = shocks[chosen, first:stop].T
            noise.colour(block)
            paths[chosen, first:stop] = block[:, : chosen.size].T
    slow = set()
    for path, row in zip(paths, rows.tolist(), strict=True):
        if log_root(draws.phi[row]) * run_in(like.period) < _FORGOTTEN:
            _from_rest(draws.phi[row], draws.sigma[row], draws.mean[row], seasons, path)
        else:
            slow.add(row)
    for row in slow:
        paths[rows == row] = _colour(draws.model(like, row), seasons, shocks[rows == row])
    return paths


@kernel
def _from_rest(phi: Floats, sigma: Floats, mean: Floats, seasons: Ints, path: Floats) -> None:
    """Turn `path` from noise into values."""
    for t in range(path.size):
        value = sigma[seasons[t]] * path[t]
        for lag in range(min(phi.shape[1], t)):
            value += phi[seasons[t], lag] * path[t - 1 - lag]
        path[t] = value
    for t in range(path.size):
        path[t] += mean[seasons[t]]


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
