"""What each column beside the dates holds: values, codes, or the name of the row's series."""

import re
from dataclasses import dataclass

import numpy as np

from pfar_engine.files.cells.dates import DateParts, days_of, exists
from pfar_engine.files.cells.kinds import Kind, kind_of
from pfar_engine.files.cells.shapes import group_by_shape, group_equal
from pfar_engine.files.cells.words import (
    fold,
    key_role,
    names_code,
    names_coordinate,
    names_gap,
    preference,
    time_role,
)
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.table import numeric_dates
from pfar_engine.files.table.layout import Layout, Sample
from pfar_engine.numerics.arrays import Ints

_RANGES = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "day": 366, "day_of_year": 366}
_MOST_KEYS_TRIED = 6
MANY_SERIES = "The number of series in the file, which `site` can narrow,"


@dataclass(frozen=True)
class Stack:
    """The rows of one series, in a table that may stack several."""

    rows: Ints
    keys: dict[int, str]  # by column


def holds_values(layout: Layout, column: int) -> bool:
    """A column that is plainly the one meant counts even if empty, lest another take its place."""
    sample, heading = layout.samples[column], layout.header.headings[column]
    if sample.numbers:
        return True
    if Kind.DATE in sample.kinds or Kind.CLOCK in sample.kinds:
        return False
    if column >= layout.body.widths.max() and any(each.numbers for each in layout.samples[1:]):
        return False  # a note at the end of the header
    only_gaps = all(map(names_gap, set(sample.cells)))
    has_digits = any(cell[:1].isdigit() for cell in sample.cells)
    if preference(heading) >= 2 and not names_code(heading) and (only_gaps or has_digits):
        return True
    if not only_gaps or len(sample.cells) == len(layout.body):
        return False
    cells = layout.body.column(column)
    return any(kind_of(shape) is Kind.NUMBER for shape in group_by_shape(cells[cells != ""]))


def is_auxiliary(layout: Layout, column: int, anchor: int | None) -> bool:
    sample, heading = layout.samples[column], layout.header.headings[column]
    if not sample.numbers:
        return names_code(heading)
    variety = len(set(sample.numbers))
    steps = np.diff(sample.magnitudes)
    is_label = variety == 1 or (sample.is_whole and variety <= len(sample.cells) / 3)
    if anchor and column < anchor and is_label and len(sample.cells) > 1:
        others = (other for other in layout.samples[anchor + 1 :] if other.numbers)
        if preference(heading) < 2 and any(others):
            return True  # a gauge's number or position
    if names_coordinate(heading) or (role := time_role(heading)) == "minute":
        return True
    if role == "dekad":
        return sample.is_whole
    if role in _RANGES:
        return sample.counts_within(0, _RANGES[role])
    if role:
        return steps.size > 1 and bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95)
    if variety == 1 < len(sample.numbers) and key_role(heading):
        return True
    if not sample.is_whole:
        return False
    if _is_packed_dates(sample) or (variety <= 5 and _is_quality_of_neighbour(layout, column)):
        return True
    is_counter = steps.size > 1 and bool((steps[:100] == 1).all())
    if is_counter and column == 0 and len(layout.samples) > 1:
        return True
    is_coded = variety <= max(12, len(sample.numbers) / 2) or is_counter
    return is_coded and bool(names_code(heading) or key_role(heading))


def _is_packed_dates(sample: Sample) -> bool:
    """Such as the last day of each row's month, written 19500131."""
    notations = (numeric_dates.packed_days, numeric_dates.packed_months)
    return len(set(sample.numbers)) > 5 and any(
        (exists(parts) & (parts["year"] >= 1600) & (parts["year"] <= 2200)).all()
        for parts in (notation(sample.magnitudes) for notation in notations)
    )


def _is_quality_of_neighbour(layout: Layout, column: int) -> bool:
    """Q_RR after RR is its quality, and no discharge."""
    before, own = (layout.header.headings[at].lower() for at in (max(column - 1, 0), column))
    return bool(before) and own in (f"q{before}", f"q_{before}", f"{before}_q")


def rank_of(layout: Layout, column: int) -> float:
    """By its name, and then by whether it looks more like readings than like flags or notes."""
    sample = layout.samples[column]
    words = sum(not names_gap(cell) for cell in sample.cells if kind_of(cell) is Kind.TEXT)
    name = layout.header.names[column]
    has_few = sample.is_whole and len(set(sample.numbers)) <= 4
    if has_few and name.lower() == "q" and len(sample.numbers) > 30 and sample.magnitudes.all():
        return -0.5  # the quality, and no discharge
    like_flags = has_few and not layout.header.width
    is_constant = len(set(sample.numbers)) == 1 < len(sample.numbers)
    doubtful = like_flags or is_constant or _keeps_time(sample) or words > len(sample.numbers)
    is_sparse = len(sample.numbers) < len(sample.cells) / 50
    return preference(name) - 0.5 * doubtful - 0.1 * is_sparse


def _keeps_time(sample: Sample) -> bool:
    """A counter or a decimal year moves by much the same step in every row."""
    steps = np.diff(sample.magnitudes[:100])
    return steps.size > 10 and bool(np.ptp(steps) < 0.3 * abs(steps[0]))


def find_stacks(
    layout: Layout, parts: DateParts | None, free: list[int], codes: list[int], limits: ReadLimits
) -> list[Stack]:
    """`free` lists the columns that hold neither dates nor values, and `codes` those that may."""
    headings = layout.header.headings
    keys = [at for at in free if key_role(headings[at]) and _is_label(layout.samples[at])]
    keys = [at for at in keys if headings[at].lower() != "id" or not _is_unique(layout.samples[at])]
    cells = {at: layout.body.column(at) for at in keys}
    if parts is None:
        keys = [at for at in keys if len(set(layout.samples[at].cells)) < len(layout.body) / 2]
    stacks = _split(len(layout.body), {at: cells[at].tolist() for at in keys}, limits)
    if parts is None:
        return stacks
    stamps = days_of(parts).astype(np.int64) * 86_400 + parts["seconds"] - parts["offset"]
    stamps = np.where(exists(parts), stamps, np.iinfo(np.int64).min + np.arange(stamps.size))

    def repeats(stacks: list[Stack]) -> int:
        return sum(int(np.sum(np.diff(np.sort(stamps[stack.rows])) == 0)) for stack in stacks)

    if repeats(stacks) < stamps.size / 5:
        return stacks
    # The dates come round again, so a column whose heading we do not know may name the series.
    others = [at for at in free if at not in keys and _is_label(layout.samples[at])]
    others = [at for at in others if not names_code(headings[at]) or "type" in headings[at].lower()]
    for at in [*others, *codes][:_MOST_KEYS_TRIED]:
        labels = layout.body.column(at).tolist()
        if len(set(labels)) <= stamps.size * (0.5 if at in others else 0.9):
            known = {key: cells[key].tolist() for key in keys}
            finer = _split(stamps.size, known | {at: labels}, limits)
            if not repeats(finer):
                return finer
    return stacks


def may_be_codes(layout: Layout, column: int, anchor: int | None) -> bool:
    """Whole numbers before the dates, or long ones that are all of one length."""
    sample = layout.samples[column]
    lengths = set(map(len, sample.cells))
    is_placed = column < (anchor or 0) or (len(lengths) == 1 and min(lengths) >= 4)
    is_named = preference(layout.header.headings[column]) >= 2
    return is_placed and not is_named and all(re.fullmatch(r"\d+(?:\.0)?", c) for c in sample.cells)


def _is_unique(sample: Sample) -> bool:
    return len(set(sample.cells)) == len(sample.cells)


def _is_label(sample: Sample) -> bool:
    is_counter = len(set(sample.numbers)) == len(sample.cells) > 2
    return any(sample.cells) and not is_counter and Kind.DATE not in sample.kinds


def _split(count: int, labels: dict[int, list[str]], limits: ReadLimits) -> list[Stack]:
    stacks = [Stack(np.arange(count), {})]
    for column, cells in labels.items():
        limits.require("max_file_columns", len(set(cells)), MANY_SERIES)
        spellings: dict[str, str] = {}
        usual = {
            cell: spellings.setdefault(fold(cell).rstrip("."), cell)
            for cell in dict.fromkeys(cells)
        }
        groups = group_equal(cells if len(spellings) == len(usual) else [usual[c] for c in cells])
        if "" in groups and len(groups) == 2:  # written once, or left out beside each gap
            groups = {max(groups): np.arange(count)}
        codes = np.zeros(count, np.int64)
        for code, rows in enumerate(groups.values()):
            codes[rows] = code
        names = list(groups)
        stacks = [
            Stack(stack.rows[rows], stack.keys | {column: names[code]})
            for stack in stacks
            for code, rows in group_equal(codes[stack.rows].tolist()).items()
        ]
        limits.require("max_file_columns", len(stacks), MANY_SERIES)
    return stacks
