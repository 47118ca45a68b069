"""A validation as a summary and a figure."""

from typing import TYPE_CHECKING, Any

from pfar_engine.presentation import figures, text

if TYPE_CHECKING:
    from pfar_engine.studies.validation import StorageCurve, Validation


def headline(validation: "Validation") -> str:
    inside = sum(statistic.inside for statistic in validation.statistics)
    return f"{inside} of {len(validation.statistics)} statistics inside the band"


def summary(validation: "Validation") -> text.Summary:
    """Of the many seasonal statistics, only those outside the band are listed."""
    rows = (
        [s.name, s.observed, s.lower, s.median, s.upper, "" if s.inside else "outside"]
        for s in sorted(validation.statistics, key=lambda s: s.group == "seasonal")
        if s.group != "seasonal" or not s.inside
    )
    table = text.table(["statistic", "observed", "lower", "median", "upper", ""], rows)
    table += "\nSeasonal statistics inside the band are not listed."
    return text.report(f"Validation: {headline(validation)}", [table], validation.warnings)


def figure(validation: "Validation", level: float) -> Any:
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


def storage_figure(curve: "StorageCurve") -> Any:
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
