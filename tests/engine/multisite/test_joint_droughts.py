"""A history that is dry at one site is as dry at the others as the records' years are."""

from dataclasses import replace

import numpy as np
import pytest

from pfar_engine import MultisiteModel, fit_sites, simulate_sites, validate_sites
from pfar_engine.inference.posteriors.distribution import aligned
from pfar_engine.multisite.basin import Basin
from pfar_engine.multisite.draws import error_loadings
from tests.basins import invented_basin
from tests.records import read_table

SITES = invented_basin(4, 30)


def gap(sites, model):
    """The correlation of 30-year means across paths, less that of the records' years."""
    ensembles = simulate_sites(model, 360, n_paths=400, seed=1)
    means = [each.paths.mean(axis=1) for each in ensembles.values()]
    years = [s.values[: len(s) // 12 * 12].reshape(-1, 12).sum(axis=1) for s in sites.values()]
    return (np.corrcoef(means) - np.corrcoef(years))[np.triu_indices(len(sites), 1)].mean()


def test_aligned_normals_keep_the_covariance_and_forget_which_root_was_taken():
    rng = np.random.default_rng(1)
    root, lead = rng.standard_normal((4, 4)), rng.random(4)
    turned = np.linalg.qr(rng.standard_normal((4, 4)))[0] @ root
    errors, others = (aligned(np.eye(5), each, lead) @ each for each in (root, turned))
    assert errors.T @ errors == pytest.approx(root.T @ root)
    assert errors == pytest.approx(others)
    assert (errors @ lead)[0] == pytest.approx(np.linalg.norm(root @ lead), rel=1e-4)


@pytest.mark.parametrize(
    "options", [{}, {"transform": "log", "hurst": 0.75, "parameter_uncertainty": True}]
)
def test_the_drawn_means_correlate_as_the_years_do(options):
    model = fit_sites(SITES, **options).model
    assert abs(gap(SITES, model)) < 0.1
    loadings = error_loadings(Basin(SITES))
    for name in "mean", "phi", "sigma":
        first, second = (getattr(model.draws[f"site {i}"], name).reshape(200, -1) for i in (1, 2))
        # A mirrored pair shares its H, so its difference is the error alone.
        first, second = (each[::2] - each[1::2] for each in (first, second))
        found = [np.corrcoef(a, b)[0, 1] for a, b in zip(first.T, second.T, strict=True)]
        assert np.mean(found) == pytest.approx(loadings[0] @ loadings[1], abs=0.1)


def test_a_validation_warns_of_draws_that_are_not_coupled():
    model, rng = fit_sites(SITES).model, np.random.default_rng(1)
    draws = {}
    for name, table in model.draws.items():
        order = rng.permutation(len(table))
        draws[name] = replace(table, **{key: rows[order] for key, rows in vars(table).items()})
    apart = MultisiteModel(model.sites, model.correlation, year=model.year, draws=draws)
    for each, is_warned in (model, False), (apart, True):
        result = validate_sites(SITES, each, seed=1)
        assert ("droughts-drawn-apart" in [w.code for w in result.warnings]) == is_warned
        assert (result.long_run.simulated < result.long_run.observed - 0.1) == is_warned


@pytest.mark.parametrize("name", ["colorado_29", "grande_15"])
def test_real_basins_dry_out_together(data_dir, name):
    sites = dict(list(read_table(data_dir / f"basins/{name}.csv").items())[:12])
    assert abs(gap(sites, fit_sites(sites).model)) < 0.1
