"""What a caller may say about a file."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, Literal, get_args

from pfar_engine.errors import PfarError
from pfar_engine.files.wording import listed, quoted
from pfar_engine.seasons import Frequency

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Statistic = Literal["mean", "sum", "last"]
Stamp = Literal["start", "end"]
WaterYearLabel = Literal["end", "start"]

_CHOICES = {
    "aggregate": get_args(Frequency),
    "aggregate_by": get_args(Statistic),
    "date_order": get_args(DateOrder),
    "decimal": get_args(DecimalMark),
    "stamp": get_args(Stamp),
    "water_year_label": get_args(WaterYearLabel),
}
_WHOLE_RANGES = {"period": (1, 10**6), "first_season": (1, 10**6), "header_row": (0, 10**6)}
_RANGES = {"min_coverage": (0, 1), "latitude": (-90, 90), "longitude": (-360, 360)}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The form fields of `POST /series`, which describes each."""

    column: str | None = None
    site: str | None = None
    sheet: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    aggregate: Frequency | None = None
    aggregate_by: Statistic = "mean"
    min_coverage: float | None = None
    date_order: DateOrder | None = None
    date_format: str | None = None
    stamp: Stamp | None = None
    header_row: int | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    missing: str | None = None
    water_year_label: WaterYearLabel | None = None
    period: int | None = None
    first_season: int | None = None
    all_columns: bool = False

    @classmethod
    def checked(cls, given: Mapping[str, object]) -> "ReadOptions":
        """From keywords that nothing has validated. None leaves an option out."""
        names = [field.name for field in fields(cls)]
        for name in given:
            if name not in names:
                kin = get_close_matches(name, names, 1) or [n for n in names if n.startswith(name)]
                hint = f"Did you mean `{kin[0]}`?" if kin else f"Use {listed(names, len(names))}."
                message = f"{quoted(name)} is not an option for reading. {hint}"
                raise PfarError("invalid-request", message, f"/{name}")
        return cls(**{n: _checked(n, value) for n, value in given.items() if value is not None})


def _checked(name: str, value: Any) -> Any:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if name in _CHOICES:
        if isinstance(value, str) and value in _CHOICES[name]:
            return value
        wanted = f"one of {listed(_CHOICES[name])}"
    elif name in _WHOLE_RANGES:
        low, high = _WHOLE_RANGES[name]
        if is_number and low <= value <= high and isinstance(value, Integral):
            return int(value)
        wanted = f"a whole number from {low} to {high:,}"
    elif name in _RANGES:
        low, high = _RANGES[name]
        if is_number and low <= value <= high:
            return float(value)
        wanted = f"a number from {low} to {high}"
    elif name == "all_columns":
        if isinstance(value, bool):
            return value
        wanted = "True or False"
    elif name == "missing" and isinstance(value, list | tuple | set):
        return ",".join(map(str, value))
    elif isinstance(value, str) or is_number:  # gauges and markers are often numbers
        return str(value)
    else:
        wanted = "text"
    message = f"`{name}` is {quoted(value)}, and must be {wanted}."
    raise PfarError("invalid-request", message, f"/{name}")
