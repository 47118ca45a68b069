"""Daily and weekly records, from the routes and the library alike."""

import numpy as np
import pandas as pd
import pytest

import pfar_engine as pfar
from pfar_engine.documents import series_document
from tests.engine.generation.rivers import daily_river, weekly
from tests.service.calls import problem
from tests.service.operations.bodies import answer, table

RIVER = daily_river(20)
CREEK = daily_river(20, lost=2.0).window(400, len(RIVER))
SPAN = {"n": 731, "n_paths": 3, "seed": 1, "start": "2031-10-01"}


def by_month(ensemble):
    return ensemble.to_pandas().resample("MS").mean()


def test_days_keep_the_months_that_the_monthly_record_gives(client):
    reply = answer(client, "/simulate", {"series": series_document(RIVER)} | SPAN)
    assert (reply["model"]["period"], reply["assumptions"]["divided_from_months"]) == (12, True)
    assert (reply["dates"][151], reply["dates"][-1]) == ("2032-02-29", "2033-09-30")
    days = pfar.simulate(RIVER, **SPAN)
    assert days.paths.tolist() == reply["paths"]
    months = pfar.simulate(RIVER.to_pandas().resample("MS").mean(), **SPAN | {"n": 24})
    np.testing.assert_allclose(by_month(days), months.to_pandas(), rtol=1e-6)
    assert len(table(client, "/simulate", {"series": series_document(RIVER)} | SPAN)) == 732


def test_a_fit_keeps_the_records_own_step(client):
    body = {"series": series_document(weekly(RIVER)), "n": 10, "fit": {"harmonics": 1}}
    reply = answer(client, "/simulate", body)
    assert (reply["model"]["period"], reply["assumptions"]["divided_from_months"]) == (52, False)


@pytest.mark.parametrize("record", [RIVER, CREEK, weekly(RIVER)], ids=["daily", "dry", "weekly"])
def test_the_ensemble_is_like_its_record(client, record):
    body = {"series": series_document(record), "n_paths": 60, "seed": 1}
    statistics = answer(client, "/validate", body)["statistics"]
    assert np.mean([statistic["inside"] for statistic in statistics]) >= 0.85


def test_the_daily_statistics_agree_with_pandas():
    flow = RIVER.to_pandas()
    judged = pfar.validate(flow, n_paths=2, seed=1, water_year_start=10).to_pandas()["observed"]
    years = flow.resample("YS-OCT")
    lowest = years.apply(lambda year: year.rolling(7).mean().min())
    expected = {
        "annual_maximum": years.max().mean(),
        "lowest_7_day_mean": lowest.mean(),
        "month_end_lag1_correlation": flow[flow.index.day == 1].corr(flow.shift()),
    }
    pd.testing.assert_series_equal(judged[list(expected)], pd.Series(expected), check_names=False)


def test_a_daily_basin_is_stored_whole_and_drawn_by_day(client):
    records = {"river": RIVER, "creek": CREEK}
    sites = [{"name": name, "series": series_document(each)} for name, each in records.items()]
    stored = answer(client, "/multisite/fit", {"sites": sites})["model"]
    model = pfar.MultisiteModel.from_dict(stored)
    assert model.to_dict() == stored == pfar.fit_sites(records).model.to_dict()

    served = answer(client, "/multisite/simulate", {"model": stored} | SPAN)["sites"]
    days = pfar.simulate_sites(model, **SPAN)
    assert [site["paths"] for site in served] == [each.paths.tolist() for each in days.values()]
    calendar = pfar.Calendar.dated(pd.Timestamp(SPAN["start"]), "monthly")
    months = pfar.simulate_sites(model, 24, n_paths=3, seed=1, calendar=calendar)
    for name in records:
        np.testing.assert_allclose(by_month(days[name]), months[name].to_pandas(), rtol=1e-12)
    assert days["creek"].paths.min() == 0

    body = {"sites": sites, "model": stored, "n_paths": 20, "seed": 1}
    correlations = answer(client, "/multisite/validate", body)["correlations"]
    assert abs(correlations[0]["mean_error"]) < 0.05
    del stored["sites"][0]["record"]
    problem(
        client.post("/multisite/simulate", json={"model": stored, "n": 1}), 422, "invalid-model"
    )
