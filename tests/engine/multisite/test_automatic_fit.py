"""The fit with no options. Correlations are measured here by pandas, not by the engine."""

import numpy as np
import pandas as pd
import pytest

from pfar_engine import Calendar, FitOptions, PfarError, Series, fit_sites
from pfar_engine.multisite.basin import Basin
from pfar_engine.multisite.simulation import simulate_sites
from pfar_engine.numerics.progress import watched
from tests.basins import invented_basin
from tests.records import codes, read_table


def correlations(table):
    """By month, over years and over five years: the mean of all pairs."""
    table, pairs = table[: len(table) // 12 * 12], np.triu_indices(len(table.T), 1)
    years = pd.DataFrame(table.reshape(-1, 12, len(table.T)).sum(axis=1))
    months = [pd.DataFrame(table[month::12]).corr().to_numpy()[pairs] for month in range(12)]
    longer = (each.corr().to_numpy()[pairs] for each in (years, years.rolling(5).sum()))
    return np.array([np.nanmean(each) for each in (months, *longer)])


def mean_errors(sites, model, n_paths=150, stand_ins=np.nan):
    """`stand_ins` take the gaps' places, in the record and in the paths alike."""
    basin = Basin(sites)
    gaps = np.isnan(basin.values)
    drawn = simulate_sites(model, basin.length, n_paths=n_paths, seed=5, calendar=basin.calendar)
    paths = np.array([ensemble.paths for ensemble in drawn.values()]).transpose(1, 2, 0)
    simulated = [correlations(np.where(gaps, stand_ins, path)) for path in paths]
    return np.mean(simulated, axis=0) - correlations(np.where(gaps, stand_ins, basin.values))


TOLERANCES = [0.03, 0.03, 0.06]


def test_months_years_and_five_years_are_as_correlated_as_the_record(records, fitted):
    assert (np.abs(mean_errors(records, fitted.model)) < TOLERANCES).all()
    assert not codes(fitted) & {"correlation-mismatch", "few-shared-years"}
    by_step = fit_sites(records, dependence="step").model
    assert by_step.year is None
    assert mean_errors(records, by_step, 40)[1] < -0.08


@pytest.mark.parametrize("file", ["basins/colorado_29", "series/multisite_delaware_monthly"])
def test_real_basins(data_dir, file):
    sites = read_table(data_dir / f"{file}.csv")
    assert (np.abs(mean_errors(sites, fit_sites(sites).model, 100)) < TOLERANCES).all()


def test_unequal_spans_and_gaps():
    whole = invented_basin(4, 70, seed=1)
    sites = whole | {"site 1": whole["site 1"].window(205, 840)}
    sites["site 2"] = whole["site 2"].window(0, 700)
    # No year of this site is whole, yet its totals must be matched.
    broken = np.where(np.arange(840) % 11 == 0, np.nan, whole["site 3"].values)
    sites["site 3"], stand_ins = Series(broken, whole["site 3"].calendar), np.full((840, 4), np.nan)
    stand_ins[:, 2] = np.tile(np.nanmean(broken.reshape(-1, 12), axis=0), 70)
    errors = mean_errors(sites, fit_sites(sites).model, stand_ins=stand_ins)
    assert (np.abs(errors) < TOLERANCES).all()


def test_a_dry_site_stays_as_dry_and_no_site_is_negative(records, fitted):
    drawn = simulate_sites(fitted.model, 720, n_paths=50, seed=1, calendar=Calendar(12, 10))
    assert min(ensemble.paths.min() for ensemble in drawn.values()) == 0
    observed = np.mean(records["site 4"].values == 0)
    assert observed > 0.2
    assert np.mean(drawn["site 4"].paths == 0) == pytest.approx(observed, abs=0.04)


def test_a_draw_has_one_rank_of_h_and_errors_as_alike_as_the_sites(records):
    stranger = invented_basin(1, 60, seed=9)["site 1"]
    twin = Series(2 * records["site 1"].values, stranger.calendar)
    sites = {"a": records["site 1"], "twin": twin, "stranger": stranger}
    draws = fit_sites(sites, dependence="step").model.draws
    assert all((np.diff(table.hurst) >= 0).all() for table in draws.values())
    assert np.ptp(draws["a"].hurst) > 0.1
    alike = np.corrcoef([table.mean.mean(axis=1) for table in draws.values()])[0]
    assert alike[1] > 0.99
    assert abs(alike[2]) < 0.5


def test_uncertainty_is_kept_by_default_only_without_options(records):
    sites, log = dict(list(records.items())[:2]), FitOptions(transform="log")
    kept = {
        (options is None, asked): bool(
            fit_sites(sites, options, parameter_uncertainty=asked, dependence="step").model.draws
        )
        for options, asked in [(None, None), (None, False), (log, None), (log, True)]
    }
    assert list(kept.values()) == [True, False, False, True]


def test_an_automatic_fit_has_each_sites_errors(fitted):
    own = fitted.fits["site 2"]
    assert own.model == fitted.model.sites["site 2"]
    assert own.intervals.hurst.lower < own.model.hurst < own.intervals.hurst.upper
    assert ("site 4", "hurst") in fitted.to_pandas().index


def test_sites_that_never_meet_are_joined_through_one_that_meets_both():
    whole = invented_basin(3, 80, seed=2)
    sites = whole | {
        "site 1": whole["site 1"].window(0, 480),
        "site 3": whole["site 3"].window(480, 960),
    }
    result = fit_sites(sites)
    assert "sites-do-not-overlap" in codes(result)
    a, _, c = (e.paths for e in simulate_sites(result.model, 12, n_paths=300, seed=1).values())
    assert np.corrcoef(a.sum(axis=1), c.sum(axis=1))[0, 1] > 0.15


def test_a_short_record_is_fitted_with_a_warning():
    seen = []
    with watched(seen.append):
        result = fit_sites(invented_basin(6, 6))
    assert "few-shared-years" in codes(result)
    assert seen == sorted(seen)
    paths = [e.paths for e in simulate_sites(result.model, 12, n_paths=200, seed=1).values()]
    assert (
        0.2 < np.corrcoef(np.log(paths[0].sum(axis=1)), np.log(paths[1].sum(axis=1)))[0, 1] < 0.99
    )


def test_a_shared_shift_that_the_fit_removes_is_no_correlation():
    noise = np.random.default_rng(0).normal(size=(2, 200)) + 5 * (np.arange(200) >= 100)
    sites = {"a": Series(noise[0], 1), "b": Series(noise[1], 1)}
    model = fit_sites(sites, FitOptions(order=0, hurst=0.5, level_shifts=[100])).model
    a, b = (e.paths[0] for e in simulate_sites(model, 2000, seed=1).values())
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.25


def test_many_seasons_are_joined_by_step_with_a_warning():
    noise = np.random.default_rng(0).normal(size=(2, 400))
    sites = {"a": Series(noise[0], 40), "b": Series(noise.sum(axis=0), 40)}
    result = fit_sites(sites, FitOptions(harmonics=0, hurst=0.5))
    assert "joined-by-step" in codes(result)
    with pytest.raises(PfarError, match="year or step"):
        fit_sites(sites, dependence="annual")
