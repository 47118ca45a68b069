"""Several sites on the wire: their records, and their model."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Annotated

from pydantic import Field

from pfar_engine import MultisiteModel, Notice, PfarError, Series
from pfar_engine.multisite.basin import Basin, at_site
from pfar_engine.multisite.draws import Draws
from pfar_engine.multisite.year import YearDependence
from service.limits import Limits
from service.operations.schemas.base import Input, Output, Positive, ResultWarning, blame
from service.operations.schemas.model import ModelIn, ModelOut, Numbers, StoredWarnings
from service.operations.schemas.series import SeriesIn, SeriesOut

SiteName = Annotated[str, Field(min_length=1, max_length=500, description="The site's own name.")]
Matrix = Annotated[list[Numbers], Field(fail_fast=True)]
Matrices = Annotated[list[Matrix], Field(fail_fast=True)]


class SiteSeriesIn(Input):
    """One site's record."""

    name: SiteName
    series: SeriesIn
    """Its span and gaps may differ from the other sites'."""


class DrawsIn(Input):
    """Equally likely parameters of one site. Each list runs draw after draw."""

    hurst: Numbers
    """One value a draw."""
    phi: Numbers
    """For each draw, each season's coefficients by lag, padded with zeros to the model's order."""
    sigma: Numbers
    """For each draw, one value a season."""
    mean: Numbers
    """For each draw, one value a season."""


class YearIn(Input):
    """The dependence between the sites' innovations across a whole year."""

    first_season: Positive
    """The season in which that year begins."""
    fast: Matrices
    """For each site, and each step of the year, its loadings on the factors that all share."""
    slow: Matrices
    """The same, for swings slower than eight years."""


class SiteModelIn(Input):
    """One site."""

    name: SiteName
    model: ModelIn
    """Its own model."""
    draws: DrawsIn | None = None
    """If given, for every site. Each path then takes the same draw at all sites."""
    record: SeriesIn | None = None
    """If given, for every site: its daily, weekly or dekadal record. The model is then monthly, and
    each generated month is divided as one of the records' own was."""


class MultisiteModelIn(Input):
    """A model for each site, and the correlation of their innovations."""

    sites: list[SiteModelIn] = Field(min_length=1, fail_fast=True)
    """All with the same period."""
    correlation: Matrices | Matrix
    """A positive definite matrix in the order of `sites` for each season, or one for all."""
    year: YearIn | None = None
    """If given, it joins the sites in place of `correlation`."""
    warnings: StoredWarnings

    def checked(self, limits: Limits) -> MultisiteModel:
        require_sites([site.name for site in self.sites], limits, "/model/sites")
        for index, site in enumerate(self.sites):
            site.model.checked(limits, f"/model/sites/{index}/model")
        records = {
            site.name: site.record.checked(limits, f"/model/sites/{index}/record")
            for index, site in enumerate(self.sites)
            if site.record
        }
        with blame("/model"):
            if records:
                _within_limits(records, limits)
            return self.build()

    def build(self) -> MultisiteModel:
        return self._built

    @cached_property
    def _built(self) -> MultisiteModel:
        """Once for all of a request's chunks, since a large model takes a second."""
        models, draws = {site.name: site.model.build() for site in self.sites}, {}
        for site in self.sites:
            if own := site.draws:
                with at_site(site.name):
                    draws[site.name] = Draws.from_flat(
                        models[site.name], own.hurst, own.phi, own.sigma, own.mean
                    )
        year = YearDependence(**vars(self.year)) if self.year else None
        records = {site.name: site.record.build() for site in self.sites if site.record}
        warnings = [Notice(**each.model_dump(exclude_none=True)) for each in self.warnings]
        return MultisiteModel(
            models, self.correlation, year=year, draws=draws, records=records, warnings=warnings
        )


class DrawsOut(Output):
    """Equally likely parameters of one site. Each list runs draw after draw."""

    hurst: list[float]
    """One value a draw."""
    phi: list[float]
    """For each draw, each season's coefficients by lag."""
    sigma: list[float]
    """By draw, then season."""
    mean: list[float]
    """By draw, then season."""


class YearOut(Output):
    """How the sites' innovations are joined across a whole year."""

    first_season: int
    """The season in which that year begins."""
    fast: list[list[list[float]]]
    """Loadings by site, step of the year and factor."""
    slow: list[list[list[float]]]
    """The same, for swings slower than eight years."""


class SiteModelOut(Output):
    """One site."""

    name: str
    """As in the request."""
    model: ModelOut
    """Its central model. With `fit`, the same as /fit gives for this site alone."""
    draws: DrawsOut | None = None
    """The uncertainty of its parameters. Absent without `parameter_uncertainty`."""
    record: SeriesOut | None = None
    """The record whose days the generated months borrow. Absent unless months are divided."""


class MultisiteModelOut(Output):
    """It is valid, unchanged, in every multisite request that takes a model."""

    sites: list[SiteModelOut]
    """In the order of the request."""
    correlation: list[list[list[float]]]
    """Of the sites' innovations: a matrix for each season."""
    year: YearOut | None = None
    """It joins the sites in place of `correlation`. Absent if they are joined by step."""
    warnings: list[ResultWarning] = Field(default=[])
    """Those of the fit of its dependence. Results that use the model repeat them."""


def checked_basin(sites: Sequence[SiteSeriesIn], limits: Limits) -> Basin:
    require_sites([site.name for site in sites], limits, "/sites")
    records = {s.name: s.series.checked(limits, f"/sites/{i}/series") for i, s in enumerate(sites)}
    with blame("/sites"):
        return _within_limits(records, limits)


def _within_limits(records: dict[str, Series], limits: Limits) -> Basin:
    basin = Basin(records)
    limits.require("max_series_length", basin.length, "The steps that the sites span together")
    size = 64 * basin.length * len(records)
    limits.require("max_fit_bytes", size, "The fit's working memory, in bytes,")
    return basin


def build_basin(sites: Sequence[SiteSeriesIn]) -> Basin:
    return Basin({site.name: site.series.build() for site in sites})


@contextmanager
def blame_site(index: int, name: str) -> Iterator[None]:
    try:
        with at_site(name):
            yield
    except PfarError as error:
        raise PfarError(error.code, error.message, f"/sites/{index}") from None


def require_sites(names: Iterable[str], limits: Limits, pointer: str) -> None:
    counts = Counter(names)
    limits.require("max_sites", counts.total(), "The number of sites", pointer)
    name, times = counts.most_common(1)[0]
    if times > 1:
        raise PfarError("invalid-option", f"Two sites are named {name!r}. Rename one.", pointer)
