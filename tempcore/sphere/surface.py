"""Land fraction and land height at 0.25°, from the file that ships with the package."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter

from tempcore.sphere.grids import EqualAreaGrid, LatLonGrid

SURFACE_GRID = LatLonGrid(0.25)
SURFACE_FILE = Path(__file__).parents[1] / "data" / "surface.npz"


@dataclass(frozen=True, eq=False)
class Region:
    """A part of the globe: its name, and the share of each 0.25° surface cell inside it.

    A country, state or continent is `land_only`: it has no sea, and `inside` is its share of each
    cell's land. A country or a state also has its `code`.
    """

    name: str
    inside: np.ndarray
    land_only: bool = False
    code: str = ""

    @classmethod
    def of_land(cls, name: str, cells: np.ndarray, shares: np.ndarray, code: str = "") -> "Region":
        """The region that holds these shares of the land in these surface cells."""
        return cls(name, np.bincount(cells, shares, SURFACE_GRID.areas.size), True, code)

    @property
    def has_sea(self) -> bool:
        """Whether more than a thousandth of it is sea."""
        cells = np.flatnonzero(self.inside > 0)
        areas = self.inside[cells] * SURFACE_GRID.areas[cells]
        return not self.land_only and bool(areas @ land_fractions()[cells] < 0.999 * areas.sum())


@cache
def _layer(name: str) -> np.ndarray:
    with np.load(SURFACE_FILE) as layers:
        values = layers[name].ravel() * float(layers[f"{name}_scale"])
    values.flags.writeable = False
    return values


def land_fractions() -> np.ndarray:
    """The share of each cell of `SURFACE_GRID` that is land.

    >>> round(float(land_fractions() @ SURFACE_GRID.areas), 2)
    0.29
    """
    return _layer("land")


def elevations() -> np.ndarray:
    """The mean height of the land in each cell of `SURFACE_GRID`, in metres; 0 at sea."""
    return _layer("elevation")


def surface_cells(grid: LatLonGrid | EqualAreaGrid) -> np.ndarray:
    """The cell of a coarser grid that holds each cell of `SURFACE_GRID`."""
    return grid.cell_of(SURFACE_GRID.lat[:, None], SURFACE_GRID.lon).ravel()


def land_fraction_at(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """The land fraction of the cell that holds each position."""
    return land_fractions()[SURFACE_GRID.cell_of(lat, lon)]


def land_fraction_around(lat: ArrayLike, lon: ArrayLike, degrees: float) -> np.ndarray:
    """The land fraction of a box, about `degrees` a side, centred on each position."""
    size = max(round(degrees / SURFACE_GRID.degrees), 1)
    fractions = land_fractions().reshape(SURFACE_GRID.shape)
    smooth = uniform_filter(fractions, size, mode=("nearest", "wrap"))
    return smooth.ravel()[SURFACE_GRID.cell_of(lat, lon)].round(6)


def elevation_at(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """The terrain's height in the cell that holds each position, in metres."""
    return elevations()[SURFACE_GRID.cell_of(lat, lon)]
