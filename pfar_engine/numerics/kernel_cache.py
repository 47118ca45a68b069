"""Compiled kernels on disk. No fault of the disk stops a calculation: the kernel is compiled again.

numba's own cache needs a folder that it can write to, even to read from it, and it misses a change
to a kernel that another file's kernel calls. This one uses private classes: see `compiling.py`.
"""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from pfar_engine.numerics.cache_folders import digest, is_writable, outside_folders

_PACKAGE = __name__.partition(".")[0]
_SHAPE_EVERY_KERNEL = ("kernel_options.py", "linking.py", "vectors.py")


class KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._module = function, sys.modules[function.__module__]

    def load_overload(self, signature: Any, context: Any) -> Any:
        name, stamp = self._name(signature, context.codegen()), _stamp(self._module)
        for folder in _folders(self._module):
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                seal, payload = stored[: len(stamp)], stored[len(stamp) :]
                if seal == digest(stamp, payload):
                    rtsys.initialize(context)
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
            if is_writable(folder):
                break
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = next(filter(is_writable, _folders(self._module)), None)
        if folder is None or compiled.library.has_dynamic_globals:
            return
        payload = serialize.dumps(compiled._reduce())
        path = folder / self._name(signature, compiled.codegen)
        draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
        with suppress(OSError):
            try:
                draft.write_bytes(digest(_stamp(self._module), payload) + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _name(self, signature: Any, codegen: Any) -> str:
        key = (self._module.__name__, signature, codegen.magic_tuple(), sys.version_info[:2])
        stem = self._module.__name__.rpartition(".")[2]
        return f"{stem}.{self._function.__name__}-{digest(repr(key).encode()).hex()[:16]}.nbc"


def _folders(module: ModuleType) -> Iterator[Path]:
    """In order of preference. They are read as far as the first writable one, which is written."""
    if not numba.config.CACHE_DIR:
        yield Path(str(module.__file__)).parent / "__pycache__"
    yield from outside_folders()


@cache
def _stamp(module: ModuleType) -> bytes:
    """Changes with numba, with this module, and with any module whose kernels it can reach."""
    reached, waiting = {module}, [module]
    while waiting:
        for value in list(vars(waiting.pop()).values()):
            source = value if isinstance(value, ModuleType) else _home_of_compiled(value)
            if source and source.__name__.startswith(_PACKAGE) and source not in reached:
                reached.add(source)
                waiting.append(source)
    files = sorted(str(source.__file__) for source in reached)
    files += [str(Path(__file__).with_name(name)) for name in _SHAPE_EVERY_KERNEL]
    return digest(numba.__version__.encode(), *(Path(file).read_bytes() for file in files))


def _home_of_compiled(value: object) -> ModuleType | None:
    is_compiled = isinstance(value, numba.core.dispatcher.Dispatcher | numba.extending._Intrinsic)
    return sys.modules[value.__module__] if is_compiled else None


@cache
def _announce() -> None:
    with suppress(AttributeError, OSError, ValueError):  # there may be no stderr
        if sys.stderr.isatty():
            sys.stderr.write(
                "PFAR is compiling its numerical code for this machine. That takes up to half a "
                "minute, and later runs reuse it.\n"
            )
