"""Headers that carry what a format other than JSON may have no place for."""

from urllib.parse import quote

from pfar_engine.errors import notes_and_warnings
from service.operations.declaration import Part
from service.operations.exports import notices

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
        "description": "Unless JSON: the codes of any warnings and notes, separated by commas. "
        "The JSON result has their messages.",
        "schema": {"type": "string"},
    },
    "PFAR-Notes": {
        "description": "Unless JSON: those codes of `PFAR-Warnings` that are only routine notes.",
        "schema": {"type": "string"},
    },
}


def note_headers(notes: Part) -> dict[str, str]:
    numbers = {"PFAR-Seed": notes.get("seed"), "PFAR-Bounded": notes.get("n_bounded")}
    headers = {name: str(number) for name, number in numbers.items() if number is not None}
    every = notices(notes) if "warnings" in notes else []
    codes = list(dict.fromkeys(each.code for each in every))
    doubted = {each.code for each in notes_and_warnings(every)[1]}
    lists = {"PFAR-Warnings": codes, "PFAR-Notes": [code for code in codes if code not in doubted]}
    return headers | {name: ",".join(map(quote, each)) for name, each in lists.items() if each}
