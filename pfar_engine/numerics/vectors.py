"""Inner loops written with LLVM's vector type.

numba's loops are tuned for long rows. On the short ones here, most of their time goes on deciding
how to run, and each is slow to compile. This module runs on any numba, so it takes from numba only
what its guide to extensions shows, and builds the rest with llvmlite.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pfar_engine.numerics.arrays import Floats, Ints, kernel

LANES = 8
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
FUSE = ("contract",)
_AT_ONCE = 4  # vectors in flight, so that one addition need not wait for the last

_Function = TypeVar("_Function", bound=Callable[..., None])


@kernel
def aligned_zeros(size: int) -> Floats:
    """Vector loads are quickest from the start of a cache line."""
    buffer = np.zeros(size + LANES)
    offset = -(np.int64(buffer.ctypes.data) // 8) % LANES
    return buffer[offset : offset + size]


class Emitter:
    """Writes the instructions of a `vector_loop`. Indices count from an array's first number."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def number(self, array: Any, index: Any) -> Any:
        return self.builder.load(self.builder.gep(array.data, [index]))

    def spread(self, number: Any) -> Any:
        first = self.builder.insert_element(VECTOR(None), number, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    def load(self, array: Any, index: Any) -> Any:
        return self.builder.load(self._address(array, index), align=8)

    def store(self, vector: Any, array: Any, index: Any) -> None:
        self.builder.store(vector, self._address(array, index), align=8)

    def multiply_add(self, left: Any, right: Any, addend: Any) -> Any:
        return self.builder.fadd(self.builder.fmul(left, right, flags=FUSE), addend, flags=FUSE)

    def width(self, matrix: Any) -> Any:
        return self.builder.extract_value(matrix.shape, 1)

    @contextmanager
    def loop(self, start: Any, stop: Any, step: Any) -> Iterator[Any]:
        """What is written inside runs for each index in range(start, stop, step), step > 0."""
        b, before = self.builder, self.builder.block
        test, body, after = (b.append_basic_block(name) for name in ("test", "body", "after"))
        b.branch(test)
        b.position_at_end(test)
        index = b.phi(start.type)
        index.add_incoming(start, before)
        b.cbranch(b.icmp_signed("<", index, stop), body, after)
        b.position_at_end(body)
        yield index
        index.add_incoming(b.add(index, step, flags=["nsw"]), b.block)
        b.branch(test)
        b.position_at_end(after)

    def variable(self, value: Any) -> Any:
        with self.builder.goto_entry_block():  # LLVM moves only that block's into registers
            place = self.builder.alloca(value.type)
        self.builder.store(value, place)
        return place

    def running_sum(self) -> Any:
        return self.variable(VECTOR(None))

    def store_total(self, running: Any, array: Any, index: int) -> None:
        """The sum of the lanes of a `running_sum`."""
        b, vector, half = self.builder, self.builder.load(running), LANES // 2
        while half:
            places = ir.VectorType(ir.IntType(32), half)
            low, high = (places(list(range(at, at + half))) for at in (0, half))
            vector = b.fadd(*(b.shuffle_vector(vector, vector, part) for part in (low, high)))
            half //= 2
        total = b.extract_element(vector, ir.IntType(32)(0))
        b.store(total, b.gep(array.data, [ir.IntType(32)(index)]))

    def _address(self, array: Any, index: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(array.data, [index]), VECTOR.as_pointer())


def vector_loop(emit: Callable[..., None]) -> Callable[[_Function], _Function]:
    """Kernels that call the decorated stub run what `emit(emitter, *arguments)` writes.

    Arrays must be contiguous, and no index is checked.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arguments = [
            cgutils.create_struct_proxy(kind)(context, builder, value=value)
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        emit(Emitter(builder), *arguments)

    def define(stub: _Function) -> _Function:
        def typed(context: Any, *arguments: Any) -> Any:
            if all(getattr(kind, "layout", "C") == "C" for kind in arguments):
                return types.void(*arguments), generate
            return None

        names = ["context", *inspect.signature(stub).parameters]
        parameters = [inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in names]
        typed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        typed.__name__, typed.__module__ = stub.__name__, stub.__module__
        return cast(_Function, intrinsic(typed))

    return define


def _emit_combination(e: Emitter, *arguments: Any) -> None:
    target, row, start, stop, source, rows, factors, first, last = arguments
    b, count = e.builder, row.type
    latest, origin = b.sub(stop, count(LANES)), b.mul(row, e.width(target))
    with e.loop(start, stop, count(_AT_ONCE * LANES)) as column:
        # A vector that would pass the end moves back, and repeats some of its neighbour's work.
        places = [b.add(column, count(LANES * v)) for v in range(_AT_ONCE)]
        places = [b.select(b.icmp_signed("<", at, latest), at, latest) for at in places]
        sums = [e.running_sum() for _ in places]
        with e.loop(first, last, count(1)) as k:
            factor = e.spread(e.number(factors, k))
            offset = b.mul(e.number(rows, k), e.width(source))
            for at, total in zip(places, sums, strict=True):
                vector = e.load(source, b.add(offset, at))
                b.store(e.multiply_add(factor, vector, b.load(total)), total)
        for at, total in zip(places, sums, strict=True):
            e.store(b.load(total), target, b.add(origin, at))


@vector_loop(_emit_combination)
def combine_wide_rows(
    target: Floats,
    row: int,
    start: int,
    stop: int,
    source: Floats,
    rows: Ints,
    factors: Floats,
    first: int,
    last: int,
) -> None:
    """target[row, start:stop] = Σ factors[k] · source[rows[k], start:stop], k in [first, last).

    `stop` must be at least LANES. Up to LANES columns before `start` may be set likewise.
    """
