"""What to fit, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from pfar_engine.errors import PfarError
from pfar_engine.estimators.prior import HurstPrior
from pfar_engine.transforms import Transform

Method = Literal["reml", "mle", "one_step", "initial", "subseries"]

FREE_SEASONS_UP_TO = 24
HURST_RANGE = (0.001, 0.999)
MOST_STEPS = 100


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The paper's setting is `mean="zero", sigma=1`. docs/api.md describes each option."""

    method: Method = "reml"
    order: int | Sequence[int] | Literal["auto"] = 1
    mean: Literal["seasonal", "constant", "zero"] = "seasonal"
    sigma: Literal["seasonal", "constant"] | float = "seasonal"
    coefficients: Literal["seasonal", "constant"] = "seasonal"
    harmonics: int | None = None
    hurst: float | None = None
    hurst_bounds: tuple[float, float] = (0.01, 0.99)
    transform: Transform | Literal["auto"] = field(default_factory=Transform)
    steps: int = 1
    likelihood: Literal["series", "aggregate"] = "series"
    gph_exponent: float = 0.6
    level: float = 0.95
    hurst_prior: HurstPrior | None = None
    bias_correction: bool = True

    def __post_init__(self) -> None:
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
            "hurst_prior", isinstance(self.hurst_prior, HurstPrior | None), "a HurstPrior, or None"
        )
        self._require("steps", 1 <= self.steps <= MOST_STEPS, f"from 1 to {MOST_STEPS}")
        self._require("gph_exponent", 0 < self.gph_exponent < 1, "between 0 and 1")
        self._require("level", 0 < self.level < 1, "between 0 and 1")

    @property
    def known_sigma(self) -> float | None:
        return None if isinstance(self.sigma, str) else float(self.sigma)

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            value = str(getattr(self, name))[:80]
            raise PfarError("invalid-option", f"{name} is {value}; it must be {wanted}.")
