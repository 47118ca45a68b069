"""Bytes to text, with one kind of line end and one kind of digit."""

import codecs
import re
import unicodedata

import charset_normalizer

from pfar_engine.errors import PfarError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "gb18030", "cp932", "cp949", "big5"]
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")  # of text that a terminal would have shown
_PROBE = 1 << 16
_PLAIN = {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_PLAIN |= dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-") | {"\ufeff": "", "\u200b": ""}
# A hard space stays where it may part thousands, so that it never splits a number in two.
_HARD_SPACE = re.compile(r"[\xa0\u2009\u202f\u3000](?:(?<!\d.)|(?!\d{3}(?!\d)))")


def decode(data: bytes) -> str:
    text = _decode(data)
    text = _COLOUR.sub("", text) if "\x1b" in text else text
    head = text[:_PROBE]
    if len(re.findall(r"[\x01-\x08\x0e-\x19\ufffd]", head)) > max(2, len(head) // 50):
        raise PfarError(
            "unreadable-file",
            "The file is neither text nor a workbook. Send CSV or other delimited text, "
            "xlsx, xls, NetCDF, JSON or XML.",
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return plain(text.replace("\0", "").rstrip("\x1a"))


def plain(text: str) -> str:
    """Replace look-alikes of digits, signs and spaces. NFKC would also turn 12² into 122."""
    if text.isascii():
        return text
    for fancy, simple in _PLAIN.items():
        text = text.replace(fancy, simple)
    return unicodedata.normalize("NFC", _HARD_SPACE.sub(" ", text))


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:_PROBE]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > 0.7 * len(half):
            return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    declared = re.match(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w-]{1,20})", head)
    if declared:
        try:
            return data.decode(declared[1].decode()).encode().decode()
        except (LookupError, ValueError):
            pass
    encoding = _guess_encoding(head)
    if encoding != "utf-8":
        return data.decode(encoding, "replace")
    # Editing in a second program leaves stray Windows-1252 bytes in UTF-8.
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)


def _guess_encoding(head: bytes) -> str:
    """A wrong guess garbles names only: every candidate keeps ASCII digits and separators."""
    as_utf8 = head.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"
    # Western accents stand alone or in pairs; other scripts come in runs.
    foreign = [line for line in head.splitlines() if re.search(rb"[\x80-\xff]{4}", line)]
    if foreign:
        guess = charset_normalizer.from_bytes(b"\n".join(foreign), cp_isolation=_OTHER_SCRIPTS)
        if best := guess.best():
            return best.encoding
    return "cp1252"
