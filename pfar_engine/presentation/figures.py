"""What every figure shares."""

import sys
from typing import Any

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.seasons import Calendar

BLUE, ORANGE, GREY = "#1f6fb2", "#d1600f", "#555555"


def new_figure(width: float, height: float) -> Any:
    """It is pyplot's if the caller uses pyplot, so that `show` finds it."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise PfarError(
            "plotting-unavailable",
            "Plots need matplotlib. Install it with `pip install matplotlib`, or install PFAR "
            "with its extra, [plot].",
        ) from None
    make: Any = Figure
    if "matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules:
        from matplotlib.pyplot import figure as make
    return make(figsize=(width, height), dpi=110, layout="constrained")


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as a formula."""
    return text.replace("$", r"\$")


def tidy(axes: Any, title: str, x: str = "", y: str = "") -> None:
    axes.set_title(literal(title), loc="left", fontsize=11)
    axes.set(xlabel=literal(x), ylabel=literal(y))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)


def times(calendar: Calendar, n: int) -> Any:
    dates = calendar.dates(n)
    return np.arange(1, n + 1) if dates is None else dates
