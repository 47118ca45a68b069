"""Several sites: their correlations, their sum on unseen decades, and the cost of a large fit.

Give any of `correlations`, `long-run`, `halves`, `forecasts` and `size` to run only those.
"""

import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.records import folder, rivers
from benchmarks.tables import print_table
from benchmarks.unseen import Verdict, verdicts
from pfar_engine import (
    Calendar,
    FitOptions,
    MultisiteModel,
    PfarWarning,
    Series,
    fit_sites,
    warm_up,
)
from pfar_engine.multisite.basin import Basin
from pfar_engine.multisite.forecasting import BasinForecaster
from pfar_engine.multisite.simulation import simulate_sites
from pfar_engine.numerics.arrays import Floats
from service.limits import Limits
from service.operations.multisite_fit import MULTISITE_FIT
from service.operations.running import run_whole
from tests.basins import invented_basin
from tests.records import read_table

PATHS, SEED = 300, 1
Sites = dict[str, Series]


def gathered(prefix: str) -> Sites:
    return {name: series for name, series in rivers().items() if name.startswith(prefix)}


def basins() -> dict[str, Sites]:
    return {
        "Colorado": read_table(folder() / "basins/colorado_29.csv"),
        "Delaware": read_table(folder() / "series/multisite_delaware_monthly.csv"),
        "Brazil": gathered("br_"),
        "Brazos": gathered("tx_brazos_"),
    }


def by_step(sites: Sites, hurst: float | None = None) -> MultisiteModel:
    """Release 1.0.0's default."""
    options = FitOptions(transform="auto", hurst=hurst, bias_correction=False, censor_zeros=False)
    return fit_sites(sites, options, dependence="step").model


def drawn(model: MultisiteModel, calendar: Calendar, n: int, seed: int) -> Floats:
    """(paths, steps, sites)"""
    ensembles = simulate_sites(model, n, n_paths=PATHS, seed=seed, calendar=calendar)
    return np.stack([ensemble.paths for ensemble in ensembles.values()], axis=2)


def correlations(flows: Floats) -> Floats:
    """(5, pairs), measured apart from the engine. Years run from the record's first month."""
    flows = flows[: len(flows) // 12 * 12]
    years = flows.reshape(-1, 12, flows.shape[1]).sum(axis=1)
    moving = pd.DataFrame(years).rolling(5).sum().to_numpy()[4:]
    months = [flows[month::12] for month in range(12)]
    ranks = [pd.DataFrame(month).rank().to_numpy() for month in months]
    with np.errstate(invalid="ignore"):
        matrices = [
            np.nanmean([np.corrcoef(m.T) for m in each], axis=0) for each in (months, ranks)
        ]
    matrices += [np.corrcoef(totals.T) for totals in (years, moving, moving[::5])]
    return np.array(matrices)[:, *np.triu_indices(flows.shape[1], 1)]


def correlation_rows() -> Iterator[list[object]]:
    for name, sites in basins().items():
        basin = Basin(sites)
        observed = correlations(basin.values)
        models = {"automatic": fit_sites(sites).model, "by step": by_step(sites)}
        for kind, model in models.items():
            paths = drawn(model, basin.calendar, basin.length, SEED)
            errors = np.mean([correlations(path) for path in paths], axis=0) - observed
            cells = (f"{each.mean():+.3f} ({np.abs(each).mean():.3f})" for each in errors)
            yield [f"{name}, {len(sites)} sites", kind, *cells]


def long_run_rows() -> Iterator[list[object]]:
    """The correlation across paths of 30-year means, against that of the records' years."""
    for name, sites in (
        basins() | {"Grande": read_table(folder() / "basins/grande_15.csv")}
    ).items():
        basin, pairs = Basin(sites), np.triu_indices(len(sites), 1)
        observed, cells = correlations(basin.values)[2], []
        for options in {}, {"transform": "auto", "order": 1, "parameter_uncertainty": True}:
            means = drawn(fit_sites(sites, **options).model, basin.calendar, 360, SEED).mean(axis=1)
            simulated = np.corrcoef(means.T)[pairs]
            cells.append(f"{simulated.mean():.2f} ({np.abs(simulated - observed).mean():.2f})")
        yield [f"{name}, {len(sites)} sites", f"{observed.mean():.2f}", *cells]


def unrelated_errors(sites: Sites) -> MultisiteModel:
    """The automatic model, with each site's draws shuffled by itself."""
    model, rng = fit_sites(sites).model, np.random.default_rng(SEED)
    draws = {}
    for name, table in (model.draws or {}).items():
        order = rng.permutation(len(table))
        draws[name] = replace(table, **{key: rows[order] for key, rows in vars(table).items()})
    return MultisiteModel(model.sites, model.correlation, year=model.year, draws=draws)


GENERATORS: dict[str, Callable[[Sites], MultisiteModel]] = {
    "PAR(1), by step": lambda sites: by_step(sites, 0.5),
    "PFAR, by step": by_step,
    "automatic, parameters drawn apart at each site": unrelated_errors,
    "automatic": lambda sites: fit_sites(sites).model,
}


def sum_verdicts(fitted: Callable[[Sites], MultisiteModel], sites: Sites) -> list[Verdict]:
    basin = Basin(sites)

    def generate(seen: Series, calendar: Calendar, seed: int) -> Floats:
        first = seen.calendar.position[0] - basin.calendar.position[0]
        model = fitted({name: s.window(first, first + len(seen)) for name, s in sites.items()})
        return np.maximum(drawn(model, calendar, len(seen), seed), 0).sum(axis=2)

    return list(verdicts(generate, basin.total(range(len(sites)))))


def half_rows() -> Iterator[list[object]]:
    every, reference = basins().values(), None
    for kind, fitted in GENERATORS.items():
        scores = np.array([sum_verdicts(fitted, sites) for sites in every])  # [basin, half, score]
        coverage, undersized, error, *_ = scores.mean(axis=(0, 1))
        reference, cases = reference or error, 2 * len(scores)
        shares = (f"{share:.0%}" for share in (*scores[:, :, 0].mean(axis=1), coverage))
        yield [kind, *shares, f"{undersized * cases:.0f} of {cases}", f"{error / reference:.2f}"]


def forecast_rows() -> Iterator[list[object]]:
    """The next six months' total of up to five sites, from a year's end and its middle."""
    for name, every in basins().items():
        sites = dict(list(every.items())[:: -(-len(every) // 5)])
        basin = Basin(sites)
        inside = []
        for origin in basin.length // 12 * 12 - 6 * np.arange(1, 25):
            past = {site: series.window(0, origin) for site, series in sites.items()}
            result = BasinForecaster(Basin(past), 6, n_paths=1000).run(SEED)
            sums = np.array([site.paths.sum(axis=1) for site in result.sites.values()])
            apart = sum(np.roll(own, 100 * index) for index, own in enumerate(sums))
            real = basin.values[origin : origin + 6].sum()
            bands = np.quantile([sums.sum(axis=0), apart], [0.1, 0.9], axis=1)
            inside.append((bands[0] <= real) & (real <= bands[1]))
        yield [f"{name}, {len(sites)} sites", *(f"{n} of {len(inside)}" for n in np.sum(inside, 0))]


def size_rows() -> Iterator[list[object]]:
    """A tenth of the sites are often dry, a seventh start late, and some have a gap."""
    warm_up()
    for count in (30, 150):
        sites = []
        for i, (name, series) in enumerate(
            invented_basin(count, 90, dry=range(0, count, 10)).items()
        ):
            values = np.array(series.values, dtype=object)
            values[: 240 * (i % 7 == 0)] = values[500 : 500 + 4 * (i % 11 == 0)] = None
            record = {"values": values.tolist(), "start": "1931-10-01", "frequency": "monthly"}
            sites.append({"name": name, "series": record})
        start, request = time.process_time(), MULTISITE_FIT.request.model_validate({"sites": sites})
        plan = MULTISITE_FIT.plan(request, Limits())
        result = run_whole(MULTISITE_FIT, request, plan, lambda _: None)
        size = sum(map(len, MULTISITE_FIT.render(request, *result)))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        yield [count, f"{time.process_time() - start:.0f}", f"{peak:.0f}", f"{size / 2**20:.0f}"]


def main() -> None:
    warnings.simplefilter("ignore", PfarWarning)
    scales = ["months", "months, by rank", "years", "five years, moving", "five years, end to end"]
    scores = ["Colorado", "Delaware", "Brazil", "Brazos", "coverage", "undersized", "storage error"]
    tables = {  # the size comes first, since the peak memory is the whole process's
        "size": (["sites", "CPU seconds", "peak MiB", "model MiB"], size_rows),
        "correlations": (["basin", "model", *scales], correlation_rows),
        "long-run": (["basin", "years", "automatic", "by options"], long_run_rows),
        "halves": (["generator", *scores], half_rows),
        "forecasts": (["basin", "joint", "sites drawn apart"], forecast_rows),
    }
    for name in sys.argv[1:] or tables:
        print_table(name, tables[name][0], tables[name][1]())


if __name__ == "__main__":
    main()
