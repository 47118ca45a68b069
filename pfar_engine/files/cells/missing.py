"""Cells to values: words, blanks and sentinel numbers become missing, and are counted."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.files.cells.numbers import NumberHints, evident_mark, parse_numbers
from pfar_engine.files.cells.shapes import Texts
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.wording import counted, quoted
from pfar_engine.intake.markers import find_sentinels
from pfar_engine.numerics.arrays import Floats


def read_values(
    cells: Texts,
    hints: NumberHints,
    declared: tuple[str, ...],
    options: ReadOptions,
    where: Callable[[int], str],
) -> tuple[Floats, list[Notice]]:
    """`declared` holds the markers that the file itself names."""
    markers = [*declared, *_split_markers(options, cells)]
    blanked = cells
    for marker in markers:
        blanked = np.where(blanked == marker, "", blanked)
    values, notices = parse_numbers(blanked, hints, options.decimal, where)
    for marker in markers:
        if re.fullmatch(r"[+-]?\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?", marker):
            values[values == float(marker.replace(",", "."))] = np.nan
    if "none" not in markers:
        sentinels, doubtful = find_sentinels(values)
        values[np.isin(values, sentinels)] = np.nan
        notices += [
            Notice(
                "possible-missing-marker",
                f"{value:.12g} was kept as a reading in "
                f"{counted(int(np.sum(values == value)), 'row')}. "
                "If it marks a gap, list it in `missing`.",
            )
            for value in doubtful
        ]
    gaps = Counter(cells[np.isnan(values)].tolist())
    if gaps:
        kinds = ", ".join(
            f"{quoted(text, 20) if text else 'blank'} ({count:,})"
            for text, count in gaps.most_common(8)
        )
        more = " and others" if len(gaps) > 8 else ""
        total = counted(gaps.total(), "value")
        notices.append(Notice("missing-values", f"{total} read as missing: {kinds}{more}."))
    return values, notices


def _split_markers(options: ReadOptions, cells: Texts) -> list[str]:
    text = (options.missing or "").strip()
    if not text:
        return []
    # In a file with decimal commas, -99,9 is one marker and not two.
    whole = re.fullmatch(r"-?\d+,\d+", text) and (options.decimal or evident_mark(cells)) == "comma"
    parts = text.split(";" if whole or ";" in text else ",")
    return [part.strip() for part in parts if part.strip()]
