"""POST /multisite/validate"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Annotated

from pydantic import Field

from pfar_engine import MultisiteModel
from pfar_engine.evaluation.basin_results import Scale
from pfar_engine.evaluation.basin_validation import BasinValidator, comparable_basin, count_warnings
from pfar_engine.multisite.basin import Basin
from service.limits import Limits
from service.operations.declaration import CSV, Operation, Part, Plan
from service.operations.ensembles import Chunks, PathCount, total_counts
from service.operations.multisite_fit import MultisiteFitRequest, example_sites
from service.operations.schemas.base import Output, Positive, Probability, Warnings, blame, plain
from service.operations.schemas.multisite import (
    MultisiteModelIn,
    SiteName,
    build_basin,
    checked_basin,
)
from service.operations.tables import csv_line
from service.operations.validate import StorageOut, ValidatedStatistic, table_rows


class MultisiteValidateRequest(PathCount, MultisiteFitRequest):
    """The records of a basin, and the generator to judge by them."""

    model: MultisiteModelIn | None = None
    """As /multisite/fit returns it. If left out, the records are fitted as they would be there."""
    n_paths: Positive = 200
    """Synthetic basins, each from the first record's start to the last one's end."""
    summed_sites: Annotated[list[SiteName], Field(fail_fast=True)] | None = None
    """The sites whose sum is judged; all if left out. A gauge below another includes its water."""
    water_year_start: Positive = 1
    """The month in which a year's total begins; a season, if the series have no frequency."""
    threshold: float | None = None
    """A sum below this is in drought. The sum's observed mean if left out."""
    demand: float | None = None
    """The yield that the sum's storage must meet at each step. 80% of its mean if left out."""
    level: Probability = 0.9
    """The share of the ensemble inside each band."""


class PairCorrelation(Output):
    """The correlation of two sites, in the data's units."""

    first: str
    """One site's name."""
    second: str
    """The other's."""
    observed: float
    """In the records."""
    simulated: float
    """The mean over the ensemble."""
    lower: float
    """The band's lower end."""
    upper: float
    """The band's upper end."""


class ScaleCorrelations(Output):
    """The cross-correlations at one time scale."""

    scale: Scale
    """`step` is the mean over the seasons. `five_year` is of moving five-year totals."""
    mean_error: float
    """Simulated less observed, over the pairs. Below 0, joint droughts are understated."""
    mean_absolute_error: float
    """Over the pairs."""
    share_inside: float
    """Of the pairs, those whose observed value is in its band."""
    pairs: list[PairCorrelation]
    """Those that share enough values."""


class LongRunOut(Output):
    """Whether a history that is dry at one site is dry at the others. Each is a mean over pairs."""

    observed: float
    """The correlation of the records' annual totals."""
    simulated: float
    """The correlation across the paths of the sites' whole-path means. It should be as high."""


class SumValidation(Output):
    """The sum of the sites, judged as /validate judges one record."""

    sites: list[str]
    """Those that were summed."""
    statistics: list[ValidatedStatistic]
    """Over the steps at which all of them were observed."""
    storage: StorageOut | None = None
    """The storage to build, over the basin's whole calendar. An earlier release's job has none."""
    threshold: float
    """The drought threshold that was used."""
    demand: float
    """The yield that was used."""


class SiteValidation(Output):
    """One site, with its own mean as the threshold and 80% of that as the demand."""

    name: str
    """As in the request."""
    statistics: list[ValidatedStatistic]
    """As /validate gives them."""
    storage: StorageOut | None = None
    """The storage to build, over the site's own span. An earlier release's job has none."""
    warnings: Warnings


class MultisiteValidateResponse(Output):
    """How faithful the synthetic basins are."""

    correlations: list[ScaleCorrelations]
    """Each scale that the records are long enough for."""
    long_run: LongRunOut | None = None
    """Null with fewer than ten paths or shared years. An earlier release's job has none."""
    sum: SumValidation | None
    """Null if the summed sites are never all observed at once."""
    sites: list[SiteValidation]
    """In the order of the request."""
    seed: int
    """Repeats this result. /multisite/simulate draws the same paths from it."""
    n_bounded: int
    """Values that were raised to `lower_bound`."""
    warnings: Warnings


def _validator(request: MultisiteValidateRequest, basin: Basin) -> BasinValidator:
    return BasinValidator(
        basin,
        water_year_start=request.water_year_start,
        threshold=request.threshold,
        demand=request.demand,
        summed=request.summed_sites,
    )


def _chunks(request: MultisiteValidateRequest, basin: Basin) -> Chunks:
    """Four times the usual size, since each chunk opens the model and the records again."""
    sites = len(basin.names)
    return Chunks(request.n_paths, max(1, sites * (basin.length + 240 + 2 * sites) // 4))


def _plan(request: MultisiteValidateRequest, limits: Limits) -> Plan:
    basin, sites = checked_basin(request.sites, limits), len(request.sites)
    Chunks(request.n_paths, basin.length * sites).require(limits)
    held = 8 * request.n_paths * sites * (3 * sites + 2 * (40 + 4 * basin.calendar.period))
    limits.require("max_fit_bytes", held, "The statistics' memory, in bytes,", "/n_paths")
    if request.model:
        request.require_no_fitting()
        model = request.model.checked(limits)
        with blame("/sites"):
            model.require_records(basin, divided=True)
    _validator(request, basin)
    chunks = _chunks(request, basin)
    drawing = request.n_paths * sites * (basin.length + 500) * (5e-7 + sites * 1e-9)
    fitting = 0.0 if request.model else request.seconds(basin, limits)
    return Plan(fitting + drawing + (chunks.count + 1) * sites * 0.015, chunks.count, joins=True)


def _prepare(request: MultisiteValidateRequest) -> Part:
    basin = build_basin(request.sites)
    if request.model:
        return {"warnings": plain(request.model.build().warnings_about(basin))}
    return request.fitted(basin)


def _opened(
    request: MultisiteValidateRequest, prepared: Part
) -> tuple[MultisiteModel, BasinValidator]:
    model = request.model.build() if request.model else MultisiteModel.from_dict(prepared["model"])
    return model, _validator(request, comparable_basin(build_basin(request.sites), model.sites))


def _compute(request: MultisiteValidateRequest, prepared: Part, index: int) -> Part:
    model, validator = _opened(request, prepared)
    measured, counts = validator.measure_model(
        model,
        request.seed or 0,
        *_chunks(request, validator.basin).span(index),
        request.lower_bound,
    )
    return {"counts": vars(counts), **measured}


def _finish(request: MultisiteValidateRequest, prepared: Part, parts: Sequence[Part]) -> Part:
    validator, loaded = _opened(request, prepared)[1], list(parts)
    result = validator.judge(loaded, request.level)
    counts, total = total_counts(part["counts"] for part in loaded), None
    if validator.sum and result.sum:
        total = {
            "sites": [validator.basin.names[column] for column in validator.summed],
            "statistics": result.sum.statistics,
            "storage": result.sum.storage,
            "threshold": validator.sum.planning.threshold,
            "demand": validator.sum.planning.demand,
        }
    reply: Part = plain(
        {
            "correlations": result.correlations,
            "long_run": result.long_run,
            "sum": total,
            "sites": [
                {
                    "name": name,
                    "statistics": site.statistics,
                    "storage": site.storage,
                    "warnings": site.warnings,
                }
                for name, site in result.sites.items()
            ],
            "seed": request.seed,
            "n_bounded": counts.raised,
            "warnings": [
                *prepared["warnings"],
                *count_warnings(validator.basin, counts),
                *result.warnings,
            ],
        }
    )
    return reply


def _render_csv(
    request: MultisiteValidateRequest, prepared: Part, parts: Sequence[Part]
) -> Iterator[bytes]:
    """A row a statistic: each pair's correlations, then the sum's statistics, then each site's."""
    reply = parts[0]
    pairs = (
        [p["first"], p["second"], f"{each['scale']}_correlation", "cross_correlation"]
        + [p[field] for field in ("observed", "simulated", "lower", "upper")]
        + [p["lower"] <= p["observed"] <= p["upper"]]
        for each in reply["correlations"]
        for p in each["pairs"]
    )
    fields = ("name", "group", "observed", "median", "lower", "upper", "inside")
    alone = (
        [site.get("name", ""), "", *(statistic[field] for field in fields)]
        for site in filter(None, [reply["sum"], *reply["sites"]])
        for statistic in table_rows(site)
    )
    header = ["site", "other_site", *(name.replace("median", "simulated") for name in fields)]
    yield b"".join(map(csv_line, chain([header], pairs, alone)))


MULTISITE_VALIDATE = Operation(
    name="multisite_validate",
    path="/multisite/validate",
    summary="Judge a generator of several sites against their records",
    description="Simulates basins like the observed one, and places in the ensemble the observed "
    "cross-correlations, the droughts and storage of the sites' sum, and each site's statistics.",
    request=MultisiteValidateRequest,
    response=MultisiteValidateResponse,
    example=lambda: example_sites() | {"water_year_start": 10, "n_paths": 50, "seed": 1},
    plan=_plan,
    prepare=_prepare,
    compute=_compute,
    finish=_finish,
    formats={CSV: _render_csv},
    notes=lambda request, prepared, parts: parts[0],
)
