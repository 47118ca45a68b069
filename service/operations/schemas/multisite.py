"""A model of several sites on the wire."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from pfar_engine import MultisiteModel, PfarError
from service.limits import Limits
from service.operations.schemas.base import Input, Output, blame
from service.operations.schemas.model import ModelIn, ModelOut, Numbers

SiteName = Annotated[str, Field(min_length=1, max_length=500, description="The site's own name.")]
Matrix = Annotated[list[Numbers], Field(fail_fast=True)]


class SiteModelIn(Input):
    """One site."""

    name: SiteName
    model: ModelIn
    """Its own model."""


class MultisiteModelIn(Input):
    """A model for each site, and the correlation of their innovations."""

    sites: list[SiteModelIn] = Field(min_length=1, fail_fast=True)
    """All with the same period."""
    correlation: Annotated[list[Matrix], Field(fail_fast=True)] | Matrix
    """A positive definite matrix in the order of `sites` for each season, or one for all."""

    def checked(self, limits: Limits) -> MultisiteModel:
        require_sites([site.name for site in self.sites], limits, "/model/sites")
        for index, site in enumerate(self.sites):
            site.model.checked(limits, f"/model/sites/{index}/model")
        with blame("/model"):
            return self.build()

    def build(self) -> MultisiteModel:
        return MultisiteModel({s.name: s.model.build() for s in self.sites}, self.correlation)


class SiteModelOut(Output):
    """One site."""

    name: str
    """As in the request."""
    model: ModelOut
    """The same as /fit gives for this site alone."""


class MultisiteModelOut(Output):
    """It is valid, unchanged, in /multisite/simulate."""

    sites: list[SiteModelOut]
    """In the order of the request."""
    correlation: list[list[list[float]]]
    """Of the sites' innovations: a matrix for each season."""


def require_sites(names: Iterable[str], limits: Limits, pointer: str) -> None:
    counts = Counter(names)
    limits.require("max_sites", counts.total(), "The number of sites", pointer)
    name, times = counts.most_common(1)[0]
    if times > 1:
        raise PfarError("invalid-option", f"Two sites are named {name!r}. Rename one.", pointer)
