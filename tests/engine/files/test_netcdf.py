"""Files are written by netCDF4 or h5py, which the reader's conventions do not rest on."""

import gzip
from datetime import date

import h5py
import netCDF4
import numpy as np
import pytest

from pfar_engine import PfarError
from pfar_engine.files import read_source
from pfar_engine.files.limits import ReadLimits
from tests.engine.files.samples import MONTHS, assert_series, read, refusal, warnings_of

MID_MONTHS = [(month - date(1900, 1, 1)).days + 15 for month in MONTHS]
NORTH, EAST = np.array([38.25, 37.75, 37.25]), np.array([355.75, 356.25, 356.75, 357.25])
CUBE = np.arange(36 * 12.0).reshape(36, 3, 4)


@pytest.fixture
def write(tmp_path):
    """Each variable is (dimensions, values, attributes). Values are stored as they are given."""

    def write(format="NETCDF4", **variables):
        path = tmp_path / "data.nc"
        with netCDF4.Dataset(path, "w", format=format) as file:
            file.mode = "w"  # the name of an attribute of SciPy's reader
            for name, (dimensions, values, attributes) in variables.items():
                values, dimensions, stated = np.asarray(values), dimensions.split(), {**attributes}
                for dimension, size in zip(dimensions, values.shape, strict=True):
                    if dimension not in file.dimensions:
                        file.createDimension(dimension, size)
                kind = str if values.dtype.kind == "U" else values.dtype
                fill = stated.pop("_FillValue", None)
                variable = file.createVariable(name, kind, dimensions, fill_value=fill)
                variable.set_auto_maskandscale(False)
                variable.setncatts(stated)
                variable[...] = values.astype(object) if kind is str else values
        return path

    return write


def times(counts, units="days since 1900-1-1", **attributes):
    return "time", np.array(counts, float), {"units": units, **attributes}


def grid(write, format="NETCDF4"):
    return write(
        format,
        time=times(MID_MONTHS),
        lat=("lat", NORTH, {"units": "degrees_north"}),
        lon=("lon", EAST, {"units": "degrees_east"}),
        spei=("time lat lon", CUBE.astype("f4"), {"_FillValue": 22, "units": "z"}),
    )


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_cell_of_a_grid(write, format):
    path = grid(write, format)
    expected = np.where(CUBE[:, 2, 2] == 22, np.nan, CUBE[:, 2, 2])
    for source in (path, gzip.compress(path.read_bytes())):
        reading = read_source(source, latitude=37.3, longitude=-3.2)
        assert_series(reading, MONTHS[0], "monthly", expected)
    assert (reading.format, reading.series.name, reading.unit) == ("netcdf", "37.25N 3.25W", "z")
    assert "7.1 km" in warnings_of(reading)["nearest-location"]


def test_a_grid_needs_a_point_on_it(write):
    data = grid(write).read_bytes()
    assert "37.25 to 38.25" in refusal(data).message
    assert refusal(data, latitude=37.3, longitude=3.2).code == "unknown-site"
    assert refusal(b"year,q\n1950,1\n1951,2", latitude=1, longitude=2).pointer == "/latitude"


def test_a_cell_of_a_curved_grid(write):
    north, east = np.meshgrid(NORTH, EAST - 360, indexing="ij")
    path = write(
        time=times(np.arange(36) + 0.5, "months since 1998-01-01"),
        nav_y=("y x", north + 0.1 * np.arange(4), {"standard_name": "latitude"}),
        nav_x=("y x", east, {"standard_name": "longitude"}),
        q=("y x time", CUBE.transpose(1, 2, 0), {}),
    )
    reading = read_source(path, latitude=38, longitude=-2.8)
    assert_series(reading, MONTHS[0], "monthly", CUBE[:, 1, 3])


def test_packed_stations_by_id_name_or_position(write):
    packed = np.array([np.arange(36), np.arange(36) * 2], "i2")
    packed[1, :3] = -1, 30_001, -32767  # a marker, out of range, and never written
    stored = {"scale_factor": 0.5, "add_offset": 10, "missing_value": np.int16(-1)}
    data = write(
        time=times(MID_MONTHS),
        code=("station", ["007", "008"], {"cf_role": "timeseries_id"}),
        station_name=("station", ["Weir", "Brücke"], {}),
        lat=("station", [50.0, 51.0], {}),
        lon=("station", [8.0, 9.0], {}),
        stage=("station time", packed * 0.0, {}),
        discharge=("station time", packed, stored | {"valid_max": np.int16(30_000)}),
    ).read_bytes()
    expected = [None] * 3 + list(np.arange(3, 36) + 10.0)
    for options in ({"site": "8"}, {"site": "brucke"}, {"latitude": 51.1, "longitude": 9}):
        reading = read(data, **options)
        assert_series(reading, MONTHS[0], "monthly", expected)
        assert reading.series.name == "008"
    sites = read(data, column="discharge", all_columns=True).sites
    assert list(sites) == ["discharge 007", "discharge 008"]
    np.testing.assert_array_equal(sites["discharge 008"].values, np.array(expected, float))
    narrowed = read(data, ReadLimits(max_file_columns=8), column="stage", site="Weir")
    assert not narrowed.series.values.any()


@pytest.mark.parametrize("is_indexed", [False, True])
def test_ragged_stations(write, is_indexed):
    owners = (
        ("obs", np.repeat([0, 1], [10, 26]), {"instance_dimension": "station"})
        if is_indexed
        else ("station", [10, 26], {"sample_dimension": "obs"})
    )
    path = write(
        time=("obs", *times(MID_MONTHS)[1:]),
        station=("station", [11, 12], {}),
        owners=owners,
        q=("obs", np.arange(36.0), {}),
    )
    assert_series(read_source(path, site=12), MONTHS[10], "monthly", range(10, 36))


def test_bounds_date_a_month_that_is_stamped_at_its_end(write):
    edges = np.array([0, 31, 59, 90, 120.0])
    path = write(
        time=times(edges[1:], "days since 2000-01-01", calendar="noleap", bounds="edges"),
        edges=("time two", np.column_stack([edges[:-1], edges[1:]]), {}),
        q=("time", [1.0, 2, 3, 4], {}),
    )
    assert_series(read_source(path), "2000-01-01", "monthly", [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("calendar", "lengths", "days"),
    [
        ("360_day", [30, 30, 30], [*range(30), None, *range(30, 59), *range(60, 90)]),
        ("noleap", [31, 28, 31], [*range(59), None, *range(59, 90)]),
    ],
)
def test_a_models_calendar(write, calendar, lengths, days):
    stamps = times(np.arange(90) + 0.5, "days since 2000-01-01", calendar=calendar)
    path = write(time=stamps, q=("time", np.arange(90.0), {}))
    assert_series(read_source(path), "2000-01-01", "daily", days)
    sums = [month.sum() for month in np.split(np.arange(90), np.cumsum(lengths)[:-1])]
    reading = read_source(path, aggregate="monthly", aggregate_by="sum")
    assert_series(reading, "2000-01-01", "monthly", sums)
    assert "model-calendar" in warnings_of(reading)


def vast(path, times=36, chunks=(1, 1, 1), stations=False):
    """Of any size on paper, since chunks that were never written take no room."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", times)
        stamps = file.createVariable("time", "f8", "time", chunksizes=(36,))
        stamps.units, stamps[:36] = "days since 1900-1-1", MID_MONTHS
        names = ("a", "b") if stations else ("lat", "lon")
        for name, size in zip(names, (18_000, 36_000), strict=True):
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = (np.arange(size) - size / 2) / 100
        values = file.createVariable("q", "f4", ("time", *names), chunksizes=chunks, zlib=True)
        if chunks == (1, 1, 1):
            values[:36, 9_100, 18_200] = np.arange(36)
    return path


def test_one_cell_of_93_gigabytes(tmp_path):
    reading = read(vast(tmp_path / "a.nc").read_bytes(), latitude=1, longitude=2)
    assert_series(reading, MONTHS[0], "monthly", range(36))


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ({"times": 10**9}, "number of times"),
        ({"chunks": (1, 18_000, 36_000)}, "a chunk"),
        ({"chunks": (1, 3_000, 3_000)}, "unpacks"),
        ({"stations": True}, "number of series"),
    ],
)
def test_vast_dimensions_are_refused(tmp_path, shape, words):
    point = {} if "stations" in shape else {"latitude": 1, "longitude": 2}
    error = refusal(vast(tmp_path / "a.nc", **shape).read_bytes(), **point)
    assert (error.code, words in error.message) == ("limit-exceeded", True)


def link(file, other):
    file["q"] = h5py.ExternalLink(str(other), "/q")


def storage(file, other):
    file.create_dataset("q", (36,), "f8", external=[(str(other), 0, 288)])


def virtual(file, other):
    layout = h5py.VirtualLayout((36,), "f8")
    layout[:] = h5py.VirtualSource(str(other), "q", (36,))
    file.create_group("inner").create_virtual_dataset("q", layout)
    file["q"] = h5py.SoftLink("/inner/q")


def plugin(file, other):
    file.create_dataset("q", (36,), "f8", compression=32015, allow_unknown_filter=True)


@pytest.mark.parametrize("trap", [link, storage, virtual, plugin])
def test_no_other_file_is_opened(write, tmp_path, trap):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["q"] = np.arange(36.0)
    with h5py.File(path := write(time=times(MID_MONTHS)), "a") as file:
        trap(file, other)
    with pytest.raises(PfarError, match=r"are never (opened|loaded)"):
        read(path.read_bytes())


@pytest.mark.parametrize("format", ["NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_a_file_cut_short(write, format):
    data = grid(write, format).read_bytes()
    assert refusal(data[:-900], latitude=38, longitude=-4).code == "unreadable-file"


def test_times_that_are_no_dates(write):
    path = write(time=times([0, 1e30]), q=("time", [1.0, 2], {}))
    assert refusal(path.read_bytes()).code == "unreadable-date"
    path = write(time=times([0, 1], "1"), q=("time", [1.0, 2], {}))
    assert refusal(path.read_bytes()).code == "no-series"


def test_agencies_files(data_dir):
    path = data_dir / "exchange/usgs_cf_timeseries_monthly.nc"
    with netCDF4.Dataset(path) as file:
        expected = file["et"][1]
    reading = read_source(path, column="et", site=read_source(path).columns[1])
    assert_series(reading, "2000-01-01", "monthly", expected)
    path = data_dir / "exchange/rtc_fews_ensemble.nc"
    with netCDF4.Dataset(path) as file:
        expected = file["u"][:, 1, 2].mean()
    options = {"aggregate": "daily", "min_coverage": 0}
    reading = read_source(path, column="u loc_b realization 2", **options)
    assert reading.series.values == pytest.approx([expected])
