"""Each operation's result as text and as a figure, through the library's own presentation."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from types import SimpleNamespace
from typing import Any

import numpy as np

from pfar_engine import Fit, Model, PfarError
from pfar_engine.errors import notes_and_warnings
from pfar_engine.evaluation import basin_results, hindcast_results, validation_results
from pfar_engine.forecasting import results as forecast_results
from pfar_engine.generation import summaries
from pfar_engine.inference.results import transform_name
from pfar_engine.multisite import forecast_results as basin_forecasts
from pfar_engine.presentation import text
from service.commands.results import Result
from service.operations.schemas.base import plain
from service.operations.tables import csv_line

GAUGE_HEADER = ("file", "values", "H", "lower", "upper", "warnings")


def table(result: Result) -> str:
    return SUMMARIES[result.view](result)


def picture(result: Result, kind: str) -> bytes:
    image = io.BytesIO()
    FIGURES[result.view](result).savefig(image, format=kind)
    return image.getvalue()


def gauge_row(result: Result) -> list[object]:
    """A fit in one line, under GAUGE_HEADER but for the file."""
    reply = result.reply
    interval = reply["intervals"]["hurst"]
    ends = interval["lower"], interval["upper"]
    _, warnings = notes_and_warnings(result.warnings)
    return [reply["n_observed"], reply["model"]["hurst"], *ends, len(warnings)]


def _attributes(document: Any) -> Any:
    if isinstance(document, dict):
        return SimpleNamespace(**{name: _attributes(item) for name, item in document.items()})
    return [_attributes(item) for item in document] if isinstance(document, list) else document


def _stand_in(result: Result, **replaced: object) -> Any:
    """The reply with the attributes of the library's result. Its warnings go to stderr instead."""
    kept = {name: item for name, item in result.reply.items() if name not in replaced}
    return SimpleNamespace(**vars(_attributes(kept)) | replaced | {"warnings": []})


def _fit(result: Result) -> Fit:
    model = Model.from_dict(result.reply["model"])
    given = vars(_stand_in(result, model=model, level=result.request.level))
    return Fit(**{f.name: given[f.name] for f in fields(Fit) if f.name in given})


def _parameters_csv(result: Result) -> Iterator[bytes]:
    return _csv(_fit(result).to_pandas().reset_index().to_dict("records"))


def _forecast(result: Result) -> Any:
    (site,) = _distributions(result).values()
    series = result.request.series.build()
    return _stand_in(result, **vars(site), totals=_totals(result), paths=None, series=series)


def _basin_forecast(result: Result) -> Any:
    return _stand_in(result, sites=_distributions(result), totals=_totals(result))


def _distributions(result: Result) -> dict[str, Any]:
    export = result.export()
    whole = export.distribution
    assert whole is not None
    return {
        station.name: SimpleNamespace(
            mean=whole.mean[index],
            standard_deviation=whole.standard_deviation[index],
            probabilities=tuple(whole.probabilities),
            quantiles=whole.quantiles[index],
        )
        for index, station in enumerate(export.stations)
    }


def _totals(result: Result) -> Any:
    totals = _attributes(result.reply["totals"])
    for total in totals:
        total.quantiles = np.array([each.value for each in total.quantiles])
    return totals


def _outlook_csv(result: Result) -> Iterator[bytes]:
    rows = []
    for total in result.reply["totals"]:
        plain_fields = ("name", "start", "end", "first_lead", "last_lead", "observed", "mean")
        row = {"sites": "; ".join(total["sites"])} if "sites" in total else {}
        row |= {name: total[name] for name in plain_fields}
        row |= {f"exceeded_{each['probability']}": each["value"] for each in total["exceedance"]}
        row["percent_of_median"] = total["percent_of_median"]
        thirds = total["terciles"] or dict.fromkeys(["lower", "middle", "upper"])
        rows.append(row | {f"{name}_third": chance for name, chance in thirds.items()})
    return _csv(rows)


def _hindcast(result: Result) -> Any:
    past = _attributes(result.reply["forecasts"])
    for each in past:
        each.quantiles = [quantile.value for quantile in each.quantiles]
    return _stand_in(result, forecasts=past, probabilities=tuple(result.request.probabilities))


def _csv(rows: Sequence[dict[str, Any]]) -> Iterator[bytes]:
    return map(csv_line, [rows[0], *(row.values() for row in rows)])


def _ensemble_summary(result: Result) -> str:
    export = result.export()
    sample = next(iter(export.blocks))
    about: list[tuple[str, object]] = [("Paths", export.n_paths), ("Steps in each", export.n)]
    about += [("Seed", export.seed), ("Paths summarised", sample.shape[1])]
    if len(export.stations) == 1:
        spread = summaries.by_season(sample[0], export.calendar)
    else:
        pairs = zip(export.stations, sample, strict=True)
        rows = ([station.name, *summaries.statistics(paths)] for station, paths in pairs)
        spread = text.table(["site", *summaries.STATISTICS], rows)
    advice = "To keep the paths, add -o with a .csv, .nc, .xml or .json file."
    sections = [text.facts(about), f"{spread}\n{advice}", _assumptions(result)]
    return text.report(export.title, sections)


def _assumptions(result: Result) -> str:
    assumed = _attributes(plain(result.notes.get("assumptions")))
    if not (assumed and assumed.parameter_uncertainty):
        return ""
    hurst, prior = assumed.hurst, assumed.hurst_prior
    drawn = (
        f"Each path has its own parameters. H ran from {hurst.lowest:.2f} to {hurst.highest:.2f}"
    )
    return drawn + (f" (prior {prior.mean:g} ± {prior.standard_deviation:g})." if prior else ".")


def _validation_summary(result: Result) -> str:
    return f"{validation_results.summary(_stand_in(result))}\n{_assumptions(result)}".rstrip()


def _storage_curve(result: Result) -> Any:
    if result.reply["storage_curve"] is None:
        message = "The record's mean is not above 0, so it can meet no demand. Leave `storage` out."
        raise PfarError("invalid-option", message)
    return _attributes(result.reply["storage_curve"])


def _storage_rows(result: Result) -> list[Sequence[Any]]:
    header, curve = ("demand", "observed", "lower", "median", "upper"), _storage_curve(result)
    return [header, *zip(*(getattr(curve, name) for name in header), strict=True)]


def _storage_summary(result: Result) -> str:
    header, *rows = _storage_rows(result)
    unit = result.request.series.unit or "the data's unit"
    key = (
        f"Storage is in {unit} × steps. The band holds {result.request.level:.0%} of "
        f"{result.request.n_paths} synthetic records."
    )
    storage, own = result.reply["storage"], ""
    if storage and storage["n_missing"]:
        key += "\nThey are whole. The record has gaps, so `observed` is likely too low."
    if storage and result.request.demand is not None:
        own = text.table(["your demand", *header[1:]], [[storage[name] for name in header]])
    sections = [f"{text.table(header, rows)}\n{key}", own, _assumptions(result)]
    return text.report("Storage needed to meet a demand", sections)


def _ensemble_figure(result: Result) -> Any:
    """Of a basin, the sum over its sites."""
    export, records = result.export(), result.records.series
    first, *others = export.stations
    title = f"Sum of {len(export.stations)} sites" if others else first.name
    unit = "" if any(each.unit != first.unit for each in others) else first.unit or ""
    record = (
        records[0] if len(records) == 1 and records[0].period == export.calendar.period else None
    )
    paths = next(iter(export.blocks)).sum(axis=0)
    return summaries.figure(paths, export.calendar, title, unit, record)


def _site_rows(result: Result) -> list[list[Any]]:
    models = {site["name"]: site["model"] for site in result.reply["model"]["sites"]}
    rows = (
        [name, model.hurst, model.order, transform_name(model.transform)]
        for name, model in zip(models, map(Model.from_dict, models.values()), strict=True)
    )
    return [["site", "hurst", "order", "transform"], *rows]


def _basin_fit_summary(result: Result) -> str:
    header, *rows = _site_rows(result)
    error = f"Mean error of the cross-correlations: {result.reply['correlation_error']:.3f}"
    return text.report("PFAR basin fit", [text.table(header, rows), error])


SUMMARIES: dict[str, Callable[[Result], str]] = {
    "fit": lambda result: _fit(result).summary(),
    "forecast": lambda result: forecast_results.summary(_forecast(result)),
    "hindcast": lambda result: hindcast_results.summary(_hindcast(result)),
    "simulate": _ensemble_summary,
    "validate": _validation_summary,
    "storage": _storage_summary,
    "multisite_fit": _basin_fit_summary,
    "multisite_forecast": lambda result: basin_forecasts.forecast_summary(_basin_forecast(result)),
    "multisite_simulate": _ensemble_summary,
    "multisite_validate": lambda result: basin_results.validation_summary(_stand_in(result)),
}
FIGURES: dict[str, Callable[[Result], Any]] = {
    "fit": lambda result: _fit(result).plot(),
    "forecast": lambda result: forecast_results.figure(_forecast(result)),
    "hindcast": lambda result: hindcast_results.figure(_hindcast(result)),
    "simulate": _ensemble_figure,
    "validate": lambda result: validation_results.figure(_stand_in(result), result.request.level),
    "storage": lambda result: validation_results.storage_figure(_storage_curve(result)),
    "multisite_forecast": lambda result: basin_forecasts.figure(
        _distributions(result), result.export().calendar
    ),
    "multisite_simulate": _ensemble_figure,
    "multisite_validate": lambda result: basin_results.correlation_figure(_stand_in(result)),
}
for _prefix in ("", "multisite_"):  # an outlook differs from a forecast only in its CSV
    SUMMARIES[f"{_prefix}outlook"] = SUMMARIES[f"{_prefix}forecast"]
    FIGURES[f"{_prefix}outlook"] = FIGURES[f"{_prefix}forecast"]
# CSV that no route offers.
TABLES: dict[str, Callable[[Result], Iterator[bytes]]] = {
    "fit": _parameters_csv,
    "outlook": _outlook_csv,
    "multisite_outlook": _outlook_csv,
    "storage": lambda result: map(csv_line, _storage_rows(result)),
    "multisite_fit": lambda result: map(csv_line, _site_rows(result)),
}
