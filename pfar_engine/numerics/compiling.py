"""How a kernel is compiled: by `linking.py` on a tested numba, and by plain `njit` on any other."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from pfar_engine.numerics.cache_folders import digest, is_writable, outside_folders
from pfar_engine.numerics.kernel_options import COMPACT, OPTIONS

# Those whose private classes `linking.py` and `kernel_cache.py` are known to work with.
TESTED_NUMBA = ("0.68.0", "0.68.1")

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba. Sums may be reordered so that they vectorise; NaN keeps its meaning."""
    if numba.config.DISABLE_JIT:
        return function
    if numba.__version__ not in TESTED_NUMBA:
        return cast(_Function, _plain_kernel(function))
    from pfar_engine.numerics.linking import linked_kernel

    return cast(_Function, linked_kernel(function))


def compact(function: _Function) -> _Function:
    """Marks a kernel whose loops are too short to gain from unrolling, which is slow to compile."""
    COMPACT.add(function)
    return function


def _plain_kernel(function: Callable[..., Any]) -> Any:
    if folder := _plain_cache_folder():
        # numba reads the setting as it decorates. Other libraries' kernels must not see ours.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            cached = numba.njit(function, cache=True, nogil=True, **OPTIONS)
            if Path(cached.stats.cache_path).is_relative_to(folder):
                return cached
        except (AttributeError, RuntimeError):  # it found no folder, or does not say which
            pass
        finally:
            numba.config.CACHE_DIR = theirs
    return numba.njit(function, nogil=True, **OPTIONS)


@cache
def _plain_cache_folder() -> Path | None:
    """A writable folder named after the engine's whole source.

    numba's cache watches only a kernel's own file, and would miss a change to one that it calls.
    """
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    stamp = digest(numba.__version__.encode(), *(file.read_bytes() for file in sources))
    folders = (folder / f"plain-{stamp.hex()[:16]}" for folder in outside_folders())
    return next(filter(is_writable, folders), None)
