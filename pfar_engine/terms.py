"""What a model knows of its covariates: their effect on the series, and their own dynamics.

With z = transform(covariate) − mean(s), and u(t) the part of z(t) that its past did not foretell:

    z(t) = persistence(s) z(t−1) + u(t)
    x(t) = Σ phi_i(s) x(t−i) + beta(s)·z(t−1) + gamma(s)·u(t) + sigma(s) ε(t)
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Floats
from pfar_engine.transforms import Transform

LONGEST_NAME = 200
BY_SEASON = ("beta", "gamma", "mean", "sigma", "lowest", "highest", "typical")
BY_COVARIATE = ("persistence", "correlation")
_LARGEST = 1e100
_MOST_KEPT = 1 - 1e-6  # of a disturbance of the covariates, after one cycle

Row = tuple[float, ...]


@dataclass(frozen=True)
class CovariateTerm:
    """One covariate of a model. A tuple has a value a season; an empty one takes the default.

    `persistence` and `correlation` have a row a season, and in it a value for each of the model's
    covariates. `sigma` is u's standard deviation, and 0 in a season that tells nothing. `lowest`
    and `highest` are the fitted range, and `typical` stands in for a gap in an accumulated sum.
    These three are in the covariate's own units.
    """

    name: str
    beta: Row
    gamma: Row = ()
    mean: Row = ()
    sigma: Row = ()
    persistence: tuple[Row, ...] = ()
    correlation: tuple[Row, ...] = ()
    transform: Transform = field(default_factory=Transform)
    accumulate_from: int | None = None
    lowest: Row = ()
    highest: Row = ()
    typical: Row = ()

    @property
    def used(self) -> bool:
        return any(self.beta) or any(self.gamma)


class Dynamics(NamedTuple):
    """A model's terms as arrays, by season and then by covariate."""

    beta: Floats
    gamma: Floats
    persistence: Floats
    noise: Floats  # the covariance of u

    @classmethod
    def of(cls, terms: Sequence[CovariateTerm], period: int) -> "Dynamics":
        def table(name: str, *shape: int) -> Floats:
            rows = np.array([getattr(term, name) for term in terms], dtype=np.float64)
            return np.ascontiguousarray(rows.reshape(len(terms), period, *shape).swapaxes(0, 1))

        sigma, count = table("sigma"), len(terms)
        noise = table("correlation", count) * sigma[:, :, None] * sigma[:, None, :]
        return cls(table("beta"), table("gamma"), table("persistence", count), noise)


def completed(terms: Sequence[CovariateTerm], period: int) -> tuple[CovariateTerm, ...]:
    """The terms, checked, as tuples of floats, and with every default written out."""
    require_names([term.name for term in terms], "invalid-model")
    whole = tuple(_completed(term, k, len(terms), period) for k, term in enumerate(terms))
    correlation = np.array([term.correlation for term in whole]).swapaxes(0, 1)
    is_symmetric = np.abs(correlation - correlation.swapaxes(1, 2)).max() < 1e-6
    has_ones = np.abs(np.diagonal(correlation, axis1=1, axis2=2) - 1).max() < 1e-6
    if not (is_symmetric and has_ones and np.linalg.eigvalsh(correlation).min() > 1e-6):
        raise _invalid(
            "In each season the covariates' correlation rows must form a correlation matrix: "
            "symmetric and positive definite, with ones on its diagonal."
        )
    kept = cycle_radius(np.array([term.persistence for term in whole]).swapaxes(0, 1))
    if not kept < _MOST_KEPT:
        raise PfarError(
            "not-stationary",
            f"The covariates are not stationary: over one cycle, persistence multiplies a "
            f"disturbance by {kept:.6g}, which must be below 1. Make it smaller.",
        )
    return whole


def cycle_radius(persistence: Floats) -> float:
    """The factor by which one cycle multiplies the most lasting disturbance."""
    cycle = np.eye(persistence.shape[1])
    with np.errstate(all="ignore"):
        for step in persistence:
            cycle = step @ cycle
    return float(np.abs(np.linalg.eigvals(cycle)).max()) if np.isfinite(cycle).all() else np.inf


def require_names(names: Sequence[object], code: str) -> None:
    for index, name in enumerate(names):
        if not (isinstance(name, str) and 0 < len(name) <= LONGEST_NAME) or name in names[:index]:
            raise PfarError(
                code,
                f"A covariate is named {str(name)[:80]!r}. Give each a name of its own, of 1 to "
                f"{LONGEST_NAME} characters.",
            )


def require_month(name: str, month: object, code: str) -> None:
    if month is not None and (isinstance(month, bool) or month not in range(1, 13)):
        raise PfarError(
            code, f"accumulate_from of {name!r} is {str(month)[:40]}. Give a month from 1 to 12."
        )


def _completed(term: CovariateTerm, index: int, count: int, period: int) -> CovariateTerm:
    require_month(term.name, term.accumulate_from, "invalid-model")
    defaults: dict[str, Any] = {"gamma": 0.0, "mean": 0.0, "sigma": 1.0, "persistence": 0.0}
    defaults["correlation"] = np.eye(count)[index]
    fields = dict(vars(term))
    for name in (*BY_SEASON, *BY_COVARIATE):
        shape = (period, count) if name in BY_COVARIATE else (period,)
        try:
            values = np.array(fields[name], dtype=np.float64)
        except (ValueError, OverflowError):
            values = np.full(1, np.nan)
        if values.size == 0 and name not in ("beta", *defaults):
            fields[name] = ()
            continue
        if values.ndim == 0 or (values.size == 0 and name in defaults):
            values = np.full(shape, values if values.size else defaults[name])
        if values.shape != shape or not (np.abs(values) <= _LARGEST).all():
            wanted = f"a row of {count} finite numbers" if len(shape) > 1 else "one finite number"
            raise _invalid(f"{name} of {term.name!r} needs {wanted} for each of {period} seasons.")
        rows = values.tolist()
        fields[name] = tuple(map(tuple, rows) if values.ndim > 1 else rows)
    if min(fields["sigma"]) < 0:
        raise _invalid(f"sigma of {term.name!r} is negative. Give standard deviations.")
    lowest, highest = fields["lowest"], fields["highest"]
    if len(lowest) != len(highest) or np.greater(lowest, highest).any():
        raise _invalid(f"Give lowest and highest of {term.name!r} together, and in order.")
    if term.accumulate_from is not None:
        fields["accumulate_from"] = int(term.accumulate_from)
    return CovariateTerm(**fields)


def _invalid(message: str) -> PfarError:
    return PfarError("invalid-model", message)
