"""What both ways of compiling a kernel share."""

from collections.abc import Callable
from typing import Any

OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
COMPACT: set[Callable[..., Any]] = set()
