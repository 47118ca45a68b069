"""Records what users of a release may hold: its OpenAPI document, jobs, models and a pickle.

    python -m tests.service.release.record

Run it once, at the release's commit. A release's files are never recorded again.
"""

import gzip
import json
import pickle
import sqlite3
import tempfile
import time
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import numpy as np

from pfar_engine import Model, Transform
from service.examples import example_series
from tests.service.calls import result_of, submit
from tests.service.processes import Node

KEY = "the-key-of-the-stored-jobs"
RIVER = example_series(20)
DRY = RIVER | {"values": [max(value - 130, 0.0) for value in RIVER["values"]]}
TRIBUTARY = RIVER | {"values": (np.array(RIVER["values"]) ** 0.8 + np.arange(240) % 7).tolist()}
SITES = [{"name": "main", "series": RIVER}, {"name": "tributary", "series": TRIBUTARY}]
MODEL = {"phi": [0.6, 0.8], "hurst": 0.7}
LOG = {"transform": {"kind": "log"}}
BASIN = {"sites": [{"name": "a", "model": MODEL}], "correlation": [[1]]}
# Each leaves as much as it can to the defaults.
REQUESTS = [
    ("/fit", {"series": RIVER} | LOG),
    ("/simulate", {"series": RIVER, "n": 24, "n_paths": 2, "seed": 1}),
    ("/simulate", {"series": RIVER, "fit": LOG, "n": 24, "n_paths": 2, "seed": 1}),
    ("/validate", {"series": DRY, "n_paths": 20, "seed": 1}),
    ("/forecast", {"series": RIVER, "fit": LOG, "horizon": 3, "seed": 1}),
    ("/compare", {"series": RIVER, "candidates": [{"name": "log", "fit": LOG}], "horizon": 2}),
    ("/monte-carlo", {"model": MODEL, "sample_sizes": [100], "replications": 5, "seed": 1}),
    ("/multisite/fit", {"sites": SITES}),
    ("/multisite/simulate", {"model": BASIN, "n": 4, "seed": 1}),
]
# Two chunks. The second fits the record again, by the default rule.
STOPPED = {"series": RIVER, "parameter_uncertainty": True, "n": 1, "n_paths": 8200, "seed": 1}


def client_of(node):
    http = node.ready().http
    http.headers["Authorization"] = f"Bearer {KEY}"
    return http


def answer(http, path, body):
    reply = http.post(path, json=body)
    assert reply.status_code == 200, reply.text
    return reply.json()


def record_models(http):
    single = answer(http, "/fit", {"series": DRY, "transform": {"kind": "auto"}})["model"]
    several = answer(http, "/multisite/fit", {"sites": SITES, "fit": LOG})["model"]
    span = {"n": 30, "n_paths": 2, "seed": 7, "start": "2030-10-01"}
    calls = [
        ("/simulate", span | {"model": single}),
        ("/multisite/simulate", span | {"model": several}),
        ("/forecast", {"series": DRY, "model": single, "horizon": 6, "n_paths": 2, "seed": 7}),
        ("/spectral-density", {"model": single, "frequencies": [0.5, 1.0]}),
    ]
    return [{"path": p, "request": body, "result": answer(http, p, body)} for p, body in calls]


def stop_part_way(node, http):
    trial = submit(http, "/simulate", STOPPED)
    whole = result_of(http, trial).json()
    http.delete(trial)
    job = submit(http, "/simulate", STOPPED)
    with closing(sqlite3.connect(node.data_dir / "jobs.sqlite")) as database:
        half_done = "SELECT 1 FROM pfar_jobs WHERE chunks_done = 1 AND chunks = 2"
        while not database.execute(half_done).fetchall():
            time.sleep(0.001)
        node.process.kill()
        node.process.wait()
        assert database.execute(half_done).fetchall()
    return {"job": job, "request": STOPPED, "last_paths": whole["paths"][-16:]}


def record(folder, into):
    settings = {"api_keys": KEY, "retention_days": 365_000}
    with Node(folder, **settings) as node:
        http = client_of(node)
        openapi, models = http.get("/openapi.json").content, record_models(http)
        jobs = [{"path": p, "request": b, "finished": submit(http, p, b)} for p, b in REQUESTS]
        for job in jobs:
            job["result"] = result_of(http, job["finished"]).json()
        stopped = stop_part_way(node, http)
    with Node(folder, workers=0, **settings) as node:
        http = client_of(node)
        for job in jobs:
            job["waiting"] = submit(http, job["path"], job["request"])
        with closing(sqlite3.connect(node.data_dir / "jobs.sqlite")) as database:
            database.execute("VACUUM INTO ?", [str(folder / "copy")])

    model = Model([[0.5, 0.1], [0.3]], 0.7, sigma=[1, 2], mean=3, transform=Transform("log", 1.0))
    assert model.memory > 0  # cached values travel in a pickle too
    (into / "model.pickle").write_bytes(pickle.dumps(model))
    for name, content in {
        "openapi.json": openapi,
        "jobs.sqlite": (folder / "copy").read_bytes(),
        "jobs.json": json.dumps({"jobs": jobs, "stopped": stopped}).encode(),
        "models.json": json.dumps(models).encode(),
    }.items():
        (into / f"{name}.gz").write_bytes(gzip.compress(content))


if __name__ == "__main__":
    target = Path(__file__).with_name(version("pfar"))
    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch), target)
