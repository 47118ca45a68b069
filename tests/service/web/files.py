"""Small files to upload."""

import numpy as np

FLOWS = np.exp(np.random.default_rng(1).normal(3, 0.3, 120)).round(2).tolist()


def annual_csv(**columns):
    """From 1901. None is a blank cell."""
    rows = zip(*columns.values(), strict=True)
    lines = [
        ",".join([f"{year}-01-01", *("" if value is None else str(value) for value in row)])
        for year, row in enumerate(rows, 1901)
    ]
    return "\n".join([",".join(["date", *columns]), *lines])
