"""One site's part of a basin's fit. Sites can be fitted in any order, or at the same time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from pfar_engine.errors import Notice
from pfar_engine.inference.estimation import by_month, estimate_at_own_step
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.inference.specification import Specification
from pfar_engine.likelihood.density import anomalies, innovations
from pfar_engine.model import Model
from pfar_engine.months import sparse_month_warnings
from pfar_engine.multisite.basin import Basin, at_site
from pfar_engine.multisite.draws import Draws, coupled_draws, draw_count, error_loadings
from pfar_engine.numerics import progress
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series


@dataclass(frozen=True)
class SiteFit:
    """One site's fit. `anomalies` and `residuals` are on the site's own steps."""

    model: Model
    draws: Draws | None
    anomalies: Floats
    residuals: Floats
    warnings: list[Notice]


@dataclass(frozen=True)
class SiteFitter:
    basin: Basin
    specification: Specification

    @cached_property
    def modelled(self) -> Basin:
        """The records that are fitted. All the sites go by their months, or none does."""
        basin = self.basin
        return basin.by_month if self.specification.is_generator and basin.fragments else basin

    @cached_property
    def n_draws(self) -> int:
        specification, basin = self.specification, self.modelled
        longest = max(basin.sites.values(), key=lambda series: series.n_observed)
        order = (
            specification.orders(longest)[0]
            if specification.automatic
            else specification.options.order
        )
        return draw_count(len(basin.names), longest.period, order) * specification.uncertain

    @cached_property
    def _loadings(self) -> Floats:
        return error_loadings(self.modelled)

    def inputs(self, name: str) -> tuple[Series, Specification]:
        """A site's record as it is modelled, and the specification to match."""
        own = self.basin.sites[name], self.specification
        return own if self.modelled is self.basin else by_month(*own)

    def fit_each(self, names: Sequence[str]) -> Iterator[tuple[SiteFit, Posterior]]:
        for done, name in enumerate(names):
            with progress.stage(1 / (len(names) - done)):
                fitted = self._fit(name)
            yield fitted

    def _fit(self, name: str) -> tuple[SiteFit, Posterior]:
        with at_site(name):
            given, (series, specification) = self.basin.sites[name], self.inputs(name)
            earlier = [] if series is given else [*sparse_month_warnings(given, series)]
            posterior, draws = estimate_at_own_step(series, specification, earlier=earlier), None
            if self.n_draws:
                loadings = self._loadings[self.basin.names.index(name)]
                draws = coupled_draws(posterior, self.n_draws, loadings)
            # The specification's own warnings are the basin's, and are given once.
            model, warnings = posterior.model, posterior.warnings[len(specification.warnings) :]
            residuals = innovations(model, series).residuals
            return SiteFit(
                model, draws, anomalies(model, series), residuals, [*warnings]
            ), posterior
