"""A hindcast as a table, a summary and a figure."""

from calendar import month_abbr
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.evaluation.scoring import crps
from pfar_engine.numerics.arrays import Floats
from pfar_engine.presentation import figures, frames, text
from pfar_engine.presentation.text import percent
from pfar_engine.transforms import Transform

_BAND = (0.1, 0.9)
_BINS = 10


@dataclass(frozen=True)
class PastOutlook:
    """The forecast of one past year's total, and its scores.

    `pit` is the forecast's chance of a total below the one observed.
    """

    year: int
    issue_month: int
    issue_date: date
    observed: float
    quantiles: list[float]
    climatology: list[float]
    crps: float
    climatology_crps: float
    pit: float
    covered: bool

    @classmethod
    def of(
        cls,
        year: int,
        issued: date,
        observed: float,
        sums: Floats,
        climate: Floats,
        probabilities: Sequence[float],
    ) -> "PastOutlook":
        sums, truth = Transform().invert_finite(np.sort(sums)), np.array([observed])
        # Scored as a sample of the climate, so that few years are no handicap to it.
        pairs = np.abs(climate[:, None] - climate).sum() / (climate.size * (climate.size - 1))
        lower, upper = np.quantile(sums, _BAND)
        return cls(
            year,
            issued.month,
            issued,
            observed,
            np.quantile(sums, probabilities).tolist(),
            np.quantile(climate, probabilities).tolist(),
            float(crps(sums[None], truth)[0]),
            float(np.abs(climate - observed).mean() - pairs / 2),
            float(np.mean(sums < observed) + np.mean(sums <= observed)) / 2,
            bool(lower <= observed <= upper),
        )


@dataclass(frozen=True)
class Skill:
    """One issue month's scores. `skill` is 1 − crps / climatology_crps, and NaN for 0 / 0."""

    issue_month: int
    n_years: int
    crps: float
    climatology_crps: float
    skill: float
    coverage: float
    pit_histogram: list[int]

    @classmethod
    def of(cls, outlooks: Sequence[PastOutlook]) -> "Skill":
        own, reference, coverage = np.mean(
            [(each.crps, each.climatology_crps, each.covered) for each in outlooks], axis=0
        ).tolist()
        counts = np.histogram([each.pit for each in outlooks], _BINS, (0, 1))[0].tolist()
        skill = 1 - own / reference if reference > 0 else np.nan
        return cls(outlooks[0].issue_month, len(outlooks), own, reference, skill, coverage, counts)


@dataclass(frozen=True, repr=False)
class Hindcast:
    """Outlooks for past years, and how good they were.

    Attributes
    ----------
    forecasts : list
        For each year and issue month: the `observed` total, the forecast's `quantiles` and
        `climatology`'s, their scores `crps` and `climatology_crps`, and `pit`.
    skill : list
        For each issue month: the `skill` over climatology (0 is none, 1 is perfect), the
        `coverage` of the 10 to 90% band, and the `pit_histogram`, which should be flat.
    probabilities : tuple of float
        Of the quantiles.
    warnings : list of Notice

    Examples
    --------
    >>> from pfar_engine import Model, hindcast, simulate
    >>> river = Model([0.8] * 12, hurst=0.5, mean=20)
    >>> flow = simulate(river, 240, start="2001-01-01", seed=1).to_pandas()["path_1"]
    >>> past = hindcast(flow, [3, 4], (4, 7), first_year=2019, order=1, hurst=0.5)
    >>> past.to_pandas().index.tolist()
    [(2019, 3), (2019, 4), (2020, 3), (2020, 4)]
    """

    forecasts: list[PastOutlook]
    skill: list[Skill]
    probabilities: tuple[float, ...]
    warnings: list[Notice]

    @classmethod
    def of(
        cls,
        forecasts: Sequence[PastOutlook],
        probabilities: Sequence[float],
        warnings: list[Notice],
    ) -> "Hindcast":
        months = dict.fromkeys(each.issue_month for each in forecasts)
        skill = [Skill.of([f for f in forecasts if f.issue_month == month]) for month in months]
        return cls(list(forecasts), skill, tuple(probabilities), warnings)

    def __repr__(self) -> str:
        skills = ", ".join(f"{each.skill:.2f}" for each in self.skill)
        return (
            f"<Hindcast: {self.skill[0].n_years} years, skill {skills}{text.warned(self.warnings)}>"
        )

    def summary(self) -> text.Summary:
        """The skill by issue month and the warnings, as text to print."""
        return summary(self)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each year and issue month."""
        return frames.records(rows(self), "year").set_index("issue_month", append=True)

    def plot(self) -> Any:
        """A matplotlib Figure of each year's band against what happened, and of the skill."""
        return figure(self)


def rows(hindcast: Hindcast) -> Iterator[dict[str, Any]]:
    for each in hindcast.forecasts:
        yield (
            {name: getattr(each, name) for name in ("year", "issue_month", "observed")}
            | dict(zip(map(percent, hindcast.probabilities), each.quantiles, strict=True))
            | {name: getattr(each, name) for name in ("crps", "climatology_crps", "pit")}
        )


def summary(hindcast: Hindcast) -> text.Summary:
    header = ["issued", "years", "skill", "in 10-90% band", "CRPS", "climatology's"]
    lines = (
        [_day(s.issue_month), s.n_years, s.skill, f"{s.coverage:.0%}", s.crps, s.climatology_crps]
        for s in hindcast.skill
    )
    title = f"Hindcast of {hindcast.forecasts[0].year} to {hindcast.forecasts[-1].year}"
    return text.report(title, [text.table(header, lines)], hindcast.warnings)


def figure(hindcast: Hindcast) -> Any:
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
