"""Where a file comes from: bytes, a path, or a file that the caller has opened."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from pfar_engine.errors import PfarError
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.wording import quoted

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]
_SIZE = "The size of the file in bytes"


def located(source: Source) -> bytes | Path:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, str | os.PathLike):
        return _path(os.fspath(source))
    if hasattr(source, "read"):
        content = source.read()
        return content.encode() if isinstance(content, str) else bytes(content)
    message = f"A {type(source).__name__} is not a file. Give a path, bytes or an open file."
    raise PfarError("invalid-request", message, "/file")


def starts_with(data: bytes | Path, signatures: tuple[bytes, ...]) -> bool:
    if isinstance(data, Path):
        with opened(data) if os.path.isfile(data) else BytesIO() as file:  # a pipe is read once
            data = file.read(max(map(len, signatures)))
    return data.startswith(signatures)


def whole(data: bytes | Path, limits: ReadLimits) -> bytes:
    if isinstance(data, Path):
        with opened(data) as file:
            limits.require("max_upload_bytes", os.fstat(file.fileno()).st_size, _SIZE)
            # A pipe states no size.
            data = file.read() if data.is_file() else file.read(limits.max_upload_bytes + 1)
    limits.require("max_upload_bytes", len(data), _SIZE)
    return data


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    shown = quoted(path, 300)
    try:
        with path.open("rb") as file:
            yield file
    except (FileNotFoundError, NotADirectoryError):
        raise _no_file(f"There is no file {shown}. Check the name and the folder.") from None
    except IsADirectoryError:
        raise _no_file(f"{shown} is a folder. Name a file in it.") from None
    except OSError as error:
        message = f"{shown} cannot be read: {error.strerror}. Check its name and permissions."
        raise PfarError("unreadable-file", message, "/file") from None


def _path(name: str) -> Path:
    if re.match(r"[a-z]{2,}://", name):
        raise _no_file(f"{quoted(name)} is a URL. Download the file, and give its path.")
    if not name or "\n" in name or "\0" in name:
        raise _no_file(f"{quoted(name, 40)} is not a path. Give a file's content as bytes.")
    return Path(os.path.expanduser(name))


def _no_file(message: str) -> PfarError:
    return PfarError("file-not-found", message, "/file")
