"""The shape of JSON from its punctuation alone, which costs far less than parsing it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

_NOT_PUNCTUATION = bytes(set(range(256)) - set(b'"[]{},:'))
_BLOCK = 2**20


def punctuation(body: bytes) -> Iterator[NDArray[np.uint8]]:
    """The brackets, braces, commas and colons outside strings, a block at a time."""
    if b"\\" in body:
        body = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    in_string = False
    for start in range(0, len(body), _BLOCK):
        text = body[start : start + _BLOCK].translate(None, _NOT_PUNCTUATION)
        block = np.frombuffer(text, np.uint8)
        if block.size:
            quotes = block == ord('"')
            quoted = np.logical_xor.accumulate(quotes) ^ in_string
            in_string = bool(quoted[-1])
            yield block[~(quoted | quotes)]


def comma_runs(marks: NDArray[np.uint8], carried: int) -> tuple[int, int]:
    """The longest run of commas, and the run left open, to be `carried` into the next block."""
    others = np.flatnonzero(marks != ord(","))
    runs = np.diff(others, prepend=-1 - carried, append=marks.size) - 1
    return int(runs.max()), int(runs[-1])


def most_flat_entries(body: bytes) -> int:
    """The most entries in a row, in one list or object, with no bracket or brace among them."""
    most = run = 0
    for marks in punctuation(body):
        longest, run = comma_runs(marks[marks != ord(":")], run)
        most = max(most, longest)
    return most + 1
