"""The filters' inner loops, in explicit vectors.

These give each lane the same instructions, so a column's result does not depend on its neighbours.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.mixture import TERM_MULTIPLE
from pfar_engine.numerics.vectors import FUSE, LANES, Emitter, vector_loop


def _emit_filter(e: Emitter, *arguments: Any, transpose: bool) -> None:
    decay, gain, deviation, state, rows, group, colour = arguments
    b, terms, count = e.builder, decay.nitems, group.type

    def sum_over_terms(value_of: Callable[[Any], Any]) -> Any:
        # Several running sums, so that one addition need not wait for the last.
        sums = [e.running_sum() for _ in range(TERM_MULTIPLE)]
        with e.loop(count(0), b.udiv(terms, count(TERM_MULTIPLE)), count(1)) as batch:
            for offset, running in enumerate(sums):
                term = b.add(b.mul(batch, count(TERM_MULTIPLE)), count(offset))
                b.store(b.fadd(b.load(running), value_of(term)), running)
        while len(sums) > 1:
            last = b.load(sums.pop())
            b.store(b.fadd(b.load(sums[-1]), last), sums[-1])
        return b.load(sums[0])

    def gain_at(step: Any, term: Any) -> Any:
        return e.spread(e.number(gain, b.add(b.mul(step, terms), term)))

    def read_out(step: Any, term: Any, value: Any) -> Any:
        return b.fmul(gain_at(step, term), value) if transpose else value

    def state_of(term: Any) -> Any:
        return e.load(state, b.mul(term, count(LANES)))

    first_prediction = sum_over_terms(lambda term: read_out(count(0), term, state_of(term)))
    predicted = e.variable(first_prediction)
    with e.loop(count(0), deviation.nitems, count(1)) as step:
        first = b.add(b.mul(step, e.width(rows)), b.mul(group, count(LANES)))
        given, prediction = e.load(rows, first), b.load(predicted)
        scale = e.number(deviation, step)
        whitened = b.fmul(b.fsub(given, prediction), e.spread(b.fdiv(scale.type(1), scale)))
        coloured = b.fadd(prediction, b.fmul(e.spread(scale), given))
        e.store(b.select(colour, coloured, whitened), rows, first)
        innovation = b.select(colour, given, whitened)

        def advanced(term: Any) -> Any:
            added = innovation
            if not transpose:
                added = b.fmul(gain_at(step, term), innovation, flags=FUSE)
            kept = b.fmul(e.spread(e.number(decay, term)), state_of(term), flags=FUSE)
            new = b.fadd(added, kept, flags=FUSE)
            e.store(new, state, b.mul(term, count(LANES)))
            return read_out(b.add(step, count(1)), term, new)

        b.store(sum_over_terms(advanced), predicted)


@vector_loop(partial(_emit_filter, transpose=False))
def filter_lanes(
    decay: Floats,
    gain: Floats,
    deviation: Floats,
    state: Floats,
    rows: Floats,
    group: int,
    colour: bool,
) -> None:
    """Whiten or colour the `group`-th LANES columns of `rows` in place. At each step t:

    innovation = row if colour else (row − Σ state) / deviation[t]
    row = Σ state + deviation[t] · innovation if colour else innovation
    state[j] = decay[j] · state[j] + gain[t, j] · innovation
    """


@vector_loop(partial(_emit_filter, transpose=True))
def transposed_lanes(
    decay: Floats,
    gain: Floats,
    deviation: Floats,
    state: Floats,
    rows: Floats,
    group: int,
    colour: bool,
) -> None:
    """As `filter_lanes`, but the gain weights the state's sum. It reads one gain row too many."""


def _emit_terms(e: Emitter, *arguments: Any, columns: int, carry: bool) -> None:
    terms, width, reflection, factors, target, offset, sums = arguments
    b, count = e.builder, width.type
    against = e.spread(b.fneg(reflection))
    spread = [e.spread(b.extract_value(factors, column)) for column in range(columns)]
    totals = [e.running_sum() for _ in range(2 + carry * columns)]
    with e.loop(count(0), width, count(LANES)) as at:
        places = [b.add(at, b.mul(width, count(part))) for part in range(max(3, columns))]
        decay, ahead, behind = (e.load(terms, place) for place in places[:3])
        behind, results = b.fmul(decay, behind), []
        for factor, place in zip(spread, places, strict=False):
            result, output = b.fmul(ahead, factor), b.add(offset, place)
            if carry:
                result = e.multiply_add(decay, e.load(target, output), result)
            e.store(result, target, output)
            results.append(result)
        forward = e.multiply_add(against, behind, ahead)
        backward = e.multiply_add(against, ahead, behind)
        e.store(forward, terms, places[1])
        e.store(backward, terms, places[2])
        for total, value in zip(totals, (b.fmul(decay, backward), forward, *results), strict=False):
            b.store(b.fadd(b.load(total), value), total)
    for index, total in enumerate(totals):
        e.store_total(total, sums, index)


def _step(
    terms: Floats,
    width: int,
    reflection: float,
    factors: tuple[float, ...],
    target: Floats,
    offset: int,
    sums: Floats,
) -> None:
    """One step of the Chandrasekhar recursion, on `terms`: decay, forward and backward in turn.

    Each is padded to `width`. First each factor times forward is written to a row of `target`,
    counted from `offset`. Afterwards `sums` holds Σ decay · backward and Σ forward.
    """


step_gains = vector_loop(partial(_emit_terms, columns=1, carry=False))(_step)
# In these the rows of `target` are states, which decay and are added to. Their sums come last.
step_column = vector_loop(partial(_emit_terms, columns=1, carry=True))(_step)
step_four_columns = vector_loop(partial(_emit_terms, columns=4, carry=True))(_step)
