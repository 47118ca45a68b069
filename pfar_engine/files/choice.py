"""Which of a file's columns the caller means."""

from collections.abc import Callable
from dataclasses import replace

from pfar_engine.errors import PfarError
from pfar_engine.files.cells.words import fold
from pfar_engine.files.contents import Column
from pfar_engine.files.decoding import plain
from pfar_engine.files.wording import listed, quoted


def at_site(columns: list[Column], site: str | None) -> list[Column]:
    if site is None:
        return columns
    sites = list(dict.fromkeys(column.site for column in columns if column.site))
    wanted = bare_site(site)
    found = [column for column in columns if column.site == site]
    found = found or [c for c in columns if c.site and bare_site(c.site) == wanted]
    found = found or [c for c in columns if wanted in map(bare_site, filter(None, c.site_names))]
    if not found and not sites:
        found = _matching(columns, site)  # a table with a column for each site
    if not found:
        raise unknown_site(site, sites)
    return found


def unknown_site(site: str, sites: list[str]) -> PfarError:
    known = f"Its sites are {listed(sites)}." if sites else "It names no sites; use `column`."
    return PfarError("unknown-site", f"The file has no site {quoted(site)}. {known}", "/site")


def of_variable(columns: list[Column], name: str | None) -> tuple[list[Column], str | None]:
    """The columns of the variable so named, if it has several; and what is left to choose by."""
    for spell in (str, fold):
        found = [c for c in columns if name and c.variable and spell(c.variable) == spell(name)]
        if len(found) > 1:
            return [replace(c, auxiliary=False) if c.auxiliary else c for c in found], None
    return columns, name


def contenders(columns: list[Column], name: str | None) -> list[Column]:
    """The named column or else, all of them, from the highest rank down."""
    readable = [column for column in columns if not column.auxiliary]
    if name is None:
        if not readable:
            raise PfarError(
                "no-series",
                f"The only numbers beside the dates are in {listed([c.name for c in columns])}, "
                "and they look like codes. To read them anyway, set `column`.",
                "/column",
            )
        return sorted(readable, key=lambda column: -column.rank)
    found = _matching(columns, name)
    if not found:
        raise PfarError(
            "unknown-column",
            f"The file has no column of values called {quoted(name)}. Set `column` to one of "
            f"{listed([column.name for column in readable or columns], 40)}.",
            "/column",
        )
    if len(found) > 1:
        raise PfarError(
            "ambiguous-column",
            f"{quoted(name)} fits several columns. Set `column` to one of "
            f"{listed([column.name for column in found], 40)}.",
            "/column",
        )
    return found


def bare_site(site: str) -> str:
    """Spreadsheets drop the leading zeros of a gauge number, and people drop its agency."""
    return fold(site).removeprefix("usgs").lstrip("-_: 0")


def _matching(columns: list[Column], name: str) -> list[Column]:
    """By the strictest rule that finds any: a name, whole words, or the place in a table."""
    wanted = fold(plain(name))
    rules: tuple[Callable[[Column], bool], ...] = (
        lambda column: column.name == name,
        lambda column: fold(column.name) == wanted,
        lambda column: column.variable is not None and fold(column.variable) == wanted,
        lambda column: wanted in map(fold, column.aliases),
        lambda column: any(
            _has_words(fold(text), wanted) for text in (column.name, *column.aliases)
        ),
        lambda column: bool(column.position) and wanted == f"column {column.position}",
    )
    return next((found for rule in rules if (found := list(filter(rule, columns)))), [])


def _has_words(text: str, wanted: str) -> bool:
    def spaced(words: str) -> str:
        return " ".join("".join(c if c.isalnum() else " " for c in words).split()).join("  ")

    return bool(spaced(wanted).strip()) and spaced(wanted) in spaced(text)
