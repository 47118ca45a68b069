"""The Kalman filter's and the smoother's one large step, in explicit vectors.

A block has a row for each of the mixture's terms. Its first columns are the terms again, and the
rest are the filtered columns, so that one pass moves the covariance and the states alike.
"""

from functools import partial
from typing import Any

from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.mixture import TERM_MULTIPLE
from pfar_engine.numerics.vectors import LANES, Emitter, vector_loop


def _emit(e: Emitter, *arguments: Any, backward: bool) -> None:
    block, terms, kept, by_row, by_column, sums, *rest = arguments
    b, count, width = e.builder, terms.type, sums.nitems
    with e.loop(count(0), width, count(LANES)) as column:
        own_kept, own = e.load(kept, column), e.load(by_column, column)
        added = e.load(rest[0], column) if backward else None
        totals = [e.running_sum() for _ in range(TERM_MULTIPLE)]
        with e.loop(count(0), terms, count(TERM_MULTIPLE)) as first:
            for offset, total in enumerate(totals):
                row = b.add(first, count(offset))
                at, share = b.add(b.mul(row, width), column), e.spread(e.number(by_row, row))
                change = e.multiply_add(share, own, added) if backward else b.fmul(share, own)
                decayed = b.fmul(own_kept, e.load(block, at))
                entry = e.multiply_add(e.spread(e.number(kept, row)), decayed, change)
                e.store(entry, block, at)
                if backward:
                    weight = e.spread(e.number(rest[1], row))
                    b.store(e.multiply_add(weight, entry, b.load(total)), total)
                else:
                    b.store(b.fadd(entry, b.load(total)), total)
        result = b.load(totals[0])
        for total in totals[1:]:
            result = b.fadd(result, b.load(total))
        e.store(result, sums, column)


@vector_loop(partial(_emit, backward=False))
def advance_block(
    block: Floats, terms: int, kept: Floats, by_row: Floats, by_column: Floats, sums: Floats
) -> None:
    """block[i, j] ← kept[i] · kept[j] · block[i, j] + by_row[i] · by_column[j].

    `sums` receives the columns' sums, and sets the width, a multiple of LANES.
    """


@vector_loop(partial(_emit, backward=True))
def retreat_block(
    block: Floats,
    terms: int,
    kept: Floats,
    by_row: Floats,
    by_column: Floats,
    sums: Floats,
    added: Floats,
    weights: Floats,
) -> None:
    """As `advance_block`, plus added[j]; and `sums` weights row i by weights[i]."""
