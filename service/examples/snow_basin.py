"""Makes snow_basin.csv, a SYNTHETIC snow-fed basin: `python -m service.examples.snow_basin`.

It is a small water balance, not a PFAR model, so the examples do not flatter the method.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

_FIRST, _MONTHS = np.datetime64("1984-10"), 486
_SPIN_UP = 60  # months
_AREA = 1500.0  # km²
# From January.
_PRECIPITATION = (135, 115, 105, 75, 60, 45, 30, 30, 40, 70, 120, 140)  # mm
_TEMPERATURE = (-6.0, -5.0, -2.0, 1.5, 5.5, 10.0, 14.0, 13.0, 9.0, 3.5, -2.0, -5.5)  # °C
_EVAPORATION = (3, 4, 10, 25, 45, 70, 90, 75, 45, 20, 6, 3)  # mm, from wet soil
_SOIL_CAPACITY = 220.0  # mm


def rows() -> Iterator[str]:
    yield "# A synthetic basin, made by snow_basin.py. These are not measurements."
    yield "# flow: monthly mean, m3/s. snow: water equivalent at the month's end, mm."
    yield "# rain: the month's precipitation, mm. index: an invented climate index."
    yield "date,flow,snow,rain,index"
    rng = np.random.default_rng(1984)
    index, snow, soil, aquifer = 0.0, 0.0, 100.0, 200.0
    for month in _FIRST + np.arange(-_SPIN_UP, _MONTHS):
        season = int(month.astype(int)) % 12
        index = 0.93 * index + 0.37 * rng.standard_normal()
        rain = _PRECIPITATION[season] * np.exp(0.15 * index) * rng.gamma(5.0) / 5.0
        warmth = _TEMPERATURE[season] + 1.2 * rng.standard_normal()
        frozen = rain / (1 + np.exp((warmth - 1.0) / 1.5))
        melt = (snow + frozen) * float(np.clip((warmth + 0.5) / 11.0, 0.0, 1.0))
        snow += frozen - melt
        water = rain - frozen + melt
        runoff = water * (0.15 + 0.7 * (soil / _SOIL_CAPACITY) ** 2)
        soil += water - runoff
        runoff += max(soil - _SOIL_CAPACITY, 0.0)
        soil = min(soil, _SOIL_CAPACITY) * np.exp(-_EVAPORATION[season] / _SOIL_CAPACITY - 0.03)
        aquifer += 0.3 * runoff
        depth = 0.7 * runoff + 0.08 * aquifer
        aquifer *= 0.92
        days = int(((month + 1).astype("datetime64[D]") - month).astype(int))
        # The gauges see the basin imperfectly.
        errors = np.exp(np.array([0.06, 0.08, 0.12]) * rng.standard_normal(3))
        flow, pillow, gauge = errors * [depth * _AREA / (86.4 * days), snow, rain]
        if month >= _FIRST:
            yield f"{month},{flow:.2f},{pillow:.0f},{gauge:.0f},{index:.2f}"


if __name__ == "__main__":
    Path(__file__).with_suffix(".csv").write_text("\n".join(rows()) + "\n")
