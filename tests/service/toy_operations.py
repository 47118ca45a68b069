"""A catalogue for testing the platform: chunks that wait, spin, crash or refuse on request."""

import hashlib
import os
import secrets
import signal
import time
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from pfar_engine import PfarError
from pfar_engine.numerics import progress
from service.operations.declaration import CSV, NETCDF, XML, Operation, Plan, to_json

NO_PROCESSES = "no-processes"  # while a node's folder has this file, its new processes die at once
os.register_at_fork(after_in_child=lambda: os.path.exists(NO_PROCESSES) and os._exit(3))


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Scale(Strict):
    kind: Literal["none", "log"] = "none"
    shift: float = 0

    @field_validator("shift")
    @classmethod
    def _not_negative(cls, shift):
        if shift < 0:
            raise PfarError("negative-shift", "The shift is negative. Drop its sign.")
        return shift


class Toy(Strict):
    chunks: int = 1
    joins: bool = False  # whether the result is one row, the sum of the chunks' rows
    width: int = 3
    seconds: float = 0.01
    seed: int = Field(default_factory=lambda: secrets.randbits(53))
    folder: str | None = None  # where chunks leave a trace, and look for the file `go`
    from_chunk: int = 0  # the first chunk that misbehaves
    trouble: Literal["wait", "search", "spin", "crash", "refuse", "defect", "bad_render"] | None = (
        None
    )
    # Shapes for the messages about fields.
    order: Annotated[int, Field(ge=0)] | list[int] | Literal["auto"] = 1
    phi: list[float] | list[list[float]] = []
    scales: list[Scale] | Scale | None = None


class ToyResult(BaseModel):
    seed: int
    rows: list[list[float]]


class Trace:
    """What the chunks of a toy job did."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)

    def body(self, **fields):
        return {"folder": str(self.folder), "seed": 7, **fields}

    def record(self, chunk):
        with (self.folder / "trace").open("a") as trace:
            trace.write(f"{chunk} {os.getpid()}\n")

    def starts(self):
        """(chunk, process ID) for each time that a chunk was begun."""
        trace = self.folder / "trace"
        lines = trace.read_text().splitlines() if trace.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def chunks(self):
        return sorted(chunk for chunk, _ in self.starts())

    def processes(self, chunk):
        return [process for begun, process in self.starts() if begun == chunk]

    def release(self):
        (self.folder / "go").touch()


def plan(request, limits):
    limits.require("max_paths", request.chunks, "The number of chunks", "/chunks")
    return Plan(request.seconds, request.chunks, request.joins)


def prepare(request):
    return {"offset": np.random.default_rng(request.seed).normal(size=request.width)}


def wait_for_release(request, meanwhile=lambda: None):
    deadline = time.monotonic() + 300
    while not Path(request.folder, "go").exists() and time.monotonic() < deadline:
        meanwhile()
        time.sleep(0.02)


def compute(request, prepared, chunk):
    if request.folder:
        Trace(request.folder).record(chunk)
    match request.trouble if chunk >= request.from_chunk else None:
        case "wait":
            wait_for_release(request)
        case "search":  # as a fit does, with 40% of the work done
            with progress.stage(0.4):
                pass
            wait_for_release(request, progress.step)
        case "spin":  # minutes inside one C call that has released the GIL, as a kernel does
            hashlib.pbkdf2_hmac("sha256", b"", b"", 2**30)
        case "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        case "refuse":
            raise PfarError("toy-refusal", "The toy refuses. Ask nicely.", "/trouble")
        case "defect":
            raise ZeroDivisionError("a private detail")
    noise = np.random.default_rng([request.seed, chunk]).normal(size=request.width)
    return {"row": prepared["offset"] + noise}


def finish(request, prepared, parts):
    compute(request, prepared, request.chunks)  # for its trace and its trouble
    return {"row": sum(part["row"] for part in parts)}


def render(request, prepared, parts):
    yield b'{"seed":%d,"rows":[' % request.seed
    for index, part in enumerate(parts):
        if request.trouble == "bad_render" and index >= request.from_chunk:
            raise ZeroDivisionError("a private detail")
        yield b"," * (index > 0) + to_json(part["row"])
    yield b"]}"


def render_csv(request, prepared, parts):
    for part in parts:
        yield to_json(part["row"])[1:-1] + b"\n"


def render_bytes(request, prepared, parts):
    for part in parts:
        yield part["row"].tobytes()


def render_xml(request, prepared, parts):
    if request.width > 3:
        raise PfarError("toy-too-wide", "The toy's XML holds three columns. Ask for CSV.")
    yield b"<rows>%d</rows>" % len(parts)


def expected(body):
    """The result of a toy request, worked out here."""
    request = Toy(**body | {"folder": None, "trouble": None})
    prepared = prepare(request)
    rows = [compute(request, prepared, chunk)["row"].tolist() for chunk in range(request.chunks)]
    if request.joins:
        rows = [sum(map(np.array, rows)).tolist()]
    return {"seed": request.seed, "rows": rows}


def _toy(name, **options):
    return Operation(
        name=name,
        path=f"/{name}",
        summary="A toy",
        description="For tests.",
        request=Toy,
        response=ToyResult,
        example=lambda: {"chunks": 2, "folder": None},
        plan=plan,
        prepare=prepare,
        compute=compute,
        finish=finish,
        reports_progress=True,
        render=render,
        **options,
    )


OPERATIONS = (
    _toy(
        "toy",
        formats={CSV: render_csv, NETCDF: render_bytes, XML: render_xml},
        notes=lambda request, prepared, parts: {"seed": request.seed},
    ),
    _toy("plain"),
    _toy("quick", has_job_route=False),
)
