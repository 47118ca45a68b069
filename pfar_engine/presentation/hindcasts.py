"""A hindcast as a table, a summary and a figure."""

from calendar import month_abbr
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pfar_engine.presentation import figures, text
from pfar_engine.presentation.forecasts import percent

if TYPE_CHECKING:
    from pfar_engine.outlooks.skill import Hindcast


def rows(hindcast: "Hindcast") -> Iterator[dict[str, Any]]:
    for each in hindcast.forecasts:
        yield (
            {name: getattr(each, name) for name in ("year", "issue_month", "observed")}
            | dict(zip(map(percent, hindcast.probabilities), each.quantiles, strict=True))
            | {name: getattr(each, name) for name in ("crps", "climatology_crps", "pit")}
        )


def summary(hindcast: "Hindcast") -> text.Summary:
    header = ["issued", "years", "skill", "in 10-90% band", "CRPS", "climatology's"]
    lines = (
        [_day(s.issue_month), s.n_years, s.skill, f"{s.coverage:.0%}", s.crps, s.climatology_crps]
        for s in hindcast.skill
    )
    title = f"Hindcast of {hindcast.forecasts[0].year} to {hindcast.forecasts[-1].year}"
    return text.report(title, [text.table(header, lines)], hindcast.warnings)


def figure(hindcast: "Hindcast") -> Any:
    drawing = figures.new_figure(10, 4)
    by_year, by_month = drawing.subplots(1, 2, width_ratios=[3, 1])
    month = hindcast.skill[-1].issue_month
    last = [each for each in hindcast.forecasts if each.issue_month == month]
    years = [each.year for each in last]
    if hindcast.probabilities:
        quantiles = np.array([each.quantiles for each in last])
        band = " to ".join(percent(end(hindcast.probabilities)) for end in (min, max))
        ends = quantiles.min(axis=1), quantiles.max(axis=1)
        by_year.vlines(years, *ends, color=figures.BLUE, alpha=0.4, linewidth=6, label=band)
    observed = [each.observed for each in last]
    by_year.plot(years, observed, "o", color=figures.ORANGE, ms=4, label="Observed")
    by_year.locator_params(axis="x", integer=True)
    by_year.legend(frameon=False)
    figures.tidy(by_year, f"Outlooks of {_day(month)}")
    labels = [month_abbr[each.issue_month] for each in hindcast.skill]
    by_month.bar(labels, [each.skill for each in hindcast.skill], color=figures.BLUE)
    figures.tidy(by_month, "Skill over climatology", "Issue month")
    return drawing


def _day(month: int) -> str:
    return f"1 {month_abbr[month]}"
