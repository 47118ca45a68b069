"""One run of the module: forecast each exported series, and report in the diagnostics file."""

import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from enum import IntEnum
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pfar_engine import Notice, PfarError
from pfar_engine.files.wording import counted, listed, quoted
from pfar_engine.files.writing.pi_xml import pi_document, pi_series, write_pi_diagnostics
from service.commands import outputs, terminal
from service.commands.fews.inputs import Exported, Known, exported_series, steps_until
from service.commands.fews.run_file import RunFile, parse_pi
from service.commands.invocation import DEFAULT_MEMBERS, Invocation
from service.commands.options import invocation_from, options_of
from service.commands.records import Records, covariate_fields, covariate_sources, series_document
from service.commands.results import computed
from service.commands.verbs import VERBS
from service.operations.declaration import Part

_FORECAST = VERBS["forecast"]
_LOCATION = "{location}"  # in the property `model`
_OWN_PROPERTIES = ("parameter", "output_parameter", "ensemble_id")
_SHARED_PROPERTIES = (
    *("horizon", "n_paths", "seed", "probabilities", "model", "covariates", "basin"),
    *("aggregate", "aggregate_by", "min_coverage", "stamp"),
)
_SYNONYMS = {"paths": "n_paths", "members": "n_paths", "covariate": "covariates"}


class Level(IntEnum):
    FATAL = 0
    ERROR = 1
    WARNING = 2
    INFO = 3
    DEBUG = 4


_LEVELS = {"note": Level.INFO, "warning": Level.WARNING}


@dataclass
class Diagnostics:
    lines: list[tuple[Level, str]] = field(default_factory=list)

    def add(self, level: Level, message: str) -> None:
        self.lines.append((level, f"PFAR: {message}"))
        if level != Level.INFO:
            terminal.say(f"{level.name.lower()}: {message}")

    def report(self, about: str, fault: Notice | PfarError) -> None:
        level = _LEVELS[fault.severity] if isinstance(fault, Notice) else Level.ERROR
        self.add(level, f"{about}{': ' if about else ''}{fault.message} [{fault.code}]")


def run_module(path: Path) -> bool:
    """Whether it went without an error. The diagnostics are written either way."""
    diagnostics, target = Diagnostics(), path.parent / "diag.xml"
    diagnostics.add(Level.INFO, f"Version {version('pfar')}.")
    try:
        run = RunFile(parse_pi(path, "Run"), path)
        target = next(iter(run.files("outputDiagnosticFile")), target)
        _forecast_all(run, diagnostics)
    except PfarError as error:
        diagnostics.report("", error)
    except Exception as error:
        diagnostics.add(Level.FATAL, f"The module failed: {error!r}. [internal-error]")
        diagnostics.add(Level.DEBUG, traceback.format_exc())
    try:
        if path.exists():
            outputs.make_folders([target])
            outputs.write_files({target: [write_pi_diagnostics(diagnostics.lines)]})
    except PfarError as error:
        diagnostics.report("", error)
    return all(level > Level.ERROR for level, _ in diagnostics.lines)


def _forecast_all(run: RunFile, diagnostics: Diagnostics) -> None:
    properties = _properties(run, diagnostics)
    output, exported = run.output, list(exported_series(run))
    groups = _groups(run, properties, exported)
    time_zone = groups[0][0].time_zone
    written = []
    for group in groups:
        try:
            written.append(_forecast(run, properties, group, exported, time_zone, diagnostics))
        except PfarError as error:
            diagnostics.report(_label(group), error)
    if written:
        outputs.make_folders([output])
        outputs.write_files({output: pi_document(written, time_zone)})


def _properties(run: RunFile, diagnostics: Diagnostics) -> dict[str, str]:
    options = options_of(_FORECAST).values()
    known = [o.name for o in options if o.group == "fitting" or o.name in _SHARED_PROPERTIES]
    known += _OWN_PROPERTIES
    properties = {"n_paths": str(DEFAULT_MEMBERS)}
    for key, value in run.properties.items():
        name = key.strip().lower().replace("-", "_")
        if (name := _SYNONYMS.get(name, name)) in known:
            properties[name] = value.strip()
            continue
        near = get_close_matches(name, [*known, *_SYNONYMS], 1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        message = f"The property {quoted(key)} is not known, and was ignored.{hint}"
        diagnostics.report("", Notice("unknown-property", message))
    return properties


def _order(run: RunFile, properties: dict[str, str], location: str) -> Invocation:
    given: dict[str, Any] = {k: v for k, v in properties.items() if k not in _OWN_PROPERTIES}
    if "model" in given:
        given["model"] = str(run.folder / given["model"].replace(_LOCATION, location))
    if "covariates" in given:
        given["covariates"] = [each for each in given["covariates"].split(";") if each.strip()]
    return invocation_from(_FORECAST, given)


def _groups(
    run: RunFile, properties: dict[str, str], exported: list[Exported]
) -> list[list[Exported]]:
    """The series to forecast, each alone or, for a basin, all together."""
    for label, count in Counter(each.label for each in exported).items():
        if count > 1:
            message = f"{count} series are {quoted(label)}. Export one, and not an ensemble."
            raise PfarError("invalid-run-file", message)
    is_own_model = _LOCATION in properties.get("model", "")
    shared = {k: v for k, v in properties.items() if k != "model" or not is_own_model}
    invocation = _order(run, shared, "")
    helpers = {source.name for source in covariate_sources(invocation)}
    parameters = list(dict.fromkeys(each.station.parameter for each in exported))
    wanted = [properties["parameter"]] if "parameter" in properties else parameters
    wanted = [each for each in wanted if each in parameters and each not in helpers]
    needs_one = invocation.is_basin or {"model", "output_parameter"} & set(properties)
    if not wanted or (needs_one and len(wanted) > 1):
        found = f"the parameters {listed(parameters)}" if parameters else "no series"
        message = f"The input has {found}. Name the one to forecast in the property `parameter`."
        raise PfarError("invalid-run-file", message)
    targets = [each for each in exported if each.station.parameter in wanted]
    if invocation.is_basin:
        return [targets]
    if invocation.model and len(targets) > 1:
        message = f"Each location needs its own model. Put {_LOCATION} in the property `model`."
        raise PfarError("invalid-run-file", message)
    return [[each] for each in targets]


def _forecast(
    run: RunFile,
    properties: dict[str, str],
    group: list[Exported],
    exported: list[Exported],
    time_zone: float,
    diagnostics: Diagnostics,
) -> Iterator[bytes]:
    invocation = _order(run, properties, group[0].station.name)

    def known(each: Exported, options: Part) -> Known:
        record = each.known_at(run.time0, invocation.reading | options)
        for notice in record.warnings:
            diagnostics.report(each.label, notice)
        return record

    def covariates(location: str) -> Iterator[Part]:
        for source in covariate_sources(invocation):
            options, fields = covariate_fields(source)
            series = known(_covariate(exported, source.name, location), options).series
            yield fields | {"series": series_document(series)}

    records, sites = [known(each, {}) for each in group], []
    for record in records:
        site: Part = {"series": series_document(record.series)}
        if found := list(covariates(record.station.name)):
            site["covariates"] = found
        sites.append(site | {"name": record.station.name} if invocation.is_basin else site)
    first = records[0]
    if "horizon" not in invocation.request and run.end and run.end > run.time0:
        future = first.series.calendar.after(len(first.series))
        if horizon := steps_until(future, first.stamping, run.end + group[0].ahead):
            invocation = replace(invocation, request=invocation.request | {"horizon": horizon})
    fields = {"sites": sites} if invocation.is_basin else sites[0]
    with computed(
        invocation, Records(fields, [r.series for r in records]), lambda _: None
    ) as result:
        export = result.export()
        for notice in result.warnings:
            diagnostics.report(_label(group), notice)

    stations = {each.station.name: each.station for each in records}
    parameter = properties.get("output_parameter") or first.station.parameter
    named = [replace(stations[each.name], parameter=parameter) for each in export.stations]
    edge = "end" if first.stamping.at_end else "start"
    steps = counted(export.n, f"{export.calendar.frequency} step")
    diagnostics.add(
        Level.INFO,
        f"{_label(group)}: {counted(export.n_paths, 'member')} of {steps} from "
        f"{export.calendar.start}, stamped at each step's {edge}, with seed {export.seed}.",
    )
    stamping = first.stamping.later_by(hours=time_zone - group[0].time_zone)
    return pi_series(
        replace(export, stations=named), stamping, properties.get("ensemble_id", "PFAR")
    )


def _covariate(exported: Sequence[Exported], parameter: str, location: str) -> Exported:
    """The location's own, or else the only one, such as a climate index."""
    found = [each for each in exported if each.station.parameter == parameter]
    found = [each for each in found if each.station.name == location] or found
    if len(found) != 1:
        raise PfarError(
            "invalid-run-file",
            f"The covariate {quoted(parameter)} is not at this location, and is at {len(found)} "
            "others. Export a series with that parameterId, here or at one place only.",
        )
    return found[0]


def _label(group: Sequence[Exported]) -> str:
    return group[0].label if len(group) == 1 else "The basin"
