"""Caps on what one request may ask. Each is a setting: `max_order` is `PFAR_MAX_ORDER`."""

from dataclasses import fields

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from pfar_engine.files.limits import ReadLimits, require_within

_READING = ReadLimits()


class Limits(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PFAR_", env_ignore_empty=True, frozen=True)

    max_series_length: int = Field(
        _READING.max_series_length, gt=0, description="Steps in a series or in one path."
    )
    max_period: int = Field(_READING.max_period, gt=0, description="Seasons in a cycle.")
    max_order: int = Field(24, ge=0, description="Lags in one season.")
    max_parameters: int = Field(1_200, gt=0, description="Free parameters in a fit.")
    max_fit_bytes: int = Field(3 * 2**30, gt=0, description="Estimated working memory of a fit.")
    max_paths: int = Field(100_000, gt=0, description="Paths in an ensemble.")
    max_simulated_values: int = Field(100_000_000, gt=0, description="Paths × length × sites.")
    max_replications: int = Field(100_000, gt=0, description="Replications in a study.")
    max_horizon: int = Field(3_660, gt=0, description="Leads in a forecast.")
    max_frequencies: int = Field(65_536, gt=0, description="Frequencies in a spectral density.")
    max_sites: int = Field(_READING.max_sites, gt=0, description="Sites in a multi-site model.")
    max_candidates: int = Field(16, gt=0, description="Candidates in a comparison.")
    max_covariates: int = Field(8, gt=0, description="Covariates in a model.")
    max_hindcast_years: int = Field(200, gt=0, description="Target years in a hindcast.")
    max_immediate_seconds: float = Field(
        20, gt=0, description="Estimated seconds of work that a route answers at once."
    )
    max_job_seconds: float = Field(86_400, gt=0, description="Estimated seconds of work in a job.")
    max_upload_bytes: int = Field(
        _READING.max_upload_bytes, gt=0, description="Size of an uploaded file."
    )
    max_file_rows: int = Field(
        _READING.max_file_rows, gt=0, description="Rows in an uploaded file."
    )
    max_file_columns: int = Field(
        _READING.max_file_columns, gt=0, description="Columns in an uploaded file."
    )
    max_unpacked_bytes: int = Field(
        _READING.max_unpacked_bytes,
        gt=0,
        description="Unpacked size of a workbook or a NetCDF read.",
    )
    max_body_bytes: int = Field(96 * 2**20, gt=0, description="Size of a JSON body.")
    max_body_seconds: float = Field(300, gt=0, description="Seconds to send a body.")
    max_json_depth: int = Field(16, gt=0, description="Nesting of a JSON body.")
    max_json_values: int = Field(4_500_000, gt=0, description="Values in a JSON body.")
    max_json_structures: int = Field(
        100_000, gt=0, description="Lists, objects and named fields in a JSON body."
    )
    max_waiting_requests: int = Field(
        64, ge=0, description="Requests that wait for a thread; more get a 503."
    )
    max_live_jobs: int = Field(1_000, gt=0, description="Jobs accepted or running; more get a 429.")
    max_wait_seconds: float = Field(
        60, gt=0, description="Seconds that `GET /jobs/{id}?wait=` holds; a longer wait is cut."
    )

    def require(self, name: str, size: float, what: str, pointer: str | None = None) -> None:
        """Refuse `size` if it is past the limit called `name`. `what` starts the message."""
        require_within(getattr(self, name), name, size, what, pointer)

    def for_reading(self) -> ReadLimits:
        return ReadLimits(**{field.name: getattr(self, field.name) for field in fields(ReadLimits)})
