"""Agencies' records, read from the folder that the `data_dir` fixture names."""

import csv

from pfar_engine import Series


def read_table(path):
    """Every column of a tidy table, by name."""
    with path.open() as file:
        header, *rows = csv.reader(file)
    dates, *columns = zip(*rows, strict=True)
    return {
        name: Series.from_dates(dates, [float(cell or "nan") for cell in column])
        for name, column in zip(header[1:], columns, strict=True)
    }


def read_series(data_dir, name):
    return read_table(data_dir / "series" / f"{name}.csv")["value"]
