"""Databases that users already have must keep opening. `stored/record.py` made these."""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from service.jobs.database import Database
from service.jobs.migrations.upgrading import upgrade
from service.jobs.tables import metadata
from service.operations.earlier_releases import as_accepted
from service.settings import Settings
from tests.service.calls import result_of, submit
from tests.service.jobs.stored.record import FINISHED, KEY, UNFINISHED
from tests.service.release.recorded import assert_holds

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize(("revision", "release"), [("0001", "1.0.0"), ("0002", "1.1.0")])
def test_a_stored_database_gives_its_finished_jobs_and_finishes_the_other(
    revision, release, tmp_path, start_node
):
    file = tmp_path / "data/jobs.sqlite"
    file.parent.mkdir()
    file.write_bytes(gzip.decompress((STORED / f"{revision}.sqlite.gz").read_bytes()))
    with closing(sqlite3.connect(file)) as database:
        unfinished_jobs = "SELECT chunks_done FROM pfar_jobs WHERE status = 'running'"
        ((stored_chunks,),) = database.execute(unfinished_jobs)
    *finished, (unfinished, study) = json.loads((STORED / f"{revision}.json").read_text()).items()

    http = start_node(api_keys=KEY).ready().http
    http.headers["Authorization"] = f"Bearer {KEY}"
    for job, recorded in finished:
        result = result_of(http, job).json()
        assert_holds(result, recorded)
    again = submit(http, "/simulate", FINISHED, headers={"Idempotency-Key": "first"})
    assert again == finished[0][0]

    # The stored chunks are kept, and the others are computed by today's engine.
    request = as_accepted("monte_carlo", json.dumps(UNFINISHED).encode(), release)
    fresh = http.post("/monte-carlo", json=json.loads(request)).json()["cells"]
    assert 0 < stored_chunks < len(fresh)
    cells = result_of(http, unfinished).json()["cells"]
    assert cells == study["cells"][:stored_chunks] + fresh[stored_chunks:]


@pytest.fixture
def database(tmp_path):
    database = Database(Settings(data_dir=tmp_path / "100% new?", database_url=None))
    upgrade(database)
    yield database
    database.engine.dispose()


def test_the_migrations_make_the_tables_that_the_code_uses(database):
    def is_ours(name, kind, _):
        return kind != "table" or name in metadata.tables

    with database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": is_ours})
        assert compare_metadata(context, metadata) == []


def test_a_later_format_is_refused(database):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE pfar_schema_version SET version_num = '9999'")
    with pytest.raises(RuntimeError, match="Upgrade PFAR"):
        upgrade(database)
