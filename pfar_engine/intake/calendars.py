"""A calendar from whichever of its parts a caller gives."""

from pfar_engine.errors import PfarError
from pfar_engine.intake.dates import as_days
from pfar_engine.seasons import PERIODS, Calendar, Frequency, frequency_of


def calendar_of(
    period: int | None, first_season: int | None, start: object, frequency: Frequency | None
) -> Calendar:
    if start is None:
        if period is None and frequency is not None:
            period = PERIODS[frequency]
        if period is None:
            raise PfarError(
                "invalid-series",
                "The seasons are unknown. Give `period` (12 for monthly values, 1 for annual), or "
                "`start` with `frequency`, or `dates`.",
            )
        return Calendar(period, first_season, frequency)
    frequency = frequency or frequency_of(period or 0)
    if frequency is None:
        raise PfarError(
            "unknown-frequency",
            "`start` needs a frequency: annual, quarterly, monthly, dekadal, weekly or daily. "
            "With any other period, give `first_season` instead.",
        )
    calendar = Calendar.dated(as_days([start])[0][0].item(), frequency)
    require_agreement(calendar, period, first_season)
    return calendar


def require_agreement(calendar: Calendar, period: int | None, first_season: int | None) -> None:
    Calendar(period or calendar.period, frequency=calendar.frequency)
    if first_season not in (None, calendar.first_season):
        raise PfarError(
            "invalid-season",
            f"first_season is {first_season}, but {calendar.start} is in season "
            f"{calendar.first_season}. Season 1 is the start of the year; leave first_season out.",
        )
