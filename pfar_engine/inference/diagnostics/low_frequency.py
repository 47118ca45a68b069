"""The warnings that say a model is unsafe to plan with, whatever made it."""

from collections.abc import Iterator
from functools import cached_property

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.diagnostics import changes, persistence
from pfar_engine.inference.diagnostics.changes import ChangeTest
from pfar_engine.inference.diagnostics.residuals import ChiSquareTest, portmanteau
from pfar_engine.inference.diagnostics.yearly import SteadyFits
from pfar_engine.likelihood.density import anomalies
from pfar_engine.model import Model
from pfar_engine.series import Series

_BADLY_FAILED = 1e-6
# A long record fails on a fault too small to matter. This is a sum of squared autocorrelations.
_NOTABLE_EXCESS = 0.02
_MOST_STEPS_FILTERED = 20_000


class LowFrequencyChecks:
    """A record's behaviour from year to year, against a model's. Each test is None if it is short.

    The level changes that the model holds are taken out first.
    """

    def __init__(self, series: Series, model: Model) -> None:
        self._series, self._model = series, model
        self._anomalies = anomalies(model, series)
        self._steady = SteadyFits.of(self._anomalies, series.period)

    @cached_property
    def level_shift(self) -> ChangeTest | None:
        steady = self._steady
        return changes.shift_test(self._series, self._anomalies, steady) if steady else None

    @cached_property
    def trend(self) -> ChangeTest | None:
        fitted = any(change.kind == "trend" for change in self._model.level_changes)
        steady = self._steady
        return changes.trend_test(self._series, steady) if steady and not fitted else None

    def level_warnings(self) -> list[Notice]:
        return list(changes.change_warnings(self._model, self.level_shift, self.trend))

    def warnings(self, *, hurst_estimated: bool) -> list[Notice]:
        model, steady, found = self._model, self._steady, self.level_warnings()
        if steady and hurst_estimated:
            found += persistence.unsupported_low_hurst(model, steady)
        if steady and not found:  # each of those would also show as missing persistence
            first_season = self._series.calendar.first_season - 1
            found += persistence.weak_persistence(model, self._anomalies, first_season, steady)
        return found


def planning_warnings(
    series: Series, model: Model, *, hurst_estimated: bool = False
) -> list[Notice]:
    """Every such warning, for a model that was fitted without its diagnostics. One filter pass."""
    first = int(series.observed.argmax())
    stop = min(first + _MOST_STEPS_FILTERED, len(series))
    sample = series.window(0, stop) if stop < len(series) else series
    try:
        test = portmanteau(sample, model, with_hurst=hurst_estimated)
    except PfarError:  # a model that is too ill-conditioned to filter can still be simulated
        test = None
    slow = LowFrequencyChecks(series, model).warnings(hurst_estimated=hurst_estimated)
    return [*slow, *portmanteau_warning(test, sample.n_observed)]


def portmanteau_warning(test: ChiSquareTest | None, n_observed: int) -> Iterator[Notice]:
    if test is None or test.p_value >= _BADLY_FAILED:
        return
    if test.statistic - test.degrees_of_freedom > _NOTABLE_EXCESS * n_observed:
        p_value = f"= {test.p_value:.0e}" if test.p_value > 1e-300 else "< 1e-300"
        yield Notice(
            "autocorrelated-residuals",
            f"The model leaves much autocorrelation unexplained (portmanteau test, p {p_value}), "
            "so its H, its intervals and its forecasts are unreliable. Try a higher order or a "
            "transform. If each value is a running mean or sum of several steps, such as a "
            "12-month drought index, fit the single steps instead.",
        )
