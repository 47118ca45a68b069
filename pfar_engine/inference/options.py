"""What to fit, and how."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, Self, get_args

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.levels import MOST_SHIFTS, When
from pfar_engine.transforms import Transform

Method = Literal["reml", "mle", "one_step", "initial", "subseries"]

FREE_SEASONS_UP_TO = 24
HURST_RANGE = (0.001, 0.999)
MOST_STEPS = 100
# The options whose default depends on the call, with their values in a plain fit.
_PLAIN_DEFAULTS = {"order": 1, "transform": Transform()}
_LEFT_OUT: Any = None


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """What to fit, and how. Each option is also a keyword of `fit` and the calls that fit.

    Parameters
    ----------
    automatic : bool, optional
        True keeps the call's automatic rule, changed only by the other options given. A fit then
        returns the automatic generator, as a model that holds its uncertainty. Otherwise any
        option switches that rule off, and False says that you mean it to.
    method : {"reml", "mle", "one_step", "initial", "subseries"}
        The first two use the exact likelihood; the others are the paper's estimators.
    order : int, sequence of shape (period,), or "auto"
        Lags: one number, one a season, or chosen by BIC. By default 1, but "auto" with
        `automatic` or covariates.
    mean : {"seasonal", "constant", "zero"}
    sigma : {"seasonal", "constant"} or float
        A number is the known sigma. The paper's setting is ``mean="zero", sigma=1``.
    coefficients : {"seasonal", "constant"}
        Whether each season has its own phi.
    harmonics : int, optional
        Fourier pairs that describe whatever is seasonal. By default seasons are free up to period
        24, and above it BIC chooses.
    hurst : float, optional
        Fixes H. 0.5 gives the periodic autoregression with no long memory.
    hurst_bounds : (float, float)
        The range in which H is sought.
    hurst_prior : HurstPrior or dict, optional
        What is known of H before the record is seen: a mean and a standard_deviation.
    bias_correction : bool
        Whether `reml` allows for the other parameters having been fitted when it estimates H.
        False gives the restricted likelihood's highest peak, as release 1.0.0 did.
    transform : Transform, "none", "log" or "auto"
        The scale on which the model is Gaussian. By default "none", but "auto" with `automatic`
        or covariates.
    steps, likelihood
        For `one_step`: how many scoring steps, on the "series" or on its "aggregate" cycle sums.
    gph_exponent : float
        The paper's estimators start from the first cycles**exponent frequencies.
    level : float
        The intervals' confidence level.
    level_shifts : sequence of dates
        From each the series has a new level; without dates, indices from 0. The sizes are
        estimated, and simulation and forecasts are at the latest level.
    trend : bool
        Whether the level has a straight trend. It is not carried on past the record's end.
    censor_zeros : bool, optional
        Treat each zero as a dry step: a Gaussian value that fell below the floor of a Box-Cox
        transform with no shift, whose power is chosen unless given. By default this is done only
        under ``transform="auto"`` or `automatic`.
    left_out : frozenset of str
        Which of `order` and `transform` were not given. It is filled in for you.

    Examples
    --------
    >>> from pfar_engine import FitOptions
    >>> FitOptions(order="auto", transform="log").transform
    Transform(kind='log', shift=0.0, power=None)
    """

    method: Method = "reml"
    order: int | Sequence[int] | Literal["auto"] = _LEFT_OUT
    mean: Literal["seasonal", "constant", "zero"] = "seasonal"
    sigma: Literal["seasonal", "constant"] | float = "seasonal"
    coefficients: Literal["seasonal", "constant"] = "seasonal"
    harmonics: int | None = None
    hurst: float | None = None
    hurst_bounds: tuple[float, float] = (0.01, 0.99)
    transform: Transform | Literal["auto"] = _LEFT_OUT
    steps: int = 1
    likelihood: Literal["series", "aggregate"] = "series"
    gph_exponent: float = 0.6
    level: float = 0.95
    hurst_prior: HurstPrior | None = None
    bias_correction: bool = True
    level_shifts: Sequence[When | str] = ()
    trend: bool = False
    censor_zeros: bool | None = None
    automatic: bool | None = None
    left_out: frozenset[str] = field(default=frozenset(), repr=False, compare=False)

    def __post_init__(self) -> None:
        absent = {name for name in _PLAIN_DEFAULTS if getattr(self, name) is _LEFT_OUT}
        vars(self).update({name: _PLAIN_DEFAULTS[name] for name in absent})
        # `dataclasses.replace` passes every field on, given or not.
        absent |= {name for name in self.left_out if getattr(self, name) == _PLAIN_DEFAULTS[name]}
        vars(self).update(left_out=frozenset(absent))
        if isinstance(self.transform, str) and self.transform != "auto":
            object.__setattr__(self, "transform", Transform(self.transform))
        prior: object = self.hurst_prior
        if isinstance(prior, Mapping) and set(prior) == {"mean", "standard_deviation"}:
            object.__setattr__(self, "hurst_prior", HurstPrior(**prior))
        low, high = HURST_RANGE
        for name, choices in {
            "method": get_args(Method),
            "mean": ("seasonal", "constant", "zero"),
            "coefficients": ("seasonal", "constant"),
            "likelihood": ("series", "aggregate"),
        }.items():
            self._require(name, getattr(self, name) in choices, "one of " + ", ".join(choices))
        orders = self.order if isinstance(self.order, Sequence) else [self.order]
        whole = all(not isinstance(p, str | float) and p >= 0 for p in orders)
        self._require("order", self.order == "auto" or whole, "auto, or whole numbers from 0")
        known = not isinstance(self.sigma, str) and 1e-100 <= self.sigma <= 1e100
        self._require(
            "sigma",
            known or self.sigma in ("seasonal", "constant"),
            "seasonal, constant or a positive number",
        )
        self._require("harmonics", (self.harmonics or 0) >= 0, "a whole number from 0")
        self._require(
            "hurst", self.hurst is None or low <= self.hurst <= high, f"from {low} to {high}"
        )
        lower, upper = self.hurst_bounds
        self._require(
            "hurst_bounds",
            low <= lower <= upper - 1e-4 and upper <= high,
            f"a lower and a higher number from {low} to {high} (to fix H, give hurst)",
        )
        self._require(
            "transform",
            self.transform == "auto" or isinstance(self.transform, Transform),
            "a Transform, or auto",
        )
        self._require(
            "hurst_prior",
            isinstance(self.hurst_prior, HurstPrior | None),
            "a HurstPrior, or a dict of its mean and standard_deviation",
        )
        self._require("steps", 1 <= self.steps <= MOST_STEPS, f"from 1 to {MOST_STEPS}")
        self._require("gph_exponent", 0 < self.gph_exponent < 1, "between 0 and 1")
        self._require("level", 0 < self.level < 1, "between 0 and 1")
        for name in ("bias_correction", "trend"):
            self._require(name, getattr(self, name) in (True, False), "True or False")
        for name in ("censor_zeros", "automatic"):
            self._require(name, getattr(self, name) in (True, False, None), "True or False")
        self._require(
            "method",
            self.method == "reml" or not self.automatic,
            "reml with automatic, whose posterior rests on the restricted likelihood",
        )
        listed = np.ndim(np.array(self.level_shifts, dtype=object)) == 1
        self._require(
            "level_shifts",
            listed and len(self.level_shifts) <= MOST_SHIFTS,
            f"a list of at most {MOST_SHIFTS} dates",
        )
        object.__setattr__(self, "level_shifts", self.shifts)
        if self.level_shifts or self.trend or self.hurst_prior:
            self._require(
                "method",
                self.method in ("reml", "mle"),
                "reml or mle with hurst_prior, level_shifts or trend",
            )

    def changed(self, **given: Any) -> Self:
        """These options with more given."""
        return replace(self, **given, left_out=self.left_out - given.keys())

    @property
    def shifts(self) -> tuple[When, ...]:
        """`level_shifts` as plain dates and indices."""
        return tuple(map(_moment, self.level_shifts))

    @property
    def known_sigma(self) -> float | None:
        return None if isinstance(self.sigma, str) else float(self.sigma)

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            value = str(getattr(self, name))[:80]
            raise PfarError("invalid-option", f"{name} is {value}; it must be {wanted}.")


def _moment(given: object) -> When:
    if isinstance(given, int | np.integer) and not isinstance(given, bool):
        return int(given)
    if isinstance(given, date):
        given = given.isoformat()[:10]
    if isinstance(given, str | np.datetime64):
        with suppress(ValueError):
            day = np.array(given, dtype="datetime64[D]").item()
            if isinstance(day, date):
                return day
    raise PfarError(
        "invalid-option",
        f"level_shifts holds {str(given)[:80]}. Give dates such as 1995-01-01 or, for a series "
        "without dates, indices of steps.",
    )
