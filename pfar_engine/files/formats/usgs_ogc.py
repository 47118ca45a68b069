"""USGS's OGC API: GeoJSON with a feature for each value, in no order."""

from collections import defaultdict
from functools import partial

from pfar_engine.errors import Notice
from pfar_engine.files.contents import Column, Contents
from pfar_engine.files.formats.entries import dig, list_at, record_of_objects, text_at
from pfar_engine.files.formats.usgs_codes import is_daily, rank_codes

_KEYS = ("monitoring_location_id", "parameter_code", "statistic_id", "time_series_id")
_ONE_PAGE = Notice(
    "partial-download",
    "The file is one page of a longer answer. Download it again with a higher `limit`.",
)


def read(document: object) -> Contents | None:
    entries = [dig(feature, "properties") for feature in list_at(document, "features")]
    if not all(dig(entries, 0, key) for key in ("monitoring_location_id", "time")):
        return None
    groups: dict[tuple[str, ...], list[object]] = defaultdict(list)
    for entry in entries:
        groups[tuple(text_at(entry, key) for key in _KEYS)].append(entry)
    columns = [
        Column(
            name=":".join(filter(None, (site, parameter, statistic))) or "value",
            load=partial(record_of_objects, group, "time"),
            aliases=(identifier, "value"),
            site=site,
            unit=text_at(group, 0, "unit_of_measure") or None,
            step="daily" if is_daily(statistic) else None,
            rank=rank_codes(parameter, statistic),
        )
        for (site, parameter, statistic, identifier), group in groups.items()
    ]
    links = (text_at(link, "rel") for link in list_at(document, "links"))
    return Contents("usgs-ogc-json", columns, (_ONE_PAGE,) if "next" in links else ())
