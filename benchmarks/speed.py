"""PFAR's speed as ratios to its peers', side by side: one thread, warm, medians of CPU time."""

import argparse
import logging
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import orjson

from benchmarks.paper_study import requests
from benchmarks.records import record
from benchmarks.serving import local_client, run_jobs
from benchmarks.tables import print_table
from benchmarks.timing import Row, alone, at_most, faster, medians, shown
from pfar_engine import (
    Calendar,
    FitOptions,
    Model,
    PfarWarning,
    Series,
    Transform,
    fit,
    fit_sites,
    forecast,
    simulate,
    simulate_sites,
    warm_up,
)
from pfar_engine.numerics.arrays import Floats

warnings.simplefilter("ignore", PfarWarning)
REPOSITORY, FIRST_RELEASE = Path(__file__).parents[1], "1eeed50"
FIRST_FIT = """
import numpy as np, pfar_engine as p
flows = np.exp(np.random.default_rng(1).normal(size=1200))
p.fit(p.Series(flows, 12), p.FitOptions(transform=p.Transform("log")))
"""
LOG = Transform("log")
SEASONS = np.arange(12) * np.pi / 6
RIVER = Model(
    0.35 + 0.15 * np.cos(SEASONS),
    0.75,
    sigma=0.4 + 0.1 * np.sin(SEASONS),
    mean=5 + np.sin(SEASONS),
    transform=LOG,
)
ARFGN = Model([0.5], 0.7)


def require_agreement(what: str, ours: object, theirs: object, within: float) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=within, err_msg=what)


def drawn(model: Model, n: int) -> Series:
    return Series(simulate(model, n, seed=1).paths[0], model.period)


def noise_fits() -> Iterator[Row]:
    from whittlehurst import tdml

    options = FitOptions(method="mle", order=0, mean="zero")
    for n, target in ((2000, 10), (20_000, 80)):
        series = drawn(Model([[]], 0.8), n)

        def ours(series: Series = series) -> float:
            return fit(series, options, diagnostics=False).model.hurst

        require_agreement("H", ours(), tdml(series.values), within=1e-4)
        times = medians(ours, lambda series=series: tdml(series.values), rounds=2)
        yield faster(f"Exact fit of fGn, n = {n:,}", "whittlehurst `tdml`", *times, target)


def beside_sarimax(call: Callable[[], object]) -> list[float]:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    values = drawn(ARFGN, 2000).values
    return medians(call, lambda: SARIMAX(values, order=(1, 0, 1)).fit(disp=False))


def annual_fit() -> Iterator[Row]:
    series = drawn(ARFGN, 2000)
    work = "Exact fit of AR(1) + fGn with intervals and diagnostics, n = 2,000"
    yield faster(work, "statsmodels `SARIMAX(1,0,1).fit`", *beside_sarimax(lambda: fit(series)), 10)


def monthly_fit() -> Iterator[Row]:
    series = drawn(RIVER, 1200)
    times = beside_sarimax(lambda: fit(series, transform=LOG))
    yield faster("Default monthly fit, 100 years", "that SARIMAX fit", *times, 1)


def gaps() -> Iterator[Row]:
    values, turns = drawn(RIVER, 1200).values, np.random.default_rng(1).permutation(1200)
    records = [Series(np.where(turns < count, np.nan, values), 12) for count in (0, 1, 60)]
    whole, one, many = medians(*(lambda each=each: fit(each, transform=LOG) for each in records))
    yield at_most("The monthly fit with one value missing", "with none", one, whole, 1.5)
    yield at_most("The monthly fit with 5% missing", "with none", many, whole, 4)


def automatic_forecast() -> Iterator[Row]:
    series = drawn(RIVER, 1200)
    times = beside_sarimax(lambda: forecast(series, 12))
    yield at_most("Automatic forecast of that century", "that SARIMAX fit", *times, 2)


def fitted_kirsch(series: Series):
    import pandas as pd
    from synhydro import KirschGenerator

    logging.disable(logging.WARNING)
    kirsch, months = KirschGenerator(), pd.date_range("1921-01-01", periods=1200, freq="MS")
    kirsch.fit(pd.DataFrame({"flow": series.values.copy()}, index=months))
    return kirsch


def automatic_generator() -> Iterator[Row]:
    series = drawn(RIVER, 1200)
    times = medians(
        lambda: simulate(series, 1200, n_paths=1000, seed=1),
        lambda: fitted_kirsch(series).generate(n_realizations=1000, n_years=100, seed=1),
        rounds=3,
    )
    work = "Automatic generator: its fit and 1,000 centuries"
    yield faster(work, "SynHydro's Kirsch generator, with its fit", *times, 5)


def ensembles() -> Iterator[Row]:
    series = drawn(RIVER, 1200)
    kirsch = fitted_kirsch(series)
    model = fit(series, FitOptions(transform=LOG)).model

    def ours() -> Floats:
        return simulate(model, 1200, n_paths=1000, seed=1).paths

    def theirs() -> object:
        return kirsch.generate(n_realizations=1000, n_years=100, seed=1)

    def moments(paths: Floats) -> Floats:
        logs = np.log(paths).reshape(-1, 12)
        return np.array([logs.mean(axis=0), logs.std(axis=0)])

    drawn_by_peer = theirs().data_by_site["flow"].to_numpy().T
    require_agreement("seasonal moments", moments(ours()), moments(drawn_by_peer), within=0.1)
    own, peer, normals = medians(
        ours, theirs, lambda: np.random.default_rng(1).standard_normal((1000, 1200)), rounds=3
    )
    yield faster(
        "1,000 monthly centuries from one model", "SynHydro's Kirsch generator", own, peer, 40
    )
    yield at_most("The same", "as many normals in numpy", own, normals, 3)


def long_path() -> Iterator[Row]:
    from stochastic.processes.noise import FractionalGaussianNoise

    n, hurst = 2**20, 0.7
    peer = FractionalGaussianNoise(hurst=hurst, t=n, rng=np.random.default_rng(1))
    calls = (lambda: simulate(Model([[]], hurst), n, seed=1).paths[0], lambda: peer.sample(n))
    covariances = [[x[lag:] @ x[: n - lag] / n for lag in range(4)] for x in (c() for c in calls)]
    require_agreement("autocovariances", *covariances, within=0.01)
    yield faster("One fGn path, n = 2²⁰", "`stochastic`", *medians(*calls), 2)


def daily_gaps() -> Iterator[Row]:
    if not os.environ.get("PFAR_TEST_DATA"):
        yield ["The Crowsnest's daily fit", "needs PFAR_TEST_DATA", "", "", "", ""]
        return
    records = record("crowsnest_frank_daily_gaps"), record("french_broad_asheville_daily")
    times = medians(*(lambda each=each: fit(each, transform=LOG) for each in records), rounds=1)
    yield at_most("The Crowsnest's daily fit, a third missing", "the French Broad's", *times, 3)


def first_fit() -> Iterator[Row]:
    """Each side is a new process with an empty cache, timed from its start."""

    def seconds(source: Path) -> float:
        with tempfile.TemporaryDirectory() as cache:
            given, before = {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(source)}, os.times()
            command = [sys.executable, "-W", "ignore", "-c", FIRST_FIT]
            subprocess.run(command, cwd=source, env=os.environ | given, check=True)
        return sum(os.times()[2:4]) - sum(before[2:4])

    with tempfile.TemporaryDirectory() as release:
        archive = ["git", "archive", FIRST_RELEASE, "pfar_engine"]
        files = subprocess.run(archive, cwd=REPOSITORY, check=True, capture_output=True).stdout
        subprocess.run(["tar", "x", "-C", release], input=files, check=True)
        times = seconds(REPOSITORY), seconds(Path(release))
    yield at_most("The first fit after installing, which compiles", "release 1.0.0's", *times, 0.5)


def fit_of_length(n: int) -> Callable[[], object]:
    series = drawn(ARFGN, n)
    return lambda: fit(series)


def long_fit() -> Iterator[Row]:
    (long, peak), (short, _) = alone(fit_of_length, 10**6), alone(fit_of_length, 10**5)
    yield at_most("Fit at n = 1,000,000", "the fit at n = 100,000", long, short, 13)
    verdict = "under 500 MB" + ("" if peak < 500 else ": **missed**")
    yield ["Its process's peak memory", f"{peak:.0f} MB", "", "", "", verdict]


def forecast_with_covariates(years: int) -> Callable[[], object]:
    noise = np.random.default_rng(1).normal(size=(3, 12 * years))
    flows = drawn(RIVER, 12 * years).values * np.exp(0.2 * np.roll(noise[0], 1))
    months = Calendar.dated(np.datetime64("1601-01-01").item(), "monthly")
    covariates = {f"index {k}": Series(values, months) for k, values in enumerate(noise)}
    return lambda: forecast(Series(flows, months), 12, covariates=covariates)


def basin_ensemble(sites: int) -> Callable[[], object]:
    logs = np.log(simulate(RIVER, 960, n_paths=sites + 1, seed=1).paths)
    basin = {f"site {k}": Series(np.exp((logs[0] + own) / 2), 12) for k, own in enumerate(logs[1:])}
    return lambda: simulate_sites(fit_sites(basin), 1200, n_paths=100, seed=1)


def daily_ensemble(paths: int) -> Callable[[], object]:
    mean = 3 + np.sin(np.arange(365) * 2 * np.pi / 365)
    model = Model([0.8] * 365, 0.7, sigma=0.2, mean=mean, transform=LOG, frequency="daily")
    days = simulate(model, 14_610, seed=1, start="1981-01-01")
    series = Series(days.paths[0], days.calendar)
    return lambda: simulate(series, 36_524, n_paths=paths, seed=1)


def tenfold(work: str, prepare: Callable[[int], Callable[[], object]], usual: int) -> Row:
    """The memory is the whole process's peak."""
    large, small = alone(prepare, 10 * usual), alone(prepare, usual)
    ours, base = (f"{shown(seconds)}, {peak:.0f} MB" for seconds, peak in (large, small))
    ratio = f"{large[0] / small[0]:.2f}× its time"
    return [work.format(10 * usual), ours, f"{usual:,}", base, ratio, ""]


def covariates() -> Iterator[Row]:
    yield tenfold("Forecast with three covariates, {:,} years", forecast_with_covariates, 40)


def sites() -> Iterator[Row]:
    yield tenfold("A basin's fit and 100 centuries, {:,} sites", basin_ensemble, 10)


def daily_paths() -> Iterator[Row]:
    yield tenfold("Automatic daily generator, {:,} centuries", daily_ensemble, 100)


def routes() -> Iterator[Row]:
    """On the clock, since the server is another process."""
    series, logs = drawn(RIVER, 1200), FitOptions(transform=LOG)
    with local_client(PFAR_WORKERS="0") as http:

        def post(route: str, document: object) -> Callable[[], bytes]:
            body, headers = orjson.dumps(document), {"Content-Type": "application/json"}
            return lambda: (
                http.post(route, content=body, headers=headers).raise_for_status().content
            )

        wire = {"values": series.values.tolist(), "period": 12}
        over_http = post("/fit", {"series": wire, "transform": {"kind": "log"}})
        document, model = orjson.loads(over_http())["model"], fit(series, logs).model
        require_agreement("phi", document["phi"], model.phi, within=1e-9)
        times = medians(over_http, lambda: fit(series, logs), clock=time.perf_counter)
        yield at_most("POST /fit, monthly, 100 years", "the engine call", *times, 1.3)

        def bare() -> bytes:
            paths = simulate(model, 1200, n_paths=1000, seed=1).paths
            return orjson.dumps(paths, option=orjson.OPT_SERIALIZE_NUMPY)

        over_http = post("/simulate", {"model": document, "n": 1200, "n_paths": 1000, "seed": 1})
        require_agreement("paths", orjson.loads(over_http())["paths"], orjson.loads(bare()), 1e-6)
        times = medians(over_http, bare, clock=time.perf_counter)
        yield at_most("POST /simulate, 1,000 × 1,200", "the engine call and orjson", *times, 1.5)


def workers() -> Iterator[Row]:
    """Only three rounds, since each takes minutes; and only when asked for by name."""
    times: dict[str, list[float]] = {"2": [], "1": []}
    results = []
    for count in list(times) * 3:
        with local_client(PFAR_WORKERS=count) as http:
            run_jobs(http, "/monte-carlo", requests(2))
            began = time.perf_counter()
            results.append(run_jobs(http, "/monte-carlo", requests(1000)))
            times[count].append(time.perf_counter() - began)
    if any(result != results[0] for result in results):
        raise AssertionError("The study's results depend on the number of workers.")
    two, one = map(statistics.median, times.values())
    yield faster("The paper's whole study as jobs, on two workers", "one worker", two, one, 1.7)


USUAL_PARTS = (
    noise_fits, annual_fit, monthly_fit, gaps, automatic_forecast, automatic_generator, ensembles,
    long_path, daily_gaps, first_fit, long_fit, covariates, sites, daily_paths, routes,
)  # fmt: skip


def main() -> None:
    parts = {part.__name__: part for part in (*USUAL_PARTS, workers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts)[:-1])
    chosen = parser.parse_args().only
    warm_up()
    print_table(
        f"{platform.machine()}, Python {platform.python_version()}",
        ["work", "PFAR", "beside", "its time", "ratio", "target"],
        (row for name in chosen for row in parts[name]()),
    )


if __name__ == "__main__":
    main()
