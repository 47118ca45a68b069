"""Any bytes give a series or a refusal, and a record survives however it is written."""

import importlib
import re
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from pfar_engine import PfarError
from tests.engine.files.agency_samples import SAMPLES
from tests.engine.files.samples import assert_series, read, refusal, xlsx
from tests.engine.files.test_layouts import BY_YEAR, DAILY, MONTHLY


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


FILES = [
    *(text for text, _ in SAMPLES.values()),
    *(text[:900] for text in (*DAILY.values(), *MONTHLY.values(), *BY_YEAR.values())),
]
PIECES = [
    *',;\t \n"#-.:/{}[]<>\0²٣',
    *("", "0", "1", "13", "99", "1950", "0000", "9999", "1e308", "-999", "1,234", "9" * 30, "NA"),
    *("null", "Jan", "Year", "month", "date", "site", "Total", "2001-03-01", "01/02/03", "25:61"),
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "aggregate": st.sampled_from(["daily", "weekly", "monthly", "annual"]),
        "aggregate_by": st.just("sum"),
        "min_coverage": st.sampled_from([0, 0.5]),
        "date_order": st.sampled_from(["dmy", "mdy", "ymd"]),
        "period": st.sampled_from([1, 12]),
        "all_columns": st.just(True),
    },
)


@st.composite
def damaged_files(draw):
    tokens = re.findall(r"\w+|\W", draw(st.sampled_from(FILES)))
    for _ in range(draw(st.integers(1, 5))):
        at = draw(st.integers(0, len(tokens)))
        tokens[at : at + draw(st.sampled_from([0, 1, 1, 3, 1000]))] = [
            draw(st.sampled_from(PIECES))
        ]
    return "".join(tokens).encode()


SOUP = st.lists(st.sampled_from([*PIECES, *"\n\n\n,,,"]), max_size=40).map("".join).map(str.encode)
ANY_BYTES = st.one_of(damaged_files(), damaged_files(), SOUP, st.binary(max_size=200))


def assert_series_or_refusal(data, options):
    try:
        reading = read(data, **options)
    except PfarError as error:
        verdict = re.fullmatch(r"[a-z-]+", error.code) and error.message.endswith(".")
    else:
        verdict = reading.series.n_observed > 0 and reading.column in reading.columns
    assert verdict


@seeded(600)
@given(ANY_BYTES, st.just({}) | OPTIONS)
def test_any_bytes_give_a_series_or_a_refusal(data, options):
    assert_series_or_refusal(data, options)


def test_a_damaged_workbook_gives_a_series_or_a_refusal():
    whole, rng = xlsx(Flow=[[1950 + n, n] for n in range(9)]), np.random.default_rng(5)
    for at in rng.integers(len(whole), size=12):
        assert_series_or_refusal(whole[:at] + rng.bytes(4) + whole[at + 4 :], {})


@seeded(200)
@given(
    start=st.dates(date(1000, 1, 1), date(2100, 1, 1)),
    cents=st.lists(st.none() | st.integers(-900, 10**9), min_size=14, max_size=40),
    notation=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%Y", "%Y%m%d"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    top=st.sampled_from(["", "date{0}flow\n", "# A note\nRiver 12, daily\n\nDate{0}Value\n"]),
    gap=st.sampled_from(["NA", "Ice", "-9999", ""]),
    backwards=st.booleans(),
)
def test_a_written_record_reads_back(start, cents, notation, marks, top, gap, backwards):
    separator, decimal = marks
    values = [1.25, *(None if c is None else c / 100 for c in cents), 2.5]
    values = [None if value in (9999, 99999, 999999, 9999.9) else value for value in values]
    # Most lines would be a bare number, which need not be a date. The reader then asks.
    is_bare = (notation, separator, gap, top) == ("%Y%m%d", " ", "", "")
    assume(not is_bare or values.count(None) < len(values) / 2)
    lines = [
        f"{start + timedelta(step):{notation}}{separator}"
        + (gap if value is None else f"{value:.2f}".replace(".", decimal))
        for step, value in enumerate(values)
    ]
    text = top.format(separator) + "\n".join(lines[:: -1 if backwards else 1])
    assert_series(read(text), start, "daily", values)


@pytest.mark.parametrize(
    ("top", "values"),
    [
        ("", [1.25, *[None] * 11, 100, 100, 100, 2.5]),
        ("", [120.13 + day for day in range(16)]),  # each could be a time
        ("", [137.25 + 17 * day for day in range(16)]),  # only some could
        ("date level\n", [120 + day / 100 for day in range(16)]),
    ],
)
@pytest.mark.parametrize("month", ["2000-01-", "200001"])
def test_a_number_with_a_decimal_comma_is_not_a_time_and_a_value(month, top, values):
    cells = ["NA" if value is None else f"{value:.2f}".replace(".", ",") for value in values]
    text = top + "\n".join(f"{month}{day:02} {cell}" for day, cell in enumerate(cells, 1))
    assert_series(read(text), "2000-01-01", "daily", [v and round(v, 2) for v in values])


@pytest.mark.parametrize(
    ("top", "time"), [("", "0907"), ("", "900"), ("", "1200"), ("date time,flow\n", "1207")]
)
def test_a_time_without_a_colon_is_still_parted_from_a_whole_number(top, time):
    text = top + "".join(f"2000-01-{day:02} {time},{20 + day}\n" for day in range(1, 17))
    assert_series(read(text), "2000-01-01", "daily", range(21, 37))


def test_packed_dates_are_found_beside_values_that_are_mostly_blank():
    values = [1.25, *[None] * 14, 2.5]
    text = "".join(f"200001{day:02},{value or ''}\n" for day, value in enumerate(values, 1))
    assert_series(read(text), "2000-01-01", "daily", values)
    assert refusal(text.replace(",", " ")).code == "period-needed"  # nothing shows a blank cell


def test_the_examples_do_not_depend_on_which_modules_are_loaded(tmp_path, monkeypatch):
    def examples():
        drawn = []

        @seeded(100)
        @given(st.lists(st.integers(0, 10**9), min_size=5))
        def draw(numbers):
            drawn.append(numbers)

        draw()
        return drawn

    before = examples()
    (tmp_path / "many_numbers.py").write_text(f"NUMBERS = {list(range(123_000, 123_500))}")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("many_numbers")
    assert examples() == before
