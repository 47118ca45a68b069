"""A fit as a table, a summary and a figure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from pfar_engine.errors import Notice
from pfar_engine.inference.covariates.results import CovariateEstimate
from pfar_engine.inference.diagnostics.residuals import Diagnostics
from pfar_engine.inference.estimators.result import InitialEstimate
from pfar_engine.inference.options import Method
from pfar_engine.inference.parameters import ByParameter, Interval
from pfar_engine.model import Model
from pfar_engine.presentation import figures, frames, text
from pfar_engine.transforms import Transform

_MOST_SEASONS_LISTED = 36
_TESTS = {
    "portmanteau": "No autocorrelation is left",
    "skewness_test": "Residuals are not skewed",
    "no_long_memory": "No long memory (H = 0.5)",
    "no_periodicity": "phi is the same all year",
}


@dataclass(frozen=True)
class HurstProfile:
    """The best log-likelihood at each H that was tried; the restricted one for `reml`.

    The adjusted one allows for the other parameters having been fitted. Its peak is as high.
    """

    hurst: list[float]
    log_likelihood: list[float]
    adjusted_log_likelihood: list[float]


@dataclass(frozen=True, repr=False)
class Fit:
    """A fitted model, with its precision and its diagnostics. It serves wherever a model does.

    Attributes
    ----------
    model : Model
        With `automatic` it holds its posterior, whose spread the errors and intervals then give.
    log_likelihood, aic, bic : float
        The exact log-likelihood at `model`, whatever the method, and the criteria from it.
    standard_errors, intervals
        Each has `phi`, `hurst`, `sigma`, `mean` and `level_changes`, shaped as in the model.
    level : float
        The intervals' confidence level.
    hurst_profile, diagnostics
        The likelihood as a function of H, and tests on the residuals, of shape (n,).
    covariates : tuple
        Each one's `beta` and `gamma`, with their errors. The log-likelihood is given them.
    warnings : list of Notice

    Examples
    --------
    >>> from pfar_engine import Model, Series, fit, simulate
    >>> record = Series(simulate(Model([0.4], hurst=0.7), 300, seed=1).paths[0], 1)
    >>> "Log likelihood" in fit(record).summary()
    True
    """

    model: Model
    method: Method
    n_observed: int
    n_parameters: int
    harmonics: int | None
    log_likelihood: float
    aic: float
    bic: float
    standard_errors: ByParameter[float]
    intervals: ByParameter[Interval]
    initial: InitialEstimate | None
    hurst_profile: HurstProfile | None
    diagnostics: Diagnostics | None
    warnings: list[Notice]
    level: float = 0.95
    covariates: tuple[CovariateEstimate, ...] = ()

    def __repr__(self) -> str:
        model, interval = self.model, self.intervals.hurst
        return (
            f"<Fit: H = {model.hurst:.2f} ({interval.lower:.2f} to {interval.upper:.2f}), period "
            f"{model.period}, order {model.order}, {self.n_observed:,} values"
            f"{text.warned(self.warnings)}>"
        )

    def summary(self) -> text.Summary:
        """The estimates, the tests and the warnings, as text to print."""
        return summary(self, self.level)

    def to_pandas(self) -> Any:
        """A DataFrame with a row a parameter: its estimate, standard error and interval."""
        return frames.records([*parameter_rows(self), *_covariate_rows(self)], "parameter")

    def plot(self) -> Any:
        """A matplotlib Figure of the seasons, the evidence on H, and the residuals."""
        return figure(self)


def criteria(log_likelihood: float, n_parameters: int, n_observed: int) -> dict[str, Any]:
    """These three fields of a `Fit`, with its AIC and BIC."""
    return {
        "n_observed": n_observed,
        "n_parameters": n_parameters,
        "log_likelihood": log_likelihood,
        "aic": 2 * n_parameters - 2 * log_likelihood,
        "bic": math.log(n_observed) * n_parameters - 2 * log_likelihood,
    }


def parameter_rows(fit: Fit, every: int = 1) -> Iterator[dict[str, Any]]:
    """H, the parameters of every `every`-th season, then the sizes of any level changes."""

    def row(name: str, estimate: float, error: float, interval: Any) -> dict[str, Any]:
        ends = {"lower": interval.lower, "upper": interval.upper}
        return {"parameter": name, "estimate": estimate, "standard_error": error} | ends

    sources: list[Any] = [fit.model, fit.standard_errors, fit.intervals]
    yield row("hurst", *(source.hurst for source in sources))
    seasons = range(0, fit.model.period, every)
    for lag in range(fit.model.order):
        for s in (s for s in seasons if lag < len(fit.model.phi[s])):
            yield row(f"phi[{s + 1},{lag + 1}]", *(source.phi[s][lag] for source in sources))
    for name in ("sigma", "mean"):
        for s in seasons:
            yield row(f"{name}[{s + 1}]", *(getattr(source, name)[s] for source in sources))
    changes = zip(*(source.level_changes for source in sources), strict=False)
    for change, error, interval in changes:
        yield row(f"{change.kind}[{change.start}]", change.size, error, interval)


def _covariate_rows(fit: Fit) -> Iterator[dict[str, Any]]:
    reach = float(ndtri((1 + fit.level) / 2))
    for each in fit.covariates:
        for kind in ("beta", "gamma"):
            errors = getattr(each, f"{kind}_standard_errors") or []
            for season in np.flatnonzero(errors):
                value, error = getattr(each, kind)[season], errors[season]
                yield {
                    "parameter": f"{kind}[{each.name},{season + 1}]",
                    "estimate": value,
                    "standard_error": error,
                    "lower": value - reach * error,
                    "upper": value + reach * error,
                }


def summary(fit: Fit, level: float) -> text.Summary:
    model = fit.model
    every = 1 if model.period <= _MOST_SEASONS_LISTED else -(-model.period // 12)
    about = [
        ("Method", fit.method),
        ("Period", f"{model.period} ({model.frequency})" if model.frequency else model.period),
        ("Order", model.order),
        ("Transform", transform_name(model.transform)),
        ("Harmonics", fit.harmonics),
        ("No. observations", fit.n_observed),
        ("No. parameters", fit.n_parameters),
        ("Log likelihood", f"{fit.log_likelihood:.2f}"),
        ("AIC", f"{fit.aic:.2f}"),
        ("BIC", f"{fit.bic:.2f}"),
    ]
    header = ["", "coef", "std err", f"[{(1 - level) / 2:.6g}", f"{(1 + level) / 2:.6g}]"]
    parameters = text.table(header, (list(row.values()) for row in parameter_rows(fit, every)))
    parameters += "\nphi[s,k] is season s at lag k. sigma and mean are on the transformed scale."
    if every > 1:
        parameters += f"\nOne season in {every} is shown."
    tests = [
        (claim, test.statistic, test.degrees_of_freedom, test.p_value)
        for name, claim in _TESTS.items()
        if (test := getattr(fit.diagnostics, name, None))
    ]
    checks = text.table(["Null hypothesis", "chi2", "df", "P>chi2"], tests) if tests else ""
    changes = [
        (name, str(test.date or f"index {test.index}"), test.size, test.p_value)
        for name in ("level_shift", "trend")
        if (test := getattr(fit.diagnostics, name, None))
    ]
    levels = text.table(["Likeliest change", "from", "size", "P"], changes) if changes else ""
    rows = [list(row.values()) for row in _covariate_rows(fit)]
    effects = text.table(["Covariates, by season", *header[1:]], rows) if rows else ""
    parts = [text.facts(about), parameters, effects, checks, levels]
    return text.report("PFAR fit results", parts, fit.warnings)


def transform_name(transform: Transform) -> str:
    power = "" if transform.power is None else f" {transform.power:g}"
    return transform.kind + power + (f", shift {transform.shift:.4g}" if transform.shift else "")


def figure(fit: Fit) -> Any:
    drawing = figures.new_figure(10, 6.5)
    (typical, carried), (profile, left) = drawing.subplots(2, 2)
    model, intervals = fit.model, fit.intervals
    seasons = np.arange(1, model.period + 1)

    def by_season(axes: Any, values: Any, lower: Any, upper: Any) -> None:
        axes.plot(seasons, values, "o-" if model.period <= 36 else "-", color=figures.BLUE, ms=4)
        axes.vlines(seasons, lower, upper, color=figures.BLUE, alpha=0.3, linewidth=3)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)

    means = np.array([model.mean, *zip(*((i.lower, i.upper) for i in intervals.mean), strict=True)])
    by_season(typical, *model.transform.invert(means))
    figures.tidy(typical, "Median value, with its interval", "Season")
    first = [(row[0].lower, row[0].upper) if row else (0.0, 0.0) for row in intervals.phi]
    by_season(carried, [row[0] if row else 0.0 for row in model.phi], *zip(*first, strict=True))
    figures.tidy(carried, "Carry-over from the step before (phi)", "Season")

    if fit.hurst_profile:
        heights = np.array(fit.hurst_profile.adjusted_log_likelihood)
        profile.plot(fit.hurst_profile.hurst, heights - heights.max(), color=figures.BLUE)
    profile.axvspan(intervals.hurst.lower, intervals.hurst.upper, color=figures.BLUE, alpha=0.15)
    profile.axvline(model.hurst, color=figures.ORANGE)
    profile.set(xlim=(0, 1), ylim=(-15, 1))
    figures.tidy(profile, f"Long memory: H = {model.hurst:.2f}", "H", "Log-likelihood")

    if fit.diagnostics:
        correlations = np.array(fit.diagnostics.autocorrelations, dtype=np.float64)
        left.bar(np.arange(1, correlations.size + 1), correlations, color=figures.BLUE)
        chance = 1.96 / np.sqrt(fit.n_observed)
        left.axhspan(-chance, chance, color=figures.GREY, alpha=0.15)
        figures.tidy(left, "Residual autocorrelation (grey: chance)", "Lag")
    else:
        left.remove()
    return drawing
