"""Every warning code, with its severity and its meaning.

A note says what was done or assumed as a matter of routine. Anything that may make the numbers
wrong is a warning. A code that can be either is a warning here, and the places where it is routine
say so, because a notice that was stored without a severity takes this one.
"""

from typing import Literal, NamedTuple

Severity = Literal["note", "warning"]


class Kind(NamedTuple):
    severity: Severity
    meaning: str


WARNING_CODES: dict[str, Kind] = {
    # Reading a file
    "column-assumed": Kind("warning", "The file has other series than the one that was read."),
    "sheet-assumed": Kind("warning", "The workbook has other sheets than the one that was read."),
    "date-order-assumed": Kind("warning", "The order of day and month was a guess."),
    "water-year-assumed": Kind("warning", "The start or the label of the water years was a guess."),
    "frequency-assumed": Kind("warning", "The step that each date stands for was a guess."),
    "time-zone-assumed": Kind(
        "warning", "The dates were taken for local midnights written in UTC."
    ),
    "stamp-assumed": Kind("warning", "Each date was taken to close its step."),
    "decimal-assumed": Kind("warning", "The decimal mark was a guess."),
    "layout-assumed": Kind("warning", "What some rows or columns hold was a guess."),
    "total-mismatch": Kind("warning", "A table's totals are not those of its values."),
    "little-read": Kind("warning", "Much of the file is not in the series."),
    "implausible-years": Kind("warning", "The record's years are unlikely ones."),
    "short-rows": Kind("warning", "Some rows have too few values."),
    "empty-column": Kind("warning", "A column has no values, and was passed over."),
    "partial-download": Kind("warning", "The file is one page of a longer answer."),
    "century-assumed": Kind("note", "Two-digit years were given a century."),
    "missing-values": Kind("note", "Some cells were read as missing."),
    "absent-dates": Kind("note", "Steps without a row were read as missing."),
    "flagged-values": Kind("note", "Flags after numbers were ignored."),
    "repeated-rows": Kind("note", "Rows that repeat a date and its value counted once."),
    "rows-skipped": Kind("note", "Rows that hold no reading of their own were skipped."),
    "nearest-location": Kind("note", "The cell or station nearest to the point was read."),
    "model-calendar": Kind("note", "A climate model's days were put on the real calendar."),
    "aggregated": Kind("note", "The readings were gathered into longer steps."),
    # The record
    "possible-missing-marker": Kind("warning", "A value that was kept may stand for a gap."),
    "gross-outlier": Kind("warning", "A value is so far from the others that it may be an error."),
    "first-season-assumed": Kind("warning", "A series without dates was taken to start the year."),
    "level-shift": Kind("warning", "The level jumps by more than long memory explains."),
    "trend": Kind("warning", "The level drifts by more than long memory explains."),
    "skewed-data": Kind("warning", "The values need a transform."),
    "unobserved-seasons": Kind(
        "warning", "Some seasons have no values, and borrow their parameters."
    ),
    "always-dry": Kind("warning", "Some seasons never flow, so their parameters are set."),
    "negatives-taken-as-dry": Kind("note", "A few negative flows were taken as dry steps."),
    "dry-spells-lengthened": Kind("note", "The seasons that dry were made more persistent."),
    "short-record": Kind("warning", "The result rests on assumptions more than on the record."),
    "sparse-months": Kind(
        "warning", "Many months of a daily record have too few readings to be fitted."
    ),
    "modelled-by-month": Kind(
        "note", "A daily, weekly or dekadal record was modelled by its monthly means."
    ),
    # The fit
    "rival-peak": Kind("warning", "Two values of H fit about equally well."),
    "hurst-at-boundary": Kind("warning", "The estimate of H is at an end of its range."),
    "hurst-near-boundary": Kind("warning", "The interval of H reaches an end of its range."),
    "low-hurst": Kind("warning", "H is below one half, but the yearly means show no such thing."),
    "weak-persistence": Kind(
        "warning", "Years follow each other less closely in the model than in the record."
    ),
    "biased-hurst": Kind("warning", "An uncorrected H is pulled down by many parameters."),
    "autocorrelated-residuals": Kind("warning", "The model misses much of the short memory."),
    "long-run-mismatch": Kind(
        "warning", "The model's long-run mean or spread is far from the record's."
    ),
    "near-unit-root": Kind(
        "warning", "Disturbances barely fade, so the long-run level is barely determined."
    ),
    "not-converged": Kind("warning", "The search stopped short of the maximum."),
    "model-mismatch": Kind("warning", "A stored model does not suit the series sent with it."),
    "automatic-rule-off": Kind(
        "warning", "Fit options without `automatic` switched the automatic rule off."
    ),
    # Drawn and forecast values
    "parameters-taken-as-exact": Kind(
        "warning", "Every path has the same fitted parameters, which understates storage."
    ),
    "few-long-paths": Kind("warning", "A few long paths hold too few draws of the parameters."),
    "negative-values": Kind("warning", "Some values are negative, though the record never is."),
    "transform-floor": Kind("warning", "Some values stand at the least that the transform gives."),
    "unstable-mean": Kind("warning", "The far upper tail rules the forecast's mean."),
    "total-widened": Kind(
        "warning", "A total's dates cut through a step, so it covers the whole step."
    ),
    "lower-bound-applied": Kind("note", "Some values were raised to `lower_bound`."),
    "no-finite-mean": Kind("note", "The forecast's mean is infinite, and is left out."),
    "total-has-gaps": Kind("note", "A total includes missing past values, which were estimated."),
    # Covariates
    "covariate-out-of-range": Kind(
        "warning", "A covariate is far outside the range that was fitted."
    ),
    "covariate-missing-latest": Kind(
        "warning", "A covariate lacks the last step, which was estimated."
    ),
    "covariate-gap-filled": Kind(
        "warning", "A gap in this year's accumulated sum counted as its season's mean."
    ),
    "covariate-start-assumed": Kind(
        "warning", "Series without dates were taken to start together."
    ),
    "covariates-unused": Kind("warning", "No covariate was useful."),
    "covariates-short-memory": Kind(
        "warning", "The covariates were drawn, so long droughts may be too rare."
    ),
    "conditional-on-covariates": Kind(
        "warning",
        "A validation's paths repeat the covariates' history, so its bands are too narrow.",
    ),
    "dry-steps-not-censored": Kind(
        "warning", "Zeros were not censored, so the chance of a dry step is understated."
    ),
    "short-covariate": Kind("note", "The fit used only the years that the covariate has."),
    # Several sites
    "sites-do-not-overlap": Kind(
        "warning", "Some sites share too few steps to be joined or summed."
    ),
    "few-shared-years": Kind(
        "warning", "The sites share too few years for their annual totals to be matched."
    ),
    "droughts-drawn-apart": Kind(
        "warning", "The sites' long-run means are less correlated than their records' years."
    ),
    "correlation-mismatch": Kind(
        "warning", "The model's correlations between sites are not the record's."
    ),
    "joined-by-step": Kind("warning", "The sites are joined only within each step."),
    "sites-differ-in-hurst": Kind(
        "warning", "The sites' H differ, so they drift apart over years."
    ),
    "site-ends-early": Kind("warning", "A site lacks the latest steps."),
    # Studies
    "outside-band": Kind("warning", "The ensemble fails its validation."),
    "paths-out-of-season": Kind(
        "warning", "The paths seem to start in another season than the record."
    ),
    "outside-transform": Kind("warning", "Some values of a test period lie outside the transform."),
    "failed-fits": Kind("warning", "Some of a Monte Carlo study's fits were refused."),
    "statistics-left-out": Kind(
        "note", "The record cannot give some of a validation's statistics."
    ),
    "storage-has-gaps": Kind(
        "note", "The record has gaps, so its own storage is likely too low to build."
    ),
    "infinite-density": Kind("note", "A spectral density is infinite at some frequencies."),
    # The paper's forms
    "gph-clipped": Kind("warning", "GPH's estimate lay outside `hurst_bounds`."),
    "biased-estimator": Kind("warning", "The subseries estimator is biased."),
    "aggregate-likelihood": Kind("warning", "A step on the cycle sums can be far less precise."),
    "printed-formula": Kind(
        "warning", "The paper's printed expression is not the density of the process."
    ),
    # Jobs and Delft-FEWS
    "job-restarted": Kind(
        "warning",
        "A job accepted by an earlier release was computed whole under this release's rule.",
    ),
    "record-ends-early": Kind("warning", "The record ends before time zero."),
    "unknown-property": Kind("warning", "A property of the run file was ignored."),
}


def severity_of(code: str) -> Severity:
    """The code's usual severity. An unknown code is a warning."""
    return WARNING_CODES[code].severity if code in WARNING_CODES else "warning"
