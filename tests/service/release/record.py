"""Records what users of a release may hold: its OpenAPI document, names, jobs, models and pickles.

    python -m tests.service.release.record

Run it once, at the release's commit. A release's files are never recorded again.
"""

import gzip
import inspect
import json
import pickle
import re
import sqlite3
import tempfile
import time
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import numpy as np

import pfar_engine
from pfar_engine import Model
from service.examples import example_basin, example_series
from tests.service.calls import result_of, submit
from tests.service.processes import ROOT, Node

KEY = "the-key-of-the-stored-jobs"
RIVER = example_series(20)
DRY = RIVER | {"values": [max(value - 130, 0.0) for value in RIVER["values"]]}
TRIBUTARY = RIVER | {"values": (np.array(RIVER["values"]) ** 0.8 + np.arange(240) % 7).tolist()}
SITES = [{"name": "main", "series": RIVER}, {"name": "tributary", "series": TRIBUTARY}]
MODEL = {"phi": [0.6, 0.8], "hurst": 0.7}
LOG = {"transform": {"kind": "log"}}
BASIN = {"sites": [{"name": "a", "model": MODEL}], "correlation": [[1]]}
SNOWY = example_basin(15)
SHIFTED = RIVER | {"values": [v * (0.6 if t >= 120 else 1) for t, v in enumerate(RIVER["values"])]}
CHANGES = LOG | {"level_shifts": ["2015-01-01"], "trend": True}
SHIFTED_SITES = [{"name": "main", "series": SHIFTED}, SITES[1]]
SPRING = {"issue_months": [4], "season": {"first_month": 4, "last_month": 7}, "first_year": 2023}
_WEATHER = np.exp(0.3 * np.sin(np.arange(2160) ** 1.3))
DAYS = {
    "values": (np.repeat(RIVER["values"][:72], 30) * _WEATHER).round(1).tolist(),
    "start": "2010-01-01",
    "frequency": "daily",
}
DAILY_SITES = [
    {"name": "main", "series": DAYS},
    {"name": "tributary", "series": DAYS | {"values": (DAYS["values"] * _WEATHER).tolist()}},
]
FEW = {"n": 24, "n_paths": 2, "seed": 1}
# Each leaves as much as it can to the defaults.
REQUESTS = [
    ("/fit", {"series": RIVER} | LOG),
    ("/fit", SNOWY),
    ("/simulate", {"series": RIVER} | FEW),
    ("/simulate", {"series": RIVER, "fit": LOG} | FEW),
    ("/simulate", {"series": DAYS} | FEW),
    ("/simulate", SNOWY | FEW),
    ("/validate", {"series": DRY, "n_paths": 20, "seed": 1}),
    ("/validate", {"series": SHIFTED, "fit": CHANGES, "n_paths": 20, "seed": 1}),
    ("/forecast", {"series": RIVER, "horizon": 3, "seed": 1}),
    ("/forecast", {"series": RIVER, "fit": LOG, "horizon": 3, "seed": 1}),
    ("/hindcast", SNOWY | SPRING),
    ("/compare", {"series": RIVER, "candidates": [{"name": "log", "fit": LOG}], "horizon": 2}),
    ("/monte-carlo", {"model": MODEL, "sample_sizes": [100], "replications": 5, "seed": 1}),
    ("/multisite/fit", {"sites": SITES, "fit": LOG}),
    ("/multisite/simulate", {"model": BASIN, "n": 4, "seed": 1}),
    ("/multisite/validate", {"sites": SHIFTED_SITES, "fit": CHANGES, "n_paths": 20, "seed": 1}),
    ("/multisite/forecast", {"sites": SITES, "horizon": 2, "n_paths": 2, "seed": 1}),
]
# Each has two chunks, and is stopped after the first.
_TWO_CHUNKS = {"n": 1, "n_paths": 8200, "seed": 1}
STOPPED = {
    "automatic": {"series": RIVER} | _TWO_CHUNKS,
    "options": {"series": RIVER, "fit": LOG, "parameter_uncertainty": True} | _TWO_CHUNKS,
}


def client_of(node):
    http = node.ready().http
    http.headers["Authorization"] = f"Bearer {KEY}"
    return http


def answer(http, path, body):
    reply = http.post(path, json=body)
    assert reply.status_code == 200, reply.text
    return reply.json()


def record_models(http):
    def fitted(body):
        return answer(http, "/multisite/fit" if "sites" in body else "/fit", body)["model"]

    dry, snowy = fitted({"series": DRY, "transform": {"kind": "auto"}}), fitted(SNOWY)
    shifted, basin = fitted({"series": SHIFTED} | CHANGES), fitted({"sites": SITES})
    span = {"n": 30, "n_paths": 2, "seed": 7, "start": "2030-10-01"}
    ahead = {"horizon": 6, "n_paths": 2, "seed": 7}
    basins = [
        basin,
        fitted({"sites": SHIFTED_SITES, "fit": CHANGES, "dependence": "step"}),
        fitted({"sites": DAILY_SITES}),
    ]
    calls = [
        *(("/simulate", span | {"model": model}) for model in (dry, snowy, shifted)),
        ("/simulate", span | {"model": snowy, "covariates": SNOWY["covariates"], "start": "2023"}),
        *(("/multisite/simulate", span | {"model": model}) for model in basins),
        ("/forecast", ahead | {"series": DRY, "model": dry}),
        ("/forecast", ahead | {"series": SHIFTED, "model": shifted}),
        ("/forecast", ahead | SNOWY | {"model": snowy}),
        ("/multisite/forecast", ahead | {"sites": SITES, "model": basin}),
        ("/spectral-density", {"model": dry, "frequencies": [0.5, 1.0]}),
    ]
    return [{"path": p, "request": body, "result": answer(http, p, body)} for p, body in calls]


def record_pickle(calls):
    """A model with covariates and a shift, and its paths for a seed."""
    snowy, shifted = (call["request"]["model"] for call in calls[1:3])
    model = Model.from_dict(snowy | {"level_changes": shifted["level_changes"]})
    paths = pfar_engine.simulate(model, 30, seed=7).paths  # cached values travel in a pickle too
    return pickle.dumps(model), {"model": model.to_dict(), "paths": paths.tolist()}


def public_interface():
    """Each public name's parameters in order, and its other public attributes."""

    def described(public):
        parameters = inspect.signature(public).parameters.values()
        own = [name for name in dir(public) if not name.startswith("_")]
        return {
            "parameters": [[each.name, each.kind.name] for each in parameters],
            "attributes": own + list(getattr(public, "__dataclass_fields__", ())),
        }

    return {name: described(getattr(pfar_engine, name)) for name in pfar_engine.__all__}


def quoted_words():
    """Every kebab-case text in the source. The codes of errors and warnings are among them."""
    sources = [file for top in ("pfar_engine", "service") for file in ROOT.glob(f"{top}/**/*.py")]
    return set(re.findall(r'"([a-z-]+)"', "".join(file.read_text() for file in sources)))


def documented_codes():
    docs = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    return sorted(
        quoted_words() & set(re.findall(r"`([a-z]+(?:-[a-z]+)+|aggregated|trend)`", docs))
    )


def stop_part_way(folder, request, settings):
    """The job, and the last paths that it would have had."""
    with Node(folder, **settings) as node:
        http = client_of(node)
        trial = submit(http, "/simulate", request)
        whole = result_of(http, trial).json()
        http.delete(trial)
        job = submit(http, "/simulate", request)
        with closing(sqlite3.connect(node.data_dir / "jobs.sqlite")) as database:
            half_done = "SELECT 1 FROM pfar_jobs WHERE chunks_done = 1 AND chunks = 2"
            while not database.execute(half_done).fetchall():
                time.sleep(0.001)
            node.process.kill()
            node.process.wait()
            assert database.execute(half_done).fetchall()
    return {"job": job, "request": request, "last_paths": whole["paths"][-16:]}


def database_of(folder):
    with closing(sqlite3.connect(folder / "data/jobs.sqlite")) as database:
        database.execute("VACUUM INTO ?", [str(folder / "copy")])
    return (folder / "copy").read_bytes()


def record(folder, into):
    settings = {"api_keys": KEY, "retention_days": 365_000}
    with Node(folder, **settings) as node:
        http = client_of(node)
        openapi, models = http.get("/openapi.json").content, record_models(http)
        jobs = [{"path": p, "request": b, "finished": submit(http, p, b)} for p, b in REQUESTS]
        for job in jobs:
            job["result"] = result_of(http, job["finished"]).json()
    with Node(folder, workers=0, **settings) as node:
        http = client_of(node)
        for job in jobs:
            job["waiting"] = submit(http, job["path"], job["request"])

    pickled, unpickled = record_pickle(models)
    files = {"openapi.json": openapi, "jobs.sqlite": database_of(folder)}
    documents = {"jobs": {"jobs": jobs}, "models": models, "pickled": unpickled}
    documents["interface"] = public_interface()
    for name, request in STOPPED.items():
        documents[f"stopped-{name}"] = stop_part_way(folder / name, request, settings)
        files[f"stopped-{name}.sqlite"] = database_of(folder / name)
    files |= {f"{name}.json": json.dumps(each).encode() for name, each in documents.items()}
    for name, content in files.items():
        (into / f"{name}.gz").write_bytes(gzip.compress(content))
    (into / "model.pickle").write_bytes(pickled)
    (into / "codes.txt").write_text("\n".join(documented_codes()) + "\n")


if __name__ == "__main__":
    target = Path(__file__).with_name(version("pfar"))
    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch), target)
