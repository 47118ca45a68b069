"""What the engine says when it refuses an input or warns about a result."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pfar_engine.warning_codes import Severity, severity_of


class PfarError(ValueError):
    """An input that has no right answer. `message` names the cause and the remedy.

    Parameters
    ----------
    code : str
        A stable, kebab-case name for this kind of error. The service uses the same ones.
    message : str
        For a person to read.
    pointer : str, optional
        A JSON pointer to the field at fault, if it is known.

    Examples
    --------
    >>> from pfar_engine import Model, PfarError
    >>> try:
    ...     Model([1.5], hurst=0.7)
    ... except PfarError as error:
    ...     print(error.code)
    not-stationary
    """

    def __init__(self, code: str, message: str, pointer: str | None = None) -> None:
        super().__init__(code, message, pointer)
        self.code = code
        self.message = message
        self.pointer = pointer

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, init=False)
class Notice:
    """A warning or a routine note that travels with a result, in its `warnings`.

    Parameters
    ----------
    code : str
        A stable, kebab-case name for this kind of notice.
    message : str
        The cause, and what to do about it.
    severity : {"note", "warning"}, optional
        A note says what was done as a matter of routine, and a warning that the numbers may be
        wrong. The default is the code's usual severity, or "warning" for an unknown code.

    Examples
    --------
    >>> from pfar_engine import Series
    >>> [(each.code, each.severity) for each in Series([3.1, -9999, 4.2], 1).warnings]
    [('possible-missing-marker', 'warning')]
    """

    code: str
    message: str
    severity: Severity

    def __init__(self, code: str, message: str, severity: Severity | None = None) -> None:
        vars(self).update(code=code, message=message, severity=severity or severity_of(code))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from release 1.1.0 or earlier has no severity.
        Notice.__init__(self, **state)

    def prefixed(self, prefix: str) -> "Notice":
        """The same notice, with `prefix` before its message.

        Parameters
        ----------
        prefix : str
            What the notice is about, such as a site's name and a colon.

        Examples
        --------
        >>> from pfar_engine import Notice
        >>> Notice("trend", "It rises.").prefixed("Upper gauge: ").message
        'Upper gauge: It rises.'
        """
        return Notice(self.code, prefix + self.message, self.severity)


def notes_and_warnings(notices: Iterable[Notice]) -> tuple[list[Notice], list[Notice]]:
    """The notes, and the real warnings, each in their order."""
    notes: list[Notice] = []
    warnings: list[Notice] = []
    for notice in notices:
        (notes if notice.severity == "note" else warnings).append(notice)
    return notes, warnings


class PfarWarning(UserWarning):
    """The Python warning that the library's calls raise for each `Notice` of their result.

    Parameters
    ----------
    code, message : str
        Those of the notice. The warning's text starts with the code, so a filter can match it.
    severity : {"note", "warning"}, optional
        That of the notice. A note's text ends with "[note]", so a filter can match that too.

    Examples
    --------
    >>> import warnings
    >>> from pfar_engine import PfarWarning
    >>> with warnings.catch_warnings():
    ...     warnings.filterwarnings("ignore", "skewed-data", PfarWarning)
    ...     warnings.warn(PfarWarning("skewed-data", "This one is not shown."))
    """

    def __init__(self, code: str, message: str = "", severity: Severity | None = None) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.severity = severity or severity_of(code)

    def __str__(self) -> str:
        return f"{self.code}: {self.message}{' [note]' if self.severity == 'note' else ''}"
