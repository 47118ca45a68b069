"""One run of a command: one record or one basin, and the files that it goes to."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from pfar_engine.errors import notes_and_warnings
from service.commands import outputs, terminal, views
from service.commands.invocation import Invocation
from service.commands.records import read_records
from service.commands.results import Result, computed


def run_single(invocation: Invocation, files: Sequence[Path], targets: Sequence[Path]) -> None:
    for target in targets:
        outputs.require_writable(target)
    with ExitStack() as held:
        with terminal.progress_bar(invocation.verb.name) as watcher:
            records = read_records(invocation, files)
            try:
                result = held.enter_context(computed(invocation, records, watcher))
            except Exception:
                # How the file was read may be the very cause.
                terminal.tell(chain(*notes_and_warnings(records.warnings)))
                raise
            # What is printed is begun first, since a refusal must leave no file.
            printed = printed_format(invocation, targets)
            table = views.table(result) if printed == "table" else None
            pieces = outputs.contents(result, f".{printed}") if printed and not table else iter(())
            first = next(pieces, b"")
            write_result(result, targets)
        if table:
            terminal.show(table)
        sys.stdout.buffer.writelines(chain([first], pieces))
        sys.stdout.buffer.flush()
        for line in remarks(invocation, result):
            terminal.say(line)
        terminal.tell(chain(*notes_and_warnings(result.warnings)))


def printed_format(invocation: Invocation, targets: Sequence[Path]) -> str | None:
    only_pictures = all(target.suffix.lower() in outputs.PICTURES for target in targets)
    return invocation.extras.format or ("table" if only_pictures else None)


def write_result(result: Result, targets: Sequence[Path]) -> None:
    outputs.write_files({each: outputs.contents(result, each.suffix.lower()) for each in targets})


def remarks(invocation: Invocation, result: Result) -> list[str]:
    """A seed that was drawn, since a CSV file has no place for it."""
    has_paths = getattr(result.request, "n_paths", None)
    if has_paths and "seed" not in invocation.request:
        return [f"To repeat these paths, add --seed {result.request.seed}"]
    return []
