"""Results as files. A file appears whole or not at all."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from pfar_engine import PfarError
from pfar_engine.files.wording import listed
from pfar_engine.presentation.figures import new_figure
from service.commands import views
from service.commands.invocation import Invocation
from service.commands.results import Result, operation_for, view_of
from service.operations.declaration import CSV, JSON, NETCDF, XML

MEDIA_TYPES = {".json": JSON, ".csv": CSV, ".nc": NETCDF, ".xml": XML}
PICTURES = (".png", ".svg", ".pdf")


def require_offered(invocation: Invocation, suffix: str) -> None:
    """Before any work is done."""
    operation, view = operation_for(invocation), view_of(invocation)
    offered = [each for each, kind in MEDIA_TYPES.items() if kind in operation.renderers]
    offered += [".csv"] * (view in views.TABLES and ".csv" not in offered)
    offered += PICTURES * (view in views.FIGURES)
    if suffix not in offered:
        raise PfarError(
            "invalid-option",
            f"This result can be written as {listed(offered, len(offered))}, not as "
            f"{repr(suffix) if suffix else 'a file with no extension'}. Change `output`.",
        )
    if suffix in PICTURES:
        new_figure(1, 1)


def contents(result: Result, suffix: str) -> Iterator[bytes]:
    if suffix in PICTURES:
        yield views.picture(result, suffix[1:])
    elif suffix == ".csv" and result.view in views.TABLES:
        yield from views.TABLES[result.view](result)
    else:
        yield from result.render(MEDIA_TYPES[suffix])


def write_files(files: Mapping[Path, Iterable[bytes]]) -> None:
    """Each is written beside its place, and none is moved there until all are complete."""
    drafts: dict[Path, Path] = {}
    try:
        for path, pieces in files.items():
            drafts[path] = path.resolve().with_name(f".pfar-{os.getpid()}-{len(drafts)}.part")
            with drafts[path].open("wb") as file:
                file.writelines(pieces)
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise cannot_write(path, error.strerror) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def require_writable(path: Path) -> None:
    if path.is_dir():
        raise cannot_write(path, "It is a folder")
    if not path.parent.is_dir():
        raise cannot_write(path, "Its folder does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise cannot_write(path, "Permission denied")


def make_folders(paths: Iterable[Path]) -> None:
    for path in paths:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(path, error.strerror) from None


def cannot_write(path: Path, cause: str | None) -> PfarError:
    return PfarError("cannot-write", f"Cannot write {path}: {cause}. Choose another place.")
