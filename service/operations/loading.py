"""Finds the operations by the name of their module, which can be handed to another process."""

from importlib import import_module
from typing import Any

from service.operations.declaration import Operation

CATALOGUE = "service.operations.catalogue"


def load_catalogue(module: str) -> dict[str, Operation[Any]]:
    return {operation.name: operation for operation in import_module(module).OPERATIONS}
