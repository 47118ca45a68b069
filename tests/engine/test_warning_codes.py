"""The table of codes is whole, and a notice keeps its severity wherever it goes."""

import ast
import pickle
import re
import warnings
from pathlib import Path

import pytest

import pfar_engine
from pfar_engine import Notice, PfarWarning
from pfar_engine.library.arguments import announce
from pfar_engine.multisite.basin import about_site
from pfar_engine.presentation import text
from pfar_engine.warning_codes import WARNING_CODES

ROOT = Path(__file__).parents[2]
NOTE, WARNING = Notice("aggregated", "Months."), Notice("trend", "It rises.")


def codes_given(file):
    """The codes of a module's notices. One that cannot be read off the source is an error."""
    tree = ast.parse(file.read_text())
    for call in ast.walk(tree):
        if not (isinstance(call, ast.Call) and ast.unparse(call.func) == "Notice"):
            continue
        for code in [*call.args[:1], *(k.value for k in call.keywords if k.arg == "code")]:
            if isinstance(code, ast.Constant):
                yield code.value
            elif file.name == "bounds.py":
                (table,) = (node for node in ast.walk(tree) if isinstance(node, ast.Dict))
                yield from (key.value for key in table.keys)
            elif ast.unparse(code) != "self.code":
                pytest.fail(f"{file}:{call.lineno}: write the code out, or use Notice.prefixed")


@pytest.fixture(scope="module")
def given():
    files = [*ROOT.glob("pfar_engine/**/*.py"), *ROOT.glob("service/**/*.py")]
    return {code for file in files for code in codes_given(file)}


def test_every_code_in_the_source_is_in_the_table(given):
    assert {"transform-floor", "aggregated", "failed-fits", "unknown-property"} <= given
    assert given - WARNING_CODES.keys() == set()


def test_every_released_code_is_still_given(given):
    """The release tests look for a code anywhere in the source, which the table alone satisfies."""
    lists = ROOT.glob("tests/service/release/*/codes.txt")
    released = {code for file in lists for code in file.read_text().split()} & WARNING_CODES.keys()
    assert "skewed-data" in released
    assert released - given == set()


def test_the_manual_lists_each_code_once_with_its_severity():
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    listed = [
        (code, severity)
        for cell, severity in re.findall(r"\|([^|\n]*)\| (note|warning) \|", manual)
        for code in re.findall(r"`([a-z-]+)`", cell)
    ]
    assert sorted(listed) == sorted((code, kind.severity) for code, kind in WARNING_CODES.items())


def test_the_severity_is_the_tables_unless_it_is_given():
    assert (NOTE.severity, WARNING.severity) == ("note", "warning")
    assert Notice("a-later-code", "").severity == "warning"
    assert Notice("trend", "", "note").severity == "note"


def test_a_severity_of_its_own_survives_rewording_and_pickling():
    routine = Notice("layout-assumed", "ISO weeks.", "note")
    assert about_site("a", [routine]) == [Notice(routine.code, "Site 'a': ISO weeks.", "note")]
    assert pickle.loads(pickle.dumps(routine)) == routine
    assert pickle.loads(pickle.dumps(PfarWarning(**vars(routine)))).severity == "note"


def test_a_pickle_without_a_severity_opens():
    old = object.__new__(Notice)
    vars(old).update(code="aggregated", message="Months.")
    assert vars(pickle.loads(pickle.dumps(old))) == vars(NOTE)


@pytest.mark.parametrize(
    ("dates", "severity"),
    [
        ([f"01/{month:02}/{year}" for year in (2001, 2002) for month in range(1, 13)], "note"),
        ([f"01.02.{year}" for year in range(2001, 2020)], "warning"),
    ],
)
def test_an_order_of_dates_is_routine_only_where_the_spacing_shows_it(dates, severity):
    rows = "".join(f"{date},{flow}\n" for flow, date in enumerate(dates))
    reading = pfar_engine.read(f"date,flow\n{rows}".encode())
    assert [(n.code, n.severity) for n in reading.warnings] == [("date-order-assumed", severity)]
    assert repr(reading).endswith(f"1 {severity}>")


def test_every_notice_is_raised_and_the_manuals_filter_silences_only_notes():
    (pattern,) = re.findall(r'"ignore", r"(.*?)"', (ROOT / "docs/library.md").read_text())
    with warnings.catch_warnings(record=True, action="always") as caught:
        announce([NOTE, WARNING])
        warnings.filterwarnings("ignore", pattern, PfarWarning)
        announce([NOTE, Notice("trend", "Slight.", "note"), WARNING])
    assert [(str(each.message), each.message.severity) for each in caught] == [
        ("aggregated: Months. [note]", "note"),
        *[("trend: It rises.", "warning")] * 2,
    ]


def test_summaries_and_reprs_keep_them_apart():
    lines = text.report("Title", [], [WARNING, NOTE]).splitlines()[2:]
    assert lines == ["Note aggregated: Months.", "", "Warning trend: It rises."]
    assert text.warned([NOTE, WARNING]) == "; warnings: trend; notes: aggregated"
    assert text.warned([NOTE]) == "; notes: aggregated"
