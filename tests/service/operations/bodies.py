"""Requests that the tests of several operations share."""

import csv
import io

import numpy as np

from pfar_engine import Model, simulate
from service.examples import example_series

MODEL = {"phi": [0.6, 0.8], "hurst": 0.3}
LOG = {"kind": "log"}


def river(years=30):
    return example_series(years)


def noise(n, period=2, seed=0):
    values = simulate(Model([0.4] * period, 0.7), n, seed=seed).paths[0]
    return {"values": values.tolist(), "period": period}


def with_values(series, changes):
    values = np.array(series["values"], dtype=object)
    for where, value in changes:
        values[where] = value
    return series | {"values": values.tolist()}


def answer(http, path, body):
    reply = http.post(path, json=body)
    assert reply.status_code == 200, reply.text
    return reply.json()


def table(http, path, body):
    reply = http.post(path, json=body, headers={"Accept": "text/csv"})
    assert reply.status_code == 200, reply.text
    return list(csv.reader(io.StringIO(reply.text)))


def codes(result):
    return {warning["code"] for warning in result["warnings"]}
