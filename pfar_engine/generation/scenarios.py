"""Synthetic records from a model with covariates: the noise's part plus the covariates'."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfar_engine.covariates import Covariate, CovariateMatrix, check, matched
from pfar_engine.errors import Notice
from pfar_engine.generation.bounds import apply_bound
from pfar_engine.generation.paths import Ensemble, simulate
from pfar_engine.likelihood.exogenous import ExogenousPart
from pfar_engine.model import Model
from pfar_engine.numerics.randomness import SEED_LIMIT, stream
from pfar_engine.seasons import Calendar
from pfar_engine.transforms import Transform

_SHORT_MEMORY = Notice(
    "covariates-short-memory",
    "Where the covariates are not given they are drawn with short memory, so long droughts may be "
    "too rare. To size storage, generate from the series alone.",
)


def scenario(
    model: Model,
    covariates: Sequence[Covariate],
    calendar: Calendar,
    n: int,
    *,
    fitted: bool = False,
) -> CovariateMatrix | None:
    """The covariates over the simulated steps, or None if all are to be drawn.

    Those that the model was just `fitted` to need not reach these steps.
    """
    if not covariates:
        return None
    ordered = matched(model, covariates)
    if not fitted:
        check(ordered, calendar, n)
    elif not (
        calendar.start and any(c.series.calendar.start and c.reaches(calendar, n) for c in ordered)
    ):
        return None
    return CovariateMatrix(model.covariates, ordered, calendar, n)


def is_mostly_drawn(given: CovariateMatrix | None) -> bool:
    return given is None or bool(np.isnan(given.z).all(axis=1).mean() > 0.5)


def scenario_warnings(model: Model, given: CovariateMatrix | None) -> list[Notice]:
    drawn = [_SHORT_MEMORY] * (model.uses_covariates and is_mostly_drawn(given))
    return [*(given.warnings(None) if given else ()), *drawn]


def simulate_with_covariates(
    model: Model | Sequence[Model],
    n: int,
    given: CovariateMatrix | None = None,
    *,
    n_paths: int,
    seed: int | None,
    calendar: Calendar,
    first_path: int = 0,
    lower_bound: float | None = None,
) -> Ensemble:
    """Paths as `simulate` draws them, conditional on each given value of the covariates."""
    models = [model] if isinstance(model, Model) else list(model)
    bare = [replace(m, covariates=(), transform=Transform(), nonnegative=False) for m in models]
    noisy = simulate(
        bare[0] if isinstance(model, Model) else bare,
        n,
        n_paths=n_paths,
        seed=seed,
        calendar=calendar,
        first_path=first_path,
    )
    paths, seasons = noisy.paths, calendar.seasons(n)
    for index, path in enumerate(paths):
        own = models[min(index, len(models) - 1)]
        if own.uses_covariates:
            if index < len(models):
                z = given.z if given else np.full((0, len(own.covariates)), np.nan)
                draw = ExogenousPart(own, seasons).sampler(z)
            # No request can have this seed, so the covariates are independent of the noise.
            path += draw(stream(noisy.seed + 2 * SEED_LIMIT, first_path + index))[0][1:, 0]
        path[:] = own.transform.invert_finite(path)
    return replace(noisy, counts=apply_bound(models[0], paths, lower_bound))
