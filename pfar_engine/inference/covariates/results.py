"""What fits and forecasts report of each covariate."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from pfar_engine.inference.results import Fit, parameter_rows
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.presentation import frames, text


@dataclass(frozen=True)
class CovariateEstimate:
    """By season, as in `CovariateTerm`. The errors are None unless the effect was estimated."""

    name: str
    used: bool
    beta: list[float]
    gamma: list[float]
    beta_standard_errors: list[float] | None
    gamma_standard_errors: list[float] | None

    @classmethod
    def all_of(cls, model: Model, errors: Floats | None = None) -> tuple["CovariateEstimate", ...]:
        """`errors` has a row a season: those of every beta, then of every gamma."""
        count = len(model.covariates)
        columns = [None] * (2 * count) if errors is None else errors.T.tolist()
        return tuple(
            cls(term.name, term.used, list(term.beta), list(term.gamma), *columns[k::count])
            for k, term in enumerate(model.covariates)
        )


@dataclass(frozen=True)
class CovariateEffect(CovariateEstimate):
    """How far the forecast's median lies above what it would be, had this covariate been normal:
    `effect` by lead and `total_effects` by total, in the data's units."""

    effect: Floats
    total_effects: list[float]
    known_leads: int  # at which its value was given


@dataclass(frozen=True, repr=False)
class CovariateFit(Fit):
    """The log-likelihood is that of the series given its covariates."""

    covariates: tuple[CovariateEstimate, ...] = ()

    def summary(self) -> text.Summary:
        rows = [list(row.values()) for row in self._rows()]
        header = ["", "coef", "std err", "lower", "upper"]
        added = text.report("Covariates, by season", [text.table(header, rows)]) if rows else ""
        return text.Summary(f"{super().summary()}\n{added}".rstrip())

    def to_pandas(self) -> Any:
        return frames.records([*parameter_rows(self), *self._rows()], "parameter")

    def _rows(self) -> Iterator[dict[str, Any]]:
        reach = float(ndtri((1 + self.level) / 2))
        for each in self.covariates:
            for kind in ("beta", "gamma"):
                errors = getattr(each, f"{kind}_standard_errors") or []
                for season in np.flatnonzero(errors):
                    value, error = getattr(each, kind)[season], errors[season]
                    yield {
                        "parameter": f"{kind}[{each.name},{season + 1}]",
                        "estimate": value,
                        "standard_error": error,
                        "lower": value - reach * error,
                        "upper": value + reach * error,
                    }
