"""USGS WaterML as JSON."""

from functools import partial

from pfar_engine.files.contents import Column, Contents
from pfar_engine.files.formats.entries import dig, list_at, record_of_objects, text_at
from pfar_engine.files.formats.usgs_codes import is_daily, rank_codes


def read(document: object) -> Contents | None:
    if dig(document, "value", "timeSeries") is None:
        return None
    columns = []
    for series in list_at(document, "value", "timeSeries"):
        variable = dig(series, "variable")
        parameter = text_at(variable, "variableCode", 0, "value")
        statistic = text_at(variable, "options", "option", 0, "optionCode")
        # One series may come from several sensors, each with its own list.
        columns += [
            Column(
                name=text_at(series, "name") or "value",
                load=partial(record_of_objects, entries, "dateTime"),
                aliases=(text_at(variable, "variableDescription"),),
                site=text_at(series, "sourceInfo", "siteCode", 0, "value") or None,
                unit=text_at(variable, "unit", "unitCode") or None,
                step="daily" if is_daily(statistic) else None,
                markers=(text_at(variable, "noDataValue"),),
                rank=rank_codes(parameter, statistic),
            )
            for sensor in list_at(series, "values")
            if (entries := list_at(sensor, "value"))
        ]
    return Contents("usgs-waterml-json", columns)
