"""Where a variable's series lie: on a grid, or at stations."""

import re
from dataclasses import dataclass

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.netcdf.dataset import Dataset, Index, Variable
from pfar_engine.files.options import ReadOptions
from pfar_engine.numerics.arrays import Floats

_KM_IN_DEGREE = 111.2
_FARTHEST_STATION_KM = 50


@dataclass(frozen=True)
class Place:
    index: Index
    name: str
    notice: Notice


def is_coordinate(variable: Variable) -> bool:
    return _is_along(variable, "latitude", "n") or _is_along(variable, "longitude", "e")


def _is_along(variable: Variable, name: str, direction: str) -> bool:
    by_unit = re.fullmatch(rf"degrees?[_ ]?{direction}(?:orth|ast)?", variable.text("units"), re.I)
    by_name = variable.text("standard_name") == name or variable.name.lower() in (name, name[:3])
    return variable.is_numeric and bool(by_unit or by_name)


@dataclass(frozen=True)
class Coordinates:
    latitude: Variable
    longitude: Variable

    @classmethod
    def over(cls, dataset: Dataset, dimensions: list[str]) -> "Coordinates | None":
        near = [v for v in dataset.variables.values() if set(v.dimensions) <= set(dimensions)]
        near.sort(key=lambda variable: -len(variable.dimensions))
        latitude = next((v for v in near if _is_along(v, "latitude", "n")), None)
        longitude = next((v for v in near if _is_along(v, "longitude", "e")), None)
        if latitude is None or longitude is None:
            return None
        found = cls(latitude, longitude)
        return found if found._are_axes or latitude.dimensions == longitude.dimensions else None

    @property
    def dimensions(self) -> list[str]:
        return list(dict.fromkeys(self.latitude.dimensions + self.longitude.dimensions))

    @property
    def is_grid(self) -> bool:
        return len(self.dimensions) > 1

    @property
    def _are_axes(self) -> bool:
        north, east = self.latitude.dimensions, self.longitude.dimensions
        return len(north) <= 1 and len(east) <= 1 and north != east

    def nearest(self, dataset: Dataset, options: ReadOptions) -> Place:
        """The cell or station nearest to the caller's point, or the only one that there is."""
        north, east = dataset.numbers(self.latitude), dataset.numbers(self.longitude)
        if not (np.isfinite(north).any() and np.isfinite(east).any()):
            raise PfarError("unknown-site", "The file's coordinates are all missing. Use `site`.")
        extent = (
            f"latitudes {np.nanmin(north):g} to {np.nanmax(north):g} and longitudes "
            f"{np.nanmin(east):g} to {np.nanmax(east):g}"
        )
        latitude, longitude = options.latitude, options.longitude
        if latitude is None or longitude is None:
            if north.size * east.size > 1:
                message = f"The file is a grid, with {extent}. Set `latitude` and `longitude`."
                raise PfarError("location-needed", message, "/latitude")
            latitude, longitude = north.item(), east.item()
        up, across = north - latitude, _turn(east - longitude)
        if self._are_axes:
            row, column = _least(np.abs(up)), _least(np.abs(across))
            is_near = abs(up[row]) <= _reach(north, row) and abs(across[column]) <= _reach(
                east, column
            )
        else:
            row = column = _least(_km(up, across, latitude))
            cell = _km(_reach(north, row), _reach(east, row), latitude)
            farthest = cell if self.is_grid else _FARTHEST_STATION_KM
            is_near = bool(_km(up[row], across[row], latitude) <= farthest)
        if not is_near:
            raise PfarError(
                "unknown-site",
                f"The file has nothing near latitude {latitude:g}, longitude {longitude:g}. It "
                f"covers {extent}. South and west are negative.",
                "/latitude",
            )
        y, x = float(north[row]), float(_turn(east[column]))
        name = f"{abs(y):g}{'N' if y >= 0 else 'S'} {abs(x):g}{'E' if x >= 0 else 'W'}"
        away = _km(up[row], across[column], latitude)
        message = (
            f"The nearest {'cell' if self.is_grid else 'station'} was read: {name}, which is "
            f"{away:.1f} km from the point given."
        )
        index = dict(zip(self.dimensions, row + column, strict=False))
        return Place(index, name, Notice("nearest-location", message))


def _turn(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def _km(north: Floats | float, east: Floats | float, latitude: float) -> Floats:
    return np.asarray(_KM_IN_DEGREE * np.hypot(north, east * np.cos(np.radians(latitude))))


def _least(distances: Floats) -> tuple[int, ...]:
    at = np.argmin(np.nan_to_num(distances, nan=np.inf))
    return tuple(map(int, np.unravel_index(at, distances.shape)))


def _reach(degrees: Floats, at: tuple[int, ...]) -> float:
    """A little over half the way to the next cell. A lone cell's size is unknown."""
    around = degrees[tuple(slice(max(each - 1, 0), each + 2) for each in at)]
    steps = np.abs(_turn(around - degrees[at]))
    return 0.51 * float(np.nanmax(steps)) if np.nansum(steps) else 1.0
