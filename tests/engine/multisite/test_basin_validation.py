import numpy as np
import pandas as pd
import pytest

from pfar_engine import PfarError, Series
from pfar_engine.evaluation.validation import validate
from pfar_engine.library.sites import simulate_sites, validate_sites
from pfar_engine.multisite.cross_correlations import correlations
from tests.records import codes


def test_correlations_agree_with_pandas_through_gaps_and_steady_columns():
    rng = np.random.default_rng(0)
    table = 1e8 + rng.normal(size=(40, 5)) + rng.normal(size=(40, 1))
    table[:, 3] = 0.1
    for gaps in (0, 0.2):
        table[rng.random(table.shape) < gaps] = np.nan
        table[8:, 4] += np.nan if gaps else 0
        wanted = pd.DataFrame(table - [1e8, 1e8, 1e8, 0.1, 1e8]).corr(min_periods=10).to_numpy()
        assert correlations(table.T[None])[0] == pytest.approx(wanted, nan_ok=True)


def test_the_pairs_the_sum_and_the_sites_are_those_of_the_paths(records, fitted):
    sites = records | {"site 2": records["site 2"].window(30, 720)}
    options = {"water_year_start": 10, "summed_sites": ["site 2", "site 5"], "demand": 70.0}
    result = validate_sites(sites, fitted, n_paths=30, seed=1, **options)
    drawn = simulate_sites(fitted, 720, n_paths=30, seed=1, start="1931-10-01")
    assert validate_sites(sites, drawn, **options).correlations == result.correlations

    def annual(a, b):
        return np.corrcoef(*(x[36:].reshape(-1, 12).sum(axis=1) for x in (a, b)))[0, 1]

    pair = result.to_pandas().loc["annual"].iloc[0]
    assert (pair["first"], pair["second"]) == ("site 1", "site 2")
    assert pair.observed == pytest.approx(
        annual(records["site 1"].values, records["site 2"].values)
    )
    by_path = list(map(annual, drawn["site 1"].paths, drawn["site 2"].paths))
    assert pair.simulated == pytest.approx(np.mean(by_path))
    assert pair.lower == pytest.approx(np.quantile(by_path, 0.05))

    total = records["site 2"].values + records["site 5"].values
    total[:30] = np.nan
    paths = drawn["site 2"].paths + drawn["site 5"].paths
    alone = validate(Series(total, drawn["site 1"].calendar), paths, water_year_start=10, demand=70)
    assert result.sum.statistics == alone.statistics
    own = validate(sites["site 2"], drawn["site 2"].paths[:, 30:], water_year_start=10)
    assert result.sites["site 2"].statistics == own.statistics
    assert "required_storage" in result.summary()
    assert len(result.plot().axes) == 3


def test_sites_drawn_apart_are_caught(records, fitted):
    drawn = simulate_sites(fitted, 720, n_paths=40, seed=1, start="1931-10-01")
    assert "correlation-mismatch" not in codes(validate_sites(records, drawn))
    apart = {name: np.roll(e.paths, i, axis=0) for i, (name, e) in enumerate(drawn.items())}
    result = validate_sites(records, apart)
    assert "correlation-mismatch" in codes(result)
    assert result.correlations[1].mean_error < -0.5
    assert result.correlations[1].share_inside == 0


def test_sites_that_never_meet_have_no_sum(records, fitted):
    sites = records | {
        "site 1": records["site 1"].window(0, 360),
        "site 2": records["site 2"].window(360, 720),
    }
    result = validate_sites(sites, fitted, n_paths=5, seed=1)
    assert result.sum is None
    assert "sites-do-not-overlap" in codes(result)
    assert len(result.correlations[0].pairs) == 9


def test_what_cannot_be_compared_or_summed_is_refused(records, fitted):
    with pytest.raises(PfarError, match="'site 5' has no record"):
        validate_sites(dict(list(records.items())[:4]), fitted)
    with pytest.raises(PfarError, match="no site 'nine'"):
        validate_sites(records, fitted, summed_sites=["nine"])
    with pytest.raises(PfarError, match="720 steps"):
        validate_sites(records, dict.fromkeys(records, np.ones((3, 700))))
    first = records["site 1"]
    mixed = {unit: Series(first.values, first.calendar, unit=unit) for unit in ("cfs", "m3/s")}
    with pytest.raises(PfarError, match="cannot be summed"):
        validate_sites(mixed)
