"""A Monte Carlo study of estimators: simulate from a model, fit, and tally the errors."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.generation.paths import simulate
from pfar_engine.inference.estimation import fit
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.selection import MOST_AUTO_ORDER
from pfar_engine.inference.estimators.standard_errors import bound_covariance, table_lift
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.inference.parameters import ByParameter, Item, parameters_of
from pfar_engine.likelihood.direct import DirectSurface
from pfar_engine.likelihood.objective import Criterion
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series

_BINS = 30
Absent = TypeVar("Absent")


class Parameter(NamedTuple):
    kind: str  # a field of the model
    season: int = 0
    lag: int = 0

    @property
    def name(self) -> str:
        indices = {"hurst": (), "phi": (self.season, self.lag)}.get(self.kind, (self.season,))
        return self.kind + "".join(f"[{index + 1}]" for index in indices)

    def pick(self, values: ByParameter[Item], absent: Absent) -> Item | Absent:
        if self.kind == "hurst":
            return values.hurst
        if self.kind == "phi":
            row = values.phi[self.season]
            return row[self.lag] if self.lag < len(row) else absent
        return (values.sigma if self.kind == "sigma" else values.mean)[self.season]


class Batch(NamedTuple):
    """One method's results on consecutive replications. A row for each fit that succeeded."""

    errors: Floats  # estimate − truth
    covered: Floats  # 1 or 0; NaN where the parameter was not estimated
    failures: list[dict[str, str]]  # the code and message of each fit that did not


@dataclass(frozen=True)
class Histogram:
    edges: list[float]
    counts: list[int]


@dataclass(frozen=True)
class ParameterSummary:
    """One parameter's bias, RMSE and coverage. NaN stands for a figure that does not exist."""

    name: str
    true: float
    bias: float
    bias_standard_error: float
    rmse: float
    rmse_standard_error: float
    coverage: float
    cramer_rao: float
    histogram: Histogram


@dataclass(frozen=True)
class FailureReason:
    code: str
    count: int
    example: str


@dataclass(frozen=True)
class Cell:
    method: str
    n: int
    failures: int
    failure_reasons: list[FailureReason]
    parameters: list[ParameterSummary]


@dataclass(frozen=True)
class Experiment:
    """One cell of a study. Experiments that share a model, `n` and a seed see the same paths."""

    model: Model
    n: int
    options: FitOptions
    seed: int

    @property
    def parameters(self) -> list[Parameter]:
        """H, every phi of the truth or the fit, and the sigmas and means that are estimated."""
        model, options = self.model, self.options
        design = Design.of(options, model.period)
        orders = (MOST_AUTO_ORDER,) * model.period if options.order == "auto" else design.orders
        listed = [Parameter("hurst")]
        for season, (row, order) in enumerate(zip(model.phi, orders, strict=True)):
            listed += [Parameter("phi", season, lag) for lag in range(max(len(row), order))]
        for kind, pairs in (("sigma", design.sigma_pairs), ("mean", design.mean_pairs)):
            if pairs is not None and options.transform == model.transform:
                listed += [Parameter(kind, season) for season in range(model.period)]
        return listed

    def replicate(self, first: int, count: int) -> Batch:
        parameters, calendar = self.parameters, Calendar(self.model.period)
        truth = _values(self.model, parameters)
        paths = simulate(self.model, self.n, n_paths=count, seed=self.seed, first_path=first).paths
        errors, covered, failures = [], [], []
        for path in paths:
            try:
                series = Series(path, calendar)
                result = fit(series, self.options, checks="none")
            except PfarError as error:
                failures.append({"code": error.code, "message": error.message})
                continue
            errors.append(_values(result.model, parameters) - truth)
            intervals = [parameter.pick(result.intervals, None) for parameter in parameters]
            covered.append(
                [
                    float(i.lower <= true <= i.upper) if i and i.lower < i.upper else np.nan
                    for i, true in zip(intervals, truth, strict=True)
                ]
            )
        shape = (len(errors), len(parameters))
        return Batch(np.reshape(errors, shape), np.reshape(covered, shape), failures)

    def cramer_rao(self) -> Floats:
        """The asymptotic bound on each standard deviation; NaN where the fit excludes the truth."""
        model, options = self.model, self.options
        if options.order == "auto":
            options = replace(options, order=[len(row) for row in model.phi])
        design = Design.of(options, model.period)
        lags = max(design.order, model.order)
        padded = [row + (0.0,) * (lags - len(row)) for row in model.phi]
        table = np.append(padded, np.log(model.sigma))
        unknown = np.full(len(self.parameters), np.nan)
        if design.order < model.order or not self._admits_truth(design, table):
            return unknown
        truth = Model(padded, model.hurst, sigma=model.sigma)
        lift = table_lift(design)
        try:
            covariance = bound_covariance(truth, design, self.n, with_hurst=options.hurst is None)
        except PfarError:
            return unknown
        spread = np.sqrt(((lift @ covariance) * lift).sum(axis=1))
        basis, seasons = design.mean_basis(), np.arange(self.n) % model.period
        surface = DirectSurface(np.zeros(self.n), seasons, lags, basis, truth.mixture(self.n))
        root = surface.evaluate(table, Criterion(restricted=False, free_scale=False)).mean_root
        bounds = ByParameter(
            spread[: model.period * lags].reshape(model.period, lags).tolist(),
            float(spread[-1]),
            (spread[model.period * lags : -1] * model.sigma).tolist(),
            np.linalg.norm(basis @ root.T, axis=1).tolist(),
        )
        return np.array([parameter.pick(bounds, 0.0) or np.nan for parameter in self.parameters])

    def summarise(self, batches: Callable[[], Iterable[Batch]], bounds: Floats) -> Cell:
        """Goes through the batches twice, and holds one at a time."""
        parameters = self.parameters
        sums = np.zeros((6, len(parameters)))
        lowest, highest = np.full(len(parameters), np.inf), np.full(len(parameters), -np.inf)
        codes: Counter[str] = Counter()
        examples: dict[str, str] = {}
        with np.errstate(all="ignore"):
            for errors, covered, failures in batches():
                sums[:4] += [(errors**power).sum(axis=0) for power in (0, 1, 2, 4)]
                sums[4:] += np.nansum(covered, axis=0), (~np.isnan(covered)).sum(axis=0)
                lowest = np.minimum(lowest, errors.min(axis=0, initial=np.inf))
                highest = np.maximum(highest, errors.max(axis=0, initial=-np.inf))
                codes.update(failure["code"] for failure in failures)
                examples = {f["code"]: f["message"] for f in reversed(failures)} | examples
            count = sums[0]
            bias, square, fourth = sums[1:4] / count
            rmse = np.sqrt(square)
            columns = (
                _values(self.model, parameters),
                bias,
                np.sqrt(np.maximum(square - bias**2, 0) / (count - 1)),
                rmse,
                np.sqrt(np.maximum(fourth - square**2, 0) / (count - 1)) / (2 * rmse + (rmse == 0)),
                sums[4] / sums[5],
                bounds,
            )
        histograms = _histograms(batches(), lowest, highest)
        rows = zip(parameters, *(column.tolist() for column in columns), histograms, strict=True)
        summaries = [ParameterSummary(parameter.name, *figures) for parameter, *figures in rows]
        reasons = [FailureReason(code, times, examples[code]) for code, times in codes.items()]
        return Cell(self.options.method, self.n, codes.total(), reasons, summaries)

    def _admits_truth(self, design: Design, table: Floats) -> bool:
        model, options = self.model, self.options
        open_harmonics = options.harmonics is None and model.period > FREE_SEASONS_UP_TO
        if options.automatic or options.hurst_prior or options.level_shifts or options.trend:
            return False  # the bound allows for none of these
        if open_harmonics or options.transform != model.transform or self.n <= 2 * design.order:
            return False
        table, basis = table.copy(), design.basis(design.order)
        log_sigma = table[-model.period :]
        log_sigma -= np.log(options.known_sigma) if options.known_sigma else log_sigma.mean()
        means, mean = design.mean_basis(), np.array(model.mean)
        return (
            options.hurst in (None, model.hurst)
            and np.allclose(table @ basis @ basis.T, table)
            and np.allclose(mean @ means @ means.T, mean, atol=1e-8 * min(model.sigma))
        )


def _values(model: Model, parameters: list[Parameter]) -> Floats:
    values = parameters_of(model)
    return np.array([parameter.pick(values, 0.0) for parameter in parameters])


def _histograms(batches: Iterable[Batch], lowest: Floats, highest: Floats) -> Iterator[Histogram]:
    if not np.isfinite(lowest).all():  # every fit failed
        return (Histogram([], []) for _ in lowest)
    margin = np.where(highest - lowest > 1e-9 * np.abs(highest), 0.0, 0.5 * (1 + np.abs(highest)))
    edges = np.linspace(lowest - margin, highest + margin, _BINS + 1).T
    counts = np.zeros((lowest.size, _BINS), dtype=np.int64)
    for batch in batches:
        for index, errors in enumerate(batch.errors.T):
            counts[index] += np.histogram(errors, edges[index])[0]
    return (Histogram(*pair) for pair in zip(edges.tolist(), counts.tolist(), strict=True))
