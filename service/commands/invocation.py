"""What a command was asked to do, apart from the files that it is to do it for."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from service.commands.verbs import Verb
from service.operations.schemas.base import Input, Positive
from service.operations.schemas.series import IsoDate

NAME = "{name}"  # stands for the name of the record's file, without its extension
DEFAULT_MEMBERS = 50  # of a forecast in a format that is meant for ensembles

Text = Annotated[str, Field(min_length=1)]


class CovariateSource(BaseModel):
    """Where a covariate is. Any other field is the covariate's own, or an option for reading."""

    model_config = ConfigDict(extra="allow")

    name: Text
    file: Text | None = None


class Extras(Input):
    """The options that no request has."""

    model: Text | None = None
    """A saved model: the JSON that `pfar fit` or POST /fit gave, or the model in it."""
    years: Positive | None = None
    """The length of each path in years, or in cycles without dates. 100 if left out."""
    covariates: list[CovariateSource] = Field(default=[])
    """Something that helps to predict the record: another column, as in `snow` or
    `rain,accumulate_from=10`, or another file, as in `oni,file=oni.csv`. Repeat it for more."""
    before: IsoDate | None = None
    """Use only the steps that have ended by this date, as if run on that day."""
    name: Text | None = None
    """The site's name in results, where {name} is the file's. If left out, as read."""
    unit: Text | None = None
    """The unit's name in results, if the file gives none or a wrong one. Nothing is converted."""
    storage: bool = False
    """Show the storage needed against demand, in the table, the CSV and the picture."""
    outlook: bool = False
    """Give the CSV a row for each total, with its exceedance values, not a row for each step."""
    all_columns: bool = False
    """Take the file's columns as the sites of one basin."""
    basin: bool = False
    """Take the files as the sites of one basin, not as separate jobs."""
    format: Literal["table", "csv", "json", "xml"] | None = None
    """What to print. A table if left out, unless the numbers go to a file."""
    workers: Positive | None = None
    """Processes that share the files. One a core if left out."""


@dataclass(frozen=True)
class Invocation:
    """The dictionaries hold only what was given, so every default is the operation's own."""

    verb: Verb
    reading: dict[str, Any]
    fitting: dict[str, Any]
    request: dict[str, Any]
    extras: Extras
    model: dict[str, Any] | None  # the document in `extras.model`

    @property
    def is_basin(self) -> bool:
        return self.extras.all_columns or self.extras.basin or "sites" in (self.model or ())
