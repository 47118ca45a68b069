"""Reading a gauge file."""

from pfar_engine.files.limits import LocalLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.reading import Reading, read_file
from pfar_engine.files.sources import Source, located
from pfar_engine.library.arguments import announce


def read(source: Source, **options: object) -> Reading:
    """Read a series from delimited text, a workbook, NetCDF or an agency's export.

    The file's content shows its format. Whatever had to be assumed is reported as a warning.

    Parameters
    ----------
    source : str, path, bytes or open file
        The file, or its content. A URL is not fetched.
    **options
        Any of those below, which are the form fields of ``POST /series``.
    column, site, sheet : str, optional
        Which series, in a file that has several. In NetCDF, `column` is the variable.
    latitude, longitude : float, optional
        The cell of a NetCDF grid, in degrees north and east. Only that cell is loaded.
    aggregate : {"daily", "weekly", "dekadal", "monthly", "quarterly", "annual"}, optional
        A longer time step to bring the record to.
    aggregate_by : {"mean", "sum", "last"}, default "mean"
        "mean" for rates and levels, "sum" for rainfall and volumes, "last" for snow and storage.
    min_coverage : float, optional
        The share of its data without which an aggregated period is missing.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read 01/02/03, if the file leaves it open.
    date_format : str, optional
        How the dates are written, in the codes of `datetime.strptime`.
    stamp : {"start", "end"}, optional
        "end" if each date closes its step; "start" takes every date as it is written.
    header_row : int, optional
        The line that holds the headings, counted from 1, or 0 if there is none.
    separator : str, optional
        "comma", "semicolon", "tab", "space", or the characters that part the columns.
    decimal : {"point", "comma"}, optional
        The decimal mark, if the file leaves it open.
    missing : str, number or list, optional
        More markers of a missing value.
    water_year_label : {"end", "start"}, optional
        Whether a water year is named for the calendar year of its end (assumed) or its start.
    period, first_season : int, optional
        The seasons in a cycle and the first value's season, for a file without dates.
    all_columns : bool, default False
        Whether to read every column too, as `sites`.

    Returns
    -------
    Reading
        The record in `series`, and an account of what was read.

    Raises
    ------
    PfarError
        If an option is unknown or invalid, or the file is absent or yields no series.

    Examples
    --------
    >>> import pfar_engine
    >>> reading = pfar_engine.read(b"month,flow (m3/s)\\n2020-10,4.5\\n2020-11,7\\n2020-12,9.1\\n")
    >>> reading.series.values.tolist(), reading.unit
    ([4.5, 7.0, 9.1], 'm3/s')
    """
    reading = read_file(located(source), ReadOptions.checked(options), LocalLimits())
    announce(reading.warnings)
    return reading
