"""Every feature meets every operation, through the library, a route and a job."""

import re

import pytest

from pfar_engine import PfarError
from service.operations.schemas.base import plain
from tests.service.calls import result_of, submit
from tests.service.matrix.cases import FEATURES, NUMBERS, call_library, request_of
from tests.service.operations.bodies import answer
from tests.service.processes import ROOT
from tests.service.release.recorded import assert_holds


def documented_refusals():
    """The manual's table, as (features, routes, codes). Its reasons must not be empty."""
    section = (ROOT / "docs/api.md").read_text().split("## What cannot be combined")[1]
    rows = re.findall(
        r"^\| (.+?) \| (.*`/.+?) \| (.+?) \| \w.{20,} \|$", section.split("\n## ")[0], re.M
    )
    return [
        (
            set(features.lower().split(" and ")),
            re.findall("`(.+?)`", routes),
            re.findall("`(.+?)`", codes),
        )
        for features, routes, codes in rows
    ]


REFUSALS = documented_refusals()


def refusal(features, route):
    """The codes of each row that rules this out. There are none where there is a result."""
    return [
        codes for needs, routes, codes in REFUSALS if needs <= set(features) and route in routes
    ]


def cells(*, refused):
    return [
        pytest.param(features, route, id=f"{'+'.join(features)} {route}")
        for features in FEATURES
        for route in NUMBERS
        if bool(refusal(features, route)) == refused
    ]


def codes(warnings):
    return sorted({(each["code"], each["severity"]) for each in plain(warnings)})


def assert_agree(reply, result, route):
    of_reply, of_result = NUMBERS[route]
    assert_holds(plain(of_reply(reply)), plain(of_result(result)), 1e-9)
    assert codes(reply["warnings"]) == codes(result.warnings)


@pytest.fixture(scope="module")
def replies():
    """The routes' replies, which the jobs' test need not ask for again."""
    return {}


def reply_to(client, replies, features, route):
    if (features, route) not in replies:
        replies[features, route] = answer(client, route, request_of(features, route))
    return replies[features, route]


@pytest.mark.parametrize(("features", "route"), cells(refused=False))
def test_the_library_agrees_with_the_route(client, replies, features, route):
    assert_agree(reply_to(client, replies, features, route), call_library(features, route), route)


@pytest.mark.parametrize(("features", "route"), cells(refused=False))
def test_a_job_agrees_with_the_route(client, server, replies, features, route):
    job = submit(server.http, route, request_of(features, route))
    assert result_of(server.http, job).json() == reply_to(client, replies, features, route)


@pytest.mark.parametrize(("features", "route"), cells(refused=True))
def test_what_the_manual_rules_out_is_refused_everywhere(client, features, route):
    expected, body = refusal(features, route), request_of(features, route)
    for path in (route, f"{route}/jobs"):
        reply = client.post(path, json=body)
        assert reply.status_code == 422
        assert reply.json()["code"] in [codes[0] for codes in expected]
    with pytest.raises(PfarError) as refused:
        call_library(features, route)
    assert refused.value.code in [codes[-1] for codes in expected]


@pytest.mark.parametrize("route", ["/simulate", "/validate", "/multisite/simulate"])
@pytest.mark.parametrize("features", [each for each in FEATURES if "a stored model" not in each])
def test_a_stored_automatic_fit_gives_what_its_record_gives(client, replies, features, route):
    if refusal(features, route):
        assert refusal((*features, "a stored model"), route)
        return
    direct = reply_to(client, replies, features, route)
    again = reply_to(client, replies, (*features, "a stored model"), route)
    numbers = NUMBERS[route][0]
    assert numbers(again) == numbers(direct)
    assert codes(again["warnings"]) == codes(direct["warnings"])
