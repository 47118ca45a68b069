"""Daily ensembles beside SynHydro's Kirsch–Nowak pipeline: how faithful, and how quick."""

import logging
import time
import warnings
from collections.abc import Iterator
from importlib.resources import files

import numpy as np
import pandas as pd
from synhydro.pipelines import KirschNowakPipeline

from benchmarks.records import record
from benchmarks.tables import print_table
from pfar_engine import PfarWarning, Series, simulate, validate, validate_sites, warm_up
from pfar_engine.numerics.arrays import Floats

RECORDS = {
    "French Broad": "french_broad_asheville_daily",
    "Blitzen": "donner_und_blitzen_daily",
    "Crowsnest": "crowsnest_frank_daily_gaps",
}
DAILY = ("annual_maximum", "lowest_7_day_mean", "month_end_lag1_correlation")
PATHS, SEED = 100, 1


def whole_years(series: Series) -> pd.Series:
    """The longest run of calendar years with no gaps, which is all that the peer takes."""
    flow = series.to_pandas()
    days = flow.groupby(flow.index.year).agg("count")
    whole = days == [pd.Timestamp(year, 12, 31).day_of_year for year in days.index]
    runs = (~whole).cumsum()[whole]
    years = runs.index[runs == runs.mode()[0]]
    return flow[str(years[0]) : str(years[-1])]


def ours(flow: pd.Series, n: int) -> Floats:
    return simulate(flow, n, n_paths=PATHS, seed=SEED, start=flow.index[0]).paths


def peer(flow: pd.Series, n: int) -> Floats:
    pipeline = KirschNowakPipeline()
    pipeline.preprocessing(flow.to_frame("flow"))
    pipeline.fit()
    years = round(n / 365.25)
    table = pipeline.generate(n_realizations=PATHS, n_years=years, seed=SEED).data_by_site["flow"]
    # Its years have their own leap days, so a path may be a day short.
    paths = table.to_numpy().T[:, :n]
    return np.pad(paths, ((0, 0), (0, n - paths.shape[1])), mode="edge")


def judged(flow: pd.Series, paths: Floats) -> list[str]:
    table = validate(flow, paths).to_pandas()
    inside = f"{table['inside'].mean():.0%}"
    return [inside, *(f"{table.loc[name, 'percentile']:.0f}" for name in DAILY)]


def quality_rows() -> Iterator[list[object]]:
    for name, file in RECORDS.items():
        whole, flow = record(file).to_pandas(), whole_years(record(file))
        yield [name, "whole record", "PFAR", *judged(whole, ours(whole, len(whole)))]
        span = f"{flow.index[0].year} to {flow.index[-1].year}"
        for generator, generate in {"PFAR": ours, "Kirsch–Nowak": peer}.items():
            yield [name, span, generator, *judged(flow, generate(flow, len(flow)))]


def basin_rows() -> Iterator[list[object]]:
    """Four gauges on the Delaware, from the daily USGS flows that SynHydro ships."""
    file = files("synhydro") / "data/usgs_daily_streamflow_cms.csv"
    flows = pd.read_csv(file, index_col=0, parse_dates=True)
    result = validate_sites(flows, n_paths=PATHS, seed=SEED)
    for each in result.correlations:
        yield [f"mean error of the {each.scale} correlation", each.mean_error]
    yield ["the sum's statistics inside the band", result.sum.to_pandas()["inside"].mean()]


def time_rows() -> Iterator[list[object]]:
    flow = whole_years(record(RECORDS["French Broad"]))
    for generator, generate in {"PFAR": ours, "Kirsch–Nowak": peer}.items():
        start = time.process_time()
        generate(flow, 36_524)
        yield [generator, f"{time.process_time() - start:.1f}"]


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore", PfarWarning)
    warm_up()
    header = ["river", "span", "generator", "inside the band", *DAILY]
    print_table("The last three are the record's percentiles", header, quality_rows())
    print_table("A daily basin", ["", "PFAR"], basin_rows())
    print_table("100 daily centuries, with the fit", ["generator", "CPU seconds"], time_rows())
