"""Every size in every request of the catalogue has a limit, which is met before any work."""

import orjson
import pytest

from benchmarks.samples import sample_body
from pfar_engine import PfarError
from service.limits import Limits
from service.operations.catalogue import OPERATIONS
from service.operations.hindcast import HINDCAST
from service.problems import ProblemError
from service.routes.immediate import require_job_sized
from service.transport.json_bodies import parse_json

LIMITS = Limits()
HUGE = 10**12
# No sizes: a seed, two places in a series, and a count that the period caps.
COSTLESS = {"seed", "season", "level_shifts", "harmonics"}


def refusal(operation, body):
    """The error that both routes give before they compute anything, if there is one."""
    try:
        request = parse_json(operation.request, orjson.dumps(body), LIMITS)
        require_job_sized(operation.plan(request, LIMITS), LIMITS)
    except PfarError as error:
        return f"{error.code}: {error.message}"
    except ProblemError as error:
        return f"{error.problem.code}: {error.problem.detail}"
    return None


def variants(schema, definitions):
    if "$ref" in schema:
        return variants(definitions[schema["$ref"].split("/")[-1]], definitions)
    choices = schema.get("anyOf") or schema.get("oneOf")
    return [each for one in choices for each in variants(one, definitions)] if choices else [schema]


def with_a_huge_number(value, schema, definitions):
    """(path, value) for each whole number that the schema allows, whether or not it is given."""
    for variant in variants(schema, definitions):
        if variant.get("type") == "integer":
            yield (), HUGE
        elif variant.get("type") == "array" and "items" in variant:
            first, *rest = value if isinstance(value, list) and value else [None]
            for path, item in with_a_huge_number(first, variant["items"], definitions):
                yield path, [item, *rest]
        elif "properties" in variant:
            given = value if isinstance(value, dict) else {}
            if not given.keys() >= set(variant.get("required", ())):
                continue  # it would be refused for what it lacks
            for name, field in variant["properties"].items():
                for path, item in with_a_huge_number(given.get(name), field, definitions):
                    yield (name, *path), given | {name: item}


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.name)
def test_no_whole_number_is_without_a_limit(operation):
    schema, body = operation.request.model_json_schema(), sample_body(operation)
    assert refusal(operation, body) is None
    changed = list(with_a_huge_number(body, schema, schema.get("$defs", {})))
    assert changed
    accepted = {"/".join(path) for path, each in changed if refusal(operation, each) is None}
    assert {path for path in accepted if path.split("/")[-1] not in COSTLESS} == set()


SERIES = {"values": [1.0 + (7 * step) % 11 for step in range(48)], "period": 12}


def sites(body, count):
    def many(holder):
        first = holder["sites"][0]
        return holder | {"sites": [first | {"name": f"site {n}"} for n in range(count)]}

    return many(body) if "sites" in body else body | {"model": many(body["model"])}


def covariates(body, count):
    return body | {"covariates": [{"name": f"x{n}", "series": SERIES} for n in range(count)]}


def candidates(body, count):
    return body | {"candidates": [{"name": f"c{n}", "fit": {}} for n in range(count)]}


@pytest.mark.parametrize(
    ("operation", "grow"),
    [
        pytest.param(operation, grow, id=f"{operation.name} {grow.__name__}")
        for operation in OPERATIONS
        for grow in (sites, covariates, candidates)
        if grow.__name__ in {*operation.request.model_fields, *operation.example().get("model", ())}
    ],
)
def test_a_list_just_past_its_limit_is_refused_by_name(operation, grow):
    limit = f"max_{grow.__name__}"
    said = refusal(operation, grow(sample_body(operation), getattr(LIMITS, limit) + 1))
    assert said.startswith("limit-exceeded")
    assert f"PFAR_{limit.upper()}" in said


def test_a_hindcast_of_too_many_years_is_refused_by_name():
    years = LIMITS.max_hindcast_years + 2
    series = {"values": SERIES["values"] * (years // 4 + 1), "start": "1701-01-01", "period": 12}
    season = {"first_month": 4, "last_month": 7}
    body = {"series": series | {"frequency": "monthly"}, "issue_months": [1], "season": season}
    assert "PFAR_MAX_HINDCAST_YEARS" in refusal(HINDCAST, body)
