"""Every operation. Listing one here gives it its routes."""

from typing import Any

from service.operations.declaration import Operation

OPERATIONS: tuple[Operation[Any], ...] = ()
