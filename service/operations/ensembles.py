"""What the operations that draw paths share: where the model comes from, and chunks of paths.

Jobs store their chunks, so `Chunks` is part of the stored format.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pfar_engine import Calendar, FitOptions, HurstPrior, Model, PfarError, Series
from pfar_engine.generation.bounds import BoundCounts
from pfar_engine.generation.generator import Source
from pfar_engine.inference.diagnostics.mismatch import mismatch
from pfar_engine.inference.fragments import fragments_of
from pfar_engine.inference.posteriors.family import ARRAYS, Family
from pfar_engine.intake.calendars import calendar_of
from pfar_engine.months import monthly_means
from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import Frequency
from service.limits import Limits
from service.operations.costs import fit_seconds
from service.operations.declaration import Part
from service.operations.schemas.base import Input, Output, Positive, Seed, blame, plain
from service.operations.schemas.model import ModelIn
from service.operations.schemas.options import FitOptionsIn
from service.operations.schemas.series import IsoDate, SeriesIn

_VALUES_IN_CHUNK = 2**20
_MOST_PATHS_IN_CHUNK = 2**13
# Mostly a cap on memory: an immediate answer holds all its values, and their text.
SECONDS_A_VALUE = 1e-6
_SECONDS_A_MODEL, _SECONDS_A_SEASON = 2e-4, 4e-6


@dataclass(frozen=True)
class Chunks:
    n_paths: int
    width: int  # values in a path

    @property
    def size(self) -> int:
        size = min(max(1, _VALUES_IN_CHUNK // self.width), _MOST_PATHS_IN_CHUNK)
        return size - size % 8 if size > 8 else size

    @property
    def count(self) -> int:
        return -(-self.n_paths // self.size)

    def span(self, index: int) -> tuple[int, int]:
        """The chunk's first path, and how many it has."""
        return index * self.size, min(self.size, self.n_paths - index * self.size)

    def require(self, limits: Limits) -> None:
        limits.require("max_paths", self.n_paths, "n_paths", "/n_paths")
        values = self.n_paths * self.width
        limits.require("max_simulated_values", values, "The number of values", "/n_paths")


class PathCount(Input):
    n_paths: Positive = 1
    """How many paths. Path i is the same whatever this is."""
    seed: Seed = None
    lower_bound: float | None = None
    """In the data's units. Lower values are raised to it, and counted."""


class PathLength(Input):
    n: Positive
    """Steps in each path."""
    first_season: Positive | None = None
    """The first step's season; 1 if left out."""
    start: IsoDate | None = None
    """Instead of `first_season`: the first step's date."""

    def calendar(self, period: int, frequency: Frequency | None) -> Calendar:
        with blame("/start" if self.start else "/first_season"):
            return calendar_of(period, self.first_season, self.start, frequency)


class Generator(PathCount):
    model: ModelIn | None = None
    """The model to draw from. If left out, the paths are generated from `series`."""
    fit: FitOptionsIn | None = None
    """Instead of `model`: how to fit `series`. If both are left out, the automatic generator."""
    parameter_uncertainty: bool | None = None
    """Each path draws its own parameters, H included. If left out, true for the automatic
    generator and false with `fit`. Not with `model`."""

    def options(self) -> FitOptions | None:
        return self.fit.options() if self.fit else None

    def source_seconds(self, series: SeriesIn | None, chunks: Chunks, limits: Limits) -> float:
        if self.model and (self.fit or self.parameter_uncertainty):
            raise PfarError(
                "invalid-option",
                "`fit` and `parameter_uncertainty` need the service to fit the series. Leave "
                "them out, or leave `model` out and give `series`.",
            )
        if self.model:
            self.model.checked(limits)
            return 0.0
        record, options = _to_fit(series).checked(limits), self.options()
        if options is None:
            if fragments_of(record.values[None], record.calendar):
                record = monthly_means(record)
            seconds = fit_seconds(record, FitOptions(), limits) * (
                1 + 2 * (not record.values.all())
            )
            return seconds + self.n_paths * (_SECONDS_A_MODEL + record.period * _SECONDS_A_SEASON)
        seconds = fit_seconds(record, options, limits, "/fit")
        if self.parameter_uncertainty:
            return seconds * (1 + chunks.count) + self.n_paths * (1e-3 + seconds / 40)
        return seconds

    def source(self, series: SeriesIn | None) -> Part:
        """All that the chunks and the reply need of the fit."""
        if self.model:
            model = self.model.build()
            record = series.build() if series else None
            notices = [*model.warnings_about(record), *mismatch(model, record)] if record else []
            return {"model": model.to_dict(), "warnings": plain(notices)}
        source = Source.of(_to_fit(series).build(), self.options(), self.parameter_uncertainty)
        part = {
            "model": source.model.to_dict(),
            "warnings": plain(source.warnings),
            "prior": plain(source.prior),
        }
        if source.family and source.uncertain:
            part["like"] = source.family.like.to_dict()
            part |= {name: np.ascontiguousarray(getattr(source.family, name)) for name in ARRAYS}
        return part

    def _restored(self, record: Series | None, part: Part) -> Source:
        """A part from release 1.0.0 has only `model` and `warnings`."""
        prior = HurstPrior(**part["prior"]) if part.get("prior") else None
        family = None
        if "like" in part:
            family = Family(Model.from_dict(part["like"]), prior, *(part[name] for name in ARRAYS))
        uncertain = bool(family or part.get("uncertain", self.parameter_uncertainty))
        model, fragments = Model.from_dict(part["model"]), None
        if record and record.period != model.period:  # the model is of its months
            fragments = fragments_of(record.values[None], record.calendar)
        return Source(model, [], uncertain, prior, family, fragments)

    def draw(
        self, series: SeriesIn | None, source: Part, calendar: Calendar, n: int, index: int
    ) -> tuple[Floats, Part]:
        """A chunk's paths, and what the reply's notes need of it."""
        first, count = Chunks(self.n_paths, n).span(index)
        record = series.build() if series else None
        restored, models = self._restored(record, source), []
        if record and restored.uncertain:
            models = restored.draw(record, self.options(), count, self.seed or 0, first)
        ensemble = restored.simulate(
            models,
            n,
            n_paths=count,
            seed=self.seed or 0,
            calendar=calendar,
            first_path=first,
            lower_bound=self.lower_bound,
        )
        hursts = np.array([model.hurst for model in models], dtype=np.float64)
        return ensemble.paths, {"counts": vars(ensemble.counts), "hursts": hursts}

    def notes(self, series: SeriesIn | None, source: Part, parts: Iterable[Part]) -> Part:
        """The fields that the replies of /simulate and /validate share."""
        counts, hursts = BoundCounts(), []
        for part in parts:
            counts += BoundCounts(**part["counts"])
            hursts.append(part.get("hursts", np.empty(0)))
        record = series.build() if series else None
        never_dry = record is not None and bool(record.values.all())
        assumptions = self._restored(record, source).assumptions(np.concatenate(hursts))
        return {
            "seed": self.seed,
            "model": source["model"],
            "assumptions": None if self.model else assumptions,
            "n_bounded": counts.raised,
            "warnings": source["warnings"] + counts.warnings(never_dry=never_dry),
        }


class HurstPriorOut(Output):
    """The beta distribution with this mean and standard deviation."""

    mean: float
    """Of H, before the record was seen."""
    standard_deviation: float
    """The smaller, the less the record counted."""


class HurstRangeOut(Output):
    """The values of H that the paths were drawn with."""

    lowest: float
    """Of any path."""
    lower: float
    """The 5% quantile."""
    median: float
    """Over the paths."""
    upper: float
    """The 95% quantile."""
    highest: float
    """Of any path."""


class AssumptionsOut(Output):
    """What an ensemble takes for granted about long memory."""

    parameter_uncertainty: bool
    """Whether each path drew its own parameters."""
    hurst_prior: HurstPriorOut | None
    """What was believed about H besides the record; null if nothing was."""
    hurst: HurstRangeOut
    """The range of H drawn."""
    divided_from_months: bool
    """Whether months were generated and then divided into the record's shorter steps. The reply's
    `model` is then that of the months."""


def _to_fit(series: SeriesIn | None) -> SeriesIn:
    if series is None:
        raise PfarError("invalid-option", "Give `model`, or a `series` to fit.", "/model")
    return series


def total_counts(counts: Iterable[dict[str, int]]) -> BoundCounts:
    return sum((BoundCounts(**each) for each in counts), BoundCounts())
