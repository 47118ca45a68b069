"""NetCDF, versions 3 and 4, under the CF conventions.

`child` opens the file in a process of its own and `dataset` talks to it. `series` lists the
file's series, with `places` for stations and cells and `times` for dates.
"""

from pfar_engine.files.netcdf.dataset import SIGNATURES, open_dataset
from pfar_engine.files.netcdf.series import list_series

__all__ = ["SIGNATURES", "list_series", "open_dataset"]
