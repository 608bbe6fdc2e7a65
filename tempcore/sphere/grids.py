"""Cells that tile the sphere: a latitude-longitude grid, and rings of equal-area cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tempcore.errors import TempcoreError
from tempcore.sphere.geometry import unit_vectors


@dataclass(frozen=True)
class LatLonGrid:
    """Boxes of `degrees` a side, numbered row by row from the South Pole and the date line.

    >>> grid = LatLonGrid(5)
    >>> grid.shape, round(float(grid.areas.sum()), 12)
    ((36, 72), 1.0)
    """

    degrees: float

    def __post_init__(self) -> None:
        if not 0.1 <= self.degrees <= 180 or abs(180 / self.degrees - self.shape[0]) > 1e-6:
            raise TempcoreError(f"a box size must divide 180° and be 0.1° or more: {self.degrees}")

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        rows = round(180 / self.degrees)
        return rows, 2 * rows

    @property
    def lat(self) -> np.ndarray:
        """The latitude of each row's centre."""
        return -90 + self.degrees * (np.arange(self.shape[0]) + 0.5)

    @property
    def lon(self) -> np.ndarray:
        """The longitude of each column's centre."""
        return -180 + self.degrees * (np.arange(self.shape[1]) + 0.5)

    @cached_property
    def points(self) -> np.ndarray:
        """The unit vector of each cell's centre."""
        return unit_vectors(self.lat[:, None], self.lon).reshape(-1, 3)

    @cached_property
    def areas(self) -> np.ndarray:
        """Each cell's share of the sphere."""
        rows, columns = self.shape
        bands = np.diff(np.sin(np.radians(np.linspace(-90, 90, rows + 1)))) / 2
        return np.repeat(bands / columns, columns)

    def cell_of(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        """The number of the cell that holds each position."""
        rows, columns = self.shape
        row = np.minimum((np.asarray(lat) + 90) // self.degrees, rows - 1)
        column = (np.asarray(lon) + 180) // self.degrees % columns
        return (row * columns + column).astype(int)


@dataclass(frozen=True)
class EqualAreaGrid:
    """Rings of latitude `degrees` tall, each cut into cells about as wide as they are tall."""

    degrees: float

    @cached_property
    def _ring_sizes(self) -> np.ndarray:
        rings = LatLonGrid(self.degrees)
        return np.maximum(np.rint(rings.shape[1] * np.cos(np.radians(rings.lat))), 1).astype(int)

    @cached_property
    def points(self) -> np.ndarray:
        """The unit vector of each cell's centre."""
        lat = np.repeat(LatLonGrid(self.degrees).lat, self._ring_sizes)
        lon = np.concatenate([360 * (np.arange(n) + 0.5) / n - 180 for n in self._ring_sizes])
        return unit_vectors(lat, lon)

    def cell_of(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        """The number of the cell that holds each position."""
        sizes = self._ring_sizes
        ring = np.minimum((np.asarray(lat) + 90) // self.degrees, sizes.size - 1).astype(int)
        along = ((np.asarray(lon) + 180) / 360 * sizes[ring]).astype(int) % sizes[ring]
        return (np.cumsum(sizes) - sizes)[ring] + along
