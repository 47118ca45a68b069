"""The run file, in which the General Adapter says what to read, and where to write."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import parse

from pfar_engine import PfarError


@dataclass(frozen=True)
class RunFile:
    """Its parts are read on demand, so that a fault in one still reaches the diagnostics."""

    root: Element
    path: Path

    @property
    def folder(self) -> Path:
        """For relative paths. FEWS starts a module in `workDir`."""
        work = Path((self.root.findtext("{*}workDir") or "").strip())
        return work if work.is_absolute() and work.is_dir() else self.path.parent

    @property
    def time_zone(self) -> float:
        return time_zone_of(self.root, 0.0)

    @property
    def time0(self) -> datetime:
        if (time0 := self.root.find("{*}time0")) is None:
            raise self._lacks("time0", "Export it with exportRunFileActivity.")
        return moment_of(time0)

    @property
    def end(self) -> datetime | None:
        end = self.root.find("{*}endDateTime")
        return None if end is None else moment_of(end)

    @property
    def properties(self) -> dict[str, str]:
        entries = self.root.findall("{*}properties/*[@key]")
        return {each.attrib["key"]: each.get("value", each.get("date", "")) for each in entries}

    @property
    def inputs(self) -> list[Path]:
        if paths := self.files("inputTimeSeriesFile"):
            return paths
        raise self._lacks("inputTimeSeriesFile", "Add an exportTimeSeriesActivity.")

    @property
    def output(self) -> Path:
        if len(paths := self.files("outputTimeSeriesFile")) == 1:
            return paths[0]
        raise self._lacks("single outputTimeSeriesFile", "Have one importTimeSeriesActivity.")

    def files(self, tag: str) -> list[Path]:
        texts = ((each.text or "").strip() for each in self.root.findall(f"{{*}}{tag}"))
        return [self.folder / text for text in texts if text]

    def _lacks(self, what: str, remedy: str) -> PfarError:
        return PfarError("invalid-run-file", f"{self.path} has no {what}. {remedy}")


def parse_pi(path: Path, kind: str) -> Element:
    """The root of a file of the Published Interface, which must be a `kind`."""
    try:
        root = parse(path, forbid_dtd=True).getroot()
    except OSError as error:
        raise PfarError("file-not-found", f"{path}: {error.strerror}. Check the path.") from None
    except (ParseError, DefusedXmlException, ValueError, LookupError) as error:
        message = f"{path} is not plain XML: {error}. Export it again."
        raise PfarError("unreadable-file", message) from None
    if root is None or root.tag.rpartition("}")[2] != kind:
        raise PfarError("unreadable-file", f"{path} is not a PI {kind} file. Check the path.")
    return root


def time_zone_of(root: Element, default: float) -> float:
    """In hours ahead of GMT."""
    if summer := root.findtext("{*}daylightSavingObservingTimeZone"):
        message = f"The time zone {summer} has summer time. Export with a fixed offset."
        raise PfarError("invalid-run-file", message)
    text = (root.findtext("{*}timeZone") or "").strip()
    try:
        if abs(hours := float(text or default)) <= 24:
            return hours
    except ValueError:
        pass
    raise PfarError(
        "invalid-run-file", f"timeZone is {text!r}. Give hours ahead of GMT, as in 1.0."
    )


def moment_of(element: Element) -> datetime:
    text = f"{element.get('date')}T{element.get('time', '00:00:00')}"
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        message = f"{text!r} is no date and time. Write date='2024-01-31' time='00:00:00'."
        raise PfarError("invalid-date", message) from None
