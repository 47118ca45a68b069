"""Maps from the data's units to the scale on which the model is Gaussian, and back."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Bools, Floats
from pfar_engine.series import Series

TransformKind = Literal["none", "log", "box_cox"]


@dataclass(frozen=True)
class Transform:
    """The map from the data's units to the scale on which a model is Gaussian.

    Parameters
    ----------
    kind : {"none", "log", "box_cox"}
        With u = data + shift, `log` is log u, and `box_cox` is (u^power − 1) / power. Wherever a
        transform is asked for, the text "log" or "none" will do.
    shift : float
        Added to the data first, in the data's units.
    power : float, optional
        For `box_cox`, from −5 to 5.
    censors_negatives : bool
        A negative value is a dry step, as a zero is. It needs a power above 0, and no shift.

    Examples
    --------
    >>> from pfar_engine import Series, Transform
    >>> Transform("box_cox", power=0.5).apply(Series([1.0, 4.0], 1))
    array([0., 2.])
    """

    kind: TransformKind = "none"
    shift: float = 0.0
    power: float | None = None
    censors_negatives: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        if self.kind not in ("none", "log", "box_cox"):
            raise _invalid(f"kind is {self.kind!r}. Choose none, log or box_cox.")
        if self.kind == "box_cox" and self.power is None:
            raise _invalid("box_cox needs a power. Give one, or let a fit choose with kind auto.")
        if self.kind != "box_cox" and self.power is not None:
            raise _invalid(f"Kind {self.kind} takes no power. Remove it, or choose box_cox.")
        if self.kind == "none" and self.shift != 0:
            raise _invalid("Kind none takes no shift. Remove it, or choose log or box_cox.")
        if not (math.isfinite(self.shift) and abs(self.power or 0) <= 5):
            raise _invalid("shift must be finite, and power between -5 and 5.")
        if self.censors_negatives not in (False, self.censors):
            raise _invalid(
                "censors_negatives is true or false. It needs a power above 0, and no shift."
            )

    @property
    def floor(self) -> float:
        """The least value that `invert` gives."""
        return -math.inf if self.kind == "none" else 0.0 - self.shift

    @property
    def limit(self) -> float:
        """The transformed value at and below which `invert` gives `floor`."""
        return -1 / self.power if self.power is not None and self.power > 0 else -math.inf

    @property
    def censors(self) -> bool:
        """Whether a zero is a dry step: any transformed value at or below `limit`."""
        return self.shift == 0 and self.limit > -math.inf

    @property
    def pole(self) -> float:
        """The transformed value at which `invert` becomes infinite."""
        return -1 / self.power if self.power is not None and self.power < 0 else math.inf

    def dry_steps(self, series: Series) -> Bools:
        """The steps that are censored under this transform."""
        dry: Bools = series.values <= 0 if self.censors_negatives else series.values == 0
        return dry & self.censors

    def apply(self, series: Series, *, allow_dry: bool = False) -> Floats:
        """The series' values on the transformed scale. With `allow_dry`, a dry step is `limit`."""
        if self.kind == "none":
            return series.values.copy()
        shifted = series.values + self.shift
        if allow_dry and self.censors_negatives:
            shifted = np.maximum(shifted, 0.0)
        outside = shifted < 0 if allow_dry and self.censors else shifted <= 0
        if outside.any():
            first = int(np.argmax(outside))
            dry = " To treat zeros as dry steps, fit with censor_zeros." * series.nonnegative
            raise PfarError(
                "outside-transform",
                f"The {self.kind} transform needs values above {self.floor:g}, but the value at "
                f"{series.calendar.name_step(first)} is {series.values[first]:g} "
                f"({np.count_nonzero(outside):,} such in all). Give the transform a shift above "
                f"{0.0 - np.nanmin(series.values):g}, or fit with the transform kind auto.{dry}",
            )
        with np.errstate(divide="ignore"):
            logs: Floats = np.log(shifted)
        if not self.power:
            return logs
        with np.errstate(over="ignore"):
            powered: Floats = np.expm1(self.power * logs) / self.power
        if np.isinf(powered).any():
            raise _invalid("This power overflows on these values. Rescale the data.")
        return powered

    def log_jacobian(self, series: Series) -> float:
        """What turns a log-density of the transformed values into one of the data."""
        if self.kind == "none":
            return 0.0
        flowing = series.values[~self.dry_steps(series)]
        return ((self.power or 0.0) - 1) * float(np.nansum(np.log(flowing + self.shift)))

    def invert(self, transformed: Floats) -> Floats:
        """Back to the data's units. Past a Box-Cox limit the result is `floor` or infinite."""
        if self.kind == "none":
            return transformed
        with np.errstate(over="ignore", divide="ignore"):
            if self.power:
                transformed = np.log1p(np.maximum(self.power * transformed, -1.0)) / self.power
            result: Floats = np.exp(transformed)
        result -= self.shift
        return result

    def invert_finite(self, transformed: Floats) -> Floats:
        """`invert`, refusing values that have no finite counterpart in the data's units."""
        result = self.invert(transformed)
        if not np.isfinite(result).all():
            raise PfarError(
                "unbounded-result",
                "The model gives values that are infinite in the data's units. A negative Box-Cox "
                "power has no upper bound: use a power of 0 or more. Otherwise check that mean "
                "and sigma are on the transformed scale.",
            )
        return result


def _invalid(message: str) -> PfarError:
    return PfarError("invalid-transform", message)
