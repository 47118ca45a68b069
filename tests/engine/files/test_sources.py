"""Paths, open files, and options given as keywords."""

import io

import numpy as np
import pytest

from pfar_engine import PfarError
from pfar_engine.files import read_source
from pfar_engine.files.limits import LocalLimits
from tests.engine.files.samples import DAYS, MONTHS, assert_series, flows, rows

TABLE = "date,flow\n" + rows("{d},{v}", MONTHS)


def refused(source, limits=None, **options):
    with pytest.raises(PfarError) as caught:
        read_source(source, limits, **options)
    return caught.value


def test_a_path_bytes_and_open_files_read_alike(tmp_path):
    (path := tmp_path / "flow.csv").write_text(TABLE)
    data = TABLE.encode()
    for source in (path, str(path), data, bytearray(data), io.BytesIO(data), io.StringIO(TABLE)):
        assert_series(read_source(source), MONTHS[0], "monthly", flows(36))


def test_what_is_no_file_is_named(tmp_path):
    for source, words in [
        (tmp_path / "absent.csv", "no file"),
        (tmp_path, "is a folder"),
        ("https://example.invalid/flow.csv", "is a URL"),
        (TABLE, "as bytes"),
    ]:
        error = refused(source)
        assert (error.code, words in error.message) == ("file-not-found", True)
    assert "A list is not a file" in refused([1, 2]).message


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("colum", "flow", "Did you mean `column`?"),
        ("sep", ";", "Did you mean `separator`?"),
        ("zzz", 1, '"date_order"'),
        ("aggregate", "month", '"monthly"'),
        ("aggregate_by", ["sum"], '"last"'),
        ("period", 12.5, "whole number"),
        ("period", True, "whole number"),
        ("min_coverage", 80, "from 0 to 1"),
        ("latitude", float("nan"), "from -90 to 90"),
        ("all_columns", "no", "True or False"),
        ("column", ["a", "b"], "text"),
    ],
)
def test_a_bad_option_is_named_with_its_remedy(name, value, words):
    error = refused(TABLE.encode(), **{name: value})
    assert (error.code, error.pointer) == ("invalid-request", f"/{name}")
    assert words in error.message


def test_markers_may_be_numbers():
    series = read_source(TABLE.encode(), missing=flows(2), column=None).series
    assert np.flatnonzero(~series.observed).tolist() == [0, 1]


@pytest.mark.parametrize("limit", ["max_upload_bytes", "max_file_rows", "max_series_length"])
def test_a_local_limit_names_no_operator(limit):
    error = refused(TABLE.encode(), LocalLimits(**{limit: 10}))
    assert error.code == "limit-exceeded"
    assert "operator" not in error.message


def test_last_takes_the_latest_reading_if_it_is_near_the_end():
    lines = rows("{d},{i}", DAYS).splitlines()
    del lines[80:91], lines[60:62], lines[3:25]  # February's end, two days of January, mid-December
    reading = read_source("\n".join(lines).encode(), aggregate="monthly", aggregate_by="last")
    assert_series(reading, DAYS[0], "monthly", [31, 60, np.nan, 122])
    reading = read_source(TABLE.encode(), aggregate="annual", aggregate_by="last")
    assert_series(reading, MONTHS[0], "annual", flows(36)[11::12])
