"""NOAA's ERSST sea-surface temperatures, thinned to evenly spaced points that act as stations."""

import re
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from tempcore import provenance
from tempcore.errors import TempcoreError
from tempcore.io import limits
from tempcore.io.archives import files_in
from tempcore.io.assemble import Rows, Site, assemble
from tempcore.io.cf import months_of
from tempcore.io.saved import inspecting
from tempcore.sphere.geometry import EARTH_RADIUS_KM, even_points, unit_vectors, wrap_longitude

DEFAULT_SPACING_KM = 355.0  # about 2,900 points
ICE_BELOW = -1.0
MONTHLY_NAME = re.compile(r"ersst\.v\w+\.(\d{4})(0[1-9]|1[0-2])\.nc")
MONTHS_AT_ONCE = 120


def _even_cells(lat: np.ndarray, lon: np.ndarray, spacing_km: float) -> np.ndarray:
    """The cells that lie nearest to evenly spaced points, one point to each spacing squared."""
    count = round(4 * np.pi * (EARTH_RADIUS_KM / spacing_km) ** 2)
    return np.unique(KDTree(unit_vectors(lat, lon)).query(even_points(count))[1])


def _field(file: xr.Dataset, path: Path) -> xr.DataArray:
    if "sst" not in file or not {"time", "lat", "lon"} <= set(file.sst.dims) & set(file.coords):
        raise TempcoreError(f"{path} is not ERSST: it has no variable sst(time, lat, lon)")
    limits.require_within(file.sst.size, limits.MAX_CELLS, "grid values", path)
    if str(file.sst.attrs.get("units", "")).lower() in ("k", "kelvin"):
        raise TempcoreError(f"{path} is not ERSST: its temperatures are in kelvin")
    depths = {dim: 0 for dim in file.sst.dims if dim not in ("time", "lat", "lon")}
    return file.sst.isel(depths).transpose("time", "lat", "lon")


def read_ersst(path: Path, spacing_km: float) -> xr.Dataset:
    """Read PSL's single file, or a folder of NCEI's monthly ones."""
    if not 100 <= spacing_km <= 5000:
        raise TempcoreError(f"the spacing of sea points must be 100 to 5000 km, not {spacing_km}")
    paths = [file for file in files_in(path) if file.suffix == ".nc"] if path.is_dir() else [path]
    if not paths:
        raise TempcoreError(f"{path} holds no .nc file")
    grid, months, slabs = None, [], []
    for each in paths:
        with inspecting(each) as file:
            field = _field(file, each)
            if grid is None:
                grid = (field.lat.values, field.lon.values)
                lat, lon = (axis.ravel() for axis in np.meshgrid(*grid, indexing="ij"))
                cells = _even_cells(lat, lon, spacing_km)
            if not all(map(np.array_equal, grid, (field.lat, field.lon))):
                raise TempcoreError(f"{each} is on another grid than {paths[0].name}")
            # NCEI's files disagree about calendars, so their names are the safer guide.
            if (named := MONTHLY_NAME.fullmatch(each.name)) and len(field) == 1:
                months.append(12 * int(named[1]) + int(named[2]) - 1)
            else:
                months.extend(months_of(file.time, each))
            for start in range(0, len(field), MONTHS_AT_ONCE):
                slab = field[start : start + MONTHS_AT_ONCE].values
                slabs.append(slab.reshape(len(slab), -1)[:, cells].astype(np.float32))
    if not months or len(set(months)) < len(months):
        raise TempcoreError(f"{path} must hold one field a month, and no month twice")

    values = np.concatenate(slabs)
    values[np.abs(values) > 90] = np.nan  # a missing-value code that the file did not declare
    sea = np.isfinite(values).any(axis=0)
    values, lat, lon = values[:, sea], lat[cells[sea]], wrap_longitude(lon[cells[sea]])
    ice = values < ICE_BELOW
    values[ice] = np.nan
    ids = [f"sea{north:+06.2f}{east:+07.2f}" for north, east in zip(lat, lon, strict=True)]
    sites = {each: Site(lat[i], lon[i], 0.0) for i, each in enumerate(ids)}
    batches = [
        Rows(np.arange(len(ids)), np.full(len(ids), month), row[:, None], lambda _: str(path))
        for month, row in zip(months, values, strict=True)
    ]
    dropped = {"sea values under ice": int(ice.sum())}
    points = assemble(batches, ids, sites, source="ERSST", dropped=dropped)
    if absent := max(months) - min(months) + 1 - len(months):
        points = provenance.with_notice(points, f"{path.name} skips {absent} months")
    return points.assign_coords(is_sea=points.is_sea | True)
