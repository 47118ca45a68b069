"""Every fit that a job of 1.0.0 holds or implies gets that release's estimate of H."""

import orjson
import pytest

from service.operations.earlier_releases import as_accepted

SERIES = {"values": [1.0, 2.0], "period": 1}


def accepted(operation, body, release="1.0.0"):
    return orjson.loads(as_accepted(operation, orjson.dumps(body), release))


@pytest.mark.parametrize("fit", [None, {"order": 2}])
@pytest.mark.parametrize("operation", ["simulate", "validate", "multisite_fit", "monte_carlo"])
def test_options_that_were_given_or_left_out(operation, fit):
    assert accepted(operation, {"fit": fit})["fit"].items() >= {
        ("bias_correction", False),
        *(fit or {}).items(),
    }


@pytest.mark.parametrize(
    "candidates",
    [
        None,
        {"pfar": None, "far": None},
        [{"name": "pfar", "fit": {"order": 2}}, {"name": "far", "fit": None}],
    ],
)
def test_the_candidates_of_a_comparison(candidates):
    fits = {
        c["name"]: c["fit"] for c in accepted("compare", {"candidates": candidates})["candidates"]
    }
    assert fits["pfar"]["bias_correction"] is False
    assert fits["far"].items() >= {("coefficients", "constant"), ("bias_correction", False)}
    assert list(fits) == ["pfar", "far"] if candidates else len(fits) == 5


def test_a_stored_model_and_a_later_release_are_left_alone():
    assert accepted("simulate", {"model": {"hurst": 0.6}, "fit": None})["fit"] is None
    assert accepted("fit", {"series": SERIES}, "1.1.0") == {"series": SERIES}
