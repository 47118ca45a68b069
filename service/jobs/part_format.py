"""A part as bytes: an uncompressed .npz archive, with checksums and without pickle.

Its member `header` is UTF-8 JSON, {"format": 1, "fields": {…}, "arrays": […]}. `arrays` names the
fields whose values are the members `arr_0`, `arr_1`, …; in `fields` they are null. The JSON may
hold NaN and Infinity, so that a renderer sees the same numbers on either route.
"""

import io
import json
from typing import Any

import numpy as np
import orjson

from pfar_engine import PfarError
from pfar_engine.warning_codes import severity_of
from service.operations.declaration import Part, to_json

FORMAT = 1

# PostgreSQL would store twice this, but could not send it back: it sends hexadecimal, up to 1 GiB.
_MOST_BYTES = 500_000_000


def encode_part(part: Part) -> bytes:
    arrays = {name: value for name, value in part.items() if isinstance(value, np.ndarray)}
    header = {"format": FORMAT, "fields": part | dict.fromkeys(arrays), "arrays": list(arrays)}
    if (size := sum(array.nbytes for array in arrays.values())) > _MOST_BYTES:
        raise PfarError(
            "chunk-too-large",
            f"One indivisible piece of this job is {size:,} bytes, and a job can store pieces of "
            f"{_MOST_BYTES:,}. Ask for shorter paths or fewer sites.",
        )
    text = json.dumps(header, default=lambda value: orjson.loads(to_json(value)))
    archive = io.BytesIO()
    np.savez(
        archive, *arrays.values(), header=np.frombuffer(text.encode(), np.uint8), allow_pickle=False
    )
    return archive.getvalue()


def decode_part(content: bytes) -> Part:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        header = json.loads(archive["header"].tobytes(), object_hook=_with_severities)
        if header["format"] != FORMAT:
            raise ValueError(f"A stored part has format {header['format']}; upgrade PFAR.")
        arrays = {name: archive[f"arr_{index}"] for index, name in enumerate(header["arrays"])}
    return {**header["fields"], **arrays}


def _with_severities(fields: dict[str, Any]) -> dict[str, Any]:
    """Gives a severity to the warnings that releases 1.0.0 and 1.1.0 stored without one."""
    for name, value in fields.items():
        # By name, since a study's failures have a code and a message too. A basin's fit has
        # "warnings 0", "warnings 1" and so on.
        if name.partition(" ")[0] == "warnings" and isinstance(value, list):
            for warning in value:
                warning.setdefault("severity", severity_of(warning["code"]))
    return fields
