"""The automatic forecaster: one rule, for every series, that averages over many models.

It is the automatic generator's family at a higher order, with some of its prior on H = ½, because
the likelihood of a record says little about whether long memory will forecast better.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.inference.estimators.intervals import wald_intervals
from pfar_engine.inference.estimators.result import ByParameter, Interval
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.inference.posteriors.family import Family
from pfar_engine.inference.posteriors.generator import automatic_family, river_belief
from pfar_engine.inference.results import Fit
from pfar_engine.likelihood.density import log_likelihood
from pfar_engine.model import Model
from pfar_engine.numerics.randomness import stream
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

_ORDER, _ORDER_OF_SHORT_STEPS = 2, 3
_KNOTS = (0.3, 0.5, 0.65, 0.78, 0.88, 0.95)
_WITHOUT_MEMORY = 0.25  # the prior probability of H = ½
_LONG_RECORD = 5000


@dataclass(frozen=True)
class AutomaticFit:
    """`fit` has the likeliest model at the median H, and the family's spread as its errors."""

    fit: Fit
    family: Family

    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        return self.family.draw(count, seed, first)

    def stratified_sample(self) -> list[Model]:
        """Equally likely models, in mirrored pairs at even quantiles of H. No seed enters."""
        # A long record leaves little uncertainty, and makes each model dear.
        pairs = 16 if self.fit.n_observed <= _LONG_RECORD else 8
        normals = stream(0, 0).standard_normal((pairs, self.family.n_normals))
        # So few would misstate the spread by chance, most of all in the level, which matters most.
        normals /= np.sqrt(np.mean(normals**2, axis=0))
        mirrored = np.stack([normals, -normals], axis=1).reshape(2 * pairs, -1)
        return self.family.models_at(np.repeat((np.arange(pairs) + 0.5) / pairs, 2), mirrored)


def automatic_fit(series: Series, transform: Transform | None = None) -> AutomaticFit:
    """With no transform given, one is chosen."""
    belief = replace(river_belief(series), knots=_KNOTS, white=_WITHOUT_MEMORY, scale_drift=0.0)
    order = _ORDER if series.period <= FREE_SEASONS_UP_TO else _ORDER_OF_SHORT_STEPS
    chosen = automatic_family(series, belief, order, transform)
    # A shrunk parameter counts as a part of one.
    chose_power = transform is None and chosen.model.transform.power is not None
    count = round(chosen.n_parameters) + chose_power
    return AutomaticFit(
        as_fit(series, chosen.model, count, chosen.family.deviations(), chosen.warnings),
        chosen.family,
    )


def as_fit(
    series: Series,
    model: Model,
    count: int,
    errors: ByParameter[float],
    warnings: list[Notice],
    intervals: ByParameter[Interval] | None = None,
) -> Fit:
    """A central model of `count` parameters, whose errors are the spread of the models about it."""
    value = log_likelihood(model, series)
    return Fit(
        model=model,
        method="reml",
        n_observed=series.n_observed,
        n_parameters=count,
        harmonics=None,
        log_likelihood=value,
        aic=2 * count - 2 * value,
        bic=math.log(series.n_observed) * count - 2 * value,
        standard_errors=errors,
        intervals=intervals or wald_intervals(model, errors, FitOptions()),
        initial=None,
        hurst_profile=None,
        diagnostics=None,
        warnings=warnings,
    )
