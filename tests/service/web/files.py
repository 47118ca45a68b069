"""Small files to upload."""

from itertools import count

import numpy as np

FLOWS = np.exp(np.random.default_rng(1).normal(3, 0.3, 120)).round(2).tolist()


MARKUP = "<img src=x onerror=alert(1)>"


def dated_csv(dates, **columns):
    """None is a blank cell."""
    rows = zip(*columns.values(), strict=True)
    lines = [
        ",".join([str(date), *("" if value is None else str(value) for value in row)])
        for date, row in zip(dates, rows, strict=False)
    ]
    return "\n".join([",".join(["date", *columns]), *lines])


def annual_csv(**columns):
    return dated_csv((f"{year}-01-01" for year in count(1901)), **columns)


def monthly_csv(first="2001-01", step=1, **columns):
    return dated_csv((f"{np.datetime64(first) + step * k}-01" for k in count()), **columns)
