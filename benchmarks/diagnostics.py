"""How often each diagnostic test rejects a true null hypothesis at the 5% level."""

import numpy as np

from benchmarks.tables import print_table
from pfar_engine import FitOptions, Model, Series, fit, simulate

RECORDS = 1000
TESTS = (
    "portmanteau",
    "portmanteau_by_season",
    "skewness_test",
    "no_long_memory",
    "no_periodicity",
)


def rejections(period: int, years: int, hurst: float, order: int) -> list[str]:
    model = Model([0.4] * period, hurst, sigma=1 + np.arange(period) / period)
    p_values: dict[str, list[float]] = {name: [] for name in TESTS}
    for path in simulate(model, period * years, n_paths=RECORDS, seed=1).paths:
        diagnostics = fit(Series(path, period), FitOptions(order=order)).diagnostics
        for name, found in p_values.items():
            tests = getattr(diagnostics, name)
            found += [test.p_value for test in (tests if isinstance(tests, list) else [tests])]
    return [
        "–" if name == "no_long_memory" and hurst != 0.5 else f"{np.mean(np.less(found, 0.05)):.1%}"
        for name, found in p_values.items()
    ]


def main() -> None:
    cases = [(12, years, hurst, 1) for years in (30, 100) for hurst in (0.5, 0.8)]
    cases += [(12, 50, 0.5, 2), (4, 50, 0.5, 1)]
    rows = ([*map(str, case), *rejections(*case)] for case in cases)
    header = ["period", "years", "H", "order fitted", *(f"`{test}`" for test in TESTS)]
    print_table("Rejections at 5%", header, rows)


if __name__ == "__main__":
    main()
