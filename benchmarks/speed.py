"""PFAR's speed as ratios to its peers', side by side: one thread, warm, medians."""

import argparse
import logging
import platform
import re
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import orjson

from benchmarks.paper_study import requests
from benchmarks.serving import local_client, run_jobs
from benchmarks.tables import print_table
from pfar_engine import FitOptions, Model, Series, Transform, fit, simulate, warm_up
from pfar_engine.numerics.arrays import Floats

Row = list[str]
SECONDS_A_ROW, FEWEST_ROUNDS = 4, 5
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


def medians(*calls: Callable[[], object]) -> list[float]:
    """The calls take turns, so that a busy moment hits them all. The first round warms up."""
    rounds: list[list[float]] = []
    deadline = time.perf_counter() + SECONDS_A_ROW
    while len(rounds) <= FEWEST_ROUNDS or time.perf_counter() < deadline:
        rounds.append([seconds_of(call) for call in calls])
    return [statistics.median(column) for column in zip(*rounds[1:], strict=True)]


def seconds_of(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def faster(work: str, peer: str, ours: float, theirs: float, target: float) -> Row:
    verdict = f"{target:g}× faster" + ("" if theirs / ours >= target else ": **missed**")
    return [work, shown(ours), peer, shown(theirs), f"**{theirs / ours:.3g}× faster**", verdict]


def at_most(work: str, base: str, ours: float, theirs: float, target: float) -> Row:
    verdict = f"at most {target:g}×" + ("" if ours / theirs <= target else ": **missed**")
    return [work, shown(ours), base, shown(theirs), f"{ours / theirs:.2f}× its time", verdict]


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
        times = medians(ours, lambda series=series: tdml(series.values))
        yield faster(f"Exact fit of fGn, n = {n:,}", "whittlehurst `tdml`", *times, target)


def model_fits() -> Iterator[Row]:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    annual, monthly, logs = drawn(ARFGN, 2000), drawn(RIVER, 1200), FitOptions(transform=LOG)
    gaps = np.random.default_rng(1).permutation(1200) < 60
    broken = Series(np.where(gaps, np.nan, monthly.values), 12)
    peer, short, whole, with_gaps = medians(
        lambda: SARIMAX(annual.values, order=(1, 0, 1)).fit(disp=False),
        lambda: fit(annual),
        lambda: fit(monthly, logs),
        lambda: fit(broken, logs),
    )
    work = "Exact fit of AR(1) + fGn with intervals and diagnostics, n = 2,000"
    yield faster(work, "statsmodels `SARIMAX(1,0,1).fit`", short, peer, 3)
    yield faster("Default monthly fit, 100 years", "that SARIMAX run", whole, peer, 1)
    yield at_most("The same with 5% missing", "the fit with no gaps", with_gaps, whole, 15)


def ensembles() -> Iterator[Row]:
    import pandas as pd
    from synhydro import KirschGenerator

    logging.disable(logging.WARNING)
    series, kirsch = drawn(RIVER, 1200), KirschGenerator()
    months = pd.date_range("1921-01-01", periods=1200, freq="MS")
    kirsch.fit(pd.DataFrame({"flow": series.values.copy()}, index=months))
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
        ours, theirs, lambda: np.random.default_rng(1).standard_normal((1000, 1200))
    )
    yield faster("1,000 monthly paths of 100 years", "SynHydro's Kirsch generator", own, peer, 40)
    yield at_most("The same", "as many normals in numpy", own, normals, 3)


def long_path() -> Iterator[Row]:
    from stochastic.processes.noise import FractionalGaussianNoise

    n, hurst = 2**20, 0.7
    peer = FractionalGaussianNoise(hurst=hurst, t=n, rng=np.random.default_rng(1))
    calls = (lambda: simulate(Model([[]], hurst), n, seed=1).paths[0], lambda: peer.sample(n))
    covariances = [[x[lag:] @ x[: n - lag] / n for lag in range(4)] for x in (c() for c in calls)]
    require_agreement("autocovariances", *covariances, within=0.01)
    yield faster("One fGn path, n = 2²⁰", "`stochastic`", *medians(*calls), 1)


def peak_megabytes_of_fit(n: int) -> float:
    fit(drawn(ARFGN, n))
    status = Path("/proc/self/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


def long_fit() -> Iterator[Row]:
    long, short = drawn(ARFGN, 10**6), drawn(ARFGN, 10**5)
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        peak = fresh.submit(peak_megabytes_of_fit, 10**6).result()
    times = medians(lambda: fit(long), lambda: fit(short))
    yield at_most("Fit at n = 1,000,000", "the fit at n = 100,000", *times, 13)
    verdict = "under 500 MB" + ("" if peak < 500 else ": **missed**")
    yield ["Its process's peak memory", f"{peak:.0f} MB", "", "", "", verdict]


def routes() -> Iterator[Row]:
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
        times = medians(over_http, lambda: fit(series, logs))
        yield at_most("POST /fit, monthly, 100 years", "the engine call", *times, 1.3)

        def bare() -> bytes:
            paths = simulate(model, 1200, n_paths=1000, seed=1).paths
            return orjson.dumps(paths, option=orjson.OPT_SERIALIZE_NUMPY)

        over_http = post("/simulate", {"model": document, "n": 1200, "n_paths": 1000, "seed": 1})
        require_agreement("paths", orjson.loads(over_http())["paths"], orjson.loads(bare()), 1e-6)
        times = medians(over_http, bare)
        yield at_most("POST /simulate, 1,000 × 1,200", "the engine call and orjson", *times, 1.5)


def workers() -> Iterator[Row]:
    """Only three rounds, since each takes minutes."""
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


PARTS = (noise_fits, model_fits, ensembles, long_path, long_fit, routes, workers)


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    chosen = parser.parse_args().only
    warm_up()
    print_table(
        f"{platform.machine()}, Python {platform.python_version()}",
        ["work", "PFAR", "beside", "its time", "ratio", "target"],
        (row for name in chosen for row in parts[name]()),
    )


if __name__ == "__main__":
    main()
