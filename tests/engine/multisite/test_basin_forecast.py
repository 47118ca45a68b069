import numpy as np
import pytest
from scipy.stats import norm

from pfar_engine import Calendar, FitOptions, Model, MultisiteModel, PfarError, Series, forecast
from pfar_engine.library.sites import forecast_sites
from pfar_engine.multisite.year import YearDependence
from tests.basins import MONTHS, invented_basin
from tests.records import codes

KNOWN = FitOptions(order=0, hurst=0.5, sigma="constant", mean="constant")


def test_a_total_under_a_stored_model_has_its_exact_distribution():
    a, b = Model([0.5], 0.5, sigma=2), Model([-0.3], 0.5)
    model = MultisiteModel({"a": a, "b": b, "c": b}, [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]])
    records = {name: Series([0.0, last], 1) for name, last in {"c": 7, "b": 1, "a": 2}.items()}
    totals = [{"first_lead": 1, "last_lead": 2, "sites": ["a", "b"]}]
    result = forecast_sites(records, 2, model, totals=totals, n_paths=4000, seed=1)
    # Each site's first error reaches the total 1 + phi times, and its second once.
    reach = np.array([[2 * 1.5, 2], [0.7, 1]])
    deviation = np.sqrt(np.sum(reach * (np.array([[1, 0.8], [0.8, 1]]) @ reach)))
    (total,), mean = result.totals, 2 * (0.5 + 0.25) + (-0.3 + 0.09)
    assert (total.mean, total.sites) == (pytest.approx(mean), ("a", "b"))
    wanted = norm.ppf([0.05, 0.25, 0.5, 0.75, 0.95], mean, deviation)
    assert total.quantiles == pytest.approx(wanted, abs=0.05 * deviation)
    sums = (result.sites["a"].paths + result.sites["b"].paths).sum(axis=1)
    assert sums.std() == pytest.approx(deviation, rel=0.04)


@pytest.mark.parametrize("length", [3, 4, 5])
def test_a_stored_lead_falls_in_its_own_seasons(length):
    loadings = np.array([[[0], [1], [0]], [[0], [0], [1]]])  # a's season 3 is b's season 1
    sites = dict.fromkeys("ab", Model([[]] * 3, 0.5))
    model = MultisiteModel(sites, np.eye(2), year=YearDependence(2, loadings, loadings))
    records = dict.fromkeys("ab", Series(np.zeros(length), Calendar(3, 1)))
    a, b = (s.paths[0] for s in forecast_sites(records, 7, model, n_paths=1).sites.values())
    assert (np.isclose(a[:-1], b[1:]) == ((length + np.arange(6)) % 3 == 2)).all()


def test_each_site_is_forecast_as_it_is_alone_and_its_paths_agree():
    sites = invented_basin(2, 30, dry=[1])
    result = forecast_sites(sites, 9, n_paths=3000, seed=1)
    for name, own in result.sites.items():
        assert own.quantiles == pytest.approx(forecast(sites[name], 9).quantiles)
        below = (own.paths <= own.quantiles[3]).mean(axis=0)[own.quantiles[3] > 0]
        assert below == pytest.approx(0.75, abs=0.03)
    assert result.sites["site 2"].paths.min() == 0
    few = forecast_sites(sites, 9, n_paths=2, seed=1).sites["site 2"].paths
    np.testing.assert_array_equal(few, result.sites["site 2"].paths[:2])
    assert result.to_pandas().loc["site 2"].shape[0] == 9


def test_errors_are_joined_across_leads_and_unequal_spans():
    noise = np.random.default_rng(0).normal(size=(2, 1201))
    # b repeats a one month later, so no single month shows a link.
    a, b = Series(noise[0, 1:], MONTHS), Series(0.95 * noise[0, :-1] + 0.3 * noise[1, 1:], MONTHS)
    sites = {"a": a, "b": b.window(600, 1200)}
    a, b = (s.paths for s in forecast_sites(sites, 3, KNOWN, n_paths=2000, seed=1).sites.values())
    assert np.corrcoef(a[:, 0], b[:, 1])[0, 1] > 0.8
    assert abs(np.corrcoef(a[:, 0], b[:, 0])[0, 1]) < 0.4


def test_what_a_covariate_foretells_leaves_the_joint_errors():
    index, *own = np.random.default_rng(0).normal(size=(3, 401))
    sites = {
        name: Series(2 * index[:-1] + noise[1:], 1) for name, noise in zip("ab", own, strict=True)
    }

    def correlation(**given):
        result = forecast_sites(sites, 2, n_paths=2000, seed=1, **given)
        a, b = (site.paths for site in result.sites.values())
        return [np.corrcoef(a[:, lead], b[:, lead])[0, 1] for lead in range(2)]

    known = {"index": Series(index[1:], 1)}
    assert correlation() == pytest.approx([0.8, 0.8], abs=0.1)
    # The index's next value is not known, and moves both sites at lead 2.
    assert correlation(covariates=known) == pytest.approx([0, 0.8], abs=0.2)
    assert correlation(site_covariates={"a": known, "b": known}) == correlation(covariates=known)


def test_a_dated_total_includes_what_was_observed(records, fitted):
    sites = {name: series.window(0, 714) for name, series in records.items()}  # to March 1991
    year = {"start": "1990-10", "end": "1991-09", "name": "water year"}
    result = forecast_sites(sites, model=fitted, totals=[year, (1, 6)])
    whole, rest = result.totals
    assert whole.observed == pytest.approx(sum(s.values[-6:].sum() for s in sites.values()))
    assert whole.quantiles == pytest.approx(rest.quantiles + whole.observed)
    assert whole.history.n_years == 59
    assert "water year (5)" in result.summary()


def test_a_site_that_ends_early():
    sites = invented_basin(2, 20)
    sites["site 2"] = sites["site 2"].window(0, 238)
    log = FitOptions(transform="log")
    result = forecast_sites(sites, 3, log, totals=[(1, 3)])
    assert "site-ends-early" in codes(result)
    assert result.sites["site 2"].mean == pytest.approx(forecast(sites["site 2"], 5, log).mean[2:])
    with pytest.raises(PfarError, match=r"1951-08-01.*'site 2' lacks"):
        forecast_sites(sites, totals=[("1951-01", "1951-12")])


def test_a_stored_model_takes_no_covariates(records, fitted):
    with pytest.raises(PfarError, match="leave the model out"):
        forecast_sites(records, 3, fitted, covariates={"rain": records["site 1"]})
    with pytest.raises(PfarError, match="not a covariate"):
        forecast_sites(records, 3, accumulate_from={"rain": 10})
