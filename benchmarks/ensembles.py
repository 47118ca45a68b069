"""How far synthetic records can be trusted: on unseen decades, on dry rivers, and from few years.

ARGS may name any of `halves`, `peers`, `price`, `dry`, `short` and `alarms`, to run only those.
"""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.records import TUNED_ON, record, rivers
from benchmarks.tables import print_table
from benchmarks.unseen import Generate, inside, long_run, verdicts
from pfar_engine import Calendar, Model, PfarError, PfarWarning, Series, fit, simulate, validate
from pfar_engine.evaluation.planning_statistics import dry_statistics, sequent_peak
from pfar_engine.numerics.arrays import Floats

PATHS = 300
ARFIMA_PATHS = 100  # it takes a hundred times as long a path as the others
FIRST_RELEASE = {"transform": "auto", "bias_correction": False, "censor_zeros": False}
HUMID = ("us_delaware", "us_flat_brook", "us_oostanaula", "us_st_john", "us_wolf", "can_", "dk_")
Rows = Iterator[list[object]]


def ours(series: Series, calendar: Calendar, seed: int, **options: Any) -> Floats:
    size: dict[str, Any] = {"n_paths": PATHS, "seed": seed, "calendar": calendar}
    return simulate(series, len(series), **size, **options).paths


def peer(name: str, n_paths: int, series: Series, calendar: Calendar, seed: int) -> Floats:
    """SynHydro takes logs, and starts in January. Both halves start in one month, so it may."""
    import synhydro

    flows = np.maximum(series.values, series.values.mean() / 1000)
    generator = getattr(synhydro, name)()
    months = pd.date_range("1900-01-01", periods=len(series), freq="MS")
    generator.fit(pd.DataFrame({"flow": flows}, index=months))
    ensemble = generator.generate(n_realizations=n_paths, n_years=len(series) // 12, seed=seed)
    table = ensemble.data_by_site["flow"]
    if table.index[0].month != 1 or len(table) != len(series):
        raise ValueError(f"{name} did not give whole years from January")
    paths: Floats = table.to_numpy().T
    return paths


PAR: Generate = partial(ours, **FIRST_RELEASE, hurst=0.5)
OURS: dict[str, Generate] = {
    "**automatic**": ours,
    "automatic, `parameter_uncertainty` false": partial(ours, parameter_uncertainty=False),
    "one fitted model, as in 1.0.0": partial(ours, **FIRST_RELEASE),
    "PAR(1)": PAR,
}
PEERS: dict[str, Generate] = {
    "SynHydro Kirsch": partial(peer, "KirschGenerator", PATHS),
    f"SynHydro ARFIMA ({ARFIMA_PATHS} paths)": partial(peer, "ARFIMAGenerator", ARFIMA_PATHS),
}


@cache
def perennial() -> dict[str, Series]:
    whole = {name: s for name, s in rivers().items() if s.n_observed == len(s)}
    return {name: series for name, series in whole.items() if np.mean(series.values <= 0) <= 0.02}


@cache
def judged(generate: Generate) -> Floats:
    """(rivers, halves, scores)."""
    return np.array([list(verdicts(generate, series)) for series in perennial().values()])


def print_halves(generators: dict[str, Generate]) -> None:
    others = np.array([not name.startswith(TUNED_ON) for name in perennial()])

    def scores(generate: Generate, chosen: Any) -> list[object]:
        coverage, undersized, error = judged(generate)[chosen].mean(axis=(0, 1))
        ratio = error / judged(PAR)[chosen, :, 2].mean()
        return [f"{coverage:.1%}", f"{undersized:.1%}", f"{ratio:.2f}"]

    names = ["coverage", "undersized", "storage error"]
    print_table(
        f"Unseen halves of {others.size} rivers, then the {others.sum()} outside Brazil and Texas",
        ["", *names, *names],
        ([name, *scores(g, slice(None)), *scores(g, others)] for name, g in generators.items()),
    )


def price_rows() -> Rows:
    """The truth is a river's own fit with H held, and the record is simulated from it."""
    for river in "Trenton", "Lees Ferry":
        name = {"Trenton": "delaware_trenton", "Lees Ferry": "colorado_lees_ferry_natural"}[river]
        for hurst, years in (0.5, 30), (0.5, 100), (0.75, 30), (0.75, 100):
            truth = fit(record(f"{name}_monthly"), transform="log", hurst=hurst).model
            ratios = np.array([_storage_ratios(truth, years, seed) for seed in range(40)])
            yield [river, str(hurst), years, *(f"{r:.2f}" for r in np.median(ratios, axis=0))]


def _storage_ratios(truth: Model, years: int, seed: int) -> Floats:
    series = Series(simulate(truth, 12 * years, seed=seed).paths[0], 12)
    demand = 0.8 * float(series.values.mean())
    drawn, true = (
        np.quantile(
            sequent_peak(simulate(source, 600, n_paths=PATHS, seed=100 + seed).paths, demand),
            [0.5, 0.95],
        )
        for source in (series, truth)
    )
    ratios: Floats = drawn / true
    return ratios


def dry_rows() -> Rows:
    dry = [series for series in rivers().values() if np.mean(series.values == 0) > 0.1]
    dry.append(record("cooper_creek_ephemeral_monthly"))
    generators: dict[str, Generate] = {
        "**automatic**": ours,
        "one model, `censor_zeros`": partial(ours, censor_zeros=True),
        "one model with a shift, as in 1.0.0": partial(ours, **FIRST_RELEASE),
    }
    for name, generate in generators.items():
        found, means = [], []
        for series in dry:
            try:
                paths = np.maximum(generate(series, series.calendar, 1), 0)
            except PfarError:
                continue
            own, mean = series.values[None], float(series.values.mean())
            slow = np.mean(list(inside(long_run(paths, mean), long_run(own, mean)).values()))
            found.append([*inside(dry_statistics(paths), dry_statistics(own)).values(), slow])
            means.append([np.median(paths.mean(axis=1)) / mean, paths.mean() / mean])
        shares = (f"{share:.0%}" for share in np.mean(found, axis=0))
        ratios = (f"{ratio:.2f}" for ratio in np.median(means, axis=0))
        yield [name, f"{len(found)} of {len(dry)}", *shares, *ratios]


def short_rows() -> Rows:
    humid = [series for name, series in rivers().items() if name.startswith(HUMID)]
    for years in 5, 6, 8, 10:
        ratios = []
        for seed, series in enumerate(humid * 3):
            first = 12 * 13 * (seed // len(humid))
            part = series.window(first, first + 12 * years)
            paths = simulate(part, 1200, n_paths=200, seed=seed).paths
            ratios.append(paths.max() / part.values.max())
        yield [years, len(ratios), f"{np.median(ratios):.1f}", f"{max(ratios):.1f}"]


def alarm_rows() -> Rows:
    """Records from a model, judged by that model and by one with no long memory."""
    truth = fit(record("delaware_trenton_monthly"), transform="log", hurst=0.75).model
    records = [Series(path, 12) for path in simulate(truth, 720, n_paths=200, seed=1).paths]
    white = fit(record("delaware_trenton_monthly"), transform="log", hurst=0.5).model
    for name, model in {"the true model": truth, "PAR(1)": white}.items():
        results = [
            validate(series, simulate(model, 720, n_paths=500, seed=2 + index))
            for index, series in enumerate(records)
        ]
        warned = [any(w.code == "outside-band" for w in each.warnings) for each in results]
        missed = [not all(s.inside for s in each.statistics) for each in results]
        yield [name, f"{np.mean(missed):.0%}", f"{np.mean(warned):.1%}"]


TABLES: dict[str, Callable[[], None]] = {
    "halves": lambda: print_halves(OURS),
    "peers": lambda: print_halves(PEERS),
    "price": lambda: print_table(
        "Storage for 80% of the mean over 50 years: the automatic generator's over the truth's",
        ["like", "true H", "years of record", "median", "95% quantile"],
        price_rows(),
    ),
    "dry": lambda: print_table(
        "Dry rivers: the share inside the band, and the mean flow over the record's",
        ["", "rivers", "dry share", "spells", "longest", "long-run", "median path", "all paths"],
        dry_rows(),
    ),
    "short": lambda: print_table(
        "Humid rivers: the largest flow in 200 centuries, over the largest in a short record",
        ["years", "records", "median", "worst"],
        short_rows(),
    ),
    "alarms": lambda: print_table(
        "200 simulated records of 60 years, with H = 0.75",
        ["judged by", "any statistic outside", "`outside-band`"],
        alarm_rows(),
    ),
}


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", PfarWarning)
    for name in sys.argv[1:] or TABLES:
        TABLES[name]()


if __name__ == "__main__":
    main()
