"""Advice that goes with any warning whose remedy is a fit option."""

from collections.abc import Iterable
from dataclasses import replace

from pfar_engine.errors import Notice

_ADVISE_AN_OPTION = {
    "autocorrelated-residuals",
    "biased-hurst",
    "correlation-mismatch",
    "hurst-at-boundary",
    "hurst-near-boundary",
    "long-run-mismatch",
    "low-hurst",
    "negative-values",
    "no-finite-mean",
    "outside-band",
    "rival-peak",
    "sites-differ-in-hurst",
    "skewed-data",
    "unstable-mean",
    "weak-persistence",
}
_ADVICE = " With any fit option, give automatic: true to keep the rest of the automatic rule."


def naming_automatic(warnings: Iterable[Notice]) -> list[Notice]:
    """The warnings, once each. Those that advise a fit option also say to give `automatic`."""
    advised = (
        replace(each, message=each.message.removesuffix(_ADVICE) + _ADVICE)
        if each.code in _ADVISE_AN_OPTION
        else each
        for each in warnings
    )
    return list(dict.fromkeys(advised))
