"""What fits and forecasts report of each covariate."""

from dataclasses import dataclass

from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats


@dataclass(frozen=True)
class CovariateEstimate:
    """A covariate's coefficients and their standard errors, by season as in `CovariateTerm`.

    The errors are None unless the effect was estimated.
    """

    name: str
    used: bool
    beta: list[float]
    gamma: list[float]
    beta_standard_errors: list[float] | None
    gamma_standard_errors: list[float] | None

    @classmethod
    def all_of(cls, model: Model, errors: Floats | None = None) -> tuple["CovariateEstimate", ...]:
        """Every covariate's estimate.

        `errors` has a row a season: every beta's, then every gamma's.
        """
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
