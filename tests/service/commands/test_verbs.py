"""The commands on one file give the routes' numbers, and refuse as the routes do."""

import csv
import json
import os
import pty
import subprocess
import sys
import tracemalloc
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import xarray

from service.commands.options import SUPPLIED, invocation_from, options_of
from service.commands.verbs import VERBS
from service.operations.schemas.files import FileForm
from service.operations.schemas.options import FitOptionsIn
from tests.service.operations.bodies import LOG, answer
from tests.service.processes import ROOT, clean_environment, pfar_command


def read(client, name="river.csv", **form):
    return client.post("/series", files={"file": Path(name).read_bytes()}, data=form).json()


def saved(name):
    return json.loads(Path(name).read_text())


def write_basin():
    """Two rivers that rise and fall together."""
    rows = [line.split(",") for line in Path("river.csv").read_text().splitlines()[1:]]
    shares = np.random.default_rng(1).uniform(0.2, 0.3, len(rows))
    lines = [f"{d},{v},{float(v) * s:.2f}" for (d, v), s in zip(rows, shares, strict=True)]
    Path("basin.csv").write_text("\n".join(["month,upper (m3/s),lower (m3/s)", *lines]))


@pytest.mark.parametrize(
    ("line", "body"),
    [
        ("fit", {}),
        (
            "fit --transform box_cox,power=0.25 --order 2 --hurst-prior 0.75,0.1 --no-diagnostics",
            {
                "transform": {"kind": "box_cox", "power": 0.25},
                "order": 2,
                "hurst_prior": {"mean": 0.75, "standard_deviation": 0.1},
                "diagnostics": False,
            },
        ),
        ("forecast --seed 1", {"horizon": 12, "seed": 1}),
        (
            "forecast --horizon 7 --total 4,7 --probabilities 0.9,0.1 --paths 2 --seed 3 "
            "--transform log",
            {
                "horizon": 7,
                "totals": [{"first_lead": 4, "last_lead": 7}],
                "probabilities": [0.9, 0.1],
                "n_paths": 2,
                "seed": 3,
                "fit": {"transform": LOG},
            },
        ),
        (
            "simulate --years 3 --paths 4 --seed 5 --start 2030-10-01",
            {"n": 36, "n_paths": 4, "seed": 5, "start": "2030-10-01"},
        ),
        (
            "validate --paths 40 --seed 2 --level 0.8 --water-year-start 10",
            {"n_paths": 40, "seed": 2, "level": 0.8, "water_year_start": 10},
        ),
    ],
)
def test_a_command_writes_the_routes_reply(pfar, client, line, body):
    done = pfar(f"{line} river.csv -o reply.json")
    expected = answer(client, f"/{line.split()[0]}", {"series": read(client)["series"]} | body)
    assert saved("reply.json") == expected
    assert done.stdout == ""
    assert [each["message"] in done.stderr for each in expected["warnings"]].count(False) == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit", "hurst"),
        ("forecast --total 4,7", "2025-07-01"),
        ("simulate --years 10 --paths 20", "September"),
        ("validate --paths 20", "required_storage"),
    ],
)
def test_a_picture_comes_with_the_table(pfar, line, words):
    done = pfar(f"{line} river.csv -o picture.png")
    assert words in done.stdout
    assert "warning" not in done.stdout.lower()
    assert Path("picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_tables_hold_the_replys_numbers(pfar):
    printed = pfar("forecast river.csv --horizon 2 --format table -o f.json -o f.csv").stdout
    reply, rows = saved("f.json"), list(csv.DictReader(Path("f.csv").read_text().splitlines()))
    assert [float(row["mean"]) for row in rows] == reply["mean"]
    assert [float(row["q0.95"]) for row in rows] == reply["quantiles"][-1]["values"]
    assert f"{reply['mean'][0]:.1f}" in printed
    printed = pfar("fit river.csv -o fit.json --format csv").stdout
    hurst = next(csv.DictReader(printed.splitlines()))
    assert float(hurst["upper"]) == saved("fit.json")["intervals"]["hurst"]["upper"]


def test_the_storage_curve(pfar):
    line = "validate river.csv --paths 20 --demand 200 --storage -o a.csv -o a.json -o a.svg"
    printed, reply = pfar(f"{line} --format table").stdout, saved("a.json")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert {name: [float(row[name]) for row in rows] for name in rows[0]} == reply["storage_curve"]
    (storage,) = (each for each in reply["statistics"] if each["name"] == "required_storage")
    row = next(line for line in printed.splitlines() if line.startswith("200.0")).split()
    assert float(row[-1]) == pytest.approx(storage["upper"], rel=1e-3)
    assert f"to {reply['assumptions']['hurst']['highest']:.2f}" in printed


def test_the_storage_of_a_record_with_gaps_is_that_of_whole_paths(pfar):
    lines = Path("river.csv").read_text().splitlines(keepends=True)
    Path("gaps.csv").write_text("".join([*lines[:100], *lines[250:]]))
    line = "validate gaps.csv --paths 20 --seed 1 --demand 250 --format table"
    printed, reply = pfar(f"{line} --storage -o a.json").stdout, saved("a.json")
    (ranked,) = (each for each in reply["statistics"] if each["name"] == "required_storage")
    assert reply["storage"]["median"] > 1.01 * ranked["median"]
    for text, start in (printed, "250.0"), (pfar(line).stdout, "storage_to_build"):
        row = next(line for line in text.splitlines() if line.startswith(start)).split()
        assert float(row[-2]) == pytest.approx(reply["storage"]["median"], rel=1e-3)


def test_a_saved_model_is_a_reply_or_a_document(pfar, client):
    pfar("fit river.csv --transform log -o reply.json")
    model = saved("reply.json")["model"]
    Path("model.json").write_text(json.dumps(model), encoding="utf-16")  # as PowerShell saves it
    body = {"series": read(client)["series"], "model": model, "horizon": 12, "seed": 1}
    for name in ("reply.json", "model.json"):
        printed = pfar(f"forecast river.csv --model {name} --seed 1 --format json").stdout
        assert json.loads(printed) == answer(client, "/forecast", body)
    paths = answer(client, "/simulate", {"model": model, "n": 24, "seed": 1})["paths"]
    for file in ("", "river.csv"):
        pfar(f"simulate {file} --model model.json --years 2 --seed 1 -o paths.json")
        assert saved("paths.json")["paths"] == paths


def test_the_name_and_unit_reach_netcdf_through_a_saved_model(pfar):
    pfar("fit river.csv --name Trenton -o model.json")
    pfar("simulate --model model.json --years 1 -o paths.nc")
    with xarray.open_dataset("paths.nc") as data:
        assert (data.station_id.item(), data.value.units) == ("Trenton", "m3/s")


def test_a_forecast_for_exchange_has_members_unless_told_otherwise(pfar):
    pfar("forecast river.csv --transform log -o members.nc")
    pfar("forecast river.csv --transform log --paths 0 -o none.nc")
    with xarray.open_dataset("members.nc") as members, xarray.open_dataset("none.nc") as none:
        assert (members.sizes["realization"], "realization" in none.sizes) == (50, False)


def test_years_of_days_count_leap_days(pfar):
    model = {"phi": [0.5] * 365, "hurst": 0.5, "frequency": "daily"}
    Path("daily.json").write_text(json.dumps(model))
    pfar("simulate --model daily.json --years 4 --start 2030-10-01 -o days.csv")
    assert Path("days.csv").read_text().splitlines()[-1].startswith("2034-09-30,")


def test_a_daily_record_gives_years_of_days(pfar):
    days = np.arange("2001-01-01", "2011-01-01", dtype="datetime64[D]")
    flows = np.exp(np.random.default_rng(2).normal(size=(len(days), 2)))
    rows = (f"{day},{a:.3f},{a + b:.3f}" for day, (a, b) in zip(days, flows, strict=True))
    Path("days.csv").write_text("\n".join(["date,upper,lower", *rows]))
    pfar("fit days.csv --all-columns -o basin.json")
    for source in ("days.csv --column upper", "--model basin.json"):
        pfar(f"simulate {source} --years 2 --start 2031-01-01 -o paths.nc --format table")
        with xarray.open_dataset("paths.nc") as data:
            assert (data.sizes["time"], str(data.time.values[-1])[:10]) == (731, "2032-12-31")


def test_before_forecasts_as_if_the_record_ended_then(pfar):
    lines = Path("river.csv").read_text().splitlines()
    Path("short.csv").write_text("\n".join(lines[:-9]))
    line = "forecast --transform log --seed 1 --format json"
    then = pfar(f"{line} short.csv").stdout
    assert json.loads(then)["dates"][0] == "2024-04-01"
    for day in ("2024-04", "2024-04-30"):  # April is not over
        assert pfar(f"{line} river.csv --before {day}").stdout == then


def test_reading_options_and_warnings(pfar, client):
    write_basin()
    assert "warning column-assumed" in pfar("fit basin.csv -o first.json").stderr
    pfar("fit basin.csv --column lower --aggregate quarterly -o fit.json")
    series = read(client, "basin.csv", column="lower", aggregate="quarterly")["series"]
    assert saved("fit.json") == answer(client, "/fit", {"series": series})


def test_a_saved_model_finds_its_own_column(pfar):
    write_basin()
    pfar("fit basin.csv --column lower --transform log -o model.json")
    line = "forecast basin.csv --model model.json --seed 1 --format json"
    assert pfar(line).stdout == pfar(f"{line} --column lower").stdout


def test_a_record_without_dates(pfar):
    values = [line.split(",")[1] for line in Path("river.csv").read_text().splitlines()[1:]]
    Path("bare.csv").write_text("\n".join(values))
    pfar("fit river.csv --transform log -o model.json")
    line = "forecast bare.csv --period 12 --model model.json"
    assert "first-season-assumed" in pfar(line).stderr
    assert "first-season-assumed" not in pfar(f"{line} --first-season 1").stderr
    assert "dates-needed" in pfar(f"{line} -o a.csv -o a.xml", status=1).stderr
    pfar(f"{line} -o a.csv --format xml", status=1)
    assert not Path("a.csv").exists()


def test_a_basin_from_columns_or_from_files(pfar, client):
    write_basin()
    sites = read(client, "basin.csv", all_columns="true")["sites"]
    model = answer(client, "/multisite/fit", {"sites": sites})["model"]
    assert "lower" in pfar("fit basin.csv --all-columns -o model.json --format table").stdout
    assert saved("model.json")["model"] == model
    expected = answer(client, "/multisite/simulate", {"model": model, "n": 12, "seed": 1})
    for source in ("basin.csv --all-columns", "--model model.json"):
        assert "upper" in pfar(f"simulate {source} --years 1 --seed 1 -o a.png").stdout
        pfar(f"simulate {source} --years 1 --seed 1 -o paths.json")
        assert saved("paths.json") == expected
    line = "validate basin.csv --model model.json --paths 8 --seed 1 -o a.png -o judged.json"
    assert "annual totals" in pfar(f"{line} --format table").stdout
    body = {"sites": sites, "model": model, "n_paths": 8, "seed": 1}
    assert saved("judged.json") == answer(client, "/multisite/validate", body)
    line = "forecast basin.csv --model model.json --seed 1 --outlook -o a.png -o a.csv -o next.json"
    assert "leads 1 to 3" in pfar(f"{line} --format table --total", "1,3,sites=lower (m3/s)").stdout
    totals = [{"first_lead": 1, "last_lead": 3, "sites": ["lower (m3/s)"]}]
    body = {"sites": sites, "model": model, "totals": totals, "seed": 1}
    assert saved("next.json") == answer(client, "/multisite/forecast", body)
    assert Path("a.csv").read_text().splitlines()[1].startswith("lower (m3/s),")
    pfar("simulate river.csv basin.csv --basin --column flow --years 1", status=1)
    pfar("simulate river.csv basin.csv --basin --years 1 -o paths.nc")
    with xarray.open_dataset("paths.nc") as data:
        assert list(data.station_id) == ["river", "basin"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit absent.csv", "file-not-found"),
        ("fit --transform log", "Name a FILE"),
        ("fit river.csv --column level", "`column` is --column"),
        ("fit river.csv --aggregate hourly", "must be one of"),
        ("fit river.csv --order two", "--order: Input should be"),
        ("fit river.csv --hurst nan", "--hurst: Input should be a valid number"),
        ("fit river.csv --transform log,sift=1", "Did you mean 'shift'?"),
        ("forecast river.csv --hurst 2", "--hurst: Input should be less than"),
        ("forecast river.csv --horizon 100000", "limit-exceeded"),
        ("forecast river.csv --model river.csv", "is not JSON"),
        ("forecast river.csv --model absent.json", "file-not-found"),
        ("forecast river.csv --model list.json", "holds no model"),
        ("forecast river.csv --before 1900", "Set `before` later"),
        ("simulate river.csv --years 2 --length 3", "not both"),
        ("simulate river.csv --years 999999999999", "limit-exceeded"),
        ("simulate river.csv --start someday", "someday"),
        ("simulate --model broken.json", "--model hurst: This field is required"),
        ("simulate --model broken.json --first-season 10", "use --start or --start-season"),
        ("fit river.csv -o fit.nc", "not as '.nc'"),
        ("fit river.csv -o fit", "no extension"),
        ("fit river.csv -o absent/fit.json", "folder does not exist"),
        ("fit river.csv -o river.csv", "also an input"),
        ("fit river.csv --all-columns --residuals", "does not apply to several sites"),
    ],
)
def test_bad_input_is_named_and_changes_no_file(pfar, line, words):
    Path("list.json").write_text("[1]")
    Path("broken.json").write_text('{"phi": [0.5]}')
    Path("out.json").write_text("yesterday's")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = pfar(f"{line} -o out.json", status=1)
    assert (words in done.stderr, done.stdout) == (True, ""), done.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_refusal_is_in_the_services_words(pfar, client):
    Path("short.csv").write_text("date,flow\n2001-01,1\n2001-02,2\n2001-03,4\n")
    problem = client.post("/fit", json={"series": read(client, "short.csv")["series"]}).json()
    said = pfar("fit short.csv", status=1).stderr
    assert said.startswith(f"error {problem['code']}: {problem['detail']}")


def test_a_heading_cannot_drive_the_terminal(pfar):
    assert "\x1b" not in pfar("forecast river.csv --transform log --name", "a\x1b[2Jb").stdout


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_every_field_is_an_option_with_help(pfar, verb):
    operations = [verb.operation(basin=basin) for basin in (False, True)[: 1 + verb.has_basins]]
    schemas = [FileForm, FitOptionsIn, *(operation.request for operation in operations)]
    fields = {name for schema in schemas for name in schema.model_fields} - SUPPLIED
    options = options_of(verb).values()
    assert fields <= {option.field for option in options}
    assert [option.name for option in options if not option.description] == []
    assert "--aggregate" in pfar(f"{verb.name} --help").stdout


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("order", "auto", "auto"),
        ("order", "1,2, 0", [1, 2, 0]),
        ("sigma", "1e-2", 0.01),
        ("transform", "log,5", {"kind": "log", "shift": 5.0}),
        ("transform", '{"kind": "log"}', LOG),
        ("hurst_prior", "standard-deviation=.1,.7", {"mean": 0.7, "standard_deviation": 0.1}),
        ("level_shifts", "1995,2001-10", ["1995", "2001-10"]),
        ("trend", "False", False),
    ],
)
def test_text_becomes_the_fields_value(name, text, value):
    assert invocation_from(VERBS["fit"], {name: text}).fitting == {name: value}


def test_a_key_that_repeats_makes_a_list():
    invocation = invocation_from(VERBS["forecast"], {"totals": ["4,7,sites=007,sites=b"]})
    assert invocation.request["totals"][0] == {
        "first_lead": 4,
        "last_lead": 7,
        "sites": ["007", "b"],
    }


@pytest.mark.parametrize("extension", ["nc", "csv"])
def test_an_ensemble_is_never_held_whole(pfar, monkeypatch, extension):
    monkeypatch.setattr("service.operations.ensembles._VALUES_IN_CHUNK", 2**14)
    monkeypatch.setattr("service.operations.tables.VALUES_IN_PIECE", 2**13)
    monkeypatch.setattr("service.operations.tables._SPOOL_IN_MEMORY", 1)
    monkeypatch.setattr("service.commands.results._PARTS_IN_MEMORY", 1)
    Path("model.json").write_text('{"phi": [0.5], "hurst": 0.5}')
    line = f"simulate --model model.json --length 1000 -o paths.{extension} --paths"
    pfar(line, "16")  # imports and compiles
    tracemalloc.start()
    pfar(line, "1200")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1000 * 1200 / 3


def test_examples_are_copied_and_nothing_is_replaced(pfar):
    assert "delaware.csv" in pfar("examples data").stdout
    assert Path("data/delaware.csv").read_bytes() == Path("delaware.csv").read_bytes()
    pfar("examples data")
    Path("data/delaware.csv").write_text("mine")
    pfar("examples data", status=1)
    assert Path("data/delaware.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("flag", "words"), [("--help", "forecast"), ("--version", f"pfar {version('pfar')}")]
)
def test_help_and_version_load_no_engine(flag, words):
    python, *code = pfar_command()
    done = subprocess.run(
        [python, "-X", "importtime", *code, flag],
        env=clean_environment() | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert words in done.stdout
    assert "typer" in done.stderr
    assert [name for name in ("numba", "numpy", "pfar_engine") if name in done.stderr] == []


def test_long_work_draws_a_bar_on_a_terminal(monkeypatch):
    from service.commands import terminal

    monkeypatch.setattr(terminal, "_SECONDS_BEFORE_BAR", 0)
    monkeypatch.setenv("TERM", "xterm")
    screen, line = pty.openpty()
    with open(line, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        with terminal.progress_bar("fitting") as watcher:
            watcher(0.4)
            seen = b""
            while b"40%" not in seen:
                seen += os.read(screen, 4096)
    os.close(screen)
    assert b"fitting" in seen
