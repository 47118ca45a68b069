"""A fit that treats zeros as censored: fits of several completed records, pooled (Rubin, 1987)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.imputation import impute, in_data_units
from pfar_engine.inference.estimators.intervals import normal_quantile
from pfar_engine.inference.estimators.seasonal_normal import always_dry
from pfar_engine.inference.estimators.shrinkage import check_shrunk, freest_design
from pfar_engine.inference.estimators.transform_choice import by_seasonal_normals
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.inference.parameters import ByParameter, Interval, Item, Layout, parameters_of
from pfar_engine.inference.results import Fit, criteria
from pfar_engine.likelihood.density import log_likelihood
from pfar_engine.likelihood.regressors import Regressors
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

_SAME_PEAK = 0.25  # in H. Parameters halfway between two peaks would suit neither.
_DRAWING_HURSTS = (0.05, 0.95)


def censors(series: Series, options: FitOptions) -> bool:
    """Whether the series has zeros, and the options treat them as dry steps."""
    given = options.transform
    if given != "auto" and given.censors_negatives:
        return bool(given.dry_steps(series).any())
    if options.censor_zeros and not series.nonnegative:
        first = int(np.argmax(series.values < 0))
        raise PfarError(
            "invalid-option",
            f"censor_zeros needs a record that is never negative, but the value at "
            f"{series.calendar.name_step(first)} is {series.values[first]:g}. Set negative values "
            "to 0 if the river was dry, or leave censor_zeros out.",
        )
    if options.censor_zeros and given != "auto" and not (given.censors or given.kind == "none"):
        raise PfarError(
            "invalid-option",
            "censor_zeros needs a Box-Cox transform with a power above 0 and no shift, since only "
            "that reaches zero. Give one, or leave the transform out to have the power chosen.",
        )
    by_default = given == "auto" or bool(options.automatic and given.censors)
    wanted = by_default if options.censor_zeros is None else options.censor_zeros
    return wanted and series.nonnegative and bool((series.values == 0).any())


@dataclass(frozen=True)
class Imputed:
    """Records on the Gaussian scale, over the series' own steps, and the options that fit them."""

    transform: Transform
    records: list[Series]
    options: FitOptions

    @classmethod
    def of(
        cls,
        series: Series,
        options: FitOptions,
        design: Design | None = None,
        regressors: Regressors | None = None,
    ) -> "Imputed":
        design = design or _drawing_design(series, options)
        check_shrunk(series, design)
        given = options.transform
        distribution = by_seasonal_normals(
            series, design, given if given != "auto" and given.censors else None
        )
        bounds = options.hurst_bounds if options.hurst is None else (options.hurst,) * 2
        lower, upper = np.clip(bounds, *_DRAWING_HURSTS).tolist()
        records = impute(series, distribution, design, (lower, upper), regressors)
        plain = replace(options, transform=Transform(), censor_zeros=False)
        return cls(distribution.transform, records, plain)

    def like(self, first: Fit) -> FitOptions:
        """The options with one record's automatic choices, so that the others' fits are alike."""
        orders = [len(lags) for lags in first.model.phi]
        harmonics = first.harmonics
        if harmonics is None and first.model.period > FREE_SEASONS_UP_TO:
            harmonics = 0
        order = orders if self.options.order == "auto" else self.options.order
        return replace(self.options, order=order, harmonics=harmonics)


def _drawing_design(series: Series, options: FitOptions) -> Design:
    order = 2 if options.order == "auto" else options.order
    asked, borne = Design.of(replace(options, order=order), series.period), freest_design(series)
    will_choose = options.harmonics is None and series.period > FREE_SEASONS_UP_TO
    return replace(
        asked,
        phi_pairs=min(asked.phi_pairs, borne.phi_pairs),
        sigma_pairs=min(asked.sigma_pairs or 0, borne.sigma_pairs or 0),
        mean_pairs=borne.mean_pairs if will_choose and asked.mean_pairs else asked.mean_pairs,
    )


def pooled(series: Series, options: FitOptions, transform: Transform, fits: Sequence[Fit]) -> Fit:
    """The fits' average, with Rubin's errors. The diagnostics and warnings are the first's."""
    first, hursts = fits[0], [each.intervals.hurst for each in fits]
    fits = [each for each in fits if abs(each.model.hurst - first.model.hurst) < _SAME_PEAK]
    layout = Layout(first.model)
    estimates = np.array([_with_hurst(parameters_of(each.model)) for each in fits])
    errors = np.array([_with_hurst(each.standard_errors) for each in fits])
    ends = np.array([[[i.lower, i.upper] for i in _with_hurst(each.intervals)] for each in fits])
    # Taken from the first, so that a parameter that was fixed comes back exactly.
    offsets = estimates - estimates[0]
    centre = estimates[0] + offsets.mean(axis=0)
    between = offsets.var(axis=0, ddof=len(fits) > 1) * (1 + 1 / len(fits))
    error = np.sqrt(np.mean(errors**2, axis=0) + between)
    within = np.mean((ends - estimates[..., None]) ** 2, axis=0).T
    below, above = np.sqrt(within + normal_quantile(options.level) ** 2 * between)
    lower, upper = centre - below, centre + above
    lower[layout.sigma] = np.maximum(lower[layout.sigma], ends[:, layout.sigma, 0].min(axis=0) / 2)
    hurst = Interval(
        float(max(min(lower[-1], *(i.upper for i in hursts)), options.hurst_bounds[0])),
        float(min(max(upper[-1], *(i.lower for i in hursts)), options.hurst_bounds[1])),
    )
    if options.hurst is not None:
        hurst = Interval(options.hurst, options.hurst)
    model = in_data_units(layout.model(centre[-1], centre.tolist()), transform)
    count = first.n_parameters + (options.transform != transform)
    return replace(
        first,
        model=model,
        **criteria(log_likelihood(model, series), count, series.n_observed),
        standard_errors=layout.split(float(error[-1]), error.tolist()),
        intervals=layout.intervals(hurst, lower, upper),
        warnings=[
            *dict.fromkeys([*series.warnings, *first.warnings]),
            *dry_warnings(series, transform),
        ],
    )


def dry_warnings(series: Series, transform: Transform) -> Iterator[Notice]:
    if transform.censors_negatives and (negative := np.flatnonzero(series.values < 0)).size:
        yield Notice(
            "negatives-taken-as-dry",
            f"The record is negative at {negative.size:,} of its steps, first at "
            f"{series.calendar.name_step(int(negative[0]))}. Those are taken as dry steps, so the "
            "model gives zeros in their place. To keep negative values, give censor_zeros: false, "
            "which makes them much more common than the record's.",
        )
    seasons = np.flatnonzero(always_dry(series))
    if seasons.size and series.period <= FREE_SEASONS_UP_TO:
        names = ", ".join(series.calendar.name_season(int(season)) for season in seasons)
        yield Notice(
            "always-dry",
            f"The record never flows in {names}, so the model almost never does. The record cannot "
            "say how rare a flow then is, or how large; those parameters are set, not estimated.",
        )


def _with_hurst(values: ByParameter[Item]) -> list[Item]:
    return [*values.flat(), values.hurst]
