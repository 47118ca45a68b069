"""How far synthetic records can be trusted: on unseen decades, on dry rivers, and from few years.

ARGS may name any of the keys of `TABLES`, to run only those.
"""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.records import record, regions, rivers
from benchmarks.tables import print_table
from benchmarks.unseen import Generate, filled, halves, inside, verdicts
from pfar_engine import Calendar, HurstPrior, Model, PfarWarning, Series, fit, simulate, validate
from pfar_engine.evaluation.planning_statistics import dry_statistics, sequent_peak
from pfar_engine.numerics.arrays import Floats

PATHS = 300
ARFIMA_PATHS = 100  # it takes a hundred times as long a path as the others
FIRST_RELEASE = {"transform": "auto", "bias_correction": False, "censor_zeros": False}
HUMID = ("us_delaware", "us_flat_brook", "us_oostanaula", "us_st_john", "us_wolf", "can_", "dk_")
TRUTHS = {
    "the Delaware": "delaware_trenton_monthly",
    "the Colorado": "colorado_lees_ferry_natural_monthly",
    "Philadelphia's rain": "philadelphia_precip_monthly",
    "the Nile's annual flow": "nile_aswan_annual",
}
Rows = Iterator[list[object]]


def ours(series: Series, calendar: Calendar, seed: int, **options: Any) -> Floats:
    size: dict[str, Any] = {"n_paths": PATHS, "seed": seed, "calendar": calendar}
    return simulate(series, len(series), **size, **options).paths


def peer(name: str, n_paths: int, series: Series, calendar: Calendar, seed: int) -> Floats:
    """SynHydro takes logs, and starts in January. Both halves start in one month, so it may."""
    import synhydro

    flows = np.maximum(filled(series), np.nanmean(series.values) / 1000)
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
CAUTIOUS: Generate = partial(ours, automatic=True, hurst_prior=HurstPrior(0.82, 0.08))
OURS: dict[str, Generate] = {
    "**automatic**": ours,
    "automatic, with the cautious prior": CAUTIOUS,
    "automatic, `parameter_uncertainty` false": partial(ours, parameter_uncertainty=False),
    "PAR(1)": PAR,
}
PEERS: dict[str, Generate] = {
    "SynHydro Kirsch": partial(peer, "KirschGenerator", PATHS),
    f"SynHydro ARFIMA ({ARFIMA_PATHS} paths)": partial(peer, "ARFIMAGenerator", ARFIMA_PATHS),
}
CANDIDATES: dict[str, Generate] = {
    f"order {order}, H = {mean}": partial(
        ours, automatic=True, order=order, hurst_prior=HurstPrior(mean, 0.1)
    )
    for order in (1, 4)
    for mean in (0.62, 0.66, 0.7)
}
SCORES = ["coverage", "undersized", "storage error", "design error", "upper over median"]


@cache
def perennial(of_regions: bool) -> dict[str, list[Series]]:
    """By region, the rivers that are seldom dry: those of `regions/`, or else of `rivers/`."""
    others = {
        name: [series for file, series in rivers().items() if file.startswith(start)]
        for name, start in (("Colorado", "co_"), ("Texas", "tx_"), ("others", ("us_", "can", "dk")))
    }
    return {
        name: [
            series
            for series in every
            if np.sum(series.values <= 0) <= 0.02 * series.n_observed
            and series.n_observed >= 0.97 * len(series)
        ]
        for name, every in (regions() if of_regions else others).items()
    }


@cache
def judged(generate: Generate, of_regions: bool) -> Floats:
    """Each region's mean `Verdict`."""
    return np.array(
        [
            np.mean([each for series in every for each in verdicts(generate, series)], axis=0)
            for every in perennial(of_regions).values()
        ]
    )


def scores(generate: Generate, of_regions: bool = True) -> Floats:
    """`judged`, with the two errors as ratios to PAR(1)'s."""
    table = judged(generate, of_regions).copy()
    table[:, 2:4] /= judged(PAR, of_regions)[:, 2:4]
    return table


def cells(verdict: Floats) -> list[str]:
    coverage, undersized, storage, design, reach = verdict
    shares = [f"{coverage:.1%}", f"{undersized:.1%}"]
    return [*shares, f"{storage:.2f}", f"{design:.2f}", f"{np.exp(reach):.1f}"]


def print_halves(generators: dict[str, Generate], of_regions: bool = True) -> None:
    """Every region has the same weight, since its rivers share one history of weather."""
    names = perennial(of_regions)
    tables = ((name, scores(generate, of_regions)) for name, generate in generators.items())
    print_table(
        f"Unseen halves of {sum(map(len, names.values()))} rivers in {len(names)} regions",
        ["", *SCORES, "worst region's storage error"],
        ([name, *cells(each.mean(axis=0)), f"{each[:, 2].max():.2f}"] for name, each in tables),
    )
    for name, generate in generators.items():
        rows = zip(names.items(), scores(generate, of_regions), strict=True)
        by_region = ([region, len(every), *cells(row)] for (region, every), row in rows)
        print_table(name, ["region", "rivers", *SCORES], by_region)


def choice_rows() -> Rows:
    """Each region is judged under the calibrated candidate that errs least on the other nine."""
    tables = np.array([scores(generate) for generate in CANDIDATES.values()])
    others = (tables.sum(axis=1, keepdims=True) - tables) / (tables.shape[1] - 1)
    is_calibrated = (others[..., 0] >= 0.86) & (others[..., 1] <= 0.08)
    chosen = np.where(is_calibrated, others[..., 2:4].sum(axis=2), np.inf).argmin(axis=0)
    for index, name in enumerate(CANDIDATES):
        yield [name, np.count_nonzero(chosen == index), *cells(tables[index].mean(axis=0))]
    left_out = tables[chosen, np.arange(chosen.size)]
    yield ["each region left out", "", *cells(left_out.mean(axis=0))]
    yield ["the worst of those", "", "", "", f"{left_out[:, 2].max():.2f}", "", ""]


def price_rows() -> Rows:
    """The truth is a record's own fit with H held, and the records are simulated from it."""
    for name, file in TRUTHS.items():
        for hurst, years in (0.5, 30), (0.5, 100), (0.75, 30), (0.75, 100):
            truth = fit(record(file), transform="log", hurst=hurst).model
            ratios = np.array([_storage_ratios(truth, years, seed) for seed in range(40)])
            yield [name, str(hurst), years, *(f"{r:.2f}" for r in np.median(ratios, axis=0))]


def _storage_ratios(truth: Model, years: int, seed: int) -> Floats:
    period = truth.period
    series = Series(simulate(truth, period * years, seed=seed).paths[0], period)
    demand = (0.8 if period > 1 else 0.9) * float(series.values.mean())
    paths = (
        simulate(each, 50 * period, n_paths=PATHS, seed=100 + seed).paths
        for each in (series, truth)
    )
    drawn, true = (np.quantile(sequent_peak(each, demand), [0.5, 0.95]) for each in paths)
    ratios: Floats = drawn / true
    return ratios


def dry_rows() -> Rows:
    """Each river is judged on the record that was fitted, and then on unseen halves."""
    groups = {
        "`rivers/`": [*rivers().values(), record("cooper_creek_ephemeral_monthly")],
        "`regions/`": [series for every in regions().values() for series in every],
    }
    for name, every in groups.items():
        dry = [series for series in every if np.sum(series.values == 0) > 0.05 * series.n_observed]
        wholes = [(series, series) for series in dry]
        for part, pairs in ("fitted", wholes), ("unseen", [p for s in dry for p in halves(s)]):
            found = np.array([_dry_scores(seen, judge) for seen, judge in pairs])
            shares = (f"{share:.0%}" for share in found[:, :3].mean(axis=0))
            ratios = (f"{ratio:.2f}" for ratio in np.nanmedian(found[:, 3:], axis=0))
            yield [name, part, len(pairs), *shares, *ratios]


def _dry_scores(seen: Series, judge: Series) -> list[float]:
    paths = np.where(judge.observed, ours(seen, judge.calendar, 1), np.nan)
    drawn, own = dry_statistics(paths), dry_statistics(judge.values[None].copy())
    spells = np.median(drawn["dry_spells"]) / (own["dry_spells"][0] or np.nan)
    means = np.nanmean(paths, axis=1) / np.nanmean(seen.values)
    return [*inside(drawn, own).values(), spells, np.median(means), means.mean()]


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
    "others": lambda: print_halves(OURS, of_regions=False),
    "peers": lambda: print_halves(PEERS),
    "choice": lambda: print_table(
        "The choice of the order and the prior's mean", ["", "chosen", *SCORES], choice_rows()
    ),
    "price": lambda: print_table(
        "The storage for 50 years: the automatic generator's over the truth's",
        ["like", "true H", "years of record", "median", "95% quantile"],
        price_rows(),
    ),
    "dry": lambda: print_table(
        "Dry rivers: the share inside the band, then median ratios to the record's figures",
        ["", "", "cases", "dry share", "spells", "longest", "spells", "median path", "all paths"],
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
