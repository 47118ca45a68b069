"""A model's stationary mean and spread, beside its record's.

The likelihood judges one-step forecasts. It can favour a model whose synthetic records are nothing
like the observed one: a log transform of a dry river, or H near 1 for daily flows.
"""

from dataclasses import dataclass

import numpy as np

from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.levels import at_latest_level
from pfar_engine.likelihood import marginals
from pfar_engine.likelihood.density import stationary_deviations
from pfar_engine.model import Model

NOTABLE_MEAN_GAP = 0.15
# Long memory alone makes a record's own spread too small, by a third at H = 0.95.
_NOTABLE_SPREAD_RATIO = 2.0


@dataclass(frozen=True)
class LongRun:
    """The model's stationary mean and spread against the record's.

    The means are in the data's units, and the spreads on the transformed scale.
    """

    model_mean: float
    record_mean: float
    spread_ratio: float
    keeps_mean: bool

    @property
    def keeps_spread(self) -> bool:
        return self.spread_ratio < _NOTABLE_SPREAD_RATIO

    @classmethod
    def of(cls, record: StandardisedSeries, model: Model) -> "LongRun":
        transform = model.transform
        series = at_latest_level(record.series, transform, model.level_changes)
        observed, shares = float(np.nanmean(series.values)), record.counts / series.n_observed
        deviations = stationary_deviations(model)
        means = marginals.moments(transform, np.array([model.mean]), deviations[None], rough=True)[
            0
        ]
        implied = float(means @ shares)
        # An untransformed quantity has no origin to measure a relative gap from.
        origin = 0.0 if series.nonnegative and transform.kind != "none" else transform.floor
        return cls(
            implied,
            observed,
            float(np.sqrt(deviations**2 @ shares / (record.spread**2 @ shares))) / record.unit,
            not abs(implied - observed) > NOTABLE_MEAN_GAP * (observed - origin),
        )
