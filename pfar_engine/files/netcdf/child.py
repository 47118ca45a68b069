"""A script that opens one NetCDF file, describes it, and then sends the slices that are asked for.

It runs in a process of its own because HDF5 is a large C library that trusts its input: a damaged
file may crash it or keep it busy, and a crafted one may name other files.

The arguments are the cap on memory (0 for none), the most variables, and the size of the file on
standard input or else its path. Each request is a line of JSON, a variable's name and an index.
Each reply is a line of JSON, which for numbers is followed by their bytes.
"""

import contextlib
import io
import json
import sys
from typing import Any, BinaryIO

import numpy as np

_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}  # deflate to scale-offset, and h5py's own LZF
_LONGEST_TEXT = 400


class _RefusedError(Exception):
    """Its argument is a key of `dataset._REFUSALS`."""


def _cap(name: str, most: int) -> None:
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):  # a tighter cap is in force already
            resource.setrlimit(getattr(resource, name), (most, most))


def _open_classic(file: BinaryIO) -> tuple[Any, dict[str, Any]]:
    from scipy.io import netcdf_file

    class Classic(netcdf_file):  # type: ignore[misc]
        def _read_gatt_array(self) -> None:
            # SciPy would let an attribute called "mode" or "variables" replace its own.
            self._attributes = self._read_att_array()

    opened = Classic(file, mmap=not isinstance(file, io.BytesIO))
    return opened, {name: each._attributes for name, each in opened.variables.items()}


def _open_hdf5(file: BinaryIO, most_variables: int) -> tuple[Any, dict[str, Any]]:
    import h5netcdf
    import h5py

    # Links and storage are inspected without being followed, before any value is read.
    with h5py.File(file, "r") as raw:
        links: list[tuple[bytes, int]] = []
        raw.id.links.visit(lambda name, info: links.append((name, info.type)), info=True)
        if len(links) > most_variables:
            raise _RefusedError("variables")
        if any(kind not in (h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT) for _, kind in links):
            raise _RefusedError("elsewhere")
        for name, kind in links:
            member = h5py.h5o.open(raw.id, name) if kind == h5py.h5l.TYPE_HARD else None
            if isinstance(member, h5py.h5d.DatasetID):
                storage = member.get_create_plist()
                if storage.get_layout() == h5py.h5d.VIRTUAL or storage.get_external_count():
                    raise _RefusedError("elsewhere")
                filters = {storage.get_filter(at)[0] for at in range(storage.get_nfilters())}
                if filters - _BUILT_IN_FILTERS:
                    raise _RefusedError("filter")
    opened = h5netcdf.File(file, "r", phony_dims="sort")
    return opened, {name: each.attrs for name, each in opened.variables.items()}


def _text(value: Any) -> str:
    data = value if isinstance(value, bytes) else str(value).encode(errors="replace")
    return " ".join(data[:_LONGEST_TEXT].partition(b"\0")[0].decode(errors="replace").split())


def _attribute(value: Any) -> str | list[float]:
    array = np.ravel(value)[:16]
    return array.tolist() if array.dtype.kind in "fiu" else " ".join(map(_text, array))


def _describe(variable: Any, attributes: Any) -> dict[str, Any]:
    dtype = np.dtype(variable.dtype if hasattr(variable, "chunks") else variable.data.dtype)
    return {
        "dimensions": [str(name) for name in variable.dimensions],
        "shape": [int(size) for size in variable.shape],
        "chunks": getattr(variable, "chunks", None),
        "dtype": dtype.str,
        "attributes": {name: _attribute(value) for name, value in attributes.items()},
    }


def _reply(document: Any, data: bytes = b"") -> None:
    sys.stdout.buffer.write(json.dumps(document).encode() + b"\n" + data)
    sys.stdout.buffer.flush()


def _send(array: Any) -> None:
    if array.dtype.kind in "fiu":
        _reply({"shape": array.shape, "dtype": array.dtype.str}, array.tobytes())
        return
    if array.dtype == "S1" and array.ndim:  # the last dimension runs along each text
        array = np.ascontiguousarray(array).view(f"S{array.shape[-1]}")
    _reply({"texts": [_text(each) for each in array.ravel().tolist()]})


def _serve(memory: int, most_variables: int, size: int, path: str) -> None:
    _cap("RLIMIT_CORE", 0)
    if memory:
        _cap("RLIMIT_AS", memory)
    with open(path, "rb") if path else io.BytesIO(sys.stdin.buffer.read(size)) as file:
        is_classic = file.read(3) == b"CDF"
        file.seek(0)
        opened, attributes = _open_classic(file) if is_classic else _open_hdf5(file, most_variables)
        if len(attributes) > most_variables:
            raise _RefusedError("variables")
        variables = opened.variables
        described = {name: _describe(variables[name], attributes[name]) for name in attributes}
        _reply({"variables": described})
        for line in sys.stdin.buffer:
            name, index = json.loads(line)
            slices = tuple(slice(*at) if isinstance(at, list) else at for at in index)
            _send(np.asarray((variables[name].data if is_classic else variables[name])[slices]))


if __name__ == "__main__":
    try:
        _serve(int(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])
    except _RefusedError as refusal:
        _reply({"refused": refusal.args[0]})
    except MemoryError:
        _reply({"refused": "cost"})
