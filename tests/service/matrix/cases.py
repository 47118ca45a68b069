"""Each feature's inputs, and each operation as a request and as a library call."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

import pfar_engine as pfar
from pfar_engine import Series
from service.operations.schemas.base import plain
from service.operations.schemas.series import series_reply
from tests.engine.generation.rivers import daily_river
from tests.exogenous import basin

SPRING = {"first_month": 4, "last_month": 7}
PATHS = {"n_paths": 12, "seed": 1}


@dataclass(frozen=True)
class Case:
    flow: Series
    covariates: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    stored: bool = False

    @property
    def sites(self):
        noise = np.exp(0.1 * np.random.default_rng(1).standard_normal(len(self.flow)))
        return {
            "main": self.flow,
            "tributary": replace(self.flow, values=self.flow.values**0.8 * noise),
        }

    def times(self, factors):
        return replace(self, flow=replace(self.flow, values=self.flow.values * factors))


def monthly():
    return Case(Series(basin()[0]["2004-10":]))


def daily():
    return Case(daily_river(12))


def gaps(case):
    steps, year = np.arange(len(case.flow)), case.flow.period
    # A lost autumn and a few lost readings, which leave every spring whole.
    is_lost = (steps // (year // 4) == 8) | np.isin(steps, [4 * year + 2, 9 * year + 5])
    return case.times(np.where(is_lost, np.nan, 1))


def dry(case):
    values = case.flow.values
    return replace(
        case, flow=replace(case.flow, values=np.maximum(values - np.nanquantile(values, 0.25), 0))
    )


def covariates(case):
    if case.flow.period == 12:
        return replace(case, covariates={"snow": Series(basin()[1].snow)})
    noise = np.exp(0.2 * np.random.default_rng(2).standard_normal(len(case.flow)))
    return replace(
        case,
        covariates={"rain": replace(case.flow, values=(1 + np.roll(case.flow.values, -1)) * noise)},
    )


def level_shift(case):
    middle = len(case.flow) // 2
    shift = {"automatic": True, "level_shifts": [str(case.flow.calendar.after(middle).start)]}
    return replace(case.times(np.where(np.arange(len(case.flow)) < middle, 1, 0.6)), options=shift)


def stored(case):
    return replace(case, stored=True)


_FEATURES = {
    "plain": lambda case: case,
    "daily": lambda case: case,
    "gaps": gaps,
    "dry": dry,
    "covariates": covariates,
    "a level shift": level_shift,
    "a stored model": stored,
}
FEATURES = [
    *((name,) for name in _FEATURES),
    ("gaps", "dry", "a level shift"),
    ("gaps", "dry", "covariates", "a level shift"),
    ("gaps", "dry", "covariates", "a level shift", "a stored model"),
    ("daily", "a level shift", "a stored model"),
    ("daily", "covariates", "a stored model"),
]


@cache
def case_of(features):
    case = daily() if "daily" in features else monthly()
    for name in features:
        case = _FEATURES[name](case)
    return case


@cache
def stored_model(features, is_basin):
    """What `fit` with `automatic` gives, after a trip through its document."""
    case = case_of(features)
    options = case.options | {"automatic": True}
    if is_basin:
        model = pfar.fit_sites(case.sites, **options).model
    else:
        model = pfar.fit(case.flow, covariates=case.covariates, **options).model
    return type(model).from_json(model.to_json())


def _arguments(features, route):
    """The case, its stored model if it uses one here, its fit options, and the operation's own."""
    case, verb = case_of(features), route.rsplit("/", 1)[1]
    uses_model = case.stored and verb != "fit"
    is_basin = "multisite" in route
    # A basin's fit refuses covariates, so its stored model is that of the flows alone.
    fitted = tuple(name for name in features if not (is_basin and name == "covariates"))
    model = stored_model(fitted, is_basin) if uses_model else None
    options = {} if uses_model else case.options | ({"automatic": True} if verb == "fit" else {})
    last_spring = int(case.flow.calendar.after(len(case.flow) - case.flow.period).start.year)
    own = {
        "fit": {},
        "simulate": PATHS | {"n": 3 * case.flow.period, "start": f"{last_spring - 3}-01-01"},
        "validate": PATHS,
        "forecast": PATHS | {"horizon": 3},
        "hindcast": {"issue_months": [4], "first_year": last_spring, "last_year": last_spring},
    }[verb]
    return case, model, options, own


def request_of(features, route):
    case, model, options, body = _arguments(features, route)
    if "multisite" in route:
        records = {"sites": [{"name": n, "series": series_reply(s)} for n, s in case.sites.items()]}
    else:
        records = {"series": series_reply(case.flow)}
    others = [{"name": name, "series": series_reply(s)} for name, s in case.covariates.items()]
    optional = {"model": model and model.to_dict(), "fit": options, "covariates": others}
    body = body | {name: value for name, value in optional.items() if value}
    body |= {"season": SPRING} if route == "/hindcast" else {}
    return plain(body if model and route.endswith("simulate") else body | records)


def call_library(features, route):
    case, model, options, own = _arguments(features, route)
    verb, is_basin = route.rsplit("/", 1)[1], "multisite" in route
    record = case.sites if is_basin else case.flow
    keywords = own | options | ({"covariates": case.covariates} if case.covariates else {})
    call = getattr(pfar, f"{verb}_sites" if is_basin else verb)
    if verb == "simulate":
        return call(model or record, **keywords)
    if verb == "hindcast":
        return call(record, season=tuple(SPRING.values()), options=model, **keywords)
    if verb == "forecast":
        return call(record, model=model, **keywords)
    return call(record, model, **keywords)


def _statistics(statistics):
    return [[each[name] for name in ("observed", "median", "upper")] for each in plain(statistics)]


# For each route, the same numbers from its reply and from the library's result.
NUMBERS = {
    "/fit": (
        lambda reply: [reply["model"], reply["aic"], reply["intervals"]],
        lambda fit: [fit.model.to_dict(), fit.aic, fit.intervals],
    ),
    "/simulate": (
        lambda reply: [reply["paths"], reply["assumptions"]],
        lambda ensemble: [ensemble.paths, ensemble.assumptions],
    ),
    "/validate": (
        lambda reply: [_statistics(reply["statistics"]), reply["storage_curve"], reply["storage"]],
        lambda result: [_statistics(result.statistics), result.storage_curve, result.storage],
    ),
    "/forecast": (
        lambda reply: [reply["mean"], [q["values"] for q in reply["quantiles"]], reply["paths"]],
        lambda result: [result.mean, result.quantiles.tolist(), result.paths],
    ),
    "/hindcast": (
        lambda reply: [[each["crps"], each["pit"]] for each in reply["forecasts"]],
        lambda result: [[each.crps, each.pit] for each in result.forecasts],
    ),
    "/multisite/fit": (
        lambda reply: [reply["model"], reply["correlation_error"]],
        lambda fit: [fit.model.to_dict(), fit.correlation_error],
    ),
    "/multisite/simulate": (
        lambda reply: [site["paths"] for site in reply["sites"]],
        lambda ensembles: [each.paths.tolist() for each in ensembles.values()],
    ),
    "/multisite/validate": (
        lambda reply: [reply["correlations"], _statistics(reply["sum"]["statistics"])],
        lambda result: [result.correlations, _statistics(result.sum.statistics)],
    ),
    "/multisite/forecast": (
        lambda reply: [[site["mean"], site["paths"]] for site in reply["sites"]],
        lambda result: [[each.mean, each.paths.tolist()] for each in result.sites.values()],
    ),
}
