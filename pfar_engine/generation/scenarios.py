"""Synthetic records from a model with covariates: the noise's part plus the driven part."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfar_engine.covariates import Covariate, CovariateMatrix, check, matched
from pfar_engine.errors import Notice
from pfar_engine.generation.bounds import apply_bound
from pfar_engine.generation.generator import Assumptions, GeneratedEnsemble
from pfar_engine.generation.paths import Ensemble, simulate
from pfar_engine.inference.covariates.fitting import fit_with
from pfar_engine.inference.options import FitOptions
from pfar_engine.likelihood.exogenous import ExogenousPart
from pfar_engine.model import Model
from pfar_engine.numerics.randomness import SEED_LIMIT, new_seed, stream
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

SHORT_MEMORY = Notice(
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


def cautions(model: Model, given: CovariateMatrix | None) -> list[Notice]:
    is_drawn = given is None or np.isnan(given.z).all(axis=1).mean() > 0.5
    uses_covariates = any(term.used for term in model.covariates)
    return [
        *(given.warnings(None) if given else ()),
        *[SHORT_MEMORY] * bool(is_drawn and uses_covariates),
    ]


def generate_driven(
    source: Model | Sequence[Model] | Series,
    covariates: Sequence[Covariate],
    n: int,
    options: FitOptions | None,
    uncertain: bool | None,
    **span: Any,
) -> GeneratedEnsemble:
    """From models, or from a record that is fitted first. `span` goes to `simulate_driven`."""
    span["seed"] = new_seed() if span["seed"] is None else span["seed"]
    models, warnings, assumptions = source, [], None
    if isinstance(models, Series):
        fitted = fit_with(models, covariates, options)
        lead, warnings = fitted.fit.model, fitted.fit.warnings
        uncertain = options is None if uncertain is None else uncertain
        drawn = fitted.draw(span["n_paths"], span["seed"], span["first_path"]) if uncertain else []
        models, hursts = drawn or lead, np.array([each.hurst for each in drawn or [lead]])
        assumptions = Assumptions.of(uncertain, fitted.prior, hursts)
    else:
        lead = models if isinstance(models, Model) else models[0]
    given = scenario(lead, covariates, span["calendar"], n, fitted=isinstance(source, Series))
    ensemble = simulate_driven(models, n, given, **span)
    notices = [*warnings, *cautions(lead, given), *ensemble.warnings]
    return GeneratedEnsemble(**vars(ensemble), model=lead, assumptions=assumptions, notices=notices)


def simulate_driven(
    model: Model | Sequence[Model],
    n: int,
    given: CovariateMatrix | None,
    *,
    n_paths: int,
    seed: int | None,
    calendar: Calendar,
    first_path: int = 0,
    lower_bound: float | None = None,
) -> Ensemble:
    """As `simulate`, and conditional on every value of the covariates that is given."""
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
        if any(term.used for term in own.covariates):
            if index < len(models):
                z = given.z if given else np.full((0, len(own.covariates)), np.nan)
                draw = ExogenousPart(own, seasons).sampler(z)
            # No request can have this seed, so the covariates are independent of the noise.
            path += draw(stream(noisy.seed + 2 * SEED_LIMIT, first_path + index))[0][1:, 0]
        path[:] = own.transform.invert_finite(path)
    return replace(noisy, counts=apply_bound(models[0], paths, lower_bound))
