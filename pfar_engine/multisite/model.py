"""The joint model of several sites."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pfar_engine.documents import (
    Storable,
    fields_of,
    notices_from,
    require_numbers,
    series_document,
    series_from,
)
from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.estimation import posterior_for
from pfar_engine.inference.posteriors.posterior import TAKEN_AS_EXACT, Posterior
from pfar_engine.model import Model
from pfar_engine.multisite.basin import Basin, about_site, at_site
from pfar_engine.multisite.draws import Draws, coupled_draws, draw_count
from pfar_engine.multisite.year import YearDependence
from pfar_engine.numerics.arrays import Floats
from pfar_engine.presentation import frames
from pfar_engine.seasons import Frequency
from pfar_engine.series import Series


@dataclass(frozen=True, eq=False, init=False, repr=False)
class MultisiteModel(Storable):
    """A model for each site, joined by the correlation of their innovations.

    Parameters
    ----------
    sites : mapping of str to Model
        All with the same period. Any posteriors and records that they hold become the basin's
        `draws` and `records`.
    correlation : array_like, shape (sites, sites) or (period, sites, sites)
        Positive definite: one matrix for all seasons, or one for each.
    year : optional
        The dependence across a whole year, as `fit_sites` finds it. It overrules `correlation`.
    draws : mapping of str to tables, optional
        Each site's equally likely parameters, as `fit_sites` finds them. A path takes one row.
    records : mapping of str to Series, optional
        Each site's daily, weekly or dekadal record. The models are then monthly, and each generated
        month is disaggregated as one of the records' own was.
    warnings : sequence of Notice
        Those of the fit of its dependence, which results that use the model repeat.

    Examples
    --------
    >>> from pfar_engine import Model, MultisiteModel
    >>> site = Model([0.5], hurst=0.7)
    >>> basin = MultisiteModel({"upper": site, "lower": site}, [[1, 0.8], [0.8, 1]])
    >>> MultisiteModel.from_json(basin.to_json())
    <MultisiteModel: 2 sites, period 1>
    """

    sites: dict[str, Model]
    correlation: Floats
    year: YearDependence | None = None
    draws: dict[str, Draws] | None = None
    records: Basin | None = None
    warnings: tuple[Notice, ...] = ()

    def __init__(
        self,
        sites: Mapping[str, Model],
        correlation: ArrayLike,
        *,
        year: YearDependence | None = None,
        draws: Mapping[str, Draws] | None = None,
        records: Mapping[str, Series] | None = None,
        warnings: Sequence[Notice] = (),
    ) -> None:
        periods = {model.period for model in sites.values()}
        if len(periods) != 1:
            raise PfarError("period-mismatch", "Give at least one site, all with the same period.")
        for name, model in sites.items():
            with at_site(name):
                model.require_no_covariates()
        shape = (periods.pop(), len(sites), len(sites))
        try:
            given = np.array(correlation, dtype=np.float64)
            matrices = np.broadcast_to(given, shape) if given.shape[-2:] == shape[1:] else None
        except ValueError:
            matrices = None
        if matrices is None:
            raise _invalid(f"a {len(sites)} × {len(sites)} matrix, or one for each season")
        symmetric = np.allclose(matrices, matrices.swapaxes(1, 2), rtol=0, atol=1e-9)
        if not (symmetric and np.allclose(matrices.diagonal(0, 1, 2), 1, rtol=0, atol=1e-9)):
            raise _invalid("symmetric, with ones on its diagonal")
        if not np.linalg.eigvalsh(matrices).min() > 1e-12:
            raise _invalid("positive definite; shrink its entries towards zero")
        if year and year.loadings.shape[1:3] != (len(sites), shape[0]):
            raise PfarError(
                "invalid-correlation",
                f"`year` must have loadings for {len(sites)} sites and {shape[0]} seasons. To "
                "leave a site out, remove it from `sites`, `correlation` and `year` alike.",
            )
        if draws and (set(draws) != set(sites) or len(set(map(len, draws.values()))) > 1):
            raise PfarError(
                "invalid-model", "Give `draws` for every site or for none, and as many for each."
            )
        if not draws and any(model.posterior for model in sites.values()):
            draws = _draws_of(sites, matrices)
        records = records or {name: model.record for name, model in sites.items() if model.record}
        vars(self).update(
            sites={name: m.holding(posterior=None, record=None) for name, m in sites.items()},
            warnings=tuple(warnings),
            correlation=matrices.copy(),
            year=year,
            draws=dict(draws) if draws else None,
            records=_basin_of_records(sites, records) if records else None,
        )

    def holding(self, **fields: Any) -> Self:
        """A copy with another `year`, `records` or `warnings`, which are taken as checked."""
        changed = copy(self)
        vars(changed).update(fields)
        return changed

    def with_year(self, year: YearDependence) -> Self:
        return self.holding(year=year)

    def with_records(self, basin: Basin) -> Self:
        """This monthly model, drawing its paths at the basin's own shorter step."""
        return self.holding(records=basin)

    @property
    def step(self) -> tuple[int, Frequency | None]:
        """The period and the frequency of its paths."""
        own = self.records.calendar if self.records else next(iter(self.sites.values()))
        return own.period, own.frequency

    def require_records(self, basin: Basin, *, divided: bool = False) -> None:
        """Refuse records that are not this model's sites at its time step.

        With `divided`, the step of the model's own records will do as well.
        """
        if odd := sorted(set(self.sites) ^ set(basin.sites)):
            lack = "no record" if odd[0] in self.sites else "no model"
            raise PfarError(
                "invalid-option",
                f"Site {odd[0]!r} has {lack}. Give a record for each of the model's sites, under "
                "the same name, and no others.",
            )
        if self.records and self.records.calendar.period == basin.calendar.period:
            if divided:
                return
            raise PfarError(
                "period-mismatch",
                "This model divides months into shorter steps for synthetic records only. To "
                "forecast with it, give the records' monthly means.",
            )
        for name, model in self.sites.items():
            with at_site(name):
                model.require_calendar(basin.sites[name].calendar)

    def warnings_about(self, basin: Basin | None = None) -> list[Notice]:
        """The warnings of its fit, and those of its match with these records."""
        if basin and self.records and basin.fragments:
            basin = basin.by_month
        warnings = []
        for name, site in self.sites.items():
            own = posterior_for(basin.sites[name] if basin else None, site, "generate").warnings
            warnings += about_site(name, (each for each in own if each.code != TAKEN_AS_EXACT.code))
        is_exact = not self.draws and any(TAKEN_AS_EXACT in m.warnings for m in self.sites.values())
        return [*warnings, *self.warnings, *[TAKEN_AS_EXACT] * is_exact]

    doubts_about = warnings_about  # its name in release 1.1.0

    @property
    def period(self) -> int:
        return len(self.correlation)

    def __repr__(self) -> str:
        return f"<MultisiteModel: {len(self.sites)} sites, period {self.step[0]}>"

    def to_dict(self) -> dict[str, Any]:
        """The model document, as the service returns it and takes it."""
        sites = [{"name": name, "model": model.to_dict()} for name, model in self.sites.items()]
        for site, name in zip(sites, self.sites, strict=True):
            site.update({"draws": self.draws[name].to_dict()} if self.draws else {})
            if self.records:
                site["record"] = series_document(self.records.sites[name])
        year = {"year": self.year.to_dict()} if self.year else {}
        warnings = (
            {"warnings": [dict(vars(each)) for each in self.warnings]} if self.warnings else {}
        )
        return {"sites": sites, "correlation": self.correlation.tolist()} | year | warnings

    @classmethod
    def from_dict(cls, document: Any) -> Self:
        """The model of a model document, or of a reply of the service that holds one."""
        given = fields_of(
            document, "a multisite model", ("sites", "correlation"), ("year", "warnings")
        )
        if not isinstance(given["sites"], list):
            raise PfarError("invalid-model", "`sites` must be a list, with an entry for each site.")
        sites, draws, records = {}, {}, {}
        for entry in given["sites"]:
            site = fields_of(entry, "a site", ("name", "model"), ("draws", "record"))
            if (name := str(site["name"])) in sites:
                raise PfarError("invalid-option", "Two sites have the same name. Rename one.")
            with at_site(name):
                sites[name] = Model.from_dict(site["model"])
                if "draws" in site:
                    draws[name] = Draws.from_dict(sites[name], site["draws"])
                if "record" in site:
                    records[name] = series_from(site["record"])
        year = YearDependence.from_dict(given["year"]) if "year" in given else None
        correlation = require_numbers("correlation", given["correlation"], 3)
        warnings = notices_from(given.get("warnings", []))
        return cls(sites, correlation, year=year, draws=draws, records=records, warnings=warnings)

    def to_pandas(self) -> Any:
        """Each site's parameters, indexed by site and season."""
        return frames.by_site({name: model.to_pandas() for name, model in self.sites.items()})


def _draws_of(sites: Mapping[str, Model], correlation: Floats) -> dict[str, Draws]:
    """Tables from the sites' own posteriors, whose errors correlate as their innovations do."""
    count = draw_count(len(sites), len(correlation), [model.order for model in sites.values()])
    draws = {}
    for (name, model), loadings in zip(
        sites.items(), np.linalg.cholesky(correlation.mean(axis=0)), strict=True
    ):
        with at_site(name):
            draws[name] = coupled_draws(Posterior.of(model), count, loadings)
    return draws


def _basin_of_records(sites: Mapping[str, Model], records: Mapping[str, Series]) -> Basin:
    is_monthly = all(model.period == 12 for model in sites.values())
    if is_monthly and set(records) == set(sites):
        basin = Basin({name: records[name] for name in sites})
        if basin.fragments:
            return basin
    raise PfarError(
        "invalid-model",
        "A `record` goes with a monthly model, for every site or for none. It must be daily, "
        "weekly or dekadal, with a few years of whole months.",
    )


def _invalid(wanted: str) -> PfarError:
    return PfarError("invalid-correlation", f"correlation must be {wanted}.")
