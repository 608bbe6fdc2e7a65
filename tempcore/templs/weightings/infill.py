"""The cubed sphere, with each empty cell set to the mean of its four neighbours."""

import numpy as np

from tempcore.sphere.cubed import CubedSphere
from tempcore.templs.weightings import sparse
from tempcore.templs.weightings.base import Interpolator, Weighting
from tempcore.templs.weightings.grid import cell_means, shared_areas


class Infill(Weighting):
    """Laplace's equation in the empty cells, with the occupied cells as its boundary."""

    def prepare(self) -> None:
        self.cube = CubedSphere(self.settings.cube_side)
        self.neighbours = self.cube.neighbours
        self.cells = self.cube.cell_at(self.points)
        centres, areas = self.domain_cells()
        self.areas = np.bincount(self.cube.cell_at(centres), areas, self.cube.size)

    def weights(self, rows: np.ndarray) -> np.ndarray:
        # The equations are symmetric, so the solve that spreads values into the gaps also
        # carries the gaps' area out to the cells around them.
        cells = self.cells[rows]
        flow = self._solve_gaps(np.bincount(cells, minlength=self.cube.size) == 0, self.areas)
        return shared_areas(cells, self.areas + self._around(flow))

    def interpolator(self, targets: np.ndarray) -> Interpolator:
        wanted = self.cube.cell_at(targets)

        def surface(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
            means = cell_means(self.cells[rows], values, self.cube.size)
            empty = np.isnan(means)
            means[empty] = 0
            return (means + self._solve_gaps(empty, self._around(means)))[wanted]

        return surface

    def _around(self, values: np.ndarray) -> np.ndarray:
        return values[self.neighbours] @ np.ones(4)

    def _solve_gaps(self, empty: np.ndarray, source: np.ndarray) -> np.ndarray:
        """Solve 4 u - (the sum of u around) = source in the empty cells, with u = 0 elsewhere."""
        gaps = np.flatnonzero(empty)
        place = np.zeros(empty.size, np.uint32)
        place[gaps] = np.arange(gaps.size)
        around = self.neighbours.take(gaps, axis=0)
        solution = np.zeros(empty.size)
        solution[gaps] = sparse.solve(
            np.full(gaps.size, 4.0), place[around], -1.0 * empty[around], source[gaps]
        )
        return solution
