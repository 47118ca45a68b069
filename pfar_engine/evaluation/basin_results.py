"""Results for several sites as summaries and figures."""

from dataclasses import dataclass
from typing import Any, Literal

from pfar_engine.errors import Notice
from pfar_engine.evaluation.validation_results import Validation, storage_section
from pfar_engine.presentation import figures, frames, text

_SCALES = {"step": "same step", "annual": "annual totals", "five_year": "five-year totals"}


Scale = Literal["step", "annual", "five_year"]


@dataclass(frozen=True)
class Pair:
    """Two sites' correlation. `simulated` is the ensemble's mean."""

    first: str
    second: str
    observed: float
    simulated: float
    lower: float
    upper: float


@dataclass(frozen=True)
class CrossCorrelations:
    """The correlations between sites at one time scale.

    The errors are simulated less observed, over the pairs.
    """

    scale: Scale
    mean_error: float
    mean_absolute_error: float
    share_inside: float
    pairs: list[Pair]


@dataclass(frozen=True)
class LongRunCorrelation:
    """How far a path that is dry at one site is dry at the others, as a mean over the pairs.

    `simulated` correlates the sites' whole-path means across the paths. `observed` is the
    correlation of the records' years, which it should be near.
    """

    observed: float
    simulated: float


@dataclass(frozen=True, repr=False)
class MultisiteValidation:
    """How like their records the synthetic records of several sites are.

    Attributes
    ----------
    correlations : list
        One for each `scale` that the records are long enough for: "step", "annual" and
        "five_year". Each has its `pairs`, and their `mean_error`, simulated less observed.
    sum : Validation or None
        Of the sites' sum. None if the sites are never all observed at once.
    sites : dict of str to Validation
        Of each site by itself, with its own warnings.
    warnings : list of Notice
    seed : int or None
        Repeats the paths, if they were drawn here.
    long_run : object or None
        The `simulated` correlation of the sites' means across paths, beside the `observed` one of
        their years. None with fewer than ten paths or shared years.

    Examples
    --------
    >>> from pfar_engine import Model, Series, simulate, validate_sites
    >>> a, b = simulate(Model([0.3], hurst=0.7), 200, n_paths=2, seed=1).paths
    >>> result = validate_sites({"upper": Series(a, 1), "lower": Series(a + b, 1)}, seed=1)
    >>> [each.scale for each in result.correlations]
    ['step', 'annual', 'five_year']
    """

    correlations: list[CrossCorrelations]
    sum: Validation | None
    sites: dict[str, Validation]
    warnings: list[Notice]
    seed: int | None = None
    long_run: LongRunCorrelation | None = None

    def __repr__(self) -> str:
        return f"<MultisiteValidation: {len(self.sites)} sites{text.warned(self.warnings)}>"

    def summary(self) -> text.Summary:
        """The correlations' errors, the sum's droughts and storage, and the warnings, as text."""
        return validation_summary(self)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each scale and pair. `sum` and `sites` have their own."""
        rows = ({"scale": c.scale} | vars(pair) for c in self.correlations for pair in c.pairs)
        return frames.records(rows, "scale")

    def plot(self) -> Any:
        """A matplotlib Figure of the simulated against the observed correlations."""
        return correlation_figure(self)


def validation_summary(validation: MultisiteValidation) -> text.Summary:
    errors = (
        [_SCALES[c.scale], len(c.pairs), f"{c.mean_error:+.3f}", f"{c.mean_absolute_error:.3f}"]
        for c in validation.correlations
    )
    sections = [text.table(["cross-correlation", "pairs", "mean error", "absolute"], errors)]
    if long_run := validation.long_run:
        sections.append(
            f"The sites' means correlate at {long_run.simulated:.2f} across the paths, and the "
            f"records' years at {long_run.observed:.2f}."
        )
    if validation.sum:
        rows = (
            [s.name, s.observed, s.lower, s.median, s.upper, "" if s.inside else "outside"]
            for s in validation.sum.statistics
            if s.group in ("annual", "drought", "storage")
        )
        header = ["of the sites' sum", "observed", "lower", "median", "upper", ""]
        sections += [text.table(header, rows), storage_section(validation.sum.storage)]
    title = f"Validation of {len(validation.sites)} sites"
    return text.report(title, sections, validation.warnings)


def correlation_figure(validation: MultisiteValidation) -> Any:
    """A panel a scale, and a point a pair of sites."""
    count = max(len(validation.correlations), 1)
    drawing = figures.new_figure(3.4 * count, 3.6)
    panels = drawing.subplots(1, count, squeeze=False)[0]
    for axes, each in zip(panels, validation.correlations, strict=False):
        points = [(pair.observed, pair.simulated) for pair in each.pairs]
        ends = [min(0.0, *map(min, points)), 1.0]
        axes.plot(ends, ends, color=figures.GREY, lw=1)
        axes.plot(*zip(*points, strict=True), "o", color=figures.BLUE, ms=3, alpha=0.6)
        title = f"{_SCALES[each.scale].capitalize()}: error {each.mean_error:+.3f}"
        figures.tidy(axes, title, "observed correlation", "simulated correlation")
    return drawing
