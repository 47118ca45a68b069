import numpy as np
import pytest

from tests.service.operations.bodies import MODEL, answer, codes

PAPER = {"mean": "zero", "sigma": 1}


def test_a_method_gives_the_same_cell_whatever_else_is_studied(client):
    body = {"model": MODEL, "replications": 110, "fit": PAPER, "seed": 3}
    alone = answer(client, "/monte-carlo", body | {"sample_sizes": [200], "methods": ["initial"]})
    body |= {"sample_sizes": [60, 200], "methods": ["subseries", "one_step", "initial"]}
    cells = answer(client, "/monte-carlo", body)["cells"]  # in more chunks
    assert [(cell["n"], cell["method"]) for cell in cells[2:4]] == [
        (60, "initial"),
        (200, "subseries"),
    ]
    for among, apart in zip(cells[-1]["parameters"], alone["cells"][0]["parameters"], strict=True):
        for exact in ("name", "histogram"):
            assert among.pop(exact) == apart.pop(exact)
        assert among == pytest.approx(apart, rel=1e-12)  # sums are taken chunk by chunk


def test_the_figures_agree_with_the_histogram(client):
    body = {"model": MODEL, "sample_sizes": [400], "replications": 100, "fit": PAPER, "seed": 1}
    (cell,) = answer(client, "/monte-carlo", body)["cells"]
    assert [p["name"] for p in cell["parameters"]] == ["hurst", "phi[1][1]", "phi[2][1]"]
    for parameter in cell["parameters"]:
        edges, counts = (np.array(parameter["histogram"][key]) for key in ("edges", "counts"))
        middles, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges).max() / 2
        assert counts.sum() == 100
        assert middles @ counts / 100 == pytest.approx(parameter["bias"], abs=half)
        assert (middles**2 @ counts / 100) ** 0.5 == pytest.approx(parameter["rmse"], abs=half)


def test_failed_fits_are_counted_and_explained(client):
    result = answer(
        client, "/monte-carlo", {"model": MODEL, "sample_sizes": [5], "replications": 7}
    )
    (cell,) = result["cells"]
    assert (cell["failures"], cell["failure_reasons"][0]["code"]) == (7, "too-few-values")
    assert cell["parameters"][0]["rmse"] is None
    assert codes(result) == {"failed-fits"}
