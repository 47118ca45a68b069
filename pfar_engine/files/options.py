"""What a caller may say about a file."""

from dataclasses import dataclass
from typing import Literal

from pfar_engine.seasons import Frequency

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Statistic = Literal["mean", "sum"]
WaterYearLabel = Literal["end", "start"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The form fields of `POST /series`, which describes each."""

    column: str | None = None
    site: str | None = None
    sheet: str | None = None
    aggregate: Frequency | None = None
    aggregate_by: Statistic = "mean"
    min_coverage: float | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    missing: str | None = None
    water_year_label: WaterYearLabel | None = None
    period: int | None = None
    first_season: int | None = None
    all_columns: bool = False
