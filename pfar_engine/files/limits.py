"""Caps on what reading one file may cost. The service sets each from its `PFAR_` setting."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass

from pfar_engine.errors import PfarError


@dataclass(frozen=True, kw_only=True)
class ReadLimits:
    max_series_length: int = 2**21
    max_period: int = 366
    max_sites: int = 200
    max_upload_bytes: int = 64 * 2**20
    max_file_rows: int = 2_500_000
    max_file_columns: int = 1_000
    max_unpacked_bytes: int = 256 * 2**20

    def require(self, name: str, size: float, what: str, pointer: str | None = None) -> None:
        """Refuse `size` if it is past the limit called `name`. `what` starts the message."""
        require_within(getattr(self, name), name, size, what, pointer)

    def naming(self, name: str) -> AbstractContextManager[None]:
        return naming_limit(name)


@dataclass(frozen=True, kw_only=True)
class LocalLimits(ReadLimits):
    """For a caller's own file on their own machine: no operator, and only memory to protect."""

    max_series_length: int = 2**24
    max_period: int = 10**6
    max_sites: int = 100_000
    max_upload_bytes: int = 2 * 2**30
    max_file_rows: int = 50_000_000
    max_file_columns: int = 100_000
    max_unpacked_bytes: int = 4 * 2**30

    def require(self, name: str, size: float, what: str, pointer: str | None = None) -> None:
        if size > (limit := getattr(self, name)):
            raise _past_limit(limit, size, what, "Split the file, or export less.", pointer)

    def naming(self, name: str) -> AbstractContextManager[None]:
        return nullcontext()


def require_within(limit: float, name: str, size: float, what: str, pointer: str | None) -> None:
    if size > limit:
        remedy = f"Ask for less, or have the operator raise PFAR_{name.upper()}."
        raise _past_limit(limit, size, what, remedy, pointer)


def _past_limit(
    limit: float, size: float, what: str, remedy: str, pointer: str | None
) -> PfarError:
    shown = f"{size:,.0f}" if size < 1e18 else "too large"
    message = f"{what} is {shown}, and the limit is {limit:,.0f}. {remedy}"
    return PfarError("limit-exceeded", message, pointer)


@contextmanager
def naming_limit(name: str) -> Iterator[None]:
    """Add the setting's name where code that knows no settings enforces a limit."""
    try:
        yield
    except PfarError as error:
        if error.code != "limit-exceeded":
            raise
        message = f"{error.message} The operator can raise PFAR_{name.upper()}."
        raise PfarError(error.code, message, error.pointer) from None
