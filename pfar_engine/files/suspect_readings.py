"""Signs that a series, though it could be read, is not what the file means."""

from datetime import date

from pfar_engine.errors import Notice
from pfar_engine.files.wording import counted
from pfar_engine.series import Series

# The Nile was gauged from 622, but hardly anything month by month before 1650.
_EARLIEST_YEAR, _EARLIEST_SEASONAL_YEAR = 600, 1650
_YEARS_AHEAD = 100


def years_warnings(series: Series) -> list[Notice]:
    calendar = series.calendar
    end = calendar.dates(1, skip=len(series) - 1)
    if calendar.start is None or end is None:
        return []
    first, last = calendar.start.year, int(end[0].astype("datetime64[Y]").astype(int)) + 1970
    earliest = _EARLIEST_YEAR if calendar.period == 1 else _EARLIEST_SEASONAL_YEAR
    if first >= earliest and last <= date.today().year + _YEARS_AHEAD:
        return []
    message = (
        f"The record was read as {calendar.frequency} values from the year {first} to {last}. "
        "Unless it is synthetic, look for a mistyped year, or set `date_format`."
    )
    return [Notice("implausible-years", message)]


def share_warnings(series: Series, columns: int) -> list[Notice]:
    """Many short columns are more often one series that runs across them."""
    if columns < 6 or columns <= series.n_observed:
        return []
    message = (
        f"The series has only {counted(series.n_observed, 'value')}, and is one of {columns:,} in "
        "the file. If time runs across the columns, rewrite the file with one date a row."
    )
    return [Notice("little-read", message)]
