"""Make tempcore/data/surface.npz: land fraction and land height on a 0.25° grid.

Both sources are NOAA's and in the public domain: the 30-second GLOBE land mask, as packed in the
PyPI package `global-land-mask`, and the 5-minute ETOPO5 relief in Debian's `ferret-datasets`.

    pip install global-land-mask && apt-get install ferret-datasets
    python scripts/make_surface.py /usr/share/ferret-vis/data/etopo5.cdf
"""

import sys

import netCDF4
import numpy as np
from global_land_mask import globe
from scipy.interpolate import RegularGridInterpolator

from tempcore.sphere.surface import SURFACE_FILE, SURFACE_GRID

HEIGHT_STEP_M = 10
SAMPLES = 15


def main(etopo_path: str) -> None:
    with netCDF4.Dataset(etopo_path) as etopo:
        relief = etopo["ROSE"]
        axes = tuple(np.asarray(etopo[name][:]) for name in relief.dimensions)
        height_at = RegularGridInterpolator(
            axes, np.asarray(relief[:]), "nearest", bounds_error=False, fill_value=None
        )
    offsets = ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5) * SURFACE_GRID.degrees
    land, height = np.zeros(SURFACE_GRID.shape), np.zeros(SURFACE_GRID.shape)
    for row, centre in enumerate(SURFACE_GRID.lat):
        lat, lon = np.broadcast_arrays(
            centre + offsets[:, None, None], SURFACE_GRID.lon[:, None] + offsets
        )
        is_land = globe.is_land(lat, lon)
        # Coastal land that the coarser relief puts under water is taken as at sea level.
        above_sea = np.maximum(height_at((lat, lon % 360)), 0)
        count = is_land.sum(axis=(0, 2))
        land[row] = count / SAMPLES**2
        height[row] = (above_sea * is_land).sum(axis=(0, 2)) / np.maximum(count, 1)
    np.savez_compressed(
        SURFACE_FILE,
        land=np.rint(land * 100).astype(np.uint8),
        land_scale=0.01,
        elevation=np.rint(height / HEIGHT_STEP_M).astype(np.int16),
        elevation_scale=HEIGHT_STEP_M,
    )


if __name__ == "__main__":
    main(sys.argv[1])
