"""The commands on files, and the operation behind each. It imports nothing heavy, for `--help`."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from service.operations.declaration import Operation


@dataclass(frozen=True)
class Verb:
    name: str  # also of its operation
    summary: str
    has_basins: bool = True

    def operation(self, *, basin: bool) -> "Operation[Any]":
        name = f"multisite_{self.name}" if basin else self.name
        found: Operation[Any] = getattr(import_module(f"service.operations.{name}"), name.upper())
        return found


VERBS = {
    verb.name: verb
    for verb in (
        Verb("fit", "Fit a model to a record."),
        Verb("forecast", "Forecast the steps that follow a record."),
        Verb(
            "hindcast",
            "Make past years' seasonal outlooks again, and score them.",
            has_basins=False,
        ),
        Verb("simulate", "Draw synthetic records."),
        Verb("validate", "Judge synthetic records against the real one."),
    )
}
