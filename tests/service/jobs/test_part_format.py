import io
import math
import pickle

import numpy as np
import pytest

from pfar_engine import Notice, PfarError
from service.jobs.part_format import decode_part, encode_part
from service.operations.declaration import to_json


def test_a_part_renders_the_same_after_storage():
    part = {
        "paths": np.array([[0.1, -0.0, np.nan], [5e-324, np.inf, 1 / 3]]),
        "header": "naïve \x00",
        "empty": np.empty((0, 4)),
        "warnings": [Notice("a-code", "A message.")],
        "numbers": (2**53 - 1, 0.1 + 0.2, np.float64(1e-7), np.int64(3), None, True),
    }
    stored = decode_part(encode_part(part))
    assert to_json(stored) == to_json(part)
    assert stored["paths"].tobytes() == part["paths"].tobytes()
    assert stored["empty"].shape == (0, 4)


def test_nan_stays_a_number():
    stored = decode_part(encode_part({"bias": [math.nan, -math.inf]}))
    assert math.isnan(stored["bias"][0])
    assert stored["bias"][1] == -math.inf


def test_a_damaged_part_is_an_error_and_not_other_numbers():
    content = bytearray(encode_part({"values": np.arange(1_000.0)}))
    content[len(content) // 2] ^= 1
    with pytest.raises(Exception, match="CRC"):
        decode_part(bytes(content))


def test_pickle_is_neither_written_nor_read():
    with pytest.raises(ValueError, match="allow_pickle"):
        encode_part({"values": np.array([{}], dtype=object)})
    with pytest.raises(ValueError, match="pickle"):
        decode_part(pickle.dumps({}))


def test_a_later_format_is_refused():
    archive = io.BytesIO()
    np.savez(archive, header=np.frombuffer(b'{"format": 2}', np.uint8))
    with pytest.raises(ValueError, match="upgrade PFAR"):
        decode_part(archive.getvalue())


def test_a_part_that_could_not_be_read_back_is_refused():
    with pytest.raises(PfarError, match="fewer sites"):
        encode_part({"paths": np.broadcast_to(0.0, (100, 10**6))})
