"""The filters' inner loops, written with LLVM's vector type.

numba leaves a short loop of fixed length scalar, which is ten times slower. Explicit vectors also
give each lane the same instructions, so a column's result does not depend on its neighbours.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pfar_engine.noise.mixture import TERM_MULTIPLE
from pfar_engine.numerics.arrays import Floats

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FUSE = ("contract",)


def _emit(context: Any, builder: Any, signature: Any, arguments: Any, *, transpose: bool) -> Any:
    decay, gain, deviation, state, rows = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:5], arguments[:5], strict=True)
    )
    group, colour = arguments[5:]
    terms, count = decay.nitems, decay.nitems.type
    width = builder.extract_value(rows.shape, 1)

    def vector_at(array: Any, index: Any) -> Any:
        return builder.bitcast(builder.gep(array.data, [index]), _VECTOR.as_pointer())

    def spread(scalar: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    def item(array: Any, index: Any) -> Any:
        return builder.load(builder.gep(array.data, [index]))

    def state_at(term: Any) -> Any:
        return vector_at(state, builder.mul(term, count(LANES)))

    def sum_over_terms(value_of: Callable[[Any], Any]) -> Any:
        # Several running sums, so that one addition need not wait for the last.
        sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(TERM_MULTIPLE)]
        with cgutils.for_range(builder, builder.udiv(terms, count(TERM_MULTIPLE))) as loop:
            for offset, running in enumerate(sums):
                term = builder.add(builder.mul(loop.index, count(TERM_MULTIPLE)), count(offset))
                builder.store(builder.fadd(builder.load(running), value_of(term)), running)
        while len(sums) > 1:
            last = builder.load(sums.pop())
            builder.store(builder.fadd(builder.load(sums[-1]), last), sums[-1])
        return builder.load(sums[0])

    def gain_at(step: Any, term: Any) -> Any:
        return spread(item(gain, builder.add(builder.mul(step, terms), term)))

    def read_out(step: Any, term: Any, value: Any) -> Any:
        return builder.fmul(gain_at(step, term), value) if transpose else value

    first_prediction = sum_over_terms(
        lambda term: read_out(count(0), term, builder.load(state_at(term), align=8))
    )
    predicted = cgutils.alloca_once_value(builder, first_prediction)
    with cgutils.for_range(builder, deviation.nitems) as step:
        first = builder.add(builder.mul(step.index, width), builder.mul(group, count(LANES)))
        row = vector_at(rows, first)
        given, prediction = builder.load(row, align=8), builder.load(predicted)
        scale = item(deviation, step.index)
        precision = spread(builder.fdiv(ir.DoubleType()(1), scale))
        whitened = builder.fmul(builder.fsub(given, prediction), precision)
        coloured = builder.fadd(prediction, builder.fmul(spread(scale), given))
        builder.store(builder.select(colour, coloured, whitened), row, align=8)
        innovation = builder.select(colour, given, whitened)

        def advanced(term: Any) -> Any:
            added = innovation
            if not transpose:
                added = builder.fmul(gain_at(step.index, term), innovation, flags=_FUSE)
            old = builder.load(state_at(term), align=8)
            kept = builder.fmul(spread(item(decay, term)), old, flags=_FUSE)
            new = builder.fadd(added, kept, flags=_FUSE)
            builder.store(new, state_at(term), align=8)
            return read_out(builder.add(step.index, count(1)), term, new)

        builder.store(sum_over_terms(advanced), predicted)
    return context.get_dummy_value()


_Lanes = Callable[[Floats, Floats, Floats, Floats, Floats, int, bool], None]


def _define(*, transpose: bool) -> _Lanes:
    def typed(
        context: Any,
        decay: Any,
        gain: Any,
        deviation: Any,
        state: Any,
        rows: Any,
        group: Any,
        colour: Any,
    ) -> Any:
        arrays = (decay, gain, deviation, state, rows)
        if all(array.layout == "C" and array.dtype == types.float64 for array in arrays):
            emit = partial(_emit, transpose=transpose)
            return types.void(*arrays, types.intp, types.boolean), emit
        return None

    return cast(_Lanes, intrinsic(typed))


# Whitens or colours the `group`-th LANES columns of `rows` in place. At each step t:
#     innovation = row if colour else (row − Σ state) / deviation[t]
#     row = Σ state + deviation[t] · innovation if colour else innovation
#     state[j] = decay[j] · state[j] + gain[t, j] · innovation
filter_lanes = _define(transpose=False)

# The same, but the gain weights the sum of the state instead. It reads one row of gains too many.
transposed_lanes = _define(transpose=True)
