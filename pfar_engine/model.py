"""The PFAR model: x(t) = Σ phi_i(s) x(t−i) + sigma(s) ε(t), with x = transform(data) − mean(s)."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from pfar_engine.documents import (
    Storable,
    change_document,
    model_arguments,
    series_document,
    term_document,
    transform_document,
)
from pfar_engine.errors import Notice, PfarError
from pfar_engine.levels import LevelChange, offsets
from pfar_engine.months import LONGEST_MONTH, monthly_means
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.mixture import Mixture
from pfar_engine.numerics.stationarity import log_root
from pfar_engine.presentation import frames
from pfar_engine.seasons import Calendar, Frequency
from pfar_engine.series import Series
from pfar_engine.terms import CovariateTerm, Dynamics, completed
from pfar_engine.transforms import Transform, TransformKind

# Past these, double precision no longer gives the stationary variance.
LONGEST_MEMORY = 1e8
_HURST_MARGIN = 1e-6
_SIGMA_RANGE = (1e-100, 1e100)
_LARGEST_PHI = 1e12

Numbers = float | Sequence[float] | Floats
Zeros = Literal["absent", "censored"]


@dataclass(frozen=True, init=False, repr=False)
class Model(Storable):
    """A stationary model: x(t) = Σ phi_i(s) x(t−i) + sigma(s) ε(t) in season s.

    x is the transformed value less its season's mean, and ε is fractional Gaussian noise.

    Parameters
    ----------
    phi : sequence, shape (period,) or (period, order)
        Each season's coefficients by lag. Seasons may differ in order.
    hurst : float
        The noise's Hurst index H, between 0 and 1. Above 0.5 it has long memory.
    sigma, mean : float or array_like, shape (period,)
        On the transformed scale.
    transform : Transform or str, optional
        From the data's units to that scale.
    frequency : str, optional
        The time step, if season 1 is the start of the calendar year.
    nonnegative : bool
        The quantity is never negative, so a negative result deserves a warning.
    level_changes : sequence of LevelChange
        Past shifts and trend of the level, as a fit measures them. `mean` is the latest level.
    covariates : sequence of CovariateTerm
        The terms of the exogenous series, as a fit with covariates gives them.
    name, unit : str, optional
        The record's, for labelling results.
    zeros : {"absent", "censored"}, optional
        Whether the fitted record had no zeros, or had some that were taken as dry steps.
    posterior : mapping, optional
        The parameters' uncertainty, as a fit with `automatic` gives it. Each path then draws its
        own parameters, and the other fields are the central model.
    record : Series, optional
        A daily, weekly or dekadal record. The model is then of its months, and each generated
        month is disaggregated as one of the record's own was.
    warnings : sequence of Notice
        Those of its fit, which results that use the model repeat.

    References
    ----------
    Cai and Shang, "Parameter Estimation for Fractional Autoregressive Process with Periodic
    Structure".

    Examples
    --------
    >>> from pfar_engine import Model
    >>> model = Model([0.6, 0.4], hurst=0.7, transform="log")
    >>> model
    <Model: period 2, order 1, H = 0.700, transform log>
    >>> Model.from_json(model.to_json()) == model
    True
    """

    phi: tuple[tuple[float, ...], ...]
    hurst: float
    sigma: tuple[float, ...]
    mean: tuple[float, ...]
    transform: Transform
    frequency: Frequency | None
    nonnegative: bool
    # The class's defaults serve pickles that were made before these fields.
    level_changes: tuple[LevelChange, ...] = ()
    covariates: tuple[CovariateTerm, ...] = ()
    name: str | None = field(default=None, compare=False)
    unit: str | None = field(default=None, compare=False)
    zeros: Zeros | None = None
    posterior: Mapping[str, Any] | None = field(default=None, hash=False)
    record: Series | None = field(default=None, compare=False)
    warnings: tuple[Notice, ...] = field(default=(), compare=False)

    def __init__(
        self,
        phi: Sequence[Numbers] | Floats,
        hurst: float,
        *,
        sigma: Numbers = 1.0,
        mean: Numbers = 0.0,
        transform: Transform | TransformKind | None = None,
        frequency: Frequency | None = None,
        nonnegative: bool = False,
        level_changes: Sequence[LevelChange] = (),
        covariates: Sequence[CovariateTerm] = (),
        name: str | None = None,
        unit: str | None = None,
        zeros: Zeros | None = None,
        posterior: Mapping[str, Any] | None = None,
        record: Series | None = None,
        warnings: Sequence[Notice] = (),
    ) -> None:
        rows = tuple(tuple(np.array(row, dtype=np.float64, ndmin=1).tolist()) for row in phi)
        if not rows:
            raise _invalid("phi needs one entry a season. Write [[]] for plain noise.")
        vars(self).update(
            phi=rows,
            hurst=float(hurst),
            sigma=_by_season("sigma", sigma, len(rows)),
            mean=_by_season("mean", mean, len(rows)),
            transform=transform
            if isinstance(transform, Transform)
            else Transform(transform or "none"),
            frequency=frequency,
            nonnegative=nonnegative,
            level_changes=tuple(level_changes),
            covariates=completed(covariates, len(rows)) if covariates else (),
            name=name,
            unit=unit,
            zeros=zeros,
            posterior=posterior,
            record=record,
            warnings=tuple(warnings),
        )
        self._check()

    def _check(self) -> None:
        Calendar(self.period, frequency=self.frequency)
        if not _HURST_MARGIN <= self.hurst <= 1 - _HURST_MARGIN:
            raise _invalid(
                f"hurst is {self.hurst:.9g}; give a value between 0 and 1, at least "
                f"{_HURST_MARGIN:g} from each."
            )
        if not all(_SIGMA_RANGE[0] <= value <= _SIGMA_RANGE[1] for value in self.sigma):
            raise _invalid("Every sigma must be positive, from 1e-100 to 1e100.")
        if not all(abs(value) <= _SIGMA_RANGE[1] for value in self.mean):
            raise _invalid("Every mean must be finite, and at most 1e100 in size.")
        if not (np.abs(self.phi_table) <= _LARGEST_PHI).all():
            raise _invalid(f"Every phi must be finite, and at most {_LARGEST_PHI:g} in size.")
        if self.zeros not in (None, "absent", "censored"):
            raise _invalid("zeros must be absent or censored.")
        if self.record and not (self.period == 12 and self.record.period in LONGEST_MONTH):
            raise _invalid("A `record` must be daily, weekly or dekadal, and its model monthly.")
        root = log_root(self.phi_table)
        if root > -1 / LONGEST_MEMORY:
            raise PfarError(
                "not-stationary",
                "The model is not stationary: over one cycle, phi multiplies a disturbance by "
                f"{math.exp(min(root * self.period, 700)):.9g} (the spectral radius), which must "
                "be clearly below 1. Make the coefficients smaller; one season's may exceed 1.",
            )

    @property
    def period(self) -> int:
        return len(self.phi)

    @property
    def step(self) -> tuple[int, Frequency | None]:
        """The period and the frequency of its paths."""
        own = self.record.calendar if self.record else self
        return own.period, own.frequency

    @property
    def uses_covariates(self) -> bool:
        return any(term.used for term in self.covariates)

    @property
    def order(self) -> int:
        """The longest lag of any season."""
        return max(map(len, self.phi))

    @cached_property
    def phi_table(self) -> Floats:
        """phi with shape (period, order), padded with zeros."""
        order = self.order
        return np.array([row + (0.0,) * (order - len(row)) for row in self.phi], dtype=np.float64)

    @cached_property
    def memory(self) -> float:
        """The steps in which the autoregression shrinks a disturbance by a factor of e."""
        return -1 / log_root(self.phi_table)

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics.of(self.covariates, self.period)

    @property
    def without_covariates(self) -> "Model":
        """The part of the series that the covariates do not explain."""
        return replace(self, covariates=()) if self.covariates else self

    def holding(self, **fields: Any) -> Self:
        """A copy with another `posterior`, `record` or `warnings`. They need no new checks."""
        changed = copy(self)
        vars(changed).update(fields)
        return changed

    def at_own_step(self, series: Series) -> Series:
        """The series, or its monthly means if it has the step of this model's `record`."""
        is_finer = self.record and series.period == self.record.period
        return monthly_means(series) if is_finer else series

    def levels(self, calendar: Calendar, n: int) -> Floats:
        """The mean of each of `n` steps, on the transformed scale."""
        means: Floats = np.array(self.mean)[calendar.seasons(n)]
        return means + offsets(self.level_changes, calendar, n) if self.level_changes else means

    def require_no_covariates(self) -> None:
        if self.covariates:
            raise PfarError(
                "covariates-unsupported",
                f"The model has covariates ({self.covariates[0].name!r} is one), which this call "
                "cannot take into account. Give a model that was fitted without them.",
            )

    def mixture(self, n: int) -> Mixture:
        """The noise, accurate over `n` steps and the past that they remember."""
        # Every filter starts here, so none can leave covariates out unnoticed.
        self.require_no_covariates()
        return Mixture.of(self.hurst, n + self.period + self.order + 2 * self.memory)

    def __repr__(self) -> str:
        names = ", ".join(term.name[:20] for term in self.covariates)
        return (
            f"<Model: period {self.period}, order {self.order}, H = {self.hurst:.3f}, "
            f"transform {self.transform.kind}{names and f', with {names}'}"
            f"{', with its posterior' if self.posterior else ''}>"
        )

    def to_dict(self) -> dict[str, Any]:
        """The model document, as the service returns it and takes it."""
        optional = {
            "level_changes": [change_document(change) for change in self.level_changes],
            "covariates": [term_document(term) for term in self.covariates],
            "name": self.name,
            "unit": self.unit,
            "zeros": self.zeros,
            "warnings": [dict(vars(notice)) for notice in self.warnings],
            "posterior": self.posterior,
            "record": self.record and series_document(self.record),
        }
        return {
            "phi": [list(row) for row in self.phi],
            "hurst": self.hurst,
            "sigma": list(self.sigma),
            "mean": list(self.mean),
            "period": self.period,
            "transform": transform_document(self.transform),
            "frequency": self.frequency,
            "nonnegative": bool(self.nonnegative),
        } | {name: value for name, value in optional.items() if value}

    @classmethod
    def from_dict(cls, document: Any) -> Self:
        """The model of a model document, or of a reply of the service that holds one."""
        return cls(**model_arguments(document))

    def to_pandas(self) -> Any:
        """A DataFrame with a row a season: the mean, sigma, phi at each lag, and each beta."""
        lags = {f"phi_{lag + 1}": self.phi_table[:, lag] for lag in range(self.order)}
        columns = {"mean": self.mean, "sigma": self.sigma} | lags
        for term in self.covariates:
            columns |= {f"beta_{term.name}": term.beta, f"gamma_{term.name}": term.gamma}
        return frames.numbered(columns, "season")

    def warnings_about(self, series: Series) -> list[Notice]:
        """The warnings of a result that pairs this model with a record."""
        if not (self.frequency and self.period > 1 and series.calendar.season_assumed):
            return list(series.warnings)
        message = (
            f"The model's seasons follow the calendar, and the series has no dates, so its first "
            f"value was taken to be the year's first {self.frequency} step. If it is not, the "
            "result is wrong. Give the series its dates, or first_season."
        )
        return [*series.warnings, Notice("first-season-assumed", message)]

    # Their names in release 1.1.0.
    undriven, doubts_about = without_covariates, warnings_about

    def require_calendar(self, calendar: Calendar) -> None:
        if calendar.period != self.period and self.record and calendar.period == self.record.period:
            raise PfarError(
                "period-mismatch",
                "This model is of monthly means, and borrows its shorter steps from the record for "
                "synthetic records only. Give the series' monthly means, or leave the model out.",
            )
        if calendar.period != self.period:
            raise PfarError(
                "period-mismatch",
                f"The model has period {self.period} and the series has period {calendar.period}. "
                "Use a model that was fitted at the series' time step.",
            )


def _by_season(name: str, values: Numbers, period: int) -> tuple[float, ...]:
    array = np.array(values, dtype=np.float64)
    if array.ndim == 0:
        return (float(array),) * period
    if array.shape != (period,):
        raise _invalid(
            f"{name} has {array.size} values, but phi has {period} seasons. Give one number, or "
            "one a season."
        )
    return tuple(array.tolist())


def _invalid(message: str) -> PfarError:
    return PfarError("invalid-model", message)
