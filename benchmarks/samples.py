"""A small request for every operation and format in the catalogue, so that none is left out."""

from typing import Any

from service.examples import example_model
from service.operations.catalogue import OPERATIONS
from service.operations.declaration import Operation

OFFERS = [(operation, media_type) for operation in OPERATIONS for media_type in operation.renderers]

MONTHLY_MODEL = {"phi": [0.7, 0.5, 0.6] * 4, "hurst": 0.75, "frequency": "monthly"}


def sample_body(operation: Operation[Any]) -> dict[str, Any]:
    """Its example, with a seed, and with dates for the formats that need them."""
    fields, body = operation.request.model_fields, operation.example()
    if "seed" in fields:
        body = {"seed": 11} | body
    if "start" in fields and "start" not in body:
        body = _monthly(body) | {"start": "2001-01-01"}
    return body


def _monthly(value: Any) -> Any:
    if value == example_model():
        return MONTHLY_MODEL
    if isinstance(value, dict):
        return {name: _monthly(item) for name, item in value.items()}
    return [_monthly(item) for item in value] if isinstance(value, list) else value
