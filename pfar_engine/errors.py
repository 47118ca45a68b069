"""What the engine says when it refuses an input or doubts a result."""

from dataclasses import dataclass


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


@dataclass(frozen=True)
class Notice:
    """A doubt that travels with a result, in its `warnings`.

    Attributes
    ----------
    code : str
        A stable, kebab-case name for this kind of doubt.
    message : str
        The cause, and what to do about it.

    Examples
    --------
    >>> from pfar_engine import Series
    >>> [notice.code for notice in Series([3.1, -9999, 4.2], 1).warnings]
    ['possible-missing-marker']
    """

    code: str
    message: str


class PfarWarning(UserWarning):
    """The Python warning that the library's calls raise for each `Notice` of their result.

    Parameters
    ----------
    code, message : str
        Those of the notice. The warning's text starts with the code, so a filter can match it.

    Examples
    --------
    >>> import warnings
    >>> from pfar_engine import PfarWarning
    >>> with warnings.catch_warnings():
    ...     warnings.filterwarnings("ignore", "skewed-data", PfarWarning)
    ...     warnings.warn(PfarWarning("skewed-data", "This one is not shown."))
    """

    def __init__(self, code: str, message: str = "") -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"
