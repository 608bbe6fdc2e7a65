"""The latitude-longitude grid: the stations in a cell share its area."""

import numpy as np

from tempcore.sphere.geometry import lat_lon
from tempcore.sphere.grids import LatLonGrid
from tempcore.templs.weightings.base import Interpolator, Weighting


def shared_areas(cells: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """The area of each station's cell over the number of stations in it (grid weights).

    >>> shared_areas(np.array([0, 0, 2]), np.array([0.5, 0.3, 0.2])).tolist()
    [0.25, 0.25, 0.2]
    """
    return (areas / np.maximum(np.bincount(cells, minlength=areas.size), 1))[cells]


def cell_means(cells: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """The mean of the readings in each cell; NaN where there are none."""
    counts = np.bincount(cells, minlength=size)
    return np.bincount(cells, values, size) / np.where(counts > 0, counts, np.nan)


class Grid(Weighting):
    """Empty cells are left out, as if they behaved like the mean of the others."""

    def prepare(self) -> None:
        self.grid = LatLonGrid(self.settings.grid_degrees)
        # A pole has every longitude: give it one, so that it has one cell.
        self.cells = self.grid.cell_of(self.lat, np.where(np.abs(self.lat) == 90, 0, self.lon))
        self.areas = self.domain.areas_on(self.grid)

    def weights(self, rows: np.ndarray) -> np.ndarray:
        return shared_areas(self.cells[rows], self.areas)

    def interpolator(self, targets: np.ndarray) -> Interpolator:
        wanted = self.grid.cell_of(*np.round(lat_lon(targets), 9))
        return lambda rows, values: cell_means(self.cells[rows], values, self.areas.size)[wanted]
