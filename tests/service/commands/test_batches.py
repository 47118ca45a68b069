"""Many files at once."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from service.commands.workers import in_parallel
from tests.service.processes import ROOT, clean_environment, pfar_command


@pytest.fixture
def gauges(pfar):
    Path("gauges").mkdir()
    shutil.copy("river.csv", "gauges/a.csv")
    Path("gauges/b.csv").write_text("date,flow\n2001-01,1\n")
    shutil.copy("delaware.csv", "gauges/c.csv")


def in_a_process(line):
    """From its start to its exit status, as a script meets it."""
    environment = clean_environment() | {"PYTHONPATH": str(ROOT)}
    command = [*pfar_command(), *line.split()]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_a_bad_file_is_named_at_the_end_and_the_rest_are_done(pfar, gauges):
    done = in_a_process(
        "fit gauges absent.csv --transform log -o out/{name}.json -o all.json -o all.csv "
        "--format table"
    )
    assert done.returncode == 1
    heading, first, second = done.stderr.splitlines()[-3:]
    assert heading == "2 of 4 files failed:"
    assert first.startswith("  gauges/b.csv: too-few-values")
    assert second.startswith("  absent.csv: file-not-found")
    assert sorted(os.listdir("out")) == ["a.json", "c.json"]
    joined = json.loads(Path("all.json").read_text())
    rows = list(csv.DictReader(Path("all.csv").read_text().splitlines()))
    for name in "ac":
        file = f"gauges/{name}.csv"
        alone = json.loads(pfar(f"fit {file} --transform log --format json").stdout)
        assert json.loads(Path(f"out/{name}.json").read_text()) == joined[file] == alone
        hurst = next(row["estimate"] for row in rows if row["file"] == file)
        assert float(hurst) == alone["model"]["hurst"]
        line = next(line for line in done.stdout.splitlines() if line.startswith(file))
        assert f"{float(hurst):.4f}" in line


@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_each_gauge_may_have_its_own_model(pfar, gauges):
    for name in "ac":
        pfar(f"fit gauges/{name}.csv --transform log -o models/{{name}}.json")
    line = "--model models/{name}.json --name {name} --seed 1"
    assert "models/b.json" in pfar(f"forecast gauges {line} -o all.json", status=1).stderr
    for file, reply in json.loads(Path("all.json").read_text()).items():
        model = json.loads(Path(f"models/{Path(file).stem}.json").read_text())["model"]
        assert reply["model"] == model
    assert "<locationId>c<" in pfar(f"forecast gauges/c.csv {line} --format xml").stdout
    assert (
        "also an input" in pfar(f"forecast gauges {line} -o models/{{name}}.json", status=1).stderr
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast gauges -o all.nc", "'results/{name}.nc'"),
        ("forecast gauges --format json", "name an `output`"),
        ("fit gauges -o gauges/{name}.csv", "also an input"),
        ("fit gauges/a.csv other/a.txt -o {name}.json", "the same output"),
    ],
)
def test_outputs_that_cannot_work_are_refused_first(pfar, gauges, line, words):
    assert words in pfar(line, status=1).stderr


def halve(number):
    if number == 6:
        os._exit(1)
    return number // 2


@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_process_that_dies_costs_only_its_own_task():
    results = in_parallel(halve, [2, 4, 6, 8, 6, 10], 2, "died")
    assert list(results) == [1, 2, "died", 4, "died", 5]
