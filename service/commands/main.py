"""The `pfar` command. It imports the service late, so that `--help` is quick."""

import atexit
import gc
import json
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from service.commands.verbs import VERBS

_ON_FILES = "Work on files, with no server"
_SERVICE = "Run the service, set by PFAR_* environment variables"


class _Commands(TyperGroup):
    """A verb's options come from the service's schemas, so it is built only when it is called."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if name in VERBS:
            from service.commands.interface import command_for

            command = command_for(VERBS[name])
        return name, command, rest


commands = typer.Typer(
    cls=_Commands,
    help="Fit, forecast and simulate seasonal time series with long memory.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for verb in VERBS.values():
    commands.command(verb.name, help=verb.summary, rich_help_panel=_ON_FILES)(lambda: None)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"pfar {version('pfar')}")
        raise typer.Exit


@commands.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@commands.command(rich_help_panel=_ON_FILES)
def fews(
    run_file: Annotated[Path, typer.Argument(help="The run file that FEWS exported.")],
) -> None:
    """Forecast as a module of Delft-FEWS's General Adapter."""
    from service.commands.fews.adapter import run_module

    raise typer.Exit(0 if run_module(run_file) else 1)


@commands.command(rich_help_panel=_ON_FILES)
def examples(
    folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path(),
) -> None:
    """Copy the example records into a folder. No file is replaced."""
    from importlib.resources import files

    for example in sorted(files("service.examples").iterdir(), key=lambda each: each.name):
        if not example.name.endswith(".csv"):
            continue
        copy, content = folder / example.name, example.read_bytes()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not copy.exists():
                copy.write_bytes(content)
            is_ours = copy.read_bytes() == content
        except OSError as error:
            sys.exit(f"error cannot-write: Cannot write {copy}: {error.strerror}.")
        if not is_ours:
            sys.exit(f"error cannot-write: {copy} exists, and differs. Name another folder.")
        print(copy)


@commands.command(rich_help_panel=_SERVICE)
def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8000,
) -> None:
    """Answer HTTP requests, and run jobs on PFAR_WORKERS processes."""
    from service.commands import serving

    serving.serve(host, port, catalogue=context.obj)


@commands.command(rich_help_panel=_SERVICE)
def worker(context: typer.Context) -> None:
    """Run jobs on PFAR_WORKERS processes, and answer no requests."""
    from service.commands import serving

    serving.work(catalogue=context.obj)


@commands.command(rich_help_panel=_SERVICE)
def openapi(context: typer.Context) -> None:
    """Print the OpenAPI document."""
    from service.app import create_app

    print(json.dumps(create_app(catalogue=context.obj).openapi(), indent=2))


def main(catalogue: str = "service.operations.catalogue") -> None:
    # BLAS reads these as it loads, and otherwise starts a thread for each core in each process.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # Or worker processes would import from the current folder, whatever it holds.
    os.environ["PYTHONSAFEPATH"] = "1"
    if sys.argv[1:2] and sys.argv[1] in (*VERBS, "fews"):
        _spare_the_collector()
    commands(obj=catalogue)


def _spare_the_collector() -> None:
    """A third of a short command went on seeking garbage among the libraries' own objects."""
    gc.disable()
    import_module("service.commands.interface")
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()
    atexit.register(gc.freeze)
