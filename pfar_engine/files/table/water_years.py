"""Years that do not start in January."""

import calendar

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.files.options import ReadOptions
from pfar_engine.numerics.arrays import Ints

USUAL_FIRST_MONTH = 10


def calendar_year_shifts(
    months: Ints, first_month: int, is_split: bool, options: ReadOptions
) -> tuple[Ints, list[Notice]]:
    """What to add to the year's label to get each month's calendar year.

    `first_month` is 0 for a water year whose start the file does not show. A split label,
    1950/51, is held as the year in which it starts.
    """
    if first_month == 1:
        return np.zeros_like(months), []
    first = first_month or USUAL_FIRST_MONTH
    label = "start" if is_split else options.water_year_label or "end"
    shifts = (months < first).astype(np.int64) - (label == "end")
    if first_month and (is_split or options.water_year_label):
        return shifts, []
    name = calendar.month_name[first]
    message = f"Years were read as water years that start in {name}"
    if not is_split:
        message += (
            f" and are named for the year in which they {label}: {name} of 1951 is {name} "
            f"{1950 if label == 'end' else 1951}. `water_year_label` can be end or start"
        )
    return shifts, [Notice("water-year-assumed", f"{message}.")]
