"""Several sites at once."""

from typing import Any

from pfar_engine.errors import PfarError
from pfar_engine.estimators.options import FitOptions
from pfar_engine.library.arguments import SitesLike, announce, as_calendar, as_options, as_sites
from pfar_engine.multisite import fitting, simulation
from pfar_engine.multisite.fitting import Dependence, MultisiteFit
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.presentation import frames
from pfar_engine.seasons import Calendar
from pfar_engine.simulation import Ensemble


class SiteEnsembles(dict[str, Ensemble]):
    """An ensemble for each site. Row i of each is the same synthetic history."""

    def __repr__(self) -> str:
        return f"<{len(self)} sites, each {next(iter(self.values()), None)!r}>"

    def to_pandas(self) -> Any:
        """A DataFrame with a row a step, and a column for each site and path."""
        return frames.by_site({name: each.to_pandas() for name, each in self.items()}, axis=1)


def fit_sites(
    sites: SitesLike,
    options: FitOptions | None = None,
    *,
    parameter_uncertainty: bool | None = None,
    dependence: Dependence = "year",
    **fit_options: Any,
) -> MultisiteFit:
    """Fit a model for each site, and the dependence between them.

    Parameters
    ----------
    sites : DataFrame of shape (n, sites), or mapping of str to Series
        All at one time step. They may differ in span and gaps.
    options : FitOptions, optional
        For every site. With no options, each site gets the automatic generator.
    parameter_uncertainty : bool, optional
        The model keeps draws of its parameters, and each path takes one. By default, only with no
        options.
    dependence : {"year", "step"}
        "year" matches the correlations of steps, years and five-year totals; "step" only the first.
    **fit_options
        Any field of `FitOptions`.

    Returns
    -------
    MultisiteFit

    Examples
    --------
    >>> import pandas as pd
    >>> from pfar_engine import Model, fit_sites, simulate
    >>> a, b = simulate(Model([0.3], hurst=0.7), 200, n_paths=2, seed=1).paths
    >>> flows = pd.DataFrame({"upper": a, "lower": a + b}, index=range(1801, 2001))
    >>> fit_sites(flows).model
    <MultisiteModel: 2 sites, period 1>
    """
    result = fitting.fit_sites(
        as_sites(sites),
        as_options(options, fit_options),
        parameter_uncertainty=parameter_uncertainty,
        dependence=dependence,
    )
    announce(result.warnings)
    return result


def simulate_sites(
    model: MultisiteModel | MultisiteFit,
    n: int,
    *,
    n_paths: int = 1,
    seed: int | None = None,
    start: Any = None,
    first_season: int | None = None,
    calendar: Calendar | None = None,
    first_path: int = 0,
    lower_bound: float | None = None,
) -> SiteEnsembles:
    """Draw synthetic records of several sites together.

    Parameters
    ----------
    model : MultisiteModel or MultisiteFit
    n, n_paths, seed, start, first_season, calendar, first_path, lower_bound
        As for `simulate`.

    Returns
    -------
    dict of str to Ensemble
        Each with paths of shape (n_paths, n). The dict also has `to_pandas()`.

    Examples
    --------
    >>> from pfar_engine import Model, MultisiteModel, simulate_sites
    >>> site = Model([0.5] * 12, hurst=0.7)
    >>> basin = MultisiteModel({"upper": site, "lower": site}, [[1, 0.8], [0.8, 1]])
    >>> simulate_sites(basin, 24, n_paths=3, start="2030-10-01", seed=1).to_pandas().shape
    (24, 6)
    """
    basin = model.model if isinstance(model, MultisiteFit) else model
    if not isinstance(basin, MultisiteModel):
        raise PfarError("invalid-model", "Give a MultisiteModel, or the result of fit_sites.")
    frequency = next(iter(basin.sites.values())).frequency
    result = simulation.simulate_sites(
        basin,
        n,
        n_paths=n_paths,
        seed=seed,
        calendar=as_calendar(basin.period, frequency, calendar, start, first_season),
        first_path=first_path,
        lower_bound=lower_bound,
    )
    announce(notice for ensemble in result.values() for notice in ensemble.warnings)
    return SiteEnsembles(result)
