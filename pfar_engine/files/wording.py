"""How messages show text from a file, which may be of any length."""

from collections.abc import Sequence


def quoted(text: object, longest: int = 100) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[:longest])
    return f'"{shown}…"' if len(str(text)) > longest else f'"{shown}"'


def listed(texts: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(quoted(text) for text in texts[:most])
    return f"{shown} and {len(texts) - most:,} more" if len(texts) > most else shown


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
