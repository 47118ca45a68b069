"""POST /validate"""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import Literal

from pfar_engine import Calendar, Model
from pfar_engine.evaluation.validation import Validator
from pfar_engine.generation.generator import comparable_record
from service.examples import example_series
from service.limits import Limits
from service.operations.declaration import CSV, Operation, Part, Plan, to_json
from service.operations.ensembles import AssumptionsOut, GeneratorRequest
from service.operations.schemas.base import Output, Positive, Probability, Warnings, blame, plain
from service.operations.schemas.model import ModelOut
from service.operations.schemas.series import SeriesIn
from service.operations.tables import csv_line


class ValidateRequest(GeneratorRequest):
    """A record, and the generator to judge by it."""

    series: SeriesIn
    """The observed record."""
    n_paths: Positive = 500
    """Synthetic records, each as long as the observed one."""
    water_year_start: Positive = 1
    """The month in which a year's total begins; a season, if the series has no frequency."""
    threshold: float | None = None
    """A value below this is in drought. The observed mean if left out."""
    demand: float | None = None
    """The yield that the storage must meet at each step. 80% of the observed mean if left out."""
    level: Probability = 0.9
    """The share of the ensemble inside each band."""

    def steps(self) -> tuple[Calendar, int]:
        assert self.record is not None
        return self.record.calendar, len(self.record)


class ValidatedStatistic(Output):
    """One statistic of the record, and its spread over paths that are given the record's gaps."""

    name: str
    """Such as `annual_lag1_correlation`, or `mean[3]` for season 3."""
    group: Literal["seasonal", "annual", "drought", "storage", "flow_duration"]
    """Its family."""
    observed: float
    """In the record."""
    median: float
    """Over the ensemble."""
    lower: float
    """The band's lower end."""
    upper: float
    """The band's upper end."""
    percentile: float
    """The observed value's rank in the ensemble, from 0 to 100."""
    inside: bool
    """Whether the observed value is in the band."""


class StorageOut(Output):
    """The storage to build, in the data's unit × steps. It is of whole paths, with no gaps."""

    demand: float
    """The yield at each step."""
    observed: float
    """What the record itself needs. Nothing is drawn in a gap, so with gaps it is likely too
    low."""
    median: float
    """Over the whole paths."""
    lower: float
    """The band's lower end."""
    upper: float
    """The band's upper end."""
    n_missing: int
    """The record's missing steps. With none, these are the figures of `required_storage`."""


class StorageCurveOut(Output):
    """The storage to build for each of several demands, in the data's unit × steps."""

    demand: list[float]
    """The yield at each step: from 10% to 100% of the observed mean."""
    observed: list[float]
    """What the record itself needs. Nothing is drawn in a gap, so with gaps it is likely too
    low."""
    median: list[float]
    """Over the whole paths, which have no gaps."""
    lower: list[float]
    """The band's lower end."""
    upper: list[float]
    """The band's upper end."""


class ValidateResponse(Output):
    """How faithful the ensemble is."""

    statistics: list[ValidatedStatistic]
    """Those that the record is long enough to give."""
    storage: StorageOut | None
    """The storage to build for `demand`. Null for an earlier release's job on a record with
    gaps."""
    storage_curve: StorageCurveOut | None
    """Storage against demand. Null if the record's mean is not above 0."""
    threshold: float
    """The drought threshold that was used."""
    demand: float
    """The yield that was used."""
    model: ModelOut
    """The given model, or else the central one. For one that holds its uncertainty, use /fit."""
    assumptions: AssumptionsOut | None
    """The prior on H, and the range of H drawn. Null for a `model` that holds no uncertainty."""
    seed: int
    """Repeats this result. /simulate draws the same paths from it."""
    n_bounded: int
    """Values that were raised to `lower_bound`."""
    warnings: Warnings


def _validator(request: ValidateRequest, prepared: Part | None = None) -> Validator:
    series = request.series.build()
    return Validator(
        comparable_record(series, Model.from_dict(prepared["model"])) if prepared else series,
        water_year_start=request.water_year_start,
        threshold=request.threshold,
        demand=request.demand,
    )


def _plan(request: ValidateRequest, limits: Limits) -> Plan:
    request.check_source(limits)
    calendar, n = request.steps()
    request.chunks.require(limits)
    with blame("/model") if request.model else nullcontext():
        seconds = request.source_seconds(limits)
    _validator(request)
    return Plan(
        seconds + request.n_paths * (n * 4e-7 + calendar.period * 2e-6), request.chunks.count
    )


def _prepare(request: ValidateRequest) -> Part:
    generator = request.generator()
    return request.prepared(generator, *generator.validation_warnings)


def _compute(request: ValidateRequest, prepared: Part, index: int) -> Part:
    paths, notes = request.draw(prepared, index)
    return {"measured": _validator(request, prepared).measure(paths), **notes}


def _document(request: ValidateRequest, prepared: Part, parts: Sequence[Part]) -> Part:
    validator, loaded = _validator(request, prepared), list(parts)
    validation = validator.judge([part["measured"] for part in loaded], request.level)
    return {
        "statistics": validation.statistics,
        "storage": validation.storage,
        "storage_curve": validation.storage_curve,
        "threshold": validator.planning.threshold,
        "demand": validator.planning.demand,
        **request.notes(prepared, loaded, *validation.warnings),
    }


def _render(request: ValidateRequest, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    yield to_json(_document(request, prepared, parts))


def _render_csv(request: ValidateRequest, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    rows = (row.values() for row in table_rows(plain(_document(request, prepared, parts))))
    yield b"".join(map(csv_line, [ValidatedStatistic.model_fields, *rows]))


def table_rows(judged: Part) -> Iterator[Part]:
    """The statistics, then the storage to build if gaps part it from `required_storage`."""
    yield from judged["statistics"]
    if (storage := judged.get("storage")) and storage["n_missing"]:
        row = {field: storage.get(field, "") for field in ValidatedStatistic.model_fields}
        yield row | {"name": "storage_to_build", "group": "storage"}


VALIDATE = Operation(
    name="validate",
    path="/validate",
    summary="Judge a generator against its record",
    description="Simulates records like the observed one, and places the observed seasonal, "
    "annual, drought, storage and flow-duration statistics in the ensemble.",
    request=ValidateRequest,
    response=ValidateResponse,
    example=lambda: {"series": example_series(), "water_year_start": 10, "n_paths": 200, "seed": 1},
    plan=_plan,
    prepare=_prepare,
    compute=_compute,
    render=_render,
    formats={CSV: _render_csv},
    notes=_document,
)
