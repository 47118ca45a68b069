"""Headers that carry what a format other than JSON may have no place for."""

from urllib.parse import quote

from pfar_engine import Notice
from service.operations.declaration import Part

# As the OpenAPI document declares them.
NOTE_HEADERS = {
    "PFAR-Seed": {
        "description": "Unless JSON: the seed, given or drawn.",
        "schema": {"type": "integer"},
    },
    "PFAR-Bounded": {
        "description": "Unless JSON: how many values were raised to `lower_bound`.",
        "schema": {"type": "integer"},
    },
    "PFAR-Warnings": {
        "description": "Unless JSON: the codes of any warnings, separated by commas. The JSON "
        "result has their messages.",
        "schema": {"type": "string"},
    },
}


def note_headers(notes: Part) -> dict[str, str]:
    numbers = {"PFAR-Seed": notes.get("seed"), "PFAR-Bounded": notes.get("n_bounded")}
    headers = {name: str(number) for name, number in numbers.items() if number is not None}
    warnings = notes.get("warnings", ())
    codes = (each.code if isinstance(each, Notice) else each["code"] for each in warnings)
    if listed := ",".join(map(quote, dict.fromkeys(codes))):
        headers["PFAR-Warnings"] = listed
    return headers
