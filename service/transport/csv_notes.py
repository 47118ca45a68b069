"""Headers that carry what a CSV table has no place for."""

from urllib.parse import quote

from pfar_engine import Notice
from service.operations.declaration import Part

# As the OpenAPI document declares them.
NOTE_HEADERS = {
    "PFAR-Seed": {
        "description": "With CSV: the seed, given or drawn.",
        "schema": {"type": "integer"},
    },
    "PFAR-Bounded": {
        "description": "With CSV: how many values were raised to `lower_bound`.",
        "schema": {"type": "integer"},
    },
    "PFAR-Warnings": {
        "description": "With CSV: the codes of any warnings, separated by commas. The JSON result "
        "has their messages.",
        "schema": {"type": "string"},
    },
}


def note_headers(notes: Part) -> dict[str, str]:
    headers = {"PFAR-Seed": str(notes["seed"]), "PFAR-Bounded": str(notes["n_bounded"])}
    codes = (each.code if isinstance(each, Notice) else each["code"] for each in notes["warnings"])
    if listed := ",".join(map(quote, dict.fromkeys(codes))):
        headers["PFAR-Warnings"] = listed
    return headers
