"""What the operations that draw paths share: where the model comes from, and chunks of paths.

Jobs store their chunks, so `Chunks` is part of the stored format.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from pfar_engine import Calendar, Ensemble, FitOptions, Model, PfarError
from pfar_engine.averaging.uncertainty import UncertainFit
from pfar_engine.data_units.bounds import BoundCounts
from pfar_engine.fitting import fit
from pfar_engine.intake.calendars import calendar_of
from pfar_engine.seasons import Frequency
from pfar_engine.simulation import simulate
from service.limits import Limits
from service.operations.costs import fit_seconds
from service.operations.declaration import Part
from service.operations.schemas.base import Input, Positive, Seed, blame, plain
from service.operations.schemas.model import ModelIn
from service.operations.schemas.options import FitOptionsIn
from service.operations.schemas.series import IsoDate, SeriesIn

_VALUES_IN_CHUNK = 2**20
_MOST_PATHS_IN_CHUNK = 2**13
# Mostly a cap on memory: an immediate answer holds all its values, and their text.
SECONDS_A_VALUE = 1e-6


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


class Draws(Input):
    n_paths: Positive = 1
    """How many paths. Path i is the same whatever this is."""
    seed: Seed = None
    lower_bound: float | None = None
    """In the data's units. Lower values are raised to it, and counted."""


class Span(Input):
    n: Positive
    """Steps in each path."""
    first_season: Positive | None = None
    """The first step's season; 1 if left out."""
    start: IsoDate | None = None
    """Instead of `first_season`: the first step's date."""

    def calendar(self, period: int, frequency: Frequency | None) -> Calendar:
        with blame("/start" if self.start else "/first_season"):
            return calendar_of(period, self.first_season, self.start, frequency)


class Generator(Draws):
    model: ModelIn | None = None
    """The model to draw from. If left out, one is fitted to `series`."""
    fit: FitOptionsIn | None = None
    """Instead of `model`: how to fit. If both are left out, order 1 with transform `auto`."""
    parameter_uncertainty: bool = False
    """Each path draws its own parameters from the fit, H included. Not with `model`."""

    def options(self) -> FitOptions:
        return self.fit.options() if self.fit else FitOptions(transform="auto")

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
        seconds = fit_seconds(_to_fit(series).checked(limits), self.options(), limits, "/fit")
        if self.parameter_uncertainty:
            return seconds * (1 + chunks.count) + self.n_paths * (1e-3 + seconds / 40)
        return seconds

    def source(self, series: SeriesIn | None) -> Part:
        """The model, and the warnings of its fit."""
        if self.model:
            model = self.model.build()
            doubts = model.doubts_about(series.build()) if series else []
            return {"model": model.to_dict(), "warnings": plain(doubts)}
        result = fit(_to_fit(series).build(), self.options(), diagnostics=False)
        return {"model": result.model.to_dict(), "warnings": plain(result.warnings)}

    def draw(
        self, series: SeriesIn | None, source: Part, calendar: Calendar, n: int, index: int
    ) -> Ensemble:
        first, count = Chunks(self.n_paths, n).span(index)
        model: Model | list[Model] = Model.from_dict(source["model"])
        if self.parameter_uncertainty and series:
            # Fitting again in each chunk keeps memory bounded, and gives the same fit each time.
            fitted = UncertainFit.of(series.build(), self.options())
            model = fitted.draw(count, self.seed or 0, first)
        return simulate(
            model,
            n,
            n_paths=count,
            seed=self.seed,
            calendar=calendar,
            first_path=first,
            lower_bound=self.lower_bound,
        )


def _to_fit(series: SeriesIn | None) -> SeriesIn:
    if series is None:
        raise PfarError("invalid-option", "Give `model`, or a `series` to fit.", "/model")
    return series


def total_counts(counts: Iterable[dict[str, int]]) -> BoundCounts:
    return sum((BoundCounts(**each) for each in counts), BoundCounts())
