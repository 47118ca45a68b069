"""How one node is set up. Each field is an environment variable: `workers` is `PFAR_WORKERS`."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import quote, quote_plus

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _user_data_dir() -> Path:
    """The ~ is expanded only for SQLite, since a user on PostgreSQL needs no home."""
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "pfar"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="PFAR_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Path = Field(default_factory=_user_data_dir)
    database_url: SecretStr | None = None
    workers: int = Field(default_factory=_cores, ge=0)
    threads: int = Field(default_factory=_cores, ge=1)
    retention_days: float = Field(30, gt=0, le=365_000)
    node_timeout_seconds: float = Field(30, ge=1, le=86_400)
    stall_timeout_seconds: float = Field(300, ge=1, le=365 * 86_400)
    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    allow_unauthenticated: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("api_keys", "allowed_hosts", "cors_origins", mode="before")
    @classmethod
    def _split_at_commas(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        items = [item.strip() for item in value.split(",") if item.strip()]
        if not items:
            # "$KEY_A,$KEY_B" with both unset must not switch the keys off.
            raise ValueError("the list has no entries; give at least one, or unset it")
        return items

    @field_validator("api_keys")
    @classmethod
    def _fit_a_header(cls, keys: tuple[SecretStr, ...]) -> tuple[SecretStr, ...]:
        if not all(re.fullmatch(r"[!-~]+", key.get_secret_value()) for key in keys):
            raise ValueError("a key may hold only printable ASCII, with no spaces")
        return keys

    @field_validator("cors_origins")
    @classmethod
    def _are_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"https?://[^/*\s]+", origin) for origin in origins):
            raise ValueError("write each origin as https://host or https://host:port")
        return tuple(origin.lower() for origin in origins)

    @field_validator("database_url")
    @classmethod
    def _is_postgresql(cls, url: SecretStr | None) -> SecretStr | None:
        if url is None:
            return None
        try:
            parsed = make_url(url.get_secret_value())
        except (ArgumentError, ValueError):
            parsed = None
        if (
            parsed is None
            or parsed.get_backend_name() not in ("postgres", "postgresql")
            or "@" in (parsed.host or "")  # the tail of a password, which errors would quote
        ):
            raise ValueError(
                "write it as postgresql://user:password@host:5432/database, with any @ in the "
                "password as %40; or unset it to keep jobs in SQLite under PFAR_DATA_DIR"
            )
        return url

    def secrets(self) -> list[str]:
        """Every spelling of every secret, for the log to blot out."""
        found = [key.get_secret_value() for key in self.api_keys]
        if self.database_url is not None:
            url = make_url(self.database_url.get_secret_value())
            for password in filter(None, [url.password, *url.normalized_query.get("password", ())]):
                found += [password, quote(password, safe=""), quote_plus(password)]
        return [*found, *filter(None, [os.environ.get("PGPASSWORD")])]
