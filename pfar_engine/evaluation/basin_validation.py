"""Where a basin's record falls among synthetic basins: each site, their sum, and each pair."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.evaluation.basin_results import (
    CrossCorrelations,
    LongRunCorrelation,
    MultisiteValidation,
    Pair,
    Scale,
)
from pfar_engine.evaluation.validation import Validator
from pfar_engine.evaluation.validation_results import Validation
from pfar_engine.generation.bounds import BoundCounts
from pfar_engine.generation.generator import comparable_record
from pfar_engine.inference.diagnostics.advice import naming_automatic
from pfar_engine.model import Model
from pfar_engine.multisite import cross_correlations as cross
from pfar_engine.multisite.basin import Basin, at_site
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.multisite.simulation import simulate_sites
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import new_seed
from pfar_engine.series import Series

Measured = Mapping[str, Floats]  # each with a row a path

_NOTABLE_LONG_RUN_GAP = 0.1
_STANDARD_ERRORS = 3  # of the simulation, which a mean error must exceed to be worth a warning


class BasinValidator:
    """Compares synthetic records of several sites with the observed ones.

    `threshold` and `demand` are those of the sum of the `summed` sites, by default all.
    """

    def __init__(
        self,
        basin: Basin,
        *,
        water_year_start: int = 1,
        threshold: float | None = None,
        demand: float | None = None,
        summed: Sequence[str] | None = None,
    ) -> None:
        self.basin, self.summed = basin, basin.columns(summed, "/summed_sites")
        self._sites = {}
        # This one only places the years on the basin's calendar.
        whole = Series(np.zeros(max(basin.length, 2)), basin.calendar)
        planning = Validator(whole, water_year_start=water_year_start).planning
        self._years, self._groups = (
            planning.year_starts(basin.length),
            planning.groups(basin.length),
        )
        self._n_groups = int(self._groups.max()) + 1
        self.batch = cross.paths_in_batch(len(basin.names), basin.length, self._n_groups)
        for name, series in basin.sites.items():
            with at_site(name):
                self._sites[name] = Validator(series, water_year_start=water_year_start)
        total, self.sum = basin.total(self.summed), None
        if total.n_observed >= 2:
            self.sum = Validator(
                total, water_year_start=water_year_start, threshold=threshold, demand=demand
            )

    def measure(self, paths: Sequence[Floats]) -> dict[str, Floats]:
        """The statistics of each site's (paths, steps) on the basin's calendar.

        The paths are given the records' gaps, except for the storage to build.
        """
        basin, stacked = self.basin, np.array(paths)
        starts, gaps = range(self.batch, stacked.shape[1], self.batch), 0 * basin.values.T
        batches = np.split(stacked.swapaxes(0, 1), starts)
        measured = {"pairs": np.vstack([self._correlations(gaps + each) for each in batches])}
        measured["means"] = stacked.mean(axis=2).T
        for index, (name, validator) in enumerate(self._sites.items()):
            measured[f"site {index}"] = validator.measure(stacked[index, :, basin.steps(name)])
        if self.sum:
            measured["sum"] = self.sum.measure(stacked[self.summed].sum(axis=0))
        return measured

    def measure_model(
        self, model: MultisiteModel, seed: int, first: int, count: int, lower_bound: float | None
    ) -> tuple[dict[str, Floats], BoundCounts]:
        """`measure` for `count` of the model's paths, from the one numbered `first`."""
        ensembles = simulate_sites(
            model,
            self.basin.length,
            n_paths=count,
            seed=seed,
            calendar=self.basin.calendar,
            first_path=first,
            lower_bound=lower_bound,
        )
        counts = sum((ensemble.counts for ensemble in ensembles.values()), BoundCounts())
        return self.measure([ensembles[name].paths for name in self.basin.names]), counts

    def judge(self, batches: Sequence[Measured], level: float = 0.9) -> MultisiteValidation:
        """Place the records among batches from `measure`. A band holds `level` of the ensemble."""
        if not 0 < level < 1:
            raise PfarError("invalid-option", f"level is {level}; it must be between 0 and 1.")
        sites = {
            name: validator.judge([batch[f"site {index}"] for batch in batches], level)
            for index, (name, validator) in enumerate(self._sites.items())
        }
        total = self.sum.judge([batch["sum"] for batch in batches], level) if self.sum else None
        correlations, warnings = [], list(_sum_warnings(total))
        observed = self._correlations(self.basin.values.T[None])[0]
        for index, scale in enumerate(get_args(Scale)):
            simulated = np.vstack([batch["pairs"][:, index] for batch in batches])
            if judged := self._judge_pairs(scale, observed[index], simulated, level):
                correlations.append(judged)
                warnings += _mismatch(judged, cross.mean_of_known((simulated - observed[index]).T))
        if len(correlations) < len(observed) and len(sites) > 1:
            absent = [s for s in get_args(Scale) if s not in {c.scale for c in correlations}]
            message = f"The sites share too few values for correlations of: {', '.join(absent)}."
            warnings.append(Notice("statistics-left-out", message))
        long_run = None
        if all("means" in batch for batch in batches):  # an earlier release's have none
            means = np.vstack([batch["means"] for batch in batches])
            long_run = _long_run(means, observed[get_args(Scale).index("annual")])
            warnings += _droughts_apart(long_run, len(means))
        warnings = [*naming_automatic(warnings), *_site_warnings(sites)]
        return MultisiteValidation(correlations, total, sites, warnings, long_run=long_run)

    def _correlations(self, tables: Floats) -> Floats:
        """The correlations between sites, (paths, scales, pairs).

        A step's is the mean over seasons, or over months if finer.
        """
        steps = cross.by_season(tables, self._groups, self._n_groups)
        scales = [cross.mean_of_known(steps), *cross.of_totals(tables, self._years)]
        return np.stack(scales, axis=1)[..., *np.triu_indices(tables.shape[1], 1)]

    def _judge_pairs(
        self, scale: Scale, observed: Floats, simulated: Floats, level: float
    ) -> CrossCorrelations | None:
        mean = cross.mean_of_known(simulated)
        known = np.isfinite(observed + mean)
        if not known.any():
            return None
        observed, mean, simulated = observed[known], mean[known], simulated[:, known]
        quantile = np.nanquantile if np.isnan(simulated).any() else np.quantile
        lower, upper = quantile(simulated, [(1 - level) / 2, (1 + level) / 2], axis=0)
        names = self.basin.names
        places = np.transpose(np.triu_indices(len(names), 1))[known]
        figures = np.column_stack([observed, mean, lower, upper]).tolist()
        return CrossCorrelations(
            scale,
            float(np.mean(mean - observed)),
            float(np.mean(np.abs(mean - observed))),
            float(np.mean((lower <= observed) & (observed <= upper))),
            [Pair(names[i], names[j], *row) for (i, j), row in zip(places, figures, strict=True)],
        )


def comparable_basin(basin: Basin, models: Mapping[str, Model | None]) -> Basin:
    """The records moved to their models' latest levels, at which paths are drawn."""
    return Basin(
        {
            name: comparable_record(series, model) if (model := models[name]) else series
            for name, series in basin.sites.items()
        }
    )


def count_warnings(basin: Basin, counts: BoundCounts) -> list[Notice]:
    """The warnings about the values drawn for all the sites."""
    never_dry = not (basin.values <= 0).any()
    return naming_automatic(counts.warnings(never_dry=never_dry))


def validate_model(
    validator: BasinValidator,
    model: MultisiteModel,
    *,
    n_paths: int,
    seed: int | None,
    lower_bound: float | None,
    level: float,
) -> MultisiteValidation:
    """The validation of the model's paths, drawn a batch at a time to bound the memory."""
    basin, seed = validator.basin, new_seed() if seed is None else seed
    size, batches, counts = validator.batch, [], BoundCounts()
    for first in range(0, max(n_paths, 1), size):
        count = min(size, n_paths - first)
        measured, own = validator.measure_model(model, seed, first, count, lower_bound)
        batches.append(measured)
        counts += own
    result = validator.judge(batches, level)
    return replace(result, warnings=[*count_warnings(basin, counts), *result.warnings], seed=seed)


def _sum_warnings(total: Validation | None) -> Iterator[Notice]:
    if total is None:
        yield Notice(
            "sites-do-not-overlap",
            "The summed sites are almost never all observed at once, so their sum is left out. "
            "Name sites that overlap in summed_sites.",
        )
        return
    yield from (each.prefixed("The sites' sum: ") for each in total.warnings)


def _mismatch(judged: CrossCorrelations, errors_by_path: Floats) -> Iterator[Notice]:
    errors = errors_by_path[np.isfinite(errors_by_path)]
    noise = _STANDARD_ERRORS * errors.std() / np.sqrt(errors.size) if errors.size > 1 else np.inf
    if abs(judged.mean_error) > max(cross.NOTABLE_BIAS[judged.scale], noise):
        yield cross.mismatch(judged.scale, judged.mean_error)


def _long_run(means: Floats, annual: Floats) -> LongRunCorrelation | None:
    """From the paths' means (paths, sites), and the records' annual correlation by pair."""
    simulated = cross.correlations(means.T[None])[0][np.triu_indices(means.shape[1], 1)]
    known = np.isfinite(simulated + annual)
    if not known.any():
        return None
    return LongRunCorrelation(float(annual[known].mean()), float(simulated[known].mean()))


def _droughts_apart(long_run: LongRunCorrelation | None, n_paths: int) -> Iterator[Notice]:
    if long_run is None:
        return
    noise = _STANDARD_ERRORS * (1 - long_run.simulated**2) / np.sqrt(n_paths)
    if long_run.observed - long_run.simulated > max(_NOTABLE_LONG_RUN_GAP, noise):
        yield Notice(
            "droughts-drawn-apart",
            f"The records' years correlate at {long_run.observed:.2f} between sites, but the "
            f"paths' long-run means at only {long_run.simulated:.2f}. A history that is dry at one "
            "site is too seldom dry at the others, which understates the storage that their sum "
            "needs. If the model is a stored one, or is joined by step, fit the basin again.",
        )


def _site_warnings(sites: Mapping[str, Validation]) -> Iterator[Notice]:
    """One warning for all the sites outside the band, since among many some are bound to be."""
    codes = {name: {each.code for each in site.warnings} for name, site in sites.items()}
    if outside := [name for name in sites if "outside-band" in codes[name]]:
        yield Notice(
            "outside-band",
            f"{len(outside)} of {len(sites)} sites, such as {outside[0]!r}, have statistics of "
            "their own outside the band. Read each site's warnings.",
        )
