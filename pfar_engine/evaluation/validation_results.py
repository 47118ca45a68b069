"""A validation as a summary and a figure."""

from dataclasses import dataclass
from typing import Any

from pfar_engine.errors import Notice
from pfar_engine.presentation import figures, frames, text


@dataclass(frozen=True)
class Statistic:
    """One statistic of the record, against its distribution over the ensemble.

    `percentile` is the observed value's rank in the ensemble, from 0 to 100; ties count half.
    """

    name: str
    group: str
    observed: float
    median: float
    lower: float
    upper: float
    percentile: float
    inside: bool


@dataclass(frozen=True)
class Storage:
    """The storage to build for one demand: the median and the band of the whole paths.

    `observed` is the record's own, which is likely too low if it has `n_missing` steps.
    """

    demand: float
    observed: float
    median: float
    lower: float
    upper: float
    n_missing: int


@dataclass(frozen=True)
class StorageCurve:
    """The storage that each demand needs: in the record with its gaps, and over whole paths."""

    demand: list[float]
    observed: list[float]
    median: list[float]
    lower: list[float]
    upper: list[float]

    def to_pandas(self) -> Any:
        """A DataFrame with a row a demand."""
        names = list(vars(self))
        rows = zip(*vars(self).values(), strict=True)
        return frames.records((dict(zip(names, row, strict=True)) for row in rows), "demand")

    def plot(self) -> Any:
        """A matplotlib Figure of the band, its median and the record's own curve."""
        return storage_figure(self)


@dataclass(frozen=True, repr=False)
class Validation:
    """How like its record an ensemble is.

    Attributes
    ----------
    statistics : list
        Each has a `name`, its `observed` value, the ensemble's `median`, the band from `lower` to
        `upper`, the observed value's `percentile`, and whether it is `inside` the band.
    level : float
        The share of the ensemble inside each band.
    storage
        The storage to build for the `demand`: the `median`, `lower` and `upper` of the whole paths.
        If the record has `n_missing` steps, its `observed` storage is likely too low, and so is the
        statistic `required_storage`, whose paths have the same gaps. None if no paths are whole.
    storage_curve
        The same for each `demand` from 10% to 100% of the mean. It has `to_pandas` and `plot`.
        None for a mean below 0.
    warnings : list of Notice

    Examples
    --------
    >>> from pfar_engine import Model, Series, simulate, validate
    >>> record = Series(simulate(Model([0.4], hurst=0.7), 300, seed=1).paths[0], 1)
    >>> ensemble = simulate(Model([0.4], hurst=0.7), 300, n_paths=100, seed=2)
    >>> "required_storage" in validate(record, ensemble).summary()
    True
    """

    statistics: list[Statistic]
    warnings: list[Notice]
    level: float = 0.9
    storage_curve: StorageCurve | None = None
    storage: Storage | None = None

    def __repr__(self) -> str:
        return f"<Validation: {headline(self)}{text.warned(self.warnings)}>"

    def summary(self) -> text.Summary:
        """The statistics that matter for planning, and the warnings, as text to print."""
        return summary(self)

    def to_pandas(self) -> Any:
        """A DataFrame with a row a statistic."""
        return frames.records(map(vars, self.statistics), "name")

    def plot(self) -> Any:
        """A matplotlib Figure of where each observed statistic falls in the ensemble."""
        return figure(self, self.level)


def headline(validation: Validation) -> str:
    inside = sum(statistic.inside for statistic in validation.statistics)
    return f"{inside} of {len(validation.statistics)} statistics inside the band"


def summary(validation: Validation) -> text.Summary:
    """The validation as text. Seasonal statistics are listed only if outside the band."""
    rows = (
        [s.name, s.observed, s.lower, s.median, s.upper, "" if s.inside else "outside"]
        for s in sorted(validation.statistics, key=lambda s: s.group == "seasonal")
        if s.group != "seasonal" or not s.inside
    )
    table = text.table(["statistic", "observed", "lower", "median", "upper", ""], rows)
    table += "\nSeasonal statistics inside the band are not listed."
    sections = [table, storage_section(validation.storage)]
    return text.report(f"Validation: {headline(validation)}", sections, validation.warnings)


def storage_section(storage: Storage | None) -> str:
    """The storage to build, where gaps part it from the statistic `required_storage`."""
    if not (storage and storage.n_missing):
        return ""
    row = ["storage_to_build", storage.lower, storage.median, storage.upper]
    table = text.table(["of whole paths", "lower", "median", "upper"], [row])
    return f"{table}\nThe statistics above have the record's gaps, and only rank it."


def figure(validation: Validation, level: float) -> Any:
    """Each observed statistic's rank in the ensemble. Seasons share a row."""
    rows = {name: None for s in validation.statistics for name in [s.name.split("[")[0]]}
    names = list(rows)
    drawing = figures.new_figure(9, 1.5 + 0.24 * len(names))
    axes = drawing.subplots()
    axes.axvspan(50 - 50 * level, 50 + 50 * level, color=figures.BLUE, alpha=0.1)
    for inside, colour, marker in ((True, figures.BLUE, "o"), (False, figures.ORANGE, "D")):
        chosen = [s for s in validation.statistics if s.inside == inside]
        heights = [names.index(s.name.split("[")[0]) for s in chosen]
        axes.plot([s.percentile for s in chosen], heights, marker, color=colour, ms=5)
    seasonal = {s.name.split("[")[0] for s in validation.statistics if "[" in s.name}
    labels = [name.replace("_", " ") + ", by season" * (name in seasonal) for name in names]
    axes.set_yticks(range(len(names)), labels, fontsize=9)
    axes.set(xlim=(-2, 102), ylim=(len(names), -1))
    figures.tidy(axes, headline(validation), "The record's percentile among the synthetic records")
    return drawing


def storage_figure(curve: StorageCurve) -> Any:
    drawing = figures.new_figure(8, 4.5)
    axes = drawing.subplots()
    band = (curve.demand, curve.lower, curve.upper)
    axes.fill_between(*band, color=figures.BLUE, alpha=0.15, lw=0, label="the ensemble's band")
    axes.plot(curve.demand, curve.median, color=figures.BLUE, label="its median")
    axes.plot(curve.demand, curve.observed, "o-", color=figures.ORANGE, ms=3, label="the record")
    if max(curve.upper) > 0:  # storage grows a thousandfold along the curve
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(curve.upper) / 2000)
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.legend(frameon=False, loc="upper left")
    labels = "Demand at each step", "Storage, in the data's unit × steps"
    figures.tidy(axes, "Storage needed to meet a demand", *labels)
    return drawing
