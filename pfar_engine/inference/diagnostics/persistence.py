"""Whether a model keeps its record's persistence from year to year.

The likelihood tells H from phi by step-to-step detail, which no model gets quite right. That
estimate then rules the decades, and so the storage that an ensemble asks for.
"""

import math
from collections.abc import Iterator

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.inference.diagnostics.yearly import Blocks, SteadyFits, fgn_correlations
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats

_NOTABLE_SCORE = 2.33  # 1%, on one side
_NOTABLE_CORRELATION_GAP = 0.15
_NOTABLE_HURST_GAP = 0.2
_FEWEST_PAIRS = 9
_MEMORIES_FOLLOWED = 10
_LONGEST_MEMORY = 25  # in cycles; such a model is persistent enough


def weak_persistence(
    model: Model, anomalies: Floats, first_season: int, steady: SteadyFits
) -> Iterator[Notice]:
    years = steady.blocks
    if years.width != model.period:
        years = Blocks.of(anomalies, model.period)
    neighbours = np.diff(years.numbers) == 1
    pairs = int(neighbours.sum())
    if pairs < _FEWEST_PAIRS or model.memory > _LONGEST_MEMORY * model.period:
        return
    centred = years.means - years.means.mean()
    observed = float(centred[1:] @ (centred[:-1] * neighbours) / pairs / centred.var())
    observed = min(observed, 0.999)
    if observed < _NOTABLE_CORRELATION_GAP:
        return
    implied = cycle_correlation(model, first_season)
    score = (math.atanh(observed) - math.atanh(implied)) * math.sqrt(pairs - 2)
    if score > _NOTABLE_SCORE and observed - implied > _NOTABLE_CORRELATION_GAP:
        yield Notice(
            "weak-persistence",
            f"One {_cycle(model)}'s mean has a correlation of {observed:.2f} with the next in the "
            f"record, but only {implied:.2f} in the model. {_advice(steady)}",
        )


def unsupported_low_hurst(model: Model, steady: SteadyFits) -> Iterator[Notice]:
    if model.hurst >= 0.5:
        return
    of_means = steady.hurst
    # Few years leave both estimates more room to differ by chance.
    gap = max(_NOTABLE_HURST_GAP, 2 / math.sqrt(steady.blocks.means.size))
    if of_means >= max(0.5, model.hurst + gap):
        yield Notice(
            "low-hurst",
            f"H = {model.hurst:.2f} says that high and low {_cycle(model)}s cancel out in the long "
            f"run, but the record's {_cycle(model)}-by-{_cycle(model)} means show no such thing: "
            f"they alone give H = {of_means:.2f}. {_advice(steady)}",
        )


def cycle_correlation(model: Model, first_season: int) -> float:
    """The correlation of one cycle's sum with the next, for cycles that begin in this season."""
    period, order = model.period, model.order
    n = period * (1 + math.ceil((_MEMORIES_FOLLOWED * model.memory + order) / period))
    # From the last cycle backwards: each step's weight in that cycle's sum.
    reach = [1.0] * period + [0.0] * (n - period + order)
    seasons = (first_season - 1 - np.arange(n)) % period
    for back, season in enumerate(seasons.tolist()):
        for lag, phi in enumerate(model.phi[season], 1):
            reach[back + lag] += phi * reach[back]
    weights = np.array(model.sigma)[seasons] / max(model.sigma) * reach[:n]
    overlaps = np.fft.irfft(np.abs(np.fft.rfft(weights, 2 * n)) ** 2)[:n]
    overlaps[0] /= 2  # every other lag counts in both directions
    noise, lags = fgn_correlations(model.hurst, np.arange(float(n + period))), np.arange(n)
    covariance = overlaps @ (noise[period:] + noise[np.abs(lags - period)]) / 2
    return min(max(float(covariance / (overlaps @ noise[:n])), -0.999), 0.999)


def _advice(steady: SteadyFits) -> str:
    return (
        "Synthetic records from this model are likely to understate long droughts, and the storage "
        f"that they need. Before you plan with it, compare a fit with hurst: {steady.hurst:.2f}."
    )


def _cycle(model: Model) -> str:
    return "year" if model.frequency else "cycle"
