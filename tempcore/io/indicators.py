"""The published means of the sea, and the warming that IGCC assesses."""

from pathlib import Path

import xarray as xr

from tempcore.io.downloads import fetch
from tempcore.io.published import INDICATORS, SEA_MEANS, read_series


def read_sea_means(source: str | Path, *, progress: bool = False) -> dict[str, xr.Dataset]:
    """Read published global means of the sea's temperature.

    Parameters:
        source: "hadsst", to download HadSST4's once, or a file or folder. ERSST's mean is a NetCDF
            file with `ersst` in its name and one value of `ssta` a month, as `cdo fldmean` writes.
        progress: Whether to show a download's progress.
    Returns:
        Datasets like `read_published`'s, under the keys "ersst" and "hadsst".
    """
    return read_series(_path(source, "hadsst", progress), SEA_MEANS)


def read_igcc(source: str | Path, *, progress: bool = False) -> dict[str, xr.Dataset]:
    """Read the annual means of the Indicators of Global Climate Change, above 1850-1900.

    Parameters:
        source: "igcc", to download them once, or their `annual_averages.csv` or its folder.
        progress: Whether to show a download's progress.
    Returns:
        Datasets of `annual_anomaly(year)`, under the keys "igcc" and "igcc_land".
    """
    found = read_series(_path(source, "igcc", progress), INDICATORS)
    return {
        name: each.groupby("time.year").mean(keep_attrs=True).rename(anomaly="annual_anomaly")
        for name, each in found.items()
    }


def _path(source: str | Path, name: str, progress: bool) -> Path:
    return fetch(name, progress=progress) if source == name else Path(source).expanduser()
