"""Records a database in the current format, as a node leaves it when it is killed.

    python -m tests.service.jobs.stored.record

Run it once for each new format. A released format's files are never recorded again.
"""

import gzip
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from tests.service.calls import result_of, submit
from tests.service.processes import Node, eventually

MODEL = {"phi": [0.6, 0.8], "hurst": 0.7}
FINISHED = {"model": MODEL, "n": 6, "n_paths": 3}
SERIES = {"values": [(step * step) % 17 + step % 2 for step in range(80)], "period": 2}
BASIN = {"sites": [{"name": "a", "model": MODEL}], "correlation": [[1]]}
ALSO_FINISHED = {
    "/fit": {"series": SERIES},
    "/monte-carlo": {"model": MODEL, "sample_sizes": [100], "replications": 5},
    "/forecast": {"series": SERIES, "model": MODEL, "horizon": 2, "n_paths": 2},
    "/multisite/simulate": {"model": BASIN, "n": 4},
}
# Each size is one chunk, and one cell of the result.
UNFINISHED = {"model": MODEL, "sample_sizes": [100, 150, 200, 250], "replications": 20, "seed": 1}
KEY = "the-key-of-the-stored-jobs"


def record(folder):
    with Node(folder, api_keys=KEY, retention_days=365_000) as node:
        http = node.ready().http
        http.headers["Authorization"] = f"Bearer {KEY}"
        finished = submit(http, "/simulate", FINISHED, headers={"Idempotency-Key": "first"})
        others = [submit(http, path, body) for path, body in ALSO_FINISHED.items()]
        results = {job: result_of(http, job).json() for job in [finished, *others]}
        whole_study = http.post("/monte-carlo", json=UNFINISHED).json()
        results[submit(http, "/monte-carlo", UNFINISHED)] = whole_study

        with closing(sqlite3.connect(node.data_dir / "jobs.sqlite")) as database:
            mid_chunk = """SELECT 1 FROM pfar_jobs, workflow_status
                WHERE chunks_done BETWEEN 1 AND chunks - 2 AND workflow_status.status = 'PENDING'"""
            eventually(lambda: database.execute(mid_chunk).fetchall(), "a half-done job", 30)
            node.process.kill()
            node.process.wait()
            (revision,) = database.execute("SELECT * FROM pfar_schema_version").fetchone()
            database.execute("VACUUM INTO ?", [str(folder / "copy")])

    here = Path(__file__).parent
    (here / f"{revision}.sqlite.gz").write_bytes(gzip.compress((folder / "copy").read_bytes()))
    (here / f"{revision}.json").write_text(json.dumps(results) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(Path(folder))
