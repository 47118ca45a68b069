"""Where compiled kernels may be kept."""

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numba


def outside_folders() -> Iterator[Path]:
    """The folders outside the package, in order of preference."""
    own = f"pfar-{digest(os.fsencode(__file__)).hex()[:16]}"  # apart from other installations
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, own)
    user_wide = Path(os.path.expanduser(_user_caches()), "numba")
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


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


def _user_caches() -> str:
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return os.environ.get(variable) or usual
