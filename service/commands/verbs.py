"""The commands on files, and the operations behind each. It imports nothing heavy, for `--help`."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from service.operations.declaration import Operation


@dataclass(frozen=True)
class Verb:
    name: str  # also of its operation
    summary: str
    for_basins: tuple[str, ...] = ()  # operations in turn; each hands its `model` to the next

    def operations(self, *, basin: bool) -> list["Operation[Any]"]:
        names = self.for_basins if basin else (self.name,)
        return [
            getattr(import_module(f"service.operations.{name}"), name.upper()) for name in names
        ]


VERBS = {
    verb.name: verb
    for verb in (
        Verb("fit", "Fit a model to a record.", ("multisite_fit",)),
        Verb("forecast", "Forecast the steps that follow a record.", ("multisite_forecast",)),
        Verb("hindcast", "Make past years' seasonal outlooks again, and score them."),
        Verb("simulate", "Draw synthetic records.", ("multisite_fit", "multisite_simulate")),
        Verb("validate", "Judge synthetic records against the real one.", ("multisite_validate",)),
    )
}
