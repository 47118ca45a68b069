"""Real exports, against figures worked out apart from these readers."""

import csv
import json

import numpy as np
import pytest

from tests.engine.files.samples import read, refusal


def test_every_raw_file_gives_its_expected_figures(data_dir, subtests):
    for name, expected in json.loads((data_dir / "raw/expected.json").read_text()).items():
        data = (data_dir / "raw" / name).read_bytes()
        with subtests.test(name):
            if expected["step"].startswith("nonequidistant"):
                assert "aggregate=daily" in refusal(data).message
                sums = read(data, aggregate="daily", aggregate_by="sum", min_coverage=0.9).series
                # The last reading is alone in its day.
                total = expected["sum"] - expected["last_value"]
                assert np.nansum(sums.values) == pytest.approx(total, abs=1e-6)
                continue
            series = read(data).series
            dates, seen = series.calendar.dates(len(series)).astype(str), series.observed
            assert {
                "step": series.calendar.frequency,
                "first_date": dates[0],
                "last_date": dates[-1],
                "count": series.n_observed,
                "missing": len(series) - series.n_observed,
                "first_value_date": dates[seen][0],
                "last_value_date": dates[seen][-1],
                "first_value": series.values[seen][0],
                "last_value": series.values[seen][-1],
            }.items() <= {k: v[:10] if "date" in k else v for k, v in expected.items()}.items()
            assert series.values[seen].sum() == pytest.approx(expected["sum"], abs=1e-6)


def tidy(path):
    header, *rows = csv.reader(path.read_text().splitlines())
    values = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])
    return [row[0] for row in rows], dict(zip(header[1:], values.T, strict=True))


def assert_same(series, dates, values):
    assert series.calendar.dates(len(series)).astype(str).tolist() == dates
    np.testing.assert_array_equal(series.values, values)


def test_every_tidy_file_reads_value_for_value(data_dir, subtests):
    for path in sorted((data_dir / "series").glob("*.csv")):
        with subtests.test(path.name):
            dates, columns = tidy(path)
            sites = read(path.read_bytes(), all_columns=True).sites
            assert list(sites) == list(columns)
            for name, values in columns.items():
                assert_same(sites[name], dates, values)


def test_the_reclamation_workbook(data_dir):
    data = (data_dir / "raw/usbr_natural_flows.xlsx").read_bytes()
    dates, columns = tidy(data_dir / "series/colorado_lees_ferry_natural_monthly.csv")
    monthly = read(data, sheet="TotalNaturalFlow", column="09380000")
    assert_same(monthly.series, dates, columns["value"])
    annual = read(data, sheet="AnnualCYTotalNaturalFlow", column="09380000")
    summed = read(data, column="09380000", aggregate="annual", aggregate_by="sum")
    assert annual.series.calendar == summed.series.trimmed().calendar
    np.testing.assert_allclose(annual.series.values, summed.series.trimmed().values, rtol=1e-12)


def test_daily_to_monthly_means(data_dir):
    daily = (data_dir / "series/donner_und_blitzen_daily.csv").read_bytes()
    _, columns = tidy(data_dir / "series/donner_und_blitzen_monthly.csv")
    monthly = read(daily, aggregate="monthly", min_coverage=1).series.trimmed()
    np.testing.assert_allclose(monthly.values, columns["value"], atol=5.1e-6)  # five decimals
