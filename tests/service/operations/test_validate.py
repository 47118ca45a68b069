import numpy as np
import pytest

from tests.service.operations.bodies import answer, codes, river, table, with_values


def test_the_bands_are_those_of_the_paths_that_simulate_draws(client):
    series = with_values(river(), [(24, None)])  # a January
    result = answer(client, "/validate", {"series": series, "n_paths": 60, "seed": 4})
    same = {"series": series, "n": 360, "n_paths": 60, "seed": 4}
    januaries = np.delete(np.array(answer(client, "/simulate", same)["paths"])[:, ::12], 2, axis=1)
    mean = next(each for each in result["statistics"] if each["name"] == "mean[1]")
    band = np.quantile(januaries.mean(axis=1), [0.05, 0.5, 0.95])
    assert [mean["lower"], mean["median"], mean["upper"]] == pytest.approx(band)
    assert mean["observed"] == pytest.approx(np.mean(np.delete(series["values"][::12], 2)))


def test_a_wrong_model_gets_a_warning_and_the_table_shows_where(client):
    model = {"phi": [0.0] * 12, "hurst": 0.5, "mean": 350, "sigma": 10}
    body = {"series": river(), "model": model, "n_paths": 50, "seed": 1}
    result = answer(client, "/validate", body)
    assert "outside-band" in codes(result)
    header, *rows = table(client, "/validate", body)
    assert header == list(result["statistics"][0])
    assert rows == [list(map(str, each.values())) for each in result["statistics"]]
    assert {row[0]: row[-1] for row in rows}["required_storage"] == "False"


def test_a_dry_river_gets_its_spells_and_a_storage_curve(client):
    series = river()
    series["values"] = np.maximum(np.subtract(series["values"], 200), 0).tolist()
    result = answer(client, "/validate", {"series": series, "n_paths": 100, "seed": 1})
    found = {each["name"]: each for each in result["statistics"]}
    assert found["dry_share"]["observed"] == np.mean(np.equal(series["values"], 0)) > 0.1
    assert found["dry_share"]["inside"]
    assert found["dry_spells"]["group"] == "drought"
    curve = result["storage_curve"]
    at_demand = curve["demand"].index(pytest.approx(result["demand"]))
    assert curve["upper"][at_demand] == pytest.approx(found["required_storage"]["upper"])
