"""Records from which a design cannot be estimated are refused, with the reason."""

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.inference.estimators.design import Design, fourier_basis
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.options import FitOptions
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

_FEWEST_VALUES = 10
_SPARE_VALUES = 5
_SIZES = (1e-90, 1e90)
_SIMPLER = (
    'or fit fewer parameters (harmonics, a lower order, or "constant" for sigma and coefficients)'
)


def check_record(series: Series, values: Floats, design: Design) -> None:
    """Refuse a record too short, sparse or constant for the design.

    `values` are the series' own, transformed.
    """
    seasons, seen = series.seasons[series.observed], values[series.observed]
    counts = np.bincount(seasons, minlength=design.period)
    _check_counts(series, counts, design)
    _check_variation(series, seasons, seen, design)
    pairs = max(
        design.phi_pairs if design.order else 0, design.sigma_pairs or 0, design.mean_pairs or 0
    )
    observed = fourier_basis(design.period, pairs)[counts > 0]
    if counts.min() == 0 and np.linalg.eigvalsh(observed.T @ observed)[0] < 1e-3:
        raise PfarError(
            "too-few-values",
            f"{np.count_nonzero(counts == 0)} of the {design.period} seasons are never observed, "
            f"such as {series.calendar.name_season(int(counts.argmin()))}, so {pairs} harmonics "
            "are not determined. Use fewer harmonics, or a record that covers the whole cycle.",
        )


def _check_counts(series: Series, counts: Ints, design: Design) -> None:
    # With fewer, a season could be fitted exactly, and the likelihood would have no maximum.
    by_season = np.array(design.orders) * design.is_free(design.phi_pairs)
    by_season += design.is_free(design.mean_pairs) + 2 * design.is_free(design.sigma_pairs)
    needed = max(
        _FEWEST_VALUES,
        design.n_parameters + design.order + _SPARE_VALUES,
        int(by_season.sum()),
        design.period + 1,
    )
    if series.n_observed < needed:
        raise PfarError(
            "too-few-values",
            f"This model needs at least {needed} observed values, and the series has "
            f"{series.n_observed}. Send a longer record, {_SIMPLER}.",
        )
    short = int(np.argmin(counts - by_season))
    if counts[short] < by_season[short]:
        raise PfarError(
            "too-few-values",
            f"This model needs at least {by_season[short]} observed values in "
            f"{series.calendar.name_season(short)}, which has {counts[short]}. Send more, "
            f"{_SIMPLER}.",
        )


def _check_variation(series: Series, seasons: Ints, seen: Floats, design: Design) -> None:
    lowest, highest = np.full(design.period, np.inf), np.full(design.period, -np.inf)
    np.minimum.at(lowest, seasons, seen)
    np.maximum.at(highest, seasons, seen)
    size = float(np.abs(seen).max())
    # Differences this small are rounding error.
    flat = highest - lowest <= 1e-14 * np.maximum(np.abs(lowest), np.abs(highest))
    if np.ptp(seen) <= 1e-14 * size or flat.all():
        what = "constant" if np.ptp(seen) <= 1e-14 * size else "constant within every season"
        raise PfarError(
            "constant-series",
            f"The series is {what}, so there is no variation to fit. Check that it is the "
            "right column, and that it covers several cycles.",
        )
    if not _SIZES[0] < size < _SIZES[1]:
        raise PfarError(
            "invalid-series", f"Values of size {size:.3g} overflow when squared. Rescale them."
        )
    flat &= np.bincount(seasons, minlength=design.period) > 1
    own_phi = design.order > 0 and design.is_free(design.phi_pairs)
    if flat.any() and (design.is_free(design.sigma_pairs) or own_phi):
        raise PfarError(
            "constant-season",
            f"Every value in {series.calendar.name_season(int(flat.argmax()))} is the same, so its "
            'own sigma and its effect on the next season cannot be estimated. Use "constant" for '
            "both sigma and coefficients, or a coarser time step.",
        )


def checked_record(
    series: Series, transform: Transform, design: Design, options: FitOptions
) -> StandardisedSeries:
    check_record(series, transform.apply(series), design)
    return StandardisedSeries(series, transform, design, options.known_sigma)


def is_feasible(series: Series, design: Design) -> bool:
    try:
        check_record(series, series.values, design)
    except PfarError:
        return False
    return True
