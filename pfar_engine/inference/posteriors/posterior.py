"""What is known of a model's parameters: every path and forecast starts from this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from pfar_engine.documents import fields_of, require_numbers
from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.covariates.results import CovariateEstimate
from pfar_engine.inference.fragments import Fragments, fragments_of
from pfar_engine.inference.parameters import Layout
from pfar_engine.inference.posteriors.distribution import Distribution, stored_array
from pfar_engine.inference.posteriors.laplace import Laplace
from pfar_engine.inference.posteriors.sample import Sample, row_of
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.inference.results import Fit
from pfar_engine.model import Model
from pfar_engine.series import Series

TAKEN_AS_EXACT = Notice(
    "parameters-taken-as-exact",
    "Every path has the same fitted parameters, as if the record left no doubt of them. That "
    "understates long droughts, and the storage that they need, often several times over. To plan "
    "with a stored model, fit with automatic: true; or with automatic: false if you mean this.",
)
_BY_MONTH = Notice(
    "modelled-by-month",
    "The model is of the record's monthly means. Its paths have the record's own step: each "
    "generated month takes its shape from a stretch of the record.",
)
_ROUNDING = 1e-6  # that a client may add to a stored number, as a share of it
_FIELDS = ("hurst_prior", "draws", "hurst_quantiles", "knots", "centres", "linear_roots", "root")


@dataclass(frozen=True)
class Posterior:
    """A central `model` and its parameters' posterior.

    With no `parameters`, it is taken as exact.
    """

    model: Model
    parameters: Distribution | None = None
    prior: HurstPrior | None = None
    warnings: Sequence[Notice] = ()
    record: Series | None = None  # if given, the models are of its months
    # Makes the estimator's report, which most results never need. A stored model has none.
    report: Callable[[], Fit] | None = field(default=None, repr=False)

    @classmethod
    def of(cls, stored: Model) -> Self:
        """The posterior that a model holds."""
        model = stored.holding(posterior=None, record=None)
        posterior = cls(model, warnings=stored.warnings, record=stored.record)
        if stored.record and not posterior.fragments:
            raise PfarError("invalid-model", "A `record` needs a few years of whole months.")
        if not stored.posterior:
            return posterior
        document = fields_of(stored.posterior, "a posterior", ("centre",), _FIELDS)
        like = (model if model.uses_covariates else model.without_covariates).holding(warnings=())
        centre = stored_array(document, "centre", range(2**31))
        if centre.shape != row_of(like).shape or not np.allclose(
            centre, row_of(like), _ROUNDING, _ROUNDING
        ):
            raise PfarError(
                "invalid-model",
                "The model's parameters were changed after its fit, but paths are drawn from its "
                "`posterior`, which was not. Remove `posterior` to take the new values as exact, "
                "or fit again with them as options.",
            )
        kind = Sample if "draws" in document else Laplace
        prior = None
        if "hurst_prior" in document:
            given = fields_of(document["hurst_prior"], "a prior", ("mean", "standard_deviation"))
            prior = HurstPrior(**{k: require_numbers(k, v, 0) for k, v in given.items()})
        central = model.holding(warnings=(*stored.warnings, TAKEN_AS_EXACT))
        return replace(
            posterior, model=central, parameters=kind.from_dict(Layout(like), document), prior=prior
        )

    def to_model(self) -> Model | None:
        """The model that holds this posterior. None if drawing needs the record's likelihood."""
        model = self.model.holding(record=self.record)
        if self.parameters is None:
            return model
        if (document := self.parameters.to_dict()) is None:
            return None
        like = model if model.uses_covariates else model.without_covariates
        document |= {"centre": row_of(like).tolist()}
        document |= {"hurst_prior": dict(vars(self.prior))} if self.prior else {}
        warnings = tuple(each for each in model.warnings if each != TAKEN_AS_EXACT)
        return model.holding(posterior=document, warnings=warnings)

    def to_fit(self) -> Fit:
        """The estimator's report, with the model to store."""
        assert self.report is not None, "a stored model has no report"
        fit, model = self.report(), self.to_model() or self.model
        return replace(
            fit,
            model=model,
            warnings=[*self.warnings, *[_BY_MONTH] * bool(self.record)],
            covariates=fit.covariates or CovariateEstimate.all_of(model),
        )

    @cached_property
    def fragments(self) -> Fragments | None:
        return fragments_of(self.record.values[None], self.record.calendar) if self.record else None

    def draw(self, count: int, seed: int) -> list[Model]:
        """A model for each path. Models of months hold the record, so that paths have its step."""
        models = self.parameters.draw(count, seed) if self.parameters else [self.model] * count
        return [each.holding(record=self.record) for each in models] if self.record else models

    def stratified_sample(self, n_observed: int) -> list[Model]:
        """Equally likely models, for forecasting a record of so many values. No seed enters."""
        return self.parameters.stratified_sample(n_observed) if self.parameters else [self.model]
