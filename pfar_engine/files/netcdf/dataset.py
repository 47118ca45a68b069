"""An open NetCDF file: its variables, and slices of them, within the limits."""

import json
import math
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.files.limits import LocalLimits, ReadLimits
from pfar_engine.files.wording import quoted
from pfar_engine.numerics.arrays import Floats

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
Index = Mapping[str, int]  # by dimension. One that is left out is read whole.

_SCRIPT = Path(__file__).with_name("child.py")
_SECONDS = 60
_SMALLEST_CHUNK = 256  # what a chunk costs, in bytes, however little it holds
_REFUSALS = {
    "damaged": (
        "unreadable-file",
        "The NetCDF file is damaged, cut short, or of a kind that is not read (CDF-5, or HDF5 "
        "that is not NetCDF). Download it again, or convert it with `nccopy -k nc4`.",
    ),
    "elsewhere": (
        "unreadable-file",
        "The NetCDF file keeps data in other files, and those are never opened. Copy it into "
        "one file with `nccopy`.",
    ),
    "filter": (
        "unreadable-file",
        "The NetCDF file is compressed with a plugin, and plugins are never loaded. Save it "
        "again with deflate (zlib) or with no compression.",
    ),
    "variables": (
        "limit-exceeded",
        "The NetCDF file has more variables than a file may have columns. Copy out the one to "
        "read, with its coordinates.",
    ),
    "cost": (
        "limit-exceeded",
        "The NetCDF file takes too much time or memory to open. Cut out the series to read, or "
        "open the file with the library or the `pfar` command.",
    ),
}
# What netCDF leaves where nothing was written.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    dimensions: list[str]
    shape: list[int]
    chunks: list[int] | None
    dtype: str
    attributes: dict[str, str | list[float]]

    @property
    def is_numeric(self) -> bool:
        return self.dtype[1] in "fiu"

    @property
    def is_text(self) -> bool:
        return self.dtype[1] in "SUO"

    @property
    def axes(self) -> list[str]:
        """Its dimensions, but for the one that runs along each text."""
        return self.dimensions[:-1] if self.dtype[1:] == "S1" else self.dimensions

    def size(self, dimension: str) -> int:
        return self.shape[self.dimensions.index(dimension)]

    def text(self, attribute: str) -> str:
        value = self.attributes.get(attribute)
        return value if isinstance(value, str) else ""

    def numbers(self, attribute: str) -> list[float]:
        value = self.attributes.get(attribute, [])
        try:
            return [float(value)] if isinstance(value, str) else value
        except ValueError:
            return []


class Dataset:
    def __init__(self, child: "subprocess.Popen[bytes]", limits: ReadLimits, data: bytes) -> None:
        self._child, self._limits = child, limits
        self._unpacked = 0
        described = self._ask(data)[0]["variables"]
        self.variables = {name: Variable(name, **about) for name, about in described.items()}

    def numbers(self, variable: Variable, index: Index | None = None) -> Floats:
        """Unpacked, with NaN for each value that the file marks as missing."""
        about, data = self._fetch(variable, index or {})
        return _unpacked(np.frombuffer(data, about["dtype"]).reshape(about["shape"]), variable)

    def labels(self, variable: Variable) -> list[str]:
        """Blank where a number is missing."""
        if variable.is_text:
            return list(self._fetch(variable, {})[0]["texts"])
        style = ".6g" if variable.dtype[1:] == "f4" else ".17g" if "i" in variable.dtype else ".15g"
        numbers = self.numbers(variable).ravel().tolist()
        return ["" if math.isnan(number) else format(number, style) for number in numbers]

    def _fetch(self, variable: Variable, index: Index) -> tuple[Any, bytes]:
        """A small file can declare vast dimensions, so the cost is checked before the work."""
        limits, name = self._limits, quoted(variable.name)
        sizes = [1 if d in index else variable.size(d) for d in variable.dimensions]
        width = np.dtype(variable.dtype).itemsize
        size = math.prod(sizes) * (width if variable.dtype[1] == "S" else 8)
        limits.require("max_unpacked_bytes", size, f"The size of {name} in bytes")
        if variable.chunks:  # each is unpacked whole
            chunk = max(math.prod(variable.chunks) * width, _SMALLEST_CHUNK)
            limits.require("max_unpacked_bytes", chunk, f"The size of a chunk of {name} in bytes")
            counts = (-(-n // step) for n, step in zip(sizes, variable.chunks, strict=True))
            size = max(size, chunk * math.prod(counts))
        self._unpacked += size
        if not isinstance(limits, LocalLimits):
            limits.require("max_unpacked_bytes", self._unpacked, f"What {name} unpacks, in bytes,")
        request = [variable.name, [index.get(d, [None]) for d in variable.dimensions]]
        return self._ask(json.dumps(request).encode() + b"\n")

    def _ask(self, request: bytes) -> tuple[Any, bytes]:
        child = self._child
        assert child.stdin
        assert child.stdout
        with suppress(OSError):  # if it has ended, its reply says why
            child.stdin.write(request)
            child.stdin.flush()
        line = child.stdout.readline(self._limits.max_unpacked_bytes)
        if len(line) == self._limits.max_unpacked_bytes:
            raise PfarError(*_REFUSALS["cost"])
        if line.endswith(b"\n"):
            reply = json.loads(line)
            if "refused" in reply:
                raise PfarError(*_REFUSALS[reply["refused"]])
            is_array = "shape" in reply
            size = math.prod(reply["shape"]) * np.dtype(reply["dtype"]).itemsize if is_array else 0
            if len(data := child.stdout.read(size)) == size:
                return reply, data
        raise PfarError(*_REFUSALS["cost" if child.wait() == -9 else "damaged"])


@contextmanager
def open_dataset(source: bytes | Path, limits: ReadLimits) -> Iterator[Dataset]:
    """A caller's own file may take what time it needs, and be mapped into memory whole."""
    is_local = isinstance(limits, LocalLimits)
    data, path = (b"", source) if isinstance(source, Path) else (source, "")
    memory = 0 if is_local or path else 2**29 + 3 * limits.max_unpacked_bytes
    arguments = map(str, (memory, limits.max_file_columns, len(data), path))
    child = subprocess.Popen(
        [sys.executable, "-P", _SCRIPT, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"HDF5_PLUGIN_PRELOAD": "::", "OPENBLAS_NUM_THREADS": "1"},
    )
    timer = threading.Timer(_SECONDS, child.kill)
    try:
        if not is_local:
            timer.start()
        yield Dataset(child, limits, data)
    finally:
        timer.cancel()
        child.kill()
        with suppress(OSError), child:  # closes its pipes, and waits
            pass


def _unpacked(raw: Any, variable: Variable) -> Floats:
    fills = variable.numbers("_FillValue") or [_DEFAULT_FILLS.get(raw.dtype.str[1:], math.nan)]
    values: Floats = raw.astype(np.float64)
    with np.errstate(all="ignore"):
        markers = np.array([*fills, *variable.numbers("missing_value")], np.float64)
        # A marker is often stated in double precision for values in single.
        markers = markers.astype(raw.dtype) if raw.dtype.kind == "f" else markers
        is_missing = np.isin(values, markers)
        limits = variable.numbers("valid_range")[:2]
        low = [*limits[:1], *variable.numbers("valid_min"), -math.inf][0]
        high = [*limits[1:], *variable.numbers("valid_max"), math.inf][0]
        if raw.dtype.kind == "i" and variable.text("_Unsigned").lower() == "true":
            span = 256.0**raw.dtype.itemsize
            values, high = values % span, high + span * (high < 0)
        scale = [*variable.numbers("scale_factor"), 1][0]
        offset = [*variable.numbers("add_offset"), 0][0]
        unpacked = values * scale + offset
        # CF states the range in packed numbers, but a packed file's floats are meant as unpacked.
        is_float = any(isinstance(end, float) and math.isfinite(end) for end in (low, high))
        judged = unpacked if is_float and raw.dtype.kind != "f" else values
        if raw.dtype.kind == "f":
            low, high = np.array([low, high]).astype(raw.dtype).tolist()
        return np.where(is_missing | (judged < low) | (judged > high), np.nan, unpacked)
