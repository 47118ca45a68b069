"""Futures of several sites at once, each of which keeps its own distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pfar_engine.forecasting.predictive import Predictive
from pfar_engine.forecasting.totals import PlacedSpan
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.multisite.year import YearDependence
from pfar_engine.numerics import progress
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.numerics.randomness import stream
from pfar_engine.transforms import Transform

TOTAL_DRAWS = 2**14
_VALUES_IN_BATCH = 2**20
_LARGEST_BATCH = 2**10

# (generator, paths) -> (sites, paths, horizon) of one-step errors, each site's independent
Errors = Callable[[np.random.Generator, int], Floats]


@dataclass(frozen=True)
class SitePredictive:
    """Equally likely Gaussians on the transformed scale, in the order of their H."""

    transform: Transform
    centres: Floats  # (members, horizon)
    responses: Floats  # (members, error's lead, value's lead)

    @classmethod
    def of(cls, predictive: Predictive, leads: int) -> "SitePredictive":
        if not leads:
            return cls(predictive.model.transform, np.empty((0, 0)), np.empty((0, 0, 0)))
        paths = np.array(
            [member.paths(np.eye(leads + 1, leads, -1)) for member in predictive.members]
        )
        return cls(predictive.model.transform, paths[:, 0].copy(), paths[:, 1:] - paths[:, :1])

    def paths(self, errors: Floats, picks: Floats) -> Floats:
        """In the data's units. `picks`, from 0 to 1, choose each path's member."""
        chosen, paths = (picks * len(self.centres)).astype(np.int64), np.empty(errors.shape)
        for member in np.unique(chosen):
            rows = chosen == member
            paths[rows] = self.centres[member] + errors[rows] @ self.responses[member]
        return self.transform.invert(paths)


def errors_by_year(year: YearDependence, before: int, horizon: int) -> Errors:
    """One long history, cut into futures that begin `before` steps into one of its years."""
    years = -(-(before + horizon) // year.period)

    def draw(rng: np.random.Generator, count: int) -> Floats:
        history = year.innovations(rng.standard_normal((year.width, count * years)))
        return history.reshape(len(history), count, -1)[:, :, before : before + horizon]

    return draw


def errors_of_model(model: MultisiteModel, names: Sequence[str], seasons: Ints) -> Errors:
    """A sampler of the model's innovations in these seasons, with sites in the order of `names`."""
    order = [list(model.sites).index(name) for name in names]
    if year := model.year:
        before = (int(seasons[0]) - year.first_season + 1) % model.period
        ordered = YearDependence(year.first_season, *year.loadings[:, order])
        return errors_by_year(ordered, before, seasons.size)
    roots = np.linalg.cholesky(model.correlation)[:, order]

    def draw(rng: np.random.Generator, count: int) -> Floats:
        return np.stack([roots[s] @ rng.standard_normal((len(order), count)) for s in seasons], 2)

    return draw


class BasinPredictive:
    """The sites' joint predictive distribution.

    `predictives` are in the order of the sites of `errors`.
    """

    def __init__(self, predictives: Sequence[SitePredictive], errors: Errors) -> None:
        self._predictives, self._errors = predictives, errors
        room = _VALUES_IN_BATCH // (len(predictives) * max(predictives[0].centres.shape[1], 12))
        self._batch = min(2 ** max(room.bit_length() - 1, 4), _LARGEST_BATCH)

    def paths(self, n_paths: int, seed: int) -> Floats:
        """(sites, paths, horizon). Path i is the same however many are drawn."""
        paths = np.empty((len(self._predictives), n_paths, self._predictives[0].centres.shape[1]))
        for index, first in enumerate(range(0, n_paths, self._batch)):
            rng = stream(seed, index)
            batch = self._values(self._errors(rng, self._batch), rng.random(self._batch))
            paths[:, first : first + self._batch] = batch[:, : n_paths - first]
        return Transform().invert_finite(paths)

    def sums(self, spans: Sequence[PlacedSpan], sites: Sequence[Sequence[int]]) -> Floats:
        """(spans, draws): equally likely totals over each span's sites. No seed enters."""
        sums, size = np.empty((len(spans), TOTAL_DRAWS)), self._batch
        for first in range(0, TOTAL_DRAWS if spans else 0, size):
            with progress.stage(size / (TOTAL_DRAWS - first)):
                # Mirrored errors, and members taken in turn, lower the noise.
                half = self._errors(stream(0, 0, first), size // 2)
                picks = (first + 2 * np.arange(size // 2) + 1) / TOTAL_DRAWS
                values = self._values(np.hstack([half, -half]), np.tile(picks, 2))
            with np.errstate(invalid="ignore"):
                for row, span, chosen in zip(sums, spans, sites, strict=True):
                    row[first : first + size] = span.sums(values[list(chosen)].sum(axis=0))
        return sums

    def _values(self, errors: Floats, picks: Floats) -> Floats:
        return np.array(
            [
                predictive.paths(e, picks)
                for predictive, e in zip(self._predictives, errors, strict=True)
            ]
        )
