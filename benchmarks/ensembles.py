"""How faithful synthetic records are: against other generators, in dry spells, and across sites."""

import logging
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from synhydro import ARFIMAGenerator, KirschGenerator

from benchmarks.records import RIVERS, columns, record
from benchmarks.tables import print_table
from pfar_engine import (
    FitOptions,
    Series,
    Transform,
    draw_models,
    fit,
    fit_sites,
    simulate,
    simulate_sites,
    validate,
)
from pfar_engine.numerics.arrays import Floats
from pfar_engine.studies.planning_statistics import worst_droughts

PATHS, SEED = 1000, 1
DEFAULT = FitOptions(transform="auto")
LONG_RUN = ("annual", "drought", "storage")


def whole_years(series: Series) -> Series:
    """From January to December, which is all that the peers generate."""
    first = (1 - series.calendar.first_season) % 12
    return series.window(first, first + (len(series) - first) // 12 * 12)


def ours(options: FitOptions, series: Series, *, uncertain: bool = False) -> Floats:
    model = (
        draw_models(series, options, count=PATHS, seed=SEED)
        if uncertain
        else fit(series, options).model
    )
    return simulate(model, len(series), n_paths=PATHS, seed=SEED, calendar=series.calendar).paths


def as_frame(series: Series) -> pd.DataFrame:
    index = pd.DatetimeIndex(series.calendar.dates(len(series)))
    return pd.DataFrame({"flow": series.values.copy()}, index=index)


def peer(kind: type, series: Series) -> Floats:
    generator = kind()
    generator.fit(as_frame(series))
    ensemble = generator.generate(n_realizations=PATHS, n_years=len(series) // 12, seed=SEED)
    table = ensemble.data_by_site["flow"]
    if table.index[0].month != 1:
        raise ValueError(f"{kind.__name__} did not start in January")
    return table.to_numpy().T


GENERATORS: dict[str, Callable[[Series], Floats]] = {
    "PFAR, the default": partial(ours, DEFAULT),
    "with `parameter_uncertainty`": partial(ours, DEFAULT, uncertain=True),
    "PAR(1)": partial(ours, FitOptions(transform="auto", hurst=0.5)),
    "SynHydro Kirsch": partial(peer, KirschGenerator),
    "SynHydro ARFIMA": partial(peer, ARFIMAGenerator),
}


def generator_rows() -> Iterator[list[object]]:
    rivers = [whole_years(record(file)) for file in RIVERS.values()]
    for name, generate in GENERATORS.items():
        judged = [validate(river, generate(river)).statistics for river in rivers]
        inside = [[s.inside for s in each if s.group in LONG_RUN] for each in judged]
        rest = [s.inside for each in judged for s in each if s.group not in LONG_RUN]
        ranks = [s.percentile for e in judged for s in e if s.name == "annual_lag1_correlation"]
        total = f"**{np.sum(inside)}** of {np.size(inside)}"
        yield [name, *map(sum, inside), total, f"{np.mean(ranks):.0f}", f"{np.mean(rest):.0%}"]


def dry_spell_rows() -> Iterator[list[object]]:
    series = record("cooper_creek_ephemeral_monthly")

    def measures(paths: Floats) -> list[Floats]:
        dry = paths <= 0
        spells = np.count_nonzero(np.diff(1 * dry, prepend=0) == 1, axis=1)
        return [dry.sum(axis=1), spells, worst_droughts(1.0 - dry, 0.5)[0], paths.mean(axis=1)]

    yield ["observed", *(f"{value[0]:,.0f}" for value in measures(series.values[None]))]
    transforms = {
        "`auto`": "auto",
        "log, shift 1": Transform("log", 1.0),
        "Box-Cox, power 0.2": Transform("box_cox", 1e-9, 0.2),
    }
    for name, transform in transforms.items():
        paths = np.maximum(ours(FitOptions(transform=transform), series), 0)
        bands = (np.quantile(values, [0.5, 0.05, 0.95]) for values in measures(paths))
        yield [name, *("{:,.0f} ({:,.0f} to {:,.0f})".format(*band) for band in bands)]


def cross_correlations(values: Floats) -> Floats:
    """From (sites, paths, steps): each pair's correlation along a path, averaged over the paths."""
    scores = (values - values.mean(axis=2, keepdims=True)) / values.std(axis=2, keepdims=True)
    matrix = np.einsum("ipt,jpt->ij", scores, scores) / scores[0].size
    return matrix[np.triu_indices(len(matrix), 1)]


def basin_row(sites: dict[str, Series], options: FitOptions) -> list[object]:
    model, first = fit_sites(sites, options).model, next(iter(sites.values()))
    drawn = simulate_sites(model, len(first), n_paths=200, seed=SEED, calendar=first.calendar)

    def correlations(flows: Floats) -> tuple[Floats, Floats]:
        scaled = np.empty_like(flows)
        for row, site, values in zip(scaled, model.sites.values(), flows, strict=True):
            floor = np.nextafter(site.transform.floor, np.inf)  # Box-Cox paths may stand at it
            flat = site.transform.apply(Series(np.maximum(values.ravel(), floor), 1))
            row[:] = flat.reshape(values.shape)
        by_month = [cross_correlations(scaled[..., month::12]) for month in range(12)]
        totals = flows.reshape(*flows.shape[:2], -1, 12).sum(axis=3)
        return np.array(by_month), cross_correlations(totals)

    observed = correlations(np.array([series.values[None] for series in sites.values()]))
    simulated = correlations(np.array([ensemble.paths for ensemble in drawn.values()]))
    hursts = [site.hurst for site in model.sites.values()]
    errors = [ours - theirs for ours, theirs in zip(simulated, observed, strict=True)]
    span = dict.fromkeys(f"{pick(hursts):.2f}" for pick in (min, max))
    return [" to ".join(span), *(f"{np.abs(e).mean():.3f} ({e.mean():+.3f})" for e in errors)]


def basin_rows() -> Iterator[list[object]]:
    for name, file in {
        "Delaware, 4 sites": "multisite_delaware_monthly",
        "Upper Colorado, 20 sites": "multisite_upper_colorado_natural_monthly",
    }.items():
        sites = {site: whole_years(series) for site, series in columns(file).items()}
        yield [name, *basin_row(sites, DEFAULT)]
        hurst = np.median([fit(series, DEFAULT).model.hurst for series in sites.values()])
        common = FitOptions(transform="auto", hurst=float(hurst))
        yield ["with their median H in common", *basin_row(sites, common)]


def main() -> None:
    logging.disable(logging.WARNING)
    print_table(
        "Annual, drought and storage statistics inside the 5 to 95% band",
        ["", *RIVERS, "all", "percentile of the year-to-year correlation", "other statistics"],
        generator_rows(),
    )
    print_table(
        "Cooper Creek with lower_bound 0: the median, and the 5 to 95% band",
        ["", "dry months", "dry spells", "longest, in months", "mean flow"],
        dry_spell_rows(),
    )
    print_table(
        "Simulated less observed cross-correlations: the mean absolute error (the mean error)",
        ["", "H", "same month, transformed", "annual totals"],
        basin_rows(),
    )


if __name__ == "__main__":
    main()
