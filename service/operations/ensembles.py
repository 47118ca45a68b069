"""What the operations that draw paths share: where the model comes from, and chunks of paths.

Jobs store their chunks, so `Chunks` is part of the stored format.
"""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfar_engine import Calendar, FitOptions, HurstPrior, Model, Notice, PfarError, Series
from pfar_engine.generation.bounds import BoundCounts, is_never_dry
from pfar_engine.generation.generator import Assumptions, Generator
from pfar_engine.inference.diagnostics.advice import naming_automatic
from pfar_engine.inference.estimation import is_modelled_by_month, posterior_for
from pfar_engine.inference.specification import resolve
from pfar_engine.intake.calendars import calendar_of
from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import Frequency
from service.limits import Limits
from service.operations.costs import estimate_seconds
from service.operations.declaration import Part
from service.operations.schemas.base import Input, Output, Positive, Seed, blame, plain
from service.operations.schemas.covariates import Covariates, build_covariates, checked_covariates
from service.operations.schemas.model import HurstPriorOut, ModelIn
from service.operations.schemas.options import FitOptionsIn, options_of
from service.operations.schemas.series import IsoDate, SeriesIn

_VALUES_IN_CHUNK = 2**20
_MOST_PATHS_IN_CHUNK = 2**13
# Mostly a cap on memory: an immediate answer holds all its values, and their text.
SECONDS_A_VALUE = 1e-6
_SECONDS_A_MODEL, _SECONDS_A_SEASON = 2e-4, 4e-6
_SECONDS_A_COVARIATE, _SECONDS_A_TERM = 2e-3, 3e-7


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


class GeneratorRequest(PathCount):
    """Where the paths come from, for /simulate and /validate."""

    series: SeriesIn | None = None
    """Instead of `model`: a record to generate from. For paths that continue it, forecast."""
    model: ModelIn | None = None
    """The model to draw from. If left out, the paths are generated from `series`."""
    fit: FitOptionsIn | None = None
    """Instead of `model`: how to fit `series`. If both are left out, the automatic generator."""
    parameter_uncertainty: bool | None = None
    """Each path draws its own parameters, H included. If left out, true for the automatic
    generator, stored or not, and otherwise false."""
    covariates: Covariates

    @cached_property
    def record(self) -> Series | None:
        return self.series.build() if self.series else None

    @abstractmethod
    def steps(self) -> tuple[Calendar, int]:
        """Where each path starts, and its length."""

    @property
    def chunks(self) -> Chunks:
        return Chunks(self.n_paths, self.steps()[1])

    def source(self) -> Model | FitOptions | None:
        return self.model.build() if self.model else options_of(self.fit)

    def check_source(self, limits: Limits) -> None:
        if self.model and self.fit:
            raise PfarError(
                "invalid-option",
                "`fit` needs the service to fit the series. Leave it out, or leave `model` out "
                "and give `series`.",
            )
        if self.model:
            self.model.checked(limits, covariates=True)
        elif self.series is None:
            raise PfarError("invalid-option", "Give `model`, or a `series` to fit.", "/model")
        if self.series:
            self.series.checked(limits)

    def source_seconds(self, limits: Limits) -> float:
        """The time to fit and to draw the models. Also refuses covariates that do not suit."""
        source, covariates = self.source(), checked_covariates(self.covariates, limits)
        count, seconds, a_model = len(covariates), 0.0, 0.0
        if isinstance(source, Model):
            generator = Generator.of(
                None, source, *self.steps(), covariates, self.parameter_uncertainty
            )
            generator.check()
            count, period, uncertain = (
                len(source.covariates),
                source.period,
                bool(generator.posterior.parameters),
            )
        else:
            assert self.record is not None
            specification = resolve(source, "generate", covariates, self.parameter_uncertainty)
            seconds = estimate_seconds(self.record, specification, limits, "/fit" if source else "")
            period, uncertain = self.record.period, specification.uncertain
            if is_modelled_by_month(self.record, specification):
                period = 12
            if uncertain and not specification.automatic:  # each chunk fits again
                seconds, a_model = seconds * (1 + self.chunks.count), 1e-3 + seconds / 40
        if uncertain:
            a_model += _SECONDS_A_MODEL + period * _SECONDS_A_SEASON + count * _SECONDS_A_COVARIATE
        a_path = count * (_SECONDS_A_MODEL + self.steps()[1] * _SECONDS_A_TERM)
        return seconds + self.n_paths * (a_model + a_path)

    def generator(self, prepared: Part | None = None) -> Generator:
        """The request's generator, from what `prepared` holds of its fit where that is enough."""
        record, source, covariates = self.record, self.source(), build_covariates(self.covariates)
        stored = source if isinstance(source, Model) else None
        if prepared and not stored and (prepared.get("stored") or not self._is_uncertain(prepared)):
            stored = Model.from_dict(prepared.get("stored") or prepared["model"])
        if not (prepared and stored):
            return Generator.of(
                record, source, *self.steps(), covariates, self.parameter_uncertainty
            )
        posterior = posterior_for(None, stored, "generate", (), self._is_uncertain(prepared))
        return Generator(posterior, *self.steps(), covariates, record, fitted=not self.model)

    def prepared(self, generator: Generator, *more_warnings: Notice) -> Part:
        """All that the chunks and the reply need of the fit."""
        posterior = generator.posterior
        stored = None if self.model else posterior.to_model()
        return {
            "model": (self.model.build() if self.model else posterior.model).to_dict(),
            "stored": stored and stored.to_dict(),
            "uncertain": posterior.parameters is not None,
            "prior": plain(posterior.prior),
            "warnings": plain([*generator.warnings, *more_warnings]),
        }

    def _is_uncertain(self, prepared: Part) -> bool:
        """Release 1.0.0's part has only `model` and `warnings`, and 1.1.0's may have `like`."""
        return bool(prepared.get("uncertain", "like" in prepared or self.parameter_uncertainty))

    def draw(self, prepared: Part, index: int) -> tuple[Floats, Part]:
        """A chunk's paths, and what the reply's notes need of it."""
        first, count = self.chunks.span(index)
        ensemble = self.generator(prepared).draw(count, self.seed, first, self.lower_bound)
        return ensemble.paths, {"counts": vars(ensemble.counts), "hursts": ensemble.hursts}

    def notes(self, prepared: Part, parts: Iterable[Part], *more_warnings: Notice) -> Part:
        """The fields that the replies of /simulate and /validate share."""
        counts, hursts = BoundCounts(), []
        for part in parts:
            counts += BoundCounts(**part["counts"])
            hursts += list(part.get("hursts", ()))
        model, prior = Model.from_dict(prepared["model"]), prepared.get("prior")
        assumptions = Assumptions.of(
            self._is_uncertain(prepared),
            HurstPrior(**prior) if prior else None,
            np.array(hursts or [model.hurst]),
            self.steps()[0].period != model.period,
        )
        warnings = [
            *counts.warnings(never_dry=is_never_dry(model, self.record or model.record)),
            *more_warnings,
        ]
        if "stored" in prepared:  # an earlier release's result keeps its words
            warnings = naming_automatic(warnings)
        return {
            "seed": self.seed,
            "model": prepared["model"],
            "assumptions": None if self.model and not self.model.posterior else assumptions,
            "n_bounded": counts.raised,
            "warnings": prepared["warnings"] + warnings,
        }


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


def total_counts(counts: Iterable[dict[str, int]]) -> BoundCounts:
    return sum((BoundCounts(**each) for each in counts), BoundCounts())
