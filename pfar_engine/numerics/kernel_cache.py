"""Compiled kernels on disk. No fault of the disk stops a calculation: the kernel is compiled again.

numba's own cache needs a folder that it can write to, even to read from it, and it misses a change
to a kernel that another file's kernel calls.
"""

import hashlib
import os
import pickle
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

_PACKAGE = __name__.partition(".")[0]


class KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._module = function, sys.modules[function.__module__]

    def load_overload(self, signature: Any, context: Any) -> Any:
        name, stamp = self._name(signature, context.codegen()), _stamp(self._module)
        for folder in _folders(self._module):
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                seal, payload = stored[: len(stamp)], stored[len(stamp) :]
                if seal == _digest(stamp, payload):
                    rtsys.initialize(context)
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
            if _is_writable(folder):
                break
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = next(filter(_is_writable, _folders(self._module)), None)
        if folder is None or compiled.library.has_dynamic_globals:
            return
        payload = serialize.dumps(compiled._reduce())
        path = folder / self._name(signature, compiled.codegen)
        draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
        with suppress(OSError):
            try:
                draft.write_bytes(_digest(_stamp(self._module), payload) + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _name(self, signature: Any, codegen: Any) -> str:
        key = (self._module.__name__, signature, codegen.magic_tuple(), sys.version_info[:2])
        stem = self._module.__name__.rpartition(".")[2]
        return f"{stem}.{self._function.__name__}-{_digest(repr(key).encode()).hex()[:16]}.nbc"


def _folders(module: ModuleType) -> Iterator[Path]:
    """In order of preference. They are read as far as the first writable one, which is written."""
    own = f"pfar-{_digest(os.fsencode(__file__)).hex()[:16]}"  # apart from other installations
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, own)
    else:
        yield Path(str(module.__file__)).parent / "__pycache__"
    user_wide = Path(AppDirs("numba", appauthor=False).user_cache_dir)
    if user_wide.is_absolute():  # it is not, for a user with no home
        yield user_wide / own
    if private := _private_temporary_folder():
        yield private / own


def _private_temporary_folder() -> Path | None:
    """A cache holds code, so a folder that another user could have filled is refused."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"pfar-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    is_private = found.st_uid == os.getuid() and not found.st_mode & 0o077
    return folder if stat.S_ISDIR(found.st_mode) and is_private else None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _stamp(module: ModuleType) -> bytes:
    """Changes with numba, with this module, and with any module whose kernels it can reach."""
    reached, waiting = {module, sys.modules[f"{__package__}.compiling"]}, [module]
    while waiting:
        for value in list(vars(waiting.pop()).values()):
            source = value if isinstance(value, ModuleType) else _home_of_compiled(value)
            if source and source.__name__.startswith(_PACKAGE) and source not in reached:
                reached.add(source)
                waiting.append(source)
    files = sorted(str(source.__file__) for source in reached)
    return _digest(numba.__version__.encode(), *(Path(file).read_bytes() for file in files))


def _home_of_compiled(value: object) -> ModuleType | None:
    is_compiled = isinstance(value, numba.core.dispatcher.Dispatcher | numba.extending._Intrinsic)
    return sys.modules[value.__module__] if is_compiled else None


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


@cache
def _announce() -> None:
    with suppress(AttributeError, OSError, ValueError):  # there may be no stderr
        if sys.stderr.isatty():
            sys.stderr.write(
                "PFAR is compiling its numerical code for this machine. That takes up to half a "
                "minute, and later runs reuse it.\n"
            )
