"""The page's files and headers. These need no browser."""

import pytest

from service.examples import four_rivers
from tests.service.calls import problem


def test_the_policy_allows_only_the_page_s_own_files(client):
    header = client.get("/").headers["Content-Security-Policy"]
    assert dict(directive.split(" ", 1) for directive in header.split("; ")) == {
        "default-src": "'none'",
        "script-src": "'self'",
        "style-src": "'self'",
        "img-src": "'self'",
        "connect-src": "'self'",
        "base-uri": "'none'",
        "form-action": "'none'",
        "frame-ancestors": "'none'",
        "require-trusted-types-for": "'script'",
        "trusted-types": "'none'",
    }


def test_uplot_comes_with_its_licence(client):
    assert "The MIT License" in client.get("/static/vendor/uplot/LICENSE").text


def test_the_basin_example_is_what_its_program_makes(client):
    served = client.get("/static/examples/four_rivers.csv").text
    assert served.splitlines() == list(four_rivers.rows())


@pytest.mark.parametrize(
    "name", ["absent.js", "examples/four_rivers.py", "%2e%2e/__init__.py", "vendor"]
)
def test_nothing_but_the_page_s_files_is_served(client, name):
    problem(client.get(f"/static/{name}"), 404, "not-found")
