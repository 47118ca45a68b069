"""Covariates, totals and hindcasts from the command line."""

import csv
import json
from pathlib import Path

import pytest

from service.examples import BASIN_FILE
from tests.service.operations.bodies import answer

COVARIATES = "--column flow --covariate snow --covariate rain,accumulate_from=10"
TOTAL = {"start": "2025-04", "end": "2025-07", "volume": True, "factor": 0.0864}


@pytest.fixture
def body(pfar, client):
    """Twenty years in basin.csv, and the same as a request."""
    lines = BASIN_FILE.read_text().splitlines()
    Path("basin.csv").write_text("\n".join(["date,flow,snow,rain,index", *lines[-246:]]))

    def column(name):
        file = {"file": Path("basin.csv").read_bytes()}
        return client.post("/series", files=file, data={"column": name}).json()["series"]

    snow = {"name": "snow", "series": column("snow")}
    rain = {"name": "rain", "series": column("rain"), "accumulate_from": 10}
    return {"series": column("flow"), "covariates": [snow, rain]}


def printed(pfar, line):
    return json.loads(pfar(f"{line} --format json").stdout)


def test_an_outlook_from_columns(pfar, client, body):
    total = "--total 2025-04,2025-07,volume,factor=0.0864"
    reply = printed(pfar, f"forecast basin.csv {COVARIATES} {total} --seed 1 --outlook -o a.csv")
    assert reply == answer(client, "/forecast", body | {"totals": [TOTAL], "seed": 1})
    (row,) = csv.DictReader(Path("a.csv").read_text().splitlines())
    (expected,) = reply["totals"]
    assert float(row["exceeded_0.9"]) == expected["exceedance"][0]["value"]
    assert float(row["upper_third"]) == expected["terciles"]["upper"]


def test_a_saved_model_finds_its_covariates_here_or_in_another_file(pfar, client, body):
    assert "beta[snow," in pfar(f"fit basin.csv {COVARIATES} -o model.json --format csv").stdout
    fitted = json.loads(Path("model.json").read_text())
    assert fitted == answer(client, "/fit", body)
    line = "--model model.json --horizon 4 --seed 1"
    request = body | {"model": fitted["model"], "horizon": 4, "seed": 1}
    expected = answer(client, "/forecast", request)
    assert printed(pfar, f"forecast basin.csv {line}") == expected

    rows = list(csv.DictReader(Path("basin.csv").read_text().splitlines()))
    Path("rest.csv").write_text(
        "date,flow,rain\n" + "".join(f"{r['date']},{r['flow']},{r['rain']}\n" for r in rows)
    )
    days = (
        f"{r['date']}-{day},{r['snow'] if day == 28 else 7}\n" for r in rows for day in (10, 28)
    )
    Path("pillow.csv").write_text("date,WTEQ\n" + "".join(days))
    assert 'Covariate "snow"' in pfar(f"forecast rest.csv {line}", status=1).stderr
    snow = "snow,file=pillow.csv,aggregate=monthly,aggregate_by=last,min_coverage=0.5"
    assert printed(pfar, f"forecast rest.csv {line} --covariate {snow}")["mean"] == expected["mean"]

    paths = answer(client, "/simulate", {"model": fitted["model"], "n": 12, "seed": 1})["paths"]
    assert printed(pfar, "simulate --model model.json --years 1 --seed 1")["paths"] == paths


def test_before_hides_the_covariates_later_values_too(pfar, body):
    lines = Path("basin.csv").read_text().splitlines()
    Path("then.csv").write_text("\n".join(lines[:-2]))
    line = f"forecast {COVARIATES} --horizon 6 --seed 1"
    assert printed(pfar, f"{line} basin.csv --before 2025-02") == printed(pfar, f"{line} then.csv")


def test_a_hindcast(pfar, client, body):
    line = f"hindcast basin.csv {COVARIATES} --issue-months 1,4 --season 4,7 --first-year 2023"
    request = {"issue_months": [1, 4], "season": {"first_month": 4, "last_month": 7}}
    assert "1 Apr" in pfar(f"{line} -o a.json -o a.png --format table").stdout
    expected = answer(client, "/hindcast", body | request | {"first_year": 2023})
    assert json.loads(Path("a.json").read_text()) == expected


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast basin.csv --covariate flow", "both the record and a covariate"),
        ("forecast basin.csv --covariate sleet", 'Covariate "sleet"'),
        ("forecast basin.csv --covariate snow,accumulate=10", "Did you mean 'accumulate_from'?"),
        ("forecast basin.csv --total 2025-04,2025-07,volumes", "Did you mean 'volume'?"),
        ("forecast basin.csv --total 1,4,0.0864", "Unknown field '0.0864'"),
        ("forecast basin.csv --outlook", "Give at least one"),
        ("hindcast basin.csv --issue-months 4", "--season: This field is required"),
    ],
)
def test_refusals(pfar, body, line, words):
    assert words in pfar(line, status=1).stderr
