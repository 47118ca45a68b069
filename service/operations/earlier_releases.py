"""A job finishes under the defaults of the release that accepted it, or else starts again.

A stored request holds every field that its release had, but not what leaving one out then meant.
Today's options say that where they can. Where they cannot, no old rule is kept: the job restarts.
"""

from collections.abc import Iterator
from typing import Any

import orjson

from pfar_engine.inference.estimation import fit
from pfar_engine.inference.posteriors.automatic import is_short
from pfar_engine.multisite.basin import Basin
from pfar_engine.series import Series
from service.operations.schemas.options import FitOptionsIn
from service.operations.schemas.series import SeriesIn

Body = dict[str, Any]

# The built-in candidates of /compare in 1.0.0. `auto` has no fit options.
_FIRST_CANDIDATES: dict[str, Body | None] = {
    "pfar": {},
    "par": {"hurst": 0.5},
    "far": {"coefficients": "constant"},
    "auto": None,
    "climatology": {"order": 0, "hurst": 0.5},
}


def as_accepted(operation: str, request: bytes, release: str) -> bytes:
    """The stored request, with its release's defaults written out in today's fields."""
    if release != "1.0.0":
        return request
    body = orjson.loads(request)
    _write_out_first_defaults(operation, body)
    for options in _fit_options(operation, body):
        options.update(bias_correction=False, censor_zeros=False)
    return orjson.dumps(body)


def must_restart(operation: str, request: bytes, release: str) -> bool:
    """Whether another release's request rests on a rule that today's options cannot express.

    It may fit the record, and so take as long as a chunk, or raise PfarError.
    """
    body = orjson.loads(as_accepted(operation, request, release))
    if release in ("1.0.0", "1.1.0") and _validates_with_gaps(operation, body):
        return True  # their chunks hold no storage of whole paths
    if release == "1.0.0":
        return _draws_from_a_short_fit(body)
    fits = list(_fits(operation, body))
    if any(_is_automatic(*each) for each in fits):
        return True
    if release != "1.1.0":
        return False
    if operation == "multisite_validate":  # its records are now moved to their latest levels
        sites = (body.get("model") or {}).get("sites", ())
        if any(site["model"].get("level_changes") for site in sites):
            return True
    if fits and "sites" in body and body.get("parameter_uncertainty"):
        return True  # the sites' draws are now coupled otherwise
    return any(has_covariates or _changes_level(options) for options, has_covariates in fits)


def _validates_with_gaps(operation: str, body: Body) -> bool:
    """Whether a validated record has gaps, or a basin's records differ in span."""
    if operation not in ("validate", "multisite_validate"):
        return False
    holders = body.get("sites") or [body]
    basin = Basin({str(place): _series(each) for place, each in enumerate(holders)})
    return any(series.n_observed < basin.length for series in basin.sites.values())


def _series(holder: Body) -> Series:
    return SeriesIn.model_validate_json(orjson.dumps(holder["series"])).build()


def _draws_from_a_short_fit(body: Body) -> bool:
    """Only /simulate and /validate had `parameter_uncertainty` in 1.0.0."""
    if not body.get("parameter_uncertainty"):
        return False
    # As a chunk would decide it. The options may leave the number of parameters to the fit, and a
    # job that has not begun has no stored model.
    options = FitOptionsIn.model_validate_json(orjson.dumps(body["fit"])).options()
    result = fit(_series(body), options, checks="none")
    return is_short(result.n_observed, result.n_parameters)


def _fits(operation: str, body: Body) -> Iterator[tuple[Body, bool]]:
    """The options of each fit to a user's record, and whether it has covariates."""
    if body.get("model") is not None:  # a Monte Carlo study has one too
        return
    has_covariates = any(each.get("covariates") for each in [body, *(body.get("sites") or ())])
    by_default = {"automatic": body.get("automatic_rule") != "1.0"}
    if operation == "fit":
        nested = FitOptionsIn.model_validate_json(orjson.dumps(body.get("fit") or {}))
        yield body | nested.model_dump(exclude_defaults=True), has_covariates
    elif operation == "compare":
        built_in = [*_FIRST_CANDIDATES, *["covariates"] * has_covariates]
        for candidate in _listed(body.get("candidates") or dict.fromkeys(built_in)):
            name, options, own = (candidate.get(key) for key in ("name", "fit", "covariates"))
            if own is None:
                own = has_covariates and not (options is None and name in _FIRST_CANDIDATES)
            if options is None:
                plain = _FIRST_CANDIDATES.get(candidate["name"])
                options = by_default if plain is None else {"order": 1} | plain
            yield options, bool(own)
    elif "series" in body or "sites" in body:
        yield by_default if body.get("fit") is None else body["fit"], has_covariates


def _is_automatic(options: Body, has_covariates: bool) -> bool:
    """With covariates, an open order brings the automatic rule's shrinkage and prior."""
    is_open = options.get("order") in (None, "auto")
    return bool(options.get("automatic")) or (has_covariates and is_open)


def _changes_level(options: Body) -> bool:
    return bool(options.get("level_shifts") or options.get("trend"))


def _listed(candidates: list[Body] | Body) -> list[Body]:
    if isinstance(candidates, list):
        return candidates
    return [{"name": name, "fit": options} for name, options in candidates.items()]


def _write_out_first_defaults(operation: str, body: Body) -> None:
    chooses_a_model = operation in ("simulate", "validate", "multisite_fit")
    if chooses_a_model and body.get("model") is None and body.get("fit") is None:
        body["fit"] = {"order": 1, "transform": {"kind": "auto"}}
    if operation == "multisite_fit":
        body["dependence"] = "step"
    if operation in ("forecast", "compare"):
        body["automatic_rule"] = "1.0"
    if operation == "monte_carlo":
        body["fit"] = body.get("fit") or {}
    if operation == "compare":
        given = _listed(body.get("candidates") or dict.fromkeys(_FIRST_CANDIDATES))
        for candidate in given:
            built_in = _FIRST_CANDIDATES.get(candidate["name"])
            if candidate.get("fit") is None and built_in is not None:
                candidate["fit"] = dict(built_in)
        body["candidates"] = given


def _fit_options(operation: str, body: Body) -> Iterator[Body]:
    """Every object of fit options in a request."""
    if operation == "fit":
        yield body
    for holder in body["candidates"] if operation == "compare" else [body]:
        if holder.get("fit") is not None:
            yield holder["fit"]
