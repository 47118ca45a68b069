"""Records for tests: simulated ones, and agencies' from the `data_dir` fixture's folder."""

import csv

from pfar_engine import Calendar, Series, simulate
from pfar_engine.documents import series_from
from service.examples import example_series


def drawn(model, n, seed=0, calendar=None):
    calendar = calendar or Calendar(model.period)
    return Series(simulate(model, n, seed=seed, calendar=calendar).paths[0], calendar)


def codes(result):
    return {warning.code for warning in result.warnings}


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


def delaware(years):
    """The bundled record's last years."""
    return series_from(example_series(years))
