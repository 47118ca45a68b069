"""The split-sample protocol: a generator is fitted to half of a record, and judged on the rest."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pfar_engine import Calendar, Series
from pfar_engine.evaluation.planning_statistics import moving_means, sequent_peak, worst_droughts
from pfar_engine.numerics.arrays import Floats

# (the half to fit, where the paths start, a seed) -> paths as long as that half
Generate = Callable[[Series, Calendar, int], Floats]


class Verdict(NamedTuple):
    coverage: float  # the share of the statistics inside the 5 to 95% band
    undersized: float  # 1 if the storage really needed is above the 95% quantile
    storage_error: float  # the CRPS of the storage's log
    design_error: float  # the quantile loss of the 95% storage's log
    reach: float  # the log of the 95% storage over the median


def long_run(records: Floats, mean: float) -> dict[str, Floats]:
    """A planner's statistics of monthly records, one a row. `mean` is the fitted half's."""
    records = np.array(records, order="C")
    years = records[:, : records.shape[1] // 12 * 12].reshape(len(records), -1, 12).mean(axis=2)
    centred = years - years.mean(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):  # a path may be wholly dry
        return {
            "storage": sequent_peak(records, 0.8 * mean),
            "deficit": worst_droughts(records, mean)[1],
            "annual deficit": worst_droughts(years, mean)[1],
            "lowest year": years.min(axis=1),
            "lowest five years": moving_means(years, 5).min(axis=1),
            "variation": years.std(axis=1) / years.mean(axis=1),
            "persistence": (centred[:, 1:] * centred[:, :-1]).sum(axis=1)
            / (centred**2).sum(axis=1),
        }


def inside(ensemble: dict[str, Floats], observed: dict[str, Floats]) -> dict[str, bool]:
    bands = {name: np.nanquantile(values, [0.05, 0.95]) for name, values in ensemble.items()}
    return {name: bool(low <= observed[name][0] <= high) for name, (low, high) in bands.items()}


def crps(members: Floats, observed: float) -> float:
    spread = np.abs(members[:, None] - members).mean()
    return float(np.abs(members - observed).mean() - spread / 2)


def halves(series: Series) -> Iterator[tuple[Series, Series]]:
    """The half to fit and the half to judge by, both ways round."""
    length = len(series) // 24 * 12
    first, second = series.window(0, length), series.window(length, 2 * length)
    yield from ((first, second), (second, first))


def filled(series: Series) -> Floats:
    """The values, with each gap at its neighbours' ratio to their months' means."""
    means = np.array([np.nanmean(series.values[series.seasons == month]) for month in range(12)])
    usual, known = means[series.seasons], np.flatnonzero(series.observed)
    ratios = np.divide(series.values, usual, out=np.ones(len(series)), where=usual != 0)
    between = usual * np.interp(np.arange(len(series)), known, ratios[known])
    return np.where(series.observed, series.values, between)


def verdicts(generate: Generate, series: Series) -> Iterator[Verdict]:
    for seed, (seen, unseen) in enumerate(halves(series), 1):
        mean = float(np.nanmean(seen.values))
        ensemble = long_run(np.maximum(generate(seen, unseen.calendar, seed), 0), mean)
        observed = long_run(filled(unseen)[None], mean)
        drawn, needed = (np.log(np.maximum(s["storage"], mean / 100)) for s in (ensemble, observed))
        median, upper = np.quantile(drawn, [0.5, 0.95])
        short = float(needed[0] - upper)
        yield Verdict(
            float(np.mean(list(inside(ensemble, observed).values()))),
            float(short > 0),
            crps(drawn, needed[0]),
            max(0.95 * short, -0.05 * short),
            float(upper - median),
        )
