"""Many files, each a run of its own, on every core. A bad file does not stop the others."""

import csv
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path

from pfar_engine import Notice, PfarError
from pfar_engine.errors import notes_and_warnings
from pfar_engine.presentation import text
from service.commands import outputs, terminal, views
from service.commands.invocation import NAME, Invocation
from service.commands.options import explained, for_file
from service.commands.records import read_records
from service.commands.results import computed
from service.commands.single import printed_format, remarks, write_result
from service.commands.workers import in_parallel
from service.operations.declaration import to_json
from service.operations.tables import csv_line


@dataclass(frozen=True)
class Task:
    file: Path
    targets: list[Path]
    has_table: bool


@dataclass(frozen=True)
class Outcome:
    failure: str | None = None
    table: str | None = None
    row: list[object] | None = None  # instead of a fit's long table
    remarks: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def run_batch(invocation: Invocation, files: Sequence[Path], targets: Sequence[Path]) -> bool:
    """Whether every file gave a result."""
    patterns = [target for target in targets if NAME in str(target)]
    shared = [target for target in targets if target not in patterns]
    _check(invocation, files, patterns, shared)
    has_table = printed_format(invocation, targets) == "table"
    failures: dict[Path, str] = {}
    warnings: dict[Path, list[Notice]] = {}
    rows = []
    with tempfile.TemporaryDirectory(prefix="pfar-") as scratch:
        suffixes = {target.suffix.lower() for target in shared}
        pieces = {file: Path(scratch, str(index)) for index, file in enumerate(files)}
        tasks = [
            Task(file, [*named(patterns, file), *map(piece.with_suffix, suffixes)], has_table)
            for file, piece in pieces.items()
        ]
        died = Outcome("internal-error: Its process ended, perhaps for lack of memory.")
        work = in_parallel(partial(_run, invocation), tasks, invocation.extras.workers, died)
        with closing(work) as outcomes:
            first = next(outcomes)  # before the bar's thread: processes may start by forking
            with terminal.progress_bar(f"{len(files):,} files") as watcher:
                for done, (file, outcome) in enumerate(
                    zip(files, chain([first], outcomes), strict=True)
                ):
                    watcher((done + 1) / len(files))
                    if outcome.failure:
                        failures[file] = outcome.failure
                    if outcome.row:
                        rows.append([str(file), *outcome.row])
                    if outcome.table:
                        terminal.show(f"{file}\n{outcome.table}\n")
                    for line in outcome.remarks:
                        terminal.say(f"{file}: {line}")
                    notes, warnings[file] = notes_and_warnings(outcome.notices)
                    terminal.tell(notes, f"{file}: ")
        if rows:
            terminal.show(text.table(views.GAUGE_HEADER, rows))
        for file, doubts in warnings.items():
            terminal.tell(doubts, f"{file}: ")
        good = {file: piece for file, piece in pieces.items() if file not in failures}
        if good:
            joiners = {target: _JOINERS[target.suffix.lower()] for target in shared}
            outputs.write_files({target: join(good, failures) for target, join in joiners.items()})
    if failures:
        terminal.say(f"{len(failures):,} of {len(files):,} files failed:")
        for file, failure in failures.items():
            terminal.say(f"  {file}: {failure}")
    return not failures


def named(patterns: Sequence[Path], file: Path) -> list[Path]:
    return [Path(str(pattern).replace(NAME, file.stem)) for pattern in patterns]


def _check(
    invocation: Invocation, files: Sequence[Path], patterns: list[Path], shared: list[Path]
) -> None:
    if invocation.extras.format not in (None, "table"):
        raise PfarError("invalid-option", "With several files, name an `output`, not a `format`.")
    for target in shared:
        outputs.require_writable(target)
        if target.suffix.lower() not in _JOINERS:
            raise PfarError(
                "invalid-option",
                f"Only .csv and .json can hold the results of several files. For one output a "
                f"file, put {NAME} in its path, as in 'results/{NAME}{target.suffix}'.",
            )
    owners: dict[str, Path] = {}
    for file in files if patterns else ():
        # Some file systems do not tell capitals from small letters.
        if (other := owners.setdefault(file.stem.casefold(), file)) != file:
            message = f"{other} and {file} would be written to the same output. Rename one."
            raise PfarError("invalid-option", message)


def _run(invocation: Invocation, task: Task) -> Outcome:
    try:
        invocation = for_file(invocation, task.file)
        with computed(
            invocation, read_records(invocation, [task.file]), lambda share: None
        ) as result:
            is_row = task.has_table and result.view == "fit"
            outcome = Outcome(
                table=views.table(result) if task.has_table and not is_row else None,
                row=views.gauge_row(result) if is_row else None,
                remarks=remarks(invocation, result),
                notices=result.warnings,
            )
            outputs.make_folders(task.targets)
            write_result(result, task.targets)
            return outcome
    except PfarError as error:
        return Outcome(f"{error.code}: {explained(invocation.verb, error)}")
    except Exception as error:
        return Outcome(f"internal-error: {error!r}. Run this file alone for the details.")


def _joined_json(pieces: dict[Path, Path], failures: dict[Path, str]) -> Iterator[bytes]:
    """An object with each file's reply under its path."""
    for index, (file, piece) in enumerate(pieces.items()):
        yield (b"," if index else b"{") + to_json(_label(file)) + b":"
        with piece.with_suffix(".json").open("rb") as reply:
            yield from iter(partial(reply.read, 2**20), b"")
    yield b"}"


def _joined_csv(pieces: dict[Path, Path], failures: dict[Path, str]) -> Iterator[bytes]:
    """The tables one under another, after a column that names the file."""
    columns = None
    for file, piece in pieces.items():
        with piece.with_suffix(".csv").open(newline="", encoding="utf-8") as table:
            rows = csv.reader(table)
            header = next(rows)
            if columns is None:
                columns = header
                yield csv_line(["file", *header])
            if header != columns:
                failures[file] = "invalid-option: Its columns differ from the first file's table."
                continue
            label = csv_line([_label(file)]).rstrip(b"\r\n") + b","
            yield from (label + line.encode() for line in table)


def _label(file: Path) -> str:
    """A path need not be valid Unicode."""
    return str(file).encode(errors="replace").decode()


_JOINERS = {".json": _joined_json, ".csv": _joined_csv}
