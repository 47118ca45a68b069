"""What the engine says when it refuses an input or doubts a result."""

from dataclasses import dataclass


class PfarError(ValueError):
    """An input that has no right answer. `message` names the cause and the remedy.

    `code` is stable and kebab-case. `pointer` is a JSON pointer to the field at fault, if known.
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
    """A warning that travels with a result. `code` is stable and kebab-case."""

    code: str
    message: str
