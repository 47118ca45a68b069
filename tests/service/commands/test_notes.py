"""Notes are printed first, and warnings last."""

import io
import sys
from pathlib import Path

import pytest

from pfar_engine import Notice
from service.commands import terminal
from service.examples import example_series


@pytest.fixture
def files(pfar):
    """Each has a gap, which is a note. Reading a.csv warns first that it has another column."""
    flows = example_series(30)["values"]
    flows[40] = ""
    rows = [f"{1995 + k // 12}-{k % 12 + 1:02},{flow}" for k, flow in enumerate(flows)]
    Path("a.csv").write_text("date,flow,other\n" + "".join(f"{row},1\n" for row in rows))
    Path("b.csv").write_text("date,flow\n" + "".join(f"{row}\n" for row in rows))


def test_warnings_come_after_the_seed_and_the_notes(pfar, files):
    seed, *rest = pfar("forecast a.csv --transform log --paths 2").stderr.splitlines()
    assert seed.startswith("To repeat")
    assert [line.split(":")[0] for line in rest[:2]] == [
        "note missing-values",
        "warning column-assumed",
    ]


def test_a_batch_counts_only_warnings_and_ends_with_them(pfar, files):
    done = pfar("fit a.csv b.csv --transform log --hurst 0.7 --workers 1")
    assert [line.split()[-1] for line in done.stdout.splitlines()[2:]] == ["1", "0"]
    assert [line.split(": ")[:2] for line in done.stderr.splitlines()] == [
        ["a.csv", "note missing-values"],
        ["b.csv", "note missing-values"],
        ["a.csv", "warning column-assumed"],
    ]


@pytest.mark.parametrize(
    ("no_color", "line"),
    [("", "\x1b[1;33mwarning trend: ?[2J\x1b[0m\n"), ("1", "warning trend: ?[2J\n")],
)
def test_a_terminal_shows_a_warning_in_colour_and_its_text_as_text(monkeypatch, no_color, line):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", no_color)
    terminal.tell([Notice("trend", "\x1b[2J")])
    assert screen.getvalue() == line
