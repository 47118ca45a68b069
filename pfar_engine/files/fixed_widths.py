"""Tables laid out with spaces, in which a word's position shows its column."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from pfar_engine.files.cells.kinds import Kind, is_data, kind_of
from pfar_engine.files.cells.words import month_number, names_gap

_Span = tuple[int, int]
_TOP_LETTERS = 1 << 19
_LONGEST_HEADER = 20_000
_NEAR = 2  # blanks between a heading and the values that it still stands over


def _spans(line: str) -> list[_Span]:
    return [match.span() for match in re.finditer(r"[^ \n]+", line.expandtabs())]


def _word(line: str, span: _Span) -> str:
    return line.expandtabs()[slice(*span)]


def _overlap(one: _Span, other: _Span) -> int:
    """Negative for the gap between them."""
    return min(one[1], other[1]) - max(one[0], other[0])


def _is_mostly_data(words: list[str]) -> bool:
    return 2 * sum(map(is_data, words[:40])) > len(words[:40])


def _is_name(word: str) -> bool:
    return kind_of(word) is Kind.TEXT and not names_gap(word) and not month_number(word)


@dataclass(frozen=True)
class FixedWidths:
    columns: list[_Span]
    names: set[int]  # the columns of names, which may have several words
    top: list[str]  # the first lines of the file

    @classmethod
    def of(cls, sample: list[str], text: str) -> "FixedWidths | None":
        """None if the columns do not line up."""
        lines = [line for line in sample if is_data(line.split()[0])]
        labelled = [line for line in sample if _is_mostly_data(line.split())]
        lines = labelled if len(labelled) > 2 * len(lines) else lines
        rows = list(map(_spans, lines))
        counts = Counter(map(len, rows))
        width = max((size for size in counts if counts[size] >= len(rows) / 5), default=0)
        # A column that is mostly blank shows in a few rows that have every edge of the others.
        edges = {end for row in rows if len(row) == width for _, end in row}
        for line, row in zip(lines, rows, strict=True):
            ends = [end for _, end in row]
            if len(row) > width and edges <= set(ends) and ends[-1] in edges:
                width = len(row) if all(map(is_data, line.split())) else width
        full = [line for line, row in zip(lines, rows, strict=True) if len(row) == width]
        others = [line for line in lines if line not in full and _is_mostly_data(line.split())]
        words = {at for line in others for at in _spans(line) if _is_name(_word(line, at))}
        columns: list[_Span] = []
        names: set[int] = set()
        for spans in zip(*([(line, at) for at in _spans(line)] for line in full), strict=True):
            span = min(at[0] for _, at in spans), max(at[1] for _, at in spans)
            is_name = any(_is_name(_word(line, at)) for line, at in spans)
            left, right = columns[-1] if columns else (-1, -1)
            is_close = (
                is_name and len(columns) - 1 in names and span[0] - right <= (len(counts) > 1)
            )
            if is_close or any(start == left and end > span[0] for start, end in words):
                span, is_name = (columns.pop()[0], span[1]), True  # the next word of a name
            names |= {len(columns)} if is_name else set()
            columns.append(span)
        if not columns or any(left[1] >= right[0] for left, right in pairwise(columns)):
            return None
        # A name at the end of its row moves nothing.
        return cls(columns, names - {len(columns) - 1}, text[:_TOP_LETTERS].split("\n")[:-1])

    @property
    def is_padded(self) -> bool:
        return all(right[0] - left[1] > 1 for left, right in pairwise(self.columns))

    def mark_cells(self, lines: Iterable[str]) -> Iterator[str]:
        """Quote blanks and names of several words, or the values after them would slip."""
        for line in lines:
            words = line.split()
            may_slip = len(words) < len(self.columns) or (self.names and '"' not in line)
            is_row = len(words) > 1 and (is_data(words[0]) or 0 in self.names)
            if may_slip and is_row and (cells := self._cells(line, words)):
                line = " ".join(cell if cell and " " not in cell else f'"{cell}"' for cell in cells)
            yield line

    def _cells(self, line: str, words: list[str]) -> list[str] | None:
        if not is_data(words[0]) and not _is_mostly_data(words):
            return None
        cells, at = [""] * len(self.columns), 0
        for word, (start, end) in zip(words, _spans(line), strict=False):
            while at < len(cells) and self.columns[at][1] <= start:
                at += 1
            if at == len(cells):
                return None
            home = at if end > self.columns[at][0] else at - 1
            is_astride = at + 1 < len(cells) and end > self.columns[at + 1][0]
            if is_astride or ((home < at or cells[home]) and home not in self.names):
                return None
            cells[home] = f"{cells[home]} {word}".lstrip()
        return cells

    def headings(self, number: int) -> list[str] | None:
        """The words of this line, by the column that each stands over. None if they do not."""
        line = self.top[number - 1].expandtabs() if 0 < number <= len(self.top) else ""
        line = re.sub(r"^\s*[#/%!>]+", lambda marks: " " * len(marks[0]), line)
        if '"' in line or len(line) > _LONGEST_HEADER or "  " not in line.strip():
            return None
        homes: dict[int, _Span] = {}
        strays = 0
        for word in self._phrases(list(self._parted(_spans(line)))):
            home = max(range(len(self.columns)), key=lambda at: _overlap(word, self.columns[at]))
            last = max(homes, default=-1)
            is_over = _overlap(word, self.columns[home]) > 0
            follows = last >= 0 and word[0] - homes[last][1] == 1
            if follows and (home == last or not is_over):
                homes[last] = homes[last][0], word[1]
            elif home not in homes:
                homes[home] = word
            elif is_over and _overlap(homes[home], self.columns[home]) > 0:
                return None
            else:  # one of the two heads a column that is blank throughout
                strays += 1
                homes[home] = word if is_over else homes[home]
        near = sum(_overlap(span, self.columns[at]) >= -_NEAR for at, span in homes.items())
        if near < max(2, 0.8 * (len(homes) + strays), len(self.columns) / 2):
            return None
        return [line[slice(*homes.get(at, (0, 0)))] for at in range(len(self.columns))]

    def _phrases(self, words: list[_Span]) -> Iterator[_Span]:
        """A word over no column opens the heading that follows it, unless it continues one."""
        start, last_end = None, -2
        for word, following in pairwise([*words, (-1, -1)]):
            start = word[0] if start is None else start
            is_loose = all(_overlap(word, column) <= 0 for column in self.columns)
            if not (is_loose and following[0] == word[1] + 1 and start != last_end + 1):
                yield start, word[1]
                start, last_end = None, word[1]

    def _parted(self, words: list[_Span]) -> Iterator[_Span]:
        """Headings that fill their widths run together: SED_OUTtonsSEDCONCmg/kg."""
        ends = [end for _, end in self.columns]
        for start, end in words:
            covered = [right for left, right in self.columns if start <= left and right <= end]
            is_glued = len(covered) > 1 and end in ends
            yield from pairwise([start, *covered]) if is_glued else [(start, end)]
