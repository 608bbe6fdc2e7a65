"""The cubed sphere: a gridded cube, blown up until it is round."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class CubedSphere:
    """Six faces of `side` by `side` cells, cut at equal angles.

    >>> cube = CubedSphere(24)
    >>> cube.size, bool((cube.cell_at(cube.points) == np.arange(cube.size)).all())
    (3456, True)
    """

    side: int

    @property
    def size(self) -> int:
        """The number of cells."""
        return 6 * self.side**2

    @cached_property
    def points(self) -> np.ndarray:
        """The unit vector of each cell's centre."""
        return self._beside_centres(0, 0)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """The four cells that share an edge with each cell, on its own face or the next."""
        just_over = 0.501
        steps = [(just_over, 0), (-just_over, 0), (0, just_over), (0, -just_over)]
        return np.stack([self.cell_at(self._beside_centres(*step)) for step in steps], axis=1)

    def cell_at(self, points: np.ndarray) -> np.ndarray:
        """The number of the cell that holds each unit vector."""
        # Rounding puts a point on an edge in the same cell however its longitude was written.
        points = np.round(points, 12)
        axis = np.abs(points).argmax(axis=1)
        out, first, second = (points[np.arange(len(points)), (axis + k) % 3] for k in range(3))
        row, column = (
            np.clip(
                (np.arctan(along / np.abs(out)) * 2 / np.pi + 0.5) * self.side, 0, self.side - 1
            )
            for along in (first, second)
        )
        return ((2 * axis + (out < 0)) * self.side + row.astype(int)) * self.side + column.astype(
            int
        )

    def _beside_centres(self, rows: float, columns: float) -> np.ndarray:
        face, row, column = np.indices((6, self.side, self.side)).reshape(3, -1)
        first, second = (
            np.tan(((place + 0.5) / self.side - 0.5) * np.pi / 2)
            for place in (row + rows, column + columns)
        )
        points = np.empty((self.size, 3))
        for k, part in enumerate((1 - 2 * (face % 2), first, second)):
            points[np.arange(self.size), (face // 2 + k) % 3] = part
        return points / np.linalg.norm(points, axis=1, keepdims=True)
