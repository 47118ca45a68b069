import gzip
import json

import pytest

from pfar_engine.files.limits import ReadLimits
from tests.engine.files.agency_samples import FEWS_XML, WATERML
from tests.engine.files.samples import DAYS, MONTHS, refusal, rows, xlsx, zipped

LONG = rows("{d},{v}", DAYS)
WIDE = rows("{d}" + ",{v}" * 30, MONTHS)


@pytest.mark.parametrize(
    ("limit", "size", "content", "options"),
    [
        ("max_upload_bytes", 1000, LONG, {}),
        ("max_upload_bytes", 1000, gzip.compress(LONG.encode()), {}),
        ("max_upload_bytes", 1000, zipped(flow=LONG), {}),
        ("max_file_rows", 100, LONG, {}),
        ("max_file_rows", 3, FEWS_XML, {}),
        ("max_file_rows", 3, WATERML, {}),
        ("max_file_rows", 3, xlsx(Flow=[[1950 + n, n] for n in range(4)]), {}),
        ("max_file_columns", 30, WIDE, {}),
        ("max_file_columns", 30, "site,date,q\n" + rows("S{i},2000-01-01,{v}", DAYS), {}),
        ("max_file_columns", 3, xlsx(Flow=[[1950, 1, 2, 3]]), {}),
        ("max_unpacked_bytes", 5000, xlsx(Flow=[[1950, 1]]), {}),
        ("max_sites", 29, WIDE, {"all_columns": True}),
        ("max_period", 12, "1\n2\n", {"period": 13}),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("max") else "",
)
def test_each_limit_names_its_setting(limit, size, content, options):
    error = refusal(content, ReadLimits(**{limit: size}), **options)
    assert error.code == "limit-exceeded"
    assert f"PFAR_{limit.upper()}" in error.message


def test_a_mistyped_year_does_not_make_an_endless_series():
    assert refusal(LONG + "9999-01-01,5\n").code == "limit-exceeded"


@pytest.mark.parametrize(
    "document",
    [
        {"flow": {f"2000-01-01T{n}": 1.5 for n in range(300_000)}},
        {"note": 'a, "b", [c', "flow": [1.5] * 300_000, "units": ["m3/s", "cfs"]},
    ],
    ids=["keyed", "list"],
)
def test_flat_json_is_counted_before_it_is_parsed(document):
    unparsable = json.dumps(document) + "?"
    error = refusal(unparsable, ReadLimits(max_file_rows=299_999))
    assert "entries is 300,000" in error.message
    assert refusal(unparsable, ReadLimits(max_file_rows=300_000)).code == "unreadable-file"
