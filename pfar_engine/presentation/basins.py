"""Results for several sites as summaries and figures."""

from typing import TYPE_CHECKING, Any

from pfar_engine.presentation import figures, forecasts, text

if TYPE_CHECKING:
    from pfar_engine.multisite.forecasting import MultisiteForecast
    from pfar_engine.studies.basin_validation import MultisiteValidation

_SCALES = {"step": "same step", "annual": "annual totals", "five_year": "five-year totals"}


def validation_summary(validation: "MultisiteValidation") -> text.Summary:
    errors = (
        [_SCALES[c.scale], len(c.pairs), f"{c.mean_error:+.3f}", f"{c.mean_absolute_error:.3f}"]
        for c in validation.correlations
    )
    sections = [text.table(["cross-correlation", "pairs", "mean error", "absolute"], errors)]
    if validation.sum:
        rows = (
            [s.name, s.observed, s.lower, s.median, s.upper, "" if s.inside else "outside"]
            for s in validation.sum.statistics
            if s.group in ("annual", "drought", "storage")
        )
        header = ["of the sites' sum", "observed", "lower", "median", "upper", ""]
        sections.append(text.table(header, rows))
    title = f"Validation of {len(validation.sites)} sites"
    return text.report(title, sections, validation.warnings)


def correlation_figure(validation: "MultisiteValidation") -> Any:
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


def forecast_summary(forecast: "MultisiteForecast") -> text.Summary:
    names = ["mean", *map(forecasts.percent, next(iter(forecast.sites.values())).probabilities)]
    leads = (
        [name[:24], float(own.mean[0]), *own.quantiles[:, 0].tolist()]
        for name, own in forecast.sites.items()
    )
    totals = []
    for total in forecast.totals:
        label = total.name or f"leads {total.first_lead} to {total.last_lead}"
        totals.append([f"{label} ({len(total.sites)})", total.mean, *total.quantiles.tolist()])
    sections = [text.table(["total (sites)", *names], totals) if totals else ""]
    sections.append(text.table(["lead 1", *names], leads))
    return text.report(f"Forecast of {len(forecast.sites)} sites", sections, forecast.warnings)
