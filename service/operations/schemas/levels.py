"""Changes of level on the wire."""

from datetime import date

from pydantic import Field

from pfar_engine.levels import ChangeKind, LevelChange, When
from service.operations.schemas.base import Count, Input, Output
from service.operations.schemas.series import IsoDate, parse_dates

WhenIn = IsoDate | Count


def when_of(given: str | int) -> When:
    moment: When = parse_dates([given])[0].item() if isinstance(given, str) else given
    return moment


class LevelChangeIn(Input):
    """A past change of level. Times are dates or, for a series without dates, indices from 0."""

    kind: ChangeKind
    """A `shift` happens at once, and a `trend` evenly."""
    start: WhenIn
    """Where a trend began. For a shift, the same as `end`."""
    end: WhenIn
    """The first step at the new level."""
    size: float = Field(ge=-1e100, le=1e100)
    """The whole rise, on the transformed scale. A fall is negative."""

    def build(self) -> LevelChange:
        return LevelChange(self.kind, when_of(self.start), when_of(self.end), self.size)


class LevelChangeOut(Output):
    """A past change of level. Times are dates or, for a series without dates, indices from 0."""

    kind: ChangeKind
    """A `shift` happens at once, and a `trend` evenly."""
    start: date | int
    """Where a trend began. For a shift, the same as `end`."""
    end: date | int
    """The first step at the new level."""
    size: float
    """The whole rise, on the transformed scale. A fall is negative."""
