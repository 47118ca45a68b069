"""Builds the command line of a verb from its options, and sees a call through to its status."""

import re
import signal
import sys
import threading
from collections.abc import Sequence
from dataclasses import replace
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.markup import escape

from pfar_engine import PfarError
from service.commands import outputs, terminal
from service.commands.batch import named, run_batch
from service.commands.invocation import DEFAULT_MEMBERS, NAME, Invocation
from service.commands.options import (
    Option,
    explained,
    flags_by_field,
    for_file,
    invocation_from,
    options_of,
)
from service.commands.single import run_single
from service.commands.verbs import Verb

_PANELS = {"reading": "Reading the file", "fitting": "Fitting"}
_METAVARS = {"integer": "N", "number": "X", "array": "A,B,…", "object": "PARTS"}
_OWN_METAVARS = {"model": "FILE", "before": "DATE", "start": "DATE"}
_FILES = typer.Argument(
    metavar="FILE...",
    help="A record, in any format that PFAR reads. Several files, or a folder, run side by side.",
    show_default=False,
)
_OUTPUT = typer.Option(
    "--output",
    "-o",
    metavar="FILE",
    help="Write this file, in the format of its extension: .csv, .json, .png and, for forecasts "
    f"and simulations, .nc and .xml. Repeat it for more. {NAME} stands for each FILE's name.",
)


def command_for(verb: Verb) -> Any:
    def run(files: list[str] | None, output: list[str] | None, **given: Any) -> None:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that drafts are removed
        try:
            succeeded = _run(
                invocation_from(verb, given), files or [], list(map(Path, output or []))
            )
        except PfarError as error:
            terminal.say(f"error {error.code}: {explained(verb, error)}")
            succeeded = False
        raise typer.Exit(0 if succeeded else 1)

    types = {
        "files": Annotated[list[str] | None, _FILES],
        "output": Annotated[list[str] | None, _OUTPUT],
    } | {name: _annotation(verb, option) for name, option in options_of(verb).items()}
    parameters = [
        Parameter(n, Parameter.KEYWORD_ONLY, default=None, annotation=t) for n, t in types.items()
    ]
    run.__signature__, run.__annotations__ = Signature(parameters), types  # type: ignore[attr-defined]
    application = typer.Typer(add_completion=False, rich_markup_mode="rich")
    application.command(verb.name, help=verb.summary, no_args_is_help=True)(run)
    return typer.main.get_command(application)


def _annotation(verb: Verb, option: Option) -> Any:
    """Values stay text here, so that the request's own validation judges them."""
    schema, flags = option.schema, option.flags
    known = {k: flag for k, flag in flags_by_field(verb).items() if k not in schema.words()}
    about = re.sub(r"`(\w+)`", lambda match: known.get(match[1], match[0]), option.description)
    default = schema.node.get("default")
    if default not in (None, [], False):
        shown = ",".join(map(str, default)) if isinstance(default, list) else default
        about += f" Default: {'on' if shown is True else shown}."
    kind: Any = list[str] if schema.repeated else str
    metavar = _METAVARS.get(next((schema.repeated or schema).choices()).get("type", ""), "TEXT")
    metavar = _OWN_METAVARS.get(option.field, metavar)
    if schema.is_flag:
        kind, metavar = bool, ""
        flags = flags if default is False else [f"{flag}/--no-{flag[2:]}" for flag in flags]
    panel = _PANELS.get(option.group)
    declared = typer.Option(
        *flags, help=escape(about), metavar=metavar, show_default=False, rich_help_panel=panel
    )
    return Annotated[kind | None, declared]


def _run(invocation: Invocation, arguments: Sequence[str], targets: Sequence[Path]) -> bool:
    files = _files(arguments)
    if not files and not (invocation.verb.name == "simulate" and invocation.extras.model):
        raise PfarError("invalid-option", "Name a FILE that holds the record.")
    for target in targets:
        outputs.require_offered(invocation, target.suffix.lower())
    if invocation.extras.format not in (None, "table"):
        outputs.require_offered(invocation, f".{invocation.extras.format}")
    asked = {f".{invocation.extras.format}", *(target.suffix.lower() for target in targets)}
    if invocation.verb.name == "forecast" and asked & {".nc", ".xml"}:
        invocation = replace(invocation, request={"n_paths": DEFAULT_MEMBERS} | invocation.request)
    written = [each for file in files for each in named(targets, file)] or targets
    others = [invocation.extras.model, *(each.file for each in invocation.extras.covariates)]
    sources = [Path(each) for each in others if each]
    inputs = {each.resolve() for file in files for each in [file, *named(sources, file)]}
    inputs |= {each.resolve() for each in sources}
    if clash := next((each for each in dict.fromkeys(written) if each.resolve() in inputs), None):
        raise outputs.cannot_write(clash, "It is also an input")
    # A folder gives a batch's kind of result, even on a day when it holds one file.
    is_many = len(files) > 1 or any(Path(each).is_dir() for each in arguments)
    if is_many and not invocation.extras.basin:
        return run_batch(invocation, files, targets)
    if len(files) == 1:
        outputs.make_folders(named([each for each in targets if NAME in str(each)], files[0]))
        invocation, targets = for_file(invocation, files[0]), named(targets, files[0])
    elif any(NAME in str(each) for each in [*targets, *sources]):
        raise PfarError("invalid-option", f"{NAME} needs one FILE for each result. Leave it out.")
    run_single(invocation, files, targets)
    return True


def _files(arguments: Sequence[str]) -> list[Path]:
    files: list[Path] = []
    for path in map(Path, arguments):
        if not path.is_dir():
            files.append(path)
        elif inside := sorted(each for each in path.glob("[!.]*") if each.is_file()):
            files += inside
        else:
            raise PfarError("file-not-found", f"The folder {path} holds no files. Name another.")
    return list(dict.fromkeys(files))
