"""Makes four_rivers.csv, a SYNTHETIC basin: `python -m service.examples.four_rivers`.

Four catchments share their weather, the more so the nearer they lie. Each is a small water
balance, not a PFAR model, so the example does not flatter the method.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

_FIRST, _MONTHS = np.datetime64("1985-01"), 480
_SPIN_UP = 60  # months
_NAMES = ("North", "East", "South", "West")
_PLACES = np.array([0.0, 25.0, 80.0, 170.0])  # km along a line
_AREAS = np.array([900.0, 400.0, 1600.0, 650.0])  # km²
_SEEPAGE = np.array([0.3, 0.2, 0.6, 0.45])  # the share of runoff that passes through the aquifer


def rows() -> Iterator[str]:
    yield "# Four synthetic rivers, in monthly means. These are not measurements."
    yield ",".join(["date", *(f"{name} (m3/s)" for name in _NAMES)])
    rng = np.random.default_rng(1985)
    mixing = np.linalg.cholesky(np.exp(-np.abs(_PLACES[:, None] - _PLACES) / 200.0))
    climate, aquifer = np.zeros(4), np.full(4, 150.0)
    for month in _FIRST + np.arange(-_SPIN_UP, _MONTHS):
        winter = np.cos(2 * np.pi * (int(month.astype(int)) % 12 - 1) / 12)
        slow, fast = rng.standard_normal((2, 4)) @ mixing.T
        climate = 0.97 * climate + 0.24 * slow
        runoff = 35.0 * np.exp(0.7 * winter + 0.2 * climate + 0.5 * fast)  # mm
        aquifer += _SEEPAGE * runoff
        depth = (1 - _SEEPAGE) * runoff + 0.12 * aquifer
        aquifer *= 0.88
        if month >= _FIRST:
            yield ",".join([str(month), *(f"{flow:.2f}" for flow in depth * _AREAS / 2630.0)])


if __name__ == "__main__":
    Path(__file__).with_suffix(".csv").write_text("\n".join(rows()) + "\n")
