"""Station records in NetCDF that follow the CF conventions for time series."""

from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr


def months_of(time: xr.DataArray, path: Path) -> np.ndarray:
    """The month of each CF time, counted from January of the year 0."""
    dates = netCDF4.num2date(time.values, time.units, time.attrs.get("calendar", "standard"))
    return np.array([12 * date.year + date.month - 1 for date in dates])
