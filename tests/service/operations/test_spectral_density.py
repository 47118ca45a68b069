import numpy as np
import pytest

from tests.service.operations.bodies import MODEL, answer, codes, noise

PATH = "/spectral-density"


def test_an_autoregression_has_its_textbook_density(client):
    result = answer(client, PATH, {"model": {"phi": [0.5], "hurst": 0.5, "sigma": 2}})
    frequencies = np.array(result["frequencies"])
    assert (len(frequencies), frequencies[-1]) == (256, np.pi)
    assert result["density"] == pytest.approx(4 / (2 * np.pi * (1.25 - np.cos(frequencies))))


def test_the_printed_formula_comes_with_a_warning(client):
    exact = answer(client, PATH, {"model": MODEL, "frequencies": [1]})
    printed = answer(client, PATH, {"model": MODEL, "frequencies": [1], "formula": "printed"})
    assert (codes(exact), codes(printed)) == (set(), {"printed-formula"})
    assert printed["density"] != pytest.approx(exact["density"], rel=0.1)


@pytest.mark.parametrize("of", [{"of": "aggregate"}, {"of": "season", "season": 2}])
def test_the_periodogram_estimates_the_density(client, of):
    body = {"model": {"phi": [0.4, 0.4], "hurst": 0.7}} | of
    observed = answer(client, PATH, body | {"series": noise(20_000)})["periodogram"]
    density = answer(client, PATH, body | {"frequencies": observed["frequencies"]})["density"]
    assert np.mean(np.divide(observed["density"], density)) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("rest", [{"frequencies": [0]}, {"frequencies": [4]}, {"of": "season"}])
def test_a_frequency_or_a_season_that_does_not_exist_is_refused(client, rest):
    assert client.post(PATH, json={"model": MODEL} | rest).status_code == 422
