"""Dates in a notation that the caller gives, in the codes of strptime."""

import re
from dataclasses import dataclass

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.files.cells.dates import DateParts, Form, new_parts, with_day_of_year
from pfar_engine.files.cells.shapes import Texts
from pfar_engine.files.cells.words import month_number
from pfar_engine.files.wording import quoted

_DIGITS = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "I": 2, "M": 2, "S": 2}
_WORD = r"[^\W\d_]{2,12}\.?"
_OTHERS = {
    **dict.fromkeys("bBaAZ", _WORD),
    **{"p": "[ap]m", "f": "[0-9]{1,9}", "z": "z|[+-][0-9]{2}:?(?:[0-9]{2})?"},
}
_LONGEST = 100


@dataclass(frozen=True)
class DateFormat:
    """Unlike strptime, it knows months in many languages, and leaves the century open."""

    pattern: re.Pattern[str]

    @classmethod
    def of(cls, text: str) -> "DateFormat":
        whole = text.strip().replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S").replace("%-", "%")
        tokens = re.findall(r"%.?|[\s,;|]+|.", whole)
        codes = [token[1:] if token[0] == "%" else None for token in tokens]
        known = [code for code in codes if code in _DIGITS or code in _OTHERS]
        is_valid = len(set(known)) == len(codes) - codes.count(None) and len(text) <= _LONGEST
        has_month = not set("mbB").isdisjoint(known)
        if not is_valid or set("Yy").isdisjoint(known) or ("d" in known and not has_month):
            raise PfarError(
                "invalid-request",
                f"`date_format` is {quoted(text)}. Write it like %d/%m/%Y: it needs %Y or %y, and "
                "may have each of %m %b %B %d %j %H %I %p %M %S %f %z %Z %a %A once.",
                "/date_format",
            )
        pieces = []
        for at, (token, code) in enumerate(zip(tokens, codes, strict=True)):
            if code is None:  # the parts of a date may be in several columns
                pieces.append(r"[\s,;|]+" if re.match(r"[\s,;|]", token) else re.escape(token))
            elif code in _DIGITS:
                # Only a number that follows no other can have lost its leading zeros.
                is_packed = code in "Yy" or (at > 0 and codes[at - 1] in _DIGITS)
                least = _DIGITS[code] if is_packed and (at or code == "Y") else 1
                pieces.append(f"(?P<{code}>[0-9]{{{least},{_DIGITS[code]}}})")
            else:
                pieces.append(f"(?P<{code}>{_OTHERS[code]})")
        return cls(re.compile("".join(pieces), re.IGNORECASE))

    def parse(self, cells: Texts) -> DateParts:
        """A cell that does not fit gets `Form.NONE`."""
        matches = [self.pattern.fullmatch(cell[: 2 * _LONGEST]) for cell in cells.tolist()]
        found = [match for match in matches if match]
        codes = self.pattern.groupindex
        fields = {
            code: np.array([int(match[code]) for match in found], np.int64)
            for code in codes.keys() & _DIGITS
        }
        for code in codes.keys() & "bB":
            fields["m"] = np.array([month_number(match[code]) for match in found], np.int64)
        parts = new_parts(len(found))
        parts["year"], parts["short"] = fields.get("Y", fields.get("y")), "Y" not in fields
        parts["month"], parts["day"] = fields.get("m", 1), fields.get("d", 1)
        parts["form"] = Form.DAY if "d" in fields else Form.MONTH if "m" in fields else Form.YEAR
        if "j" in fields:
            parts = with_day_of_year(parts, fields["j"])
        hours = fields.get("H", fields.get("I", 0) % 12)
        if "p" in codes and "I" in codes:
            hours = hours + np.array([12 * (match["p"].lower() == "pm") for match in found])
        seconds = 3600 * hours + 60 * fields.get("M", 0) + fields.get("S", 0)
        parts["seconds"] = seconds - (seconds == 86_400)
        every = new_parts(cells.size)
        every[np.array([match is not None for match in matches], np.bool_)] = parts
        return every
