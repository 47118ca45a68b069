"""The automatic generator: one rule, for every record, for synthetic records to plan with."""

from dataclasses import dataclass

import numpy as np

from pfar_engine.averaging.family import Family, family_of
from pfar_engine.errors import Notice
from pfar_engine.estimators.checks import check_record
from pfar_engine.estimators.design import Design
from pfar_engine.estimators.options import FitOptions
from pfar_engine.estimators.prior import HurstPrior
from pfar_engine.estimators.record import Record
from pfar_engine.estimators.seasonal_law import seasonal_laws
from pfar_engine.estimators.selection import choose_transform
from pfar_engine.estimators.shrinkage import ShrunkProblem, shrunk_design
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

RIVER_PRIOR = HurstPrior(0.75, 0.105)
_HURSTS = (0.25, 0.45, 0.6, 0.72, 0.82, 0.9, 0.96)
_POWERS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0)


@dataclass(frozen=True)
class Generator:
    """`model` is the likeliest one at the median H. `latent` is the record on the model's scale."""

    family: Family
    model: Model
    latent: Floats
    warnings: list[Notice]


def automatic_generator(series: Series) -> Generator:
    trimmed = series.trimmed()
    design = shrunk_design(trimmed, 1)
    plainest = Design(design.orders, 0, 0, design.mean_pairs)
    check_record(trimmed, trimmed.values, plainest)
    if np.nanmin(trimmed.values) > 0:
        candidates = [Transform("log"), *(Transform("box_cox", 0.0, power) for power in _POWERS)]
    else:
        candidates = [choose_transform(trimmed, plainest, FitOptions(hurst=0.5))]
    law = max(seasonal_laws(trimmed, candidates, design), key=lambda each: each.value)
    problem = ShrunkProblem(Record(trimmed, law.transform, design, None), design, law.deviation)
    family = family_of([problem], _HURSTS, RIVER_PRIOR, series.period**-0.56)
    return Generator(family, family.model_at(0.5), law.transform.apply(series), [])
