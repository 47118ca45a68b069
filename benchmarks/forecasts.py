"""Out-of-sample forecasts of monthly records, against PAR(1) and statsmodels' SARIMAX.

ARGS may name `records` (eight, with every forecaster) or `rivers` (all, with the automatic one).
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX

from benchmarks.records import RIVERS, TUNED_ON, record, rivers
from benchmarks.tables import print_table
from pfar_engine import FitOptions, PfarError, PfarWarning, Series, Transform, backtest
from pfar_engine.evaluation.scoring import OutOfSample, score
from pfar_engine.inference.specification import FirstRule

HORIZON = 12
LOG = Transform("log")
RECORDS = {name: (file, LOG) for name, file in RIVERS.items()} | {
    "Philadelphia": ("philadelphia_precip_monthly", LOG),
    "Oregon PDSI": ("oregon_div9_southeast_pdsi_monthly", Transform()),
    "Sierra Nevada SPEI": ("sierra_nevada_spain_spei1_monthly", Transform()),
}


def sarimax(series: Series, transform: Transform, n_train: int) -> OutOfSample:
    """The usual seasonal model, (1,0,1)(0,1,1)12: fitted once, and run on from every origin."""
    values, origins = transform.apply(series), np.arange(n_train, len(series))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = SARIMAX(values[:n_train], order=(1, 0, 1), seasonal_order=(0, 1, 1, 12))
        fitted = model.fit(disp=False, maxiter=200).apply(values)
    outlooks = [fitted.get_prediction(at, at + HORIZON - 1, dynamic=True) for at in origins]
    mean = np.array([[outlook.predicted_mean for outlook in outlooks]])
    deviation = np.array([[outlook.se_mean for outlook in outlooks]])
    return score(transform, mean, deviation, series.values, origins)


def scores(series: Series, transform: Transform) -> dict[str, OutOfSample]:
    candidates = {
        "PAR(1)": FitOptions(transform=transform, hurst=0.5),
        "`auto`": transform,
        "`auto`, own transform": None,
        "PFAR(1)": FitOptions(transform=transform),
        "FAR(1)": FitOptions(transform=transform, coefficients="constant"),
        "climatology": FitOptions(transform=transform, order=0, hurst=0.5),
    }
    results = {name: backtest(series, each, horizon=HORIZON) for name, each in candidates.items()}
    ours = {name: result.out_of_sample for name, result in results.items() if result.out_of_sample}
    return ours | {"SARIMAX": sarimax(series, transform, results["PAR(1)"].n_train)}


def river_rows() -> Iterator[list[object]]:
    """Each forecaster chooses its own transform. PAR(1) refuses a month that is always dry."""
    par = FitOptions(transform="auto", hurst=0.5, censor_zeros=False)
    candidates = {"**automatic**": None, "automatic, as in 1.0.0": FirstRule(transform="auto")}
    references = {name: _mean_scores(series, par) for name, series in rivers().items()}
    for label, candidate in candidates.items():
        own = {name: _mean_scores(series, candidate) for name, series in rivers().items()}
        table = np.array(list(own.values()))
        ratios = table[:, 0] / np.array(list(references.values()))[:, 0]
        others = np.array([not name.startswith(TUNED_ON) for name in own])
        figures = np.nanmean(ratios), np.nanmean(ratios[others]), np.nanmax(ratios)
        refused = np.count_nonzero(np.isnan(table[:, 0]))
        yield [label, *map(float, figures), f"{np.nanmean(table[:, 1]):.1%}", refused]


def _mean_scores(series: Series, candidate: FitOptions | None) -> tuple[float, float]:
    try:
        scored = backtest(series, candidate, horizon=HORIZON).out_of_sample
    except PfarError:
        return np.nan, np.nan
    assert scored is not None
    return float(np.nanmean(scored.crps)), float(np.nanmean(scored.coverage))


def print_records() -> None:
    results = [scores(record(file), transform) for file, transform in RECORDS.values()]
    crps = np.array([[each.crps.mean() for each in result.values()] for result in results])
    coverage = np.mean(
        [[each.coverage.mean() for each in result.values()] for result in results], 0
    )
    ratios = crps / crps[:, :1]
    rows = [[name, *row] for name, row in zip(RECORDS, ratios.tolist(), strict=True)]
    rows.append(["**mean**", *ratios.mean(axis=0).tolist()])
    rows.append(["90% coverage", *(f"{share:.1%}" for share in coverage)])
    print_table("CRPS over leads 1 to 12, as a ratio to PAR(1)'s", ["", *results[0]], rows)


def print_rivers() -> None:
    print_table(
        "Every river: CRPS over leads 1 to 12, as a ratio to PAR(1)'s",
        ["", "mean", "outside Brazil and Texas", "worst", "90% coverage", "refused"],
        river_rows(),
    )


def main() -> None:
    warnings.simplefilter("ignore", PfarWarning)
    tables = {"records": print_records, "rivers": print_rivers}
    for name in sys.argv[1:] or tables:
        tables[name]()


if __name__ == "__main__":
    main()
