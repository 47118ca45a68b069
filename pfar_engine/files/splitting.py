"""Text to a grid: find the separator, then split every line."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise, takewhile

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.files.cells.kinds import Kind, is_data, kind_of
from pfar_engine.files.fixed_widths import FixedWidths
from pfar_engine.files.grid import COMMENT_MARKS, Block, Grid, in_blocks
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.wording import quoted

# The rarer a character is inside a cell, the sooner it is believed to be the separator.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NO_SEPARATOR = "\x1f"
_PROBE = 1 << 16
_LETTERS_AT_ONCE = 1 << 18
_LONGEST_LINE = 1 << 20
# In fixed widths a negative number can fill its field and touch the one before: 20.6-0.1.
_TOUCHING_MINUS = re.compile(r"-(?<=\d-)(?=\d+\.\d+(?![\d.]))")
_NAMED_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " "}


def split_text(
    text: str, limits: ReadLimits, separator: str | None = None, header_row: int | None = None
) -> Grid:
    """`separator` and `header_row` are as the caller gave them."""
    rows = text.count("\n") + (not text.endswith("\n"))
    limits.require("max_file_rows", rows, "The number of lines")

    def sample_of(text: str) -> list[str]:
        return _sample_lines(text.split("\n", header_row - 1)[-1] if header_row else text)

    if separator is not None:
        text, separator = _with_stated_separator(text, separator)
    sample = sample_of(text)
    if separator is None and _is_wrapped(sample):
        text = re.sub(r'(?m)^"|"$', "", text).replace('""', '"')
        sample = sample_of(text)
    if separator in (None, ",", ";") and _has_padding_tabs(sample):
        text = text.replace("\t", " ")
        sample = sample_of(text)
    separator = separator or _find_separator(sample)
    if separator == _NO_SEPARATOR:
        text = re.sub(r'(?m)^""$', "NA", text)  # how pandas keeps a gap from being a blank line
    if separator == " " and _has_touching_numbers(sample):
        text = _TOUCHING_MINUS.sub(" -", text)
        sample = sample_of(text)
    _check_width(text.encode(), separator, limits)
    fixed = FixedWidths.of(sample, text) if separator == " " else None
    return replace(Grid.of(_blocks(text, separator, fixed), limits, separator), fixed=fixed)


def _with_stated_separator(text: str, stated: str) -> tuple[str, str]:
    marks = _NAMED_SEPARATORS.get(stated.lower(), stated.replace("\\t", "\t"))
    marks = marks.strip() or marks[:1]  # blanks beside a separator are padding
    if not marks or re.search(r'[\w"\n\r]', marks):
        raise PfarError(
            "invalid-request",
            f"`separator` is {quoted(stated)}. Give comma, semicolon, tab, space, or the "
            "characters themselves, other than letters, digits and quotation marks.",
            "/separator",
        )
    is_plain = len(marks) == 1 and marks.isascii()
    return (text, marks) if is_plain else (text.replace("\t", " ").replace(marks, "\t"), "\t")


def _has_padding_tabs(sample: list[str]) -> bool:
    """Tabs that only follow or precede another separator line the columns up, and part nothing."""
    tabbed = [line.strip() for line in sample if "\t" in line.strip()]
    loose = (re.search(r"[^,;|\s] *\t\s*[^,;|\s]", line[:2000]) for line in tabbed)
    return sum(not match for match in loose) > max(0.8 * len(tabbed), len(sample) / 2)


def _blocks(text: str, separator: str, fixed: FixedWidths | None) -> Iterator[Block]:
    """Up to the last quotation mark the csv module splits; after it, plain splitting is quicker."""
    start, line, last_quote = 0, 1, text.rfind('"')
    while start < len(text):
        end = text.find("\n", max(start + _LETTERS_AT_ONCE, last_quote)) + 1 or len(text)
        piece = text[start:end].removesuffix("\n")
        block = None if '"' in piece else _split_plainly(piece, separator, fixed, line)
        if block is not None:
            yield block
        else:
            data = io.BytesIO(f"{piece}\n".encode())
            lines: Iterable[str] = io.TextIOWrapper(data, encoding="utf-8", newline="\n")
            if separator == " ":
                lines = fixed.mark_cells(lines) if fixed else lines
                lines = (each.replace("\t", " ").strip() + "\n" for each in lines)
            yield from in_blocks(_split(lines, separator, line))
        start, line = end, line + piece.count("\n") + 1


def _split_plainly(
    piece: str, separator: str, fixed: FixedWidths | None, first_line: int
) -> Block | None:
    lines = piece.split("\n")
    numbers = range(first_line, first_line + len(lines))
    if separator != " ":
        widths = [line.count(separator) + 1 for line in lines]
        return Block(piece.replace("\n", separator).split(separator), widths, numbers)
    widths = list(map(len, map(str.split, lines)))
    # Hard spaces, and blanks or names in a table of fixed widths, need more care.
    is_uneven = fixed and (
        min(widths) < len(fixed.columns) or (fixed.names and max(widths) > len(fixed.columns))
    )
    return Block(piece.split(), widths, numbers) if piece.isascii() and not is_uneven else None


def _sample_lines(text: str) -> list[str]:
    """Whole lines from the start, the middle and the end."""
    if len(text) <= 3 * _PROBE:
        lines = text.split("\n")
    else:
        middle = len(text) // 2
        lines = text[:_PROBE].split("\n")[:-1] or [text[:_PROBE]]
        lines += text[middle : middle + _PROBE].split("\n")[1:-1] + text[-_PROBE:].split("\n")[1:]
    lines = [line for line in lines if line.strip() and not line.lstrip().startswith(COMMENT_MARKS)]
    return lines[:20] + lines[20 :: 1 + len(lines) // 200]


def _is_wrapped(sample: list[str]) -> bool:
    """A spreadsheet that did not know the separator saves each whole line in quotation marks."""
    lines = [line for line in sample if re.fullmatch(r'"(?:[^"]|"")*"', line[:2000])]
    return sum(not is_data(line[1:-1]) for line in lines) > 0.9 * len(sample)


def _has_touching_numbers(sample: list[str]) -> bool:
    """Only in rows of one length. Elsewhere 0.5-1.5 is more likely a range."""
    lengths = Counter(len(line.rstrip()) for line in sample if line.lstrip()[0].isdigit())
    touching = [line for line in sample if _TOUCHING_MINUS.search(line)]
    return any(lengths[len(line.rstrip())] > max(2, 0.9 * lengths.total()) for line in touching)


def _cells(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    row = next(csv.reader([line[:_PROBE]], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in row[:40]]


def _is_table_row(cells: list[str]) -> bool:
    kinds = [kind_of(cell) for cell in cells]
    # A wrong separator leaves runs of numbers in one cell.
    glued = any(
        kind is Kind.TEXT and re.fullmatch(r"[-\d.,/]*\d\s+[-\d.,\s]*\d", cell[:200])
        for cell, kind in zip(cells, kinds, strict=True)
    )
    has_data = Kind.DATE in kinds or Kind.NUMBER in kinds
    return len(cells) > 1 and has_data and not glued


def _find_separator(sample: list[str]) -> str:
    tables = {mark: [_cells(line, mark) for line in sample] for mark in _SEPARATORS}
    if _is_one_column(sample):
        return _NO_SEPARATOR
    # First ask for two readable cells in a row; a file of little but gaps has just one.
    for needed in (2, 1):
        scores = {
            mark: sum(_is_table_row(row) and sum(map(is_data, row)) >= needed for row in rows)
            for mark, rows in tables.items()
        }
        best = max(scores.values())
        if best > (len(sample) / 4 if needed == 2 else 0):
            found = next(mark for mark in _SEPARATORS if scores[mark] > best / 2)
            return " " if found == "," and _has_decimal_commas(sample) else found
    return max(_SEPARATORS, key=lambda mark: sum(len(row) > 1 for row in tables[mark]))


def _has_decimal_commas(sample: list[str]) -> bool:
    """In `2000-01-31 123,45`, the comma could also part the time 1:23 from the value 45."""
    lines = [line[:200].strip() for line in sample if re.search(r"\d,", line)]
    rows = [re.fullmatch(r"([^\s,]+)\s+(-?\d+),(\d+)", line) for line in lines]
    parts = [row.groups() for row in rows if row and _may_be_day(row[1])]
    if len(parts) <= 0.9 * len(lines) or any(re.match(r"0\d", whole) for _, whole, _ in parts):
        return False
    if not all(kind_of(f"{day} {whole}") is Kind.DATE for day, whole, _ in parts):
        return True
    # Each could be a time. But a heading has the separator too, and times are mostly round.
    above = takewhile(lambda line: not is_data(line.split()[0]), sample)
    heading = ["", *above][-1]
    if "," in heading or len({len(decimals) for *_, decimals in parts}) > 1:
        return False
    is_round = sum(int(whole) % 5 == 0 for _, whole, _ in parts) > 0.8 * len(parts)
    return len(heading.split()) == 2 or not is_round


def _may_be_day(cell: str) -> bool:
    return kind_of(cell) is Kind.DATE or (len(cell) == 8 and cell.isdigit())


def _is_one_column(sample: list[str]) -> bool:
    """Lines like 12,5 are numbers, unless a heading or a rising first part shows two columns."""
    lines = [line.strip().strip('"') for line in sample]
    written = [line for line in lines if re.search(r"\d", line)]
    numbers = [line for line in lines if kind_of(line) is Kind.NUMBER]
    others = [line for line in lines if re.search(r"\d[,;|\s]+-?\d", line) and not is_data(line)]
    if len(numbers) <= len(written) / 2 or len(others) > len(numbers) / 10:
        return False
    parted = [re.split("[, ]", line)[0] for line in numbers if re.search("[, ]", line)]
    if not parted:
        return True
    top = lines.index(numbers[0])
    if top and "," in numbers[0] and lines[top - 1].count(",") == numbers[0].count(","):
        return False
    firsts = [float(part) for part in parted if re.fullmatch(r"\d+(?:\.\d+)?", part)]
    steps = [after - before for before, after in pairwise(firsts)]
    ordered = max(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
    return len(firsts) < 0.9 * len(numbers) or ordered < 0.9 * len(steps)


def _check_width(data: bytes, separator: str, limits: ReadLimits) -> None:
    """Refuse a very wide file before the work of splitting it."""
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    edges = np.concatenate([[0], ends, [len(data)]])
    longest = int(np.argmax(np.diff(edges)))
    line = data[edges[longest] : edges[longest + 1]]
    if separator == " ":
        cells = len(line[:_LONGEST_LINE].split())
    else:
        cells = re.sub(rb'"[^"]*"', b"", line[:_LONGEST_LINE]).count(separator.encode()) + 1
    limits.require("max_file_columns", cells, "The number of columns")
    if len(line) > _LONGEST_LINE:
        raise PfarError(
            "limit-exceeded",
            f"Line {longest + 1} is longer than {_LONGEST_LINE:,} bytes. Put each row on a line.",
        )


def _split(lines: Iterable[str], separator: str, first: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first
    try:
        for row in reader:
            if first + reader.line_num > line + 1 or (row and "\n" in row[-1]):
                row = [_on_one_line(cell, separator, line) for cell in row]
            yield line, row
            line = first + reader.line_num
    except csv.Error:
        raise _open_quote(line) from None


def _on_one_line(cell: str, separator: str, line: int) -> str:
    """A quoted cell may hold line breaks, but one that holds rows of data was never closed."""
    for swallowed in cell.split("\n")[1:]:
        cells = _cells(swallowed, separator)
        if any(map(is_data, cells)) and (separator != " " or is_data(cells[0])):
            raise _open_quote(line)
    return cell.replace("\n", " ")


def _open_quote(line: int) -> PfarError:
    return PfarError(
        "unreadable-file",
        f"A cell on line {line} runs on and on. Close its quotation mark, or remove the line.",
    )
