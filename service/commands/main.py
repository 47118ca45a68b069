"""The `pfar` command. It imports the service late, so that `--help` is quick."""

import json
import os
from typing import Annotated

import typer

commands = typer.Typer(
    help="Seasonal time series with long memory. Settings are PFAR_* environment variables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@commands.command()
def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8000,
) -> None:
    """Answer HTTP requests, and run jobs on PFAR_WORKERS processes."""
    from service.commands import nodes

    nodes.serve(host, port, catalogue=context.obj)


@commands.command()
def worker(context: typer.Context) -> None:
    """Run jobs on PFAR_WORKERS processes, and answer no requests."""
    from service.commands import nodes

    nodes.work(catalogue=context.obj)


@commands.command()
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
    commands(obj=catalogue)
