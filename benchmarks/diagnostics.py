"""The estimate of H, the tests and the warnings, on records of the kind that is fitted."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks import records as real
from benchmarks.tables import print_table
from pfar_engine import FitOptions, Model, Series, Transform, read
from pfar_engine.generation.paths import simulate
from pfar_engine.inference.diagnostics.low_frequency import LowFrequencyChecks
from pfar_engine.inference.diagnostics.mismatch import mismatch
from pfar_engine.inference.estimation import fit
from pfar_engine.inference.results import Fit
from pfar_engine.intake.outliers import find_outliers
from pfar_engine.numerics.arrays import Floats
from tests.records import read_table

RECORDS = 1000
TESTS = (
    "portmanteau",
    "portmanteau_by_season",
    "skewness_test",
    "no_long_memory",
    "no_periodicity",
)
WARNINGS = ("level-shift", "trend", "low-hurst", "weak-persistence", "autocorrelated-residuals")
SLIPS, SLIPS_A_RECORD = {"×10": 10, "×100": 100, "÷100": 0.01}, 50
DAILY = ("crowsnest_frank_daily_gaps", "donner_und_blitzen_daily", "french_broad_asheville_daily")
RAW_DAILY = (
    "ana_vazoes_C_58096000.csv",
    "bom_hrs_410730_old.csv",
    "gkd_bayern_15325004.csv",
    "usgs_dv_03335000_wildcat_eqp.rdb",
    "usgs_waterml_14246900_columbia.json",
)
HEADER = ["period", "years", "φ", "H", "order fitted"]


class Case(NamedTuple):
    period: int
    years: int
    phi: float
    hurst: float
    order: int = 1  # that is fitted

    @property
    def model(self) -> Model:
        sigma = 1 + np.arange(self.period) / self.period
        return Model([self.phi] * self.period, self.hurst, sigma=sigma)

    def paths(self, seed: int = 1) -> Floats:
        return simulate(self.model, self.period * self.years, n_paths=RECORDS, seed=seed).paths

    def label(self) -> list[str]:
        return [f"{item:g}" for item in self]


CASES = [Case(12, years, 0.4, hurst) for years in (30, 100) for hurst in (0.5, 0.8)]
CASES += [Case(12, 50, 0.4, 0.5, 2), Case(12, 50, 0.4, 0.8, 2), Case(4, 50, 0.4, 0.5)]
CASES += [Case(1, 100, 0.0, 0.5), Case(12, 50, 0.4, 0.3)]
STEADY = [Case(12, years, 0.3, h) for years in (30, 80) for h in (0.5, 0.7, 0.8, 0.9)]
STEADY += [Case(1, 100, 0.8, 0.5), Case(1, 1000, 0.0, 0.8)]


def share(flags: Iterable[object]) -> str:
    return f"{np.mean([bool(flag) for flag in flags]):.1%}"


def estimates(case: Case, results: list[Fit], plain: list[float]) -> list[str]:
    hursts = np.array([result.model.hurst for result in results])
    intervals = [result.intervals.hurst for result in results]
    return [
        f"{np.mean(plain):.2f}",
        f"{hursts.mean():.3f}",
        f"{np.sqrt(np.mean((hursts - case.hurst) ** 2)):.2f}",
        share(interval.lower <= case.hurst <= interval.upper for interval in intervals),
        share(hursts < 0.2),
    ]


def rejections(case: Case, results: list[Fit], name: str) -> str:
    tests = np.ravel([getattr(result.diagnostics, name) for result in results])
    if tests[0] is None or (name == "no_long_memory" and case.hurst != 0.5):
        return "–"
    return share(test.p_value < 0.05 for test in tests)


def false_alarms(case: Case, results: list[Fit]) -> list[str]:
    """The last is for each fitted model, sent with another record of the same truth."""
    codes = [{warning.code for warning in result.warnings} for result in results]
    others = (Series(path, case.period) for path in case.paths(seed=2))
    stored = (mismatch(result.model, other) for result, other in zip(results, others, strict=True))
    return [
        *(share(code in found for found in codes) for code in WARNINGS),
        share(any(notice.code == "model-mismatch" for notice in found) for found in stored),
    ]


def fitted_cases() -> None:
    of_hurst, sizes, alarms = [], [], []
    for case in CASES:
        records = [Series(path, case.period) for path in case.paths()]
        options = FitOptions(order=case.order)
        results = [fit(record, options) for record in records]
        uncorrected = replace(options, bias_correction=False)
        plain = [fit(record, uncorrected, checks="none").model.hurst for record in records]
        of_hurst.append(case.label() + estimates(case, results, plain))
        sizes.append(case.label() + [rejections(case, results, name) for name in TESTS])
        alarms.append(case.label() + false_alarms(case, results))
    columns = ["mean, uncorrected", "mean estimate", "RMSE", "95% interval covers", "below 0.2"]
    print_table("Estimates of H", HEADER + columns, of_hurst)
    print_table("Rejections at 5%", HEADER + [f"`{name}`" for name in TESTS], sizes)
    codes = [f"`{code}`" for code in (*WARNINGS, "model-mismatch")]
    print_table("False alarms", HEADER + codes, alarms)


def level_tests() -> None:
    """These tests use no more of a fit than its transform and its means, so the truth stands in."""

    def row(case: Case, model: Model, paths: Floats) -> list[str]:
        checks = [LowFrequencyChecks(Series(path, case.period), model) for path in paths]
        tests = zip(*((each.level_shift, each.trend) for each in checks), strict=True)
        rejected = [share(test and test.p_value < 0.05 for test in kind) for kind in tests]
        # In standard deviations of a year's mean about its own record's mean.
        yearly = paths.reshape(RECORDS, case.years, -1).mean(axis=2).std(axis=1, keepdims=True)
        time = np.linspace(0, 1, paths.shape[1])
        warned = [
            share(
                LowFrequencyChecks(Series(path, case.period), model).level_warnings()
                for path in moved
            )
            for moved in (paths, paths + 2 * yearly * (time > 0.6), paths + 4 * yearly * time)
        ]
        return case.label()[:4] + rejected + warned

    rows = [row(case, case.model, case.paths()) for case in STEADY]
    case = Case(12, 80, 0.3, 0.7)
    skewed = row(case, case.model, Transform("log").invert(case.paths()))
    columns = ["`level_shift` rejects", "`trend` rejects", "warned, steady", "shift", "trend"]
    rows.append([f"{skewed[0]}, skewed", *skewed[1:]])
    print_table("The tests of the level", HEADER[:4] + columns, rows)


def is_flashy(record: Series) -> bool:
    """Whether over 1% of the months are dry, or their standard deviation is 1.5 times the mean."""
    seen = record.values[record.observed]
    return bool(np.mean(seen <= 0) > 0.01 or seen.std() > 1.5 * seen.mean())


def outlier_row(name: str, records: Sequence[Series]) -> list[object]:
    """The records warned of as they are, and the slips at random flowing steps that are named."""
    rng, found, towering = np.random.default_rng(1), [], []
    for factor in SLIPS.values():
        named = []
        for record in records:
            for step in rng.choice(np.flatnonzero(record.values > 0), SLIPS_A_RECORD):
                values = record.values.copy()
                values[step] *= factor
                named.append(step in find_outliers(values, record.calendar))
                if factor == 100 and values[step] > 3 * np.nanmax(record.values):
                    towering.append(named[-1])
        found.append(share(named))
    warned = [find_outliers(each.values, each.calendar).size > 0 for each in records]
    return [name, len(records), f"{sum(warned)} ({share(warned)})", *found, share(towering)]


def outliers() -> None:
    sites = map(read_table, sorted((real.folder() / "outlooks/sites").glob("*.csv")))
    tuning = list(real.rivers().values())
    # Brazil's are in rivers/.
    others = [each for name, every in real.regions().items() if name != "brazil" for each in every]
    raw = [read(real.folder() / "raw" / name).series for name in RAW_DAILY]
    years = (each.values[: len(each) // 12 * 12].reshape(-1, 12).sum(axis=1) for each in others)
    groups = {
        "`rivers/`, steady": [each for each in tuning if not is_flashy(each)],
        "`rivers/`, flashy or dry": [each for each in tuning if is_flashy(each)],
        "`regions/`, steady": [each for each in others if not is_flashy(each)],
        "`regions/`, flashy or dry": [each for each in others if is_flashy(each)],
        "`regions/`, first 10 years": [each.window(0, 120) for each in others],
        "`regions/`, first 5 years": [each.window(0, 60) for each in others],
        "`regions/`, annual totals": [Series(totals, 1) for totals in years],
        "daily": [*map(real.record, DAILY), *raw],
        "monthly precipitation": [table["precip"] for table in sites],
    }
    header = ["records", "number", "warned as they are", *SLIPS, "×100, towering"]
    print_table("Gross outliers", header, (outlier_row(*group) for group in groups.items()))


def main() -> None:
    if os.environ.get("PFAR_TEST_DATA"):
        outliers()
    fitted_cases()
    level_tests()


if __name__ == "__main__":
    main()
