"""A NetCDF file's series: one for each variable, station and ensemble member."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import product

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.files.cells.dates import DateParts
from pfar_engine.files.cells.numbers import NumberHints
from pfar_engine.files.cells.shapes import texts
from pfar_engine.files.cells.words import fold, key_role, names_code, preference, words_of
from pfar_engine.files.choice import bare_site, unknown_site
from pfar_engine.files.contents import Column, Contents, Record
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.netcdf.dataset import Dataset, Index, Variable
from pfar_engine.files.netcdf.places import Coordinates, Place, is_coordinate
from pfar_engine.files.netcdf.times import dates_of, is_time, month_lengths
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.wording import quoted
from pfar_engine.numerics.arrays import Floats, Ints

_STATION_DIMENSIONS = {"stations", "sites", "locations", "feature", "rivid", "timeseries"}


@dataclass(frozen=True)
class _Axis:
    """A dimension other than time, and the positions along it that are on offer."""

    dimension: str
    labels: list[str]
    positions: list[int]
    is_station: bool = False
    names: list[list[str]] = field(default_factory=list)  # what else each station is called


@dataclass(frozen=True)
class _Quantity:
    variable: Variable
    time: Variable
    along: str  # the dimension of time
    axes: list[_Axis]
    place: Place | None
    owners: Variable | None  # in a ragged array, says which station each observation is from

    @property
    def count(self) -> int:
        return math.prod(len(axis.positions) for axis in self.axes)


def list_series(dataset: Dataset, options: ReadOptions, limits: ReadLimits) -> Contents:
    if (options.latitude is None) != (options.longitude is None):
        absent = "latitude" if options.latitude is None else "longitude"
        raise PfarError("invalid-request", f"A point needs its `{absent}` too.", f"/{absent}")
    timed = _timed_variables(dataset)
    if not timed:
        raise PfarError(
            "no-series",
            "No variable at the top level of the NetCDF file runs along a time with units such "
            'as "days since 1900-01-01". Add those units, or export the series as CSV.',
        )
    lister = _Lister(dataset, options, limits, len(timed) > 1)
    quantities = [lister.quantity(variable, time) for variable, time in timed]
    # A file with too many series to list is narrowed to those that the caller names.
    if sum(each.count for each in quantities) > limits.max_file_columns:
        named = [each for each in quantities if fold(options.column or "") in _names(each)]
        quantities = [_at_site(each, options.site) for each in named or quantities]
    what = "The number of series in the file, which `column` and `site` can narrow,"
    limits.require("max_file_columns", sum(each.count for each in quantities), what)
    return Contents("netcdf", [column for each in quantities for column in lister.columns(each)])


def _timed_variables(dataset: Dataset) -> list[tuple[Variable, Variable]]:
    """Each variable of values, with its time: the longest, where a forecast also has an issue."""
    every = list(dataset.variables.values())
    bounds = {each.text(name) for each in every for name in ("bounds", "climatology")}
    values = [v for v in every if v.name not in bounds and not v.name.endswith(("bnds", "bounds"))]
    times = [each for each in values if is_time(each) and each.dimensions]
    times.sort(key=lambda t: (-t.shape[-1], len(t.shape), [t.name] != t.dimensions))
    found = []
    for each in values:
        is_label = is_time(each) or is_coordinate(each) or each.text("instance_dimension")
        if each.is_numeric and not is_label and [each.name] != each.dimensions and all(each.shape):
            own = (time for time in times if set(time.dimensions) <= set(each.dimensions))
            if time := next(own, None):
                found.append((each, time))
    return found


def _names(quantity: _Quantity) -> list[str]:
    variable = quantity.variable
    names = (variable.name, variable.text("long_name"), variable.text("standard_name"))
    return [fold(name) for name in names if name]


def _at_site(quantity: _Quantity, site: str | None) -> _Quantity:
    for axis in quantity.axes:
        if site is not None and axis.is_station:
            wanted, every = bare_site(site), [axis.labels, *axis.names]
            found = [at for at in axis.positions if any(bare_site(n[at]) == wanted for n in every)]
            if not found:
                raise unknown_site(site, axis.labels)
            axis.positions[:] = found
    return quantity


class _Lister:
    """Reads each coordinate once, however many variables share it."""

    def __init__(
        self, dataset: Dataset, options: ReadOptions, limits: ReadLimits, has_several: bool
    ) -> None:
        self._dataset, self._options, self._limits = dataset, options, limits
        self._has_several = has_several
        self._labels = cache(dataset.labels)
        self._whole: Callable[[Variable], Floats] = cache(dataset.numbers)
        self._nearest = cache(lambda coordinates: coordinates.nearest(dataset, options))
        self._sizes: dict[str, int] = {}
        self._axis = cache(self._read_axis)
        self._dates = cache(self._read_dates)

    def quantity(self, variable: Variable, time: Variable) -> _Quantity:
        along = time.dimensions[-1]
        self._limits.require("max_file_rows", variable.size(along), "The number of times")
        sizes = {d: variable.size(d) for d in variable.dimensions if d != along}
        owners = None
        for other in self._dataset.variables.values():
            if other.text("sample_dimension") == along and len(other.shape) == 1:
                owners, sizes[other.dimensions[0]] = other, other.shape[0]
            elif (stations := other.text("instance_dimension")) and other.dimensions == [along]:
                lengths = (v.size(stations) for v in self._over(stations))
                owners, sizes[stations] = other, next(lengths, 1)
        self._sizes |= sizes
        what = "The length of the dimensions other than time, added up,"
        self._limits.require("max_file_rows", sum(self._sizes.values()), what)
        coordinates, place = Coordinates.over(self._dataset, list(sizes)), None
        if coordinates and (coordinates.is_grid or self._options.latitude is not None):
            place = self._nearest(coordinates)
        elif self._options.latitude is not None:
            message = "The file gives no latitudes and longitudes. Choose by `site` or `column`."
            raise PfarError("unknown-site", message, "/latitude")
        if coordinates and coordinates.is_grid:
            sizes = {d: size for d, size in sizes.items() if d not in coordinates.dimensions}
        located = coordinates.dimensions if coordinates else []
        chosen = place.index if place else {}
        axes = [self._axis(d, size, d in located, chosen.get(d)) for d, size in sizes.items()]
        return _Quantity(variable, time, along, axes, place, owners)

    def _over(self, *dimensions: str) -> list[Variable]:
        return [v for v in self._dataset.variables.values() if v.axes == list(dimensions)]

    def _read_axis(self, dimension: str, size: int, is_located: bool, nearest: int | None) -> _Axis:
        about = [
            each
            for each in self._over(dimension)
            if each.text("cf_role") or each.name == dimension or (each.is_text and _is_name(each))
        ]
        about.sort(key=lambda v: (not v.text("cf_role"), "id" not in words_of(v.name), v.is_text))
        is_station = (
            is_located
            or any(each.text("cf_role") for each in about)
            or key_role(dimension) == "site"
            or not _STATION_DIMENSIONS.isdisjoint(words_of(dimension))
        )
        given = [labels for labels in map(self._labels, about[:3]) if len(labels) == size]
        labels = given[0] if given and all(given[0]) else list(map(str, range(size)))
        positions = list(range(size)) if nearest is None else [nearest]
        return _Axis(dimension, labels, positions, is_station, given[1:])

    def columns(self, quantity: _Quantity) -> list[Column]:
        variable, axes, place = quantity.variable, quantity.axes, quantity.place
        titles = [variable.text("long_name"), variable.text("standard_name")]
        is_flag = "flag_meanings" in variable.attributes or (
            names_code(variable.name) and not variable.text("units")
        )
        rank = max(map(preference, [variable.name, *titles, f"({variable.text('units')})"]))
        rank -= 8 * (len(variable.dimensions) == 1 and self._has_several and not axes)
        lone = [each for each in self._over() if each.text("cf_role")]
        columns = []
        for positions in product(*(axis.positions for axis in axes)):
            index = dict(place.index if place else {})
            site = "".join(self._labels(lone[0])) if lone else place and place.name
            unit, parts, site_names = variable.text("units"), [], []
            for axis, at in zip(axes, positions, strict=True):
                index[axis.dimension], label = at, axis.labels[at]
                if axis.is_station:
                    site, site_names = label, [names[at] for names in axis.names]
                    unit = unit or self._station_unit(axis.dimension, at)
                if len(axis.labels) > 1:
                    parts.append(label if axis.is_station else f"{axis.dimension} {label}")
            parts.sort(key=lambda part: part != site)
            name = " ".join([variable.name] * (self._has_several or not parts) + parts)
            columns.append(
                Column(
                    name=name,
                    load=partial(self._load, quantity, index),
                    aliases=tuple(filter(None, (*titles, *parts))),
                    variable=variable.name,
                    site=site or None,
                    site_names=tuple(site_names),
                    unit=unit or None,
                    rank=rank,
                    auxiliary=is_flag and self._has_several,
                )
            )
        return columns

    def _station_unit(self, dimension: str, at: int) -> str:
        stated = [each for each in self._over(dimension) if each.name == "station_units"]
        return "".join(self._labels(stated[0])[at : at + 1]) if stated else ""

    def _load(self, quantity: _Quantity, index: Index, options: ReadOptions) -> Record:
        variable, time = quantity.variable, quantity.time
        # One reading serves every column, unless that would load a grid.
        if options.all_columns and quantity.count * variable.size(quantity.along) == math.prod(
            variable.shape
        ):
            own = tuple(index.get(d, slice(None)) for d in variable.dimensions)
            values = self._whole(variable)[own]
        else:
            values = self._dataset.numbers(variable, index)
        rows, dates = self._dates(time, tuple((d, index[d]) for d in time.dimensions[:-1]))
        if values.ndim != 1 or values.size != time.shape[-1]:
            message = f"{quoted(variable.name)} does not have one value a time. Export it again."
            raise PfarError("unreadable-file", message)
        if quantity.owners:
            is_own = np.isin(rows, self._rows_of(quantity.owners, index, values.size))
            rows, dates = rows[is_own], dates[is_own]
        place = None if options.latitude is None else quantity.place
        return Record(
            cells=texts(map(repr, values[rows].tolist())),
            dates=dates,
            lines=rows + 1,
            hints=NumberHints(decimal="point"),
            place="time step",
            notices=(place.notice,) if place else (),
            month_lengths=month_lengths(time),
        )

    def _rows_of(self, owners: Variable, index: Index, size: int) -> Ints:
        numbers = self._whole(owners)
        if stations := owners.text("instance_dimension"):
            return np.flatnonzero(numbers == index[stations])
        edges = np.clip(np.append(0, np.nancumsum(numbers)), 0, size).astype(np.int64)
        at = index[owners.dimensions[0]]
        return np.arange(edges[at], edges[at + 1])

    def _read_dates(
        self, time: Variable, index: tuple[tuple[str, int], ...]
    ) -> tuple[Ints, DateParts]:
        """The steps that have a time, and their dates. Some models stamp a month at its end."""
        counts = self._dataset.numbers(time, dict(index))
        bounds = self._dataset.variables.get(time.text("bounds"))
        if bounds and bounds.is_numeric and bounds.shape == [*time.shape, 2]:
            starts = self._dataset.numbers(bounds, dict(index)).min(axis=-1)
            is_usable = np.unique(starts[np.isfinite(starts)]).size == np.unique(counts).size
            counts = starts if is_usable else counts
        rows = np.flatnonzero(np.isfinite(counts))
        return rows, dates_of(counts[rows], time)


def _is_name(variable: Variable) -> bool:
    return not {"id", "name", "names", "code", "no"}.isdisjoint(words_of(variable.name))
