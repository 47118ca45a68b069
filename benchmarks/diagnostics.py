"""How often the diagnostic tests reject a true hypothesis, and H's interval misses the truth."""

import numpy as np

from benchmarks.tables import print_table
from pfar_engine import Fit, FitOptions, Model, Series, fit, simulate

RECORDS = 1000
TESTS = (
    "portmanteau",
    "portmanteau_by_season",
    "skewness_test",
    "no_long_memory",
    "no_periodicity",
)
# The period, the years, the true H and the order that is fitted.
CASES = [(12, years, hurst, 1) for years in (30, 100) for hurst in (0.5, 0.8)]
CASES += [(12, 50, 0.5, 2), (12, 50, 0.8, 2), (4, 50, 0.5, 1)]


def fits(period: int, years: int, hurst: float, order: int) -> list[Fit]:
    model = Model([0.4] * period, hurst, sigma=1 + np.arange(period) / period)
    paths = simulate(model, period * years, n_paths=RECORDS, seed=1).paths
    return [fit(Series(path, period), FitOptions(order=order)) for path in paths]


def rejections(results: list[Fit], name: str, hurst: float) -> str:
    if name == "no_long_memory" and hurst != 0.5:
        return "–"
    tests = np.ravel([getattr(result.diagnostics, name) for result in results])
    return f"{np.mean([test.p_value < 0.05 for test in tests]):.1%}"


def estimates(results: list[Fit], hurst: float) -> list[str]:
    covered = [r.intervals.hurst.lower <= hurst <= r.intervals.hurst.upper for r in results]
    warned = [any(w.code == "biased-hurst" for w in result.warnings) for result in results]
    mean = np.mean([result.model.hurst for result in results])
    return [f"{mean:.2f}", f"{np.mean(covered):.1%}", f"{np.mean(warned):.1%}"]


def main() -> None:
    sizes, of_hurst = [], []
    for case in CASES:
        results, label, hurst = fits(*case), [str(item) for item in case], case[2]
        sizes.append(label + [rejections(results, name, hurst) for name in TESTS])
        of_hurst.append(label + estimates(results, hurst))
    header = ["period", "years", "H", "order fitted"]
    print_table("Rejections at 5%", header + [f"`{name}`" for name in TESTS], sizes)
    columns = ["mean estimate", "95% interval covers", "warned"]
    print_table("Estimates of H", header + columns, of_hurst)


if __name__ == "__main__":
    main()
