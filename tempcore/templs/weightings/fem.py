"""FEM: a least-squares fit of pyramid functions on an icosahedral mesh, with a Laplace term."""

from collections.abc import Callable
from functools import partial

import numba
import numpy as np

from tempcore.sphere.grids import EqualAreaGrid
from tempcore.sphere.triangulation import icosahedral_mesh
from tempcore.templs.weightings import sparse
from tempcore.templs.weightings.base import Interpolator, Weighting
from tempcore.templs.weightings.grid import shared_areas

MOST_NEIGHBOURS = 6


class Fem(Weighting):
    """The nodes' values are b = (BᵀwB + λK)⁻¹ Bᵀw T, and the integral is a·b (Stokes 2022).

    B holds the pyramid functions at the stations, w are grid weights, K is the mesh's Laplacian and
    a holds the pyramids' integrals over the domain. Read from the left, the product gives weights;
    from the right, a map.
    """

    def prepare(self) -> None:
        self.mesh = icosahedral_mesh(self.settings.fem_divisions)
        size = len(self.mesh.points)
        self.integrals = self.mesh.integrals(*self.domain_cells())
        self.corners, self.shares = self.mesh.locate(self.points)

        # Cells of equal area: latitude-longitude cells would all but silence a polar station.
        grid = EqualAreaGrid(self.settings.grid_degrees)
        self.cells = grid.cell_of(self.lat, np.where(np.abs(self.lat) == 90, 0, self.lon))
        self.cell_areas = np.full(len(grid.points), size / len(grid.points))

        # Each edge runs once in each direction round the two triangles that share it.
        start, end = self.mesh.corners.ravel(), np.roll(self.mesh.corners, 1, axis=1).ravel()
        order = np.lexsort((end, start))
        start, end = start[order], end[order]
        slot = np.arange(start.size) - np.searchsorted(start, start)
        self.neighbours = np.repeat(np.arange(size, dtype=np.uint32)[:, None], MOST_NEIGHBOURS, 1)
        self.neighbours[start, slot] = end
        self.laplace_couplings = np.zeros(self.neighbours.shape)
        self.laplace_couplings[start, slot] = -self.settings.laplace
        self.laplace_diagonal = -self.laplace_couplings.sum(axis=1)
        # slots[s, j, k] is where station s's corner k stands among the neighbours of its corner j.
        matches = self.neighbours[self.corners][:, :, None, :] == self.corners[:, None, :, None]
        self.slots = matches.argmax(axis=-1).astype(np.uint8)

    def weights(self, rows: np.ndarray) -> np.ndarray:
        corners, weighted, solve = self._month(rows)
        return np.einsum("ik,ik->i", solve(self.integrals)[corners], weighted)

    def interpolator(self, targets: np.ndarray) -> Interpolator:
        around, shares = self.mesh.locate(targets)

        def surface(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
            corners, weighted, solve = self._month(rows)
            loads = (weighted * values[:, None]).ravel()
            at_nodes = solve(np.bincount(corners.ravel(), loads, len(self.mesh.points)))
            return np.einsum("ik,ik->i", at_nodes[around], shares)

        return surface

    def _month(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, Callable]:
        """The columns and values of wB's three entries a row, and a solver for BᵀwB + λK."""
        corners, shares = self.corners.take(rows, axis=0), self.shares.take(rows, axis=0)
        weighted = shares * shared_areas(self.cells[rows], self.cell_areas)[:, None]
        diagonal, couplings = self.laplace_diagonal.copy(), self.laplace_couplings.copy()
        _add_stations(diagonal, couplings, corners, self.slots.take(rows, axis=0), shares, weighted)
        return corners, weighted, partial(sparse.solve, diagonal, self.neighbours, couplings)


@numba.njit(cache=True, nogil=True)
def _add_stations(
    diagonal: np.ndarray,
    couplings: np.ndarray,
    corners: np.ndarray,
    slots: np.ndarray,
    shares: np.ndarray,
    weighted: np.ndarray,
) -> None:
    for s in range(len(corners)):
        for j in range(3):
            for k in range(3):
                if j == k:
                    diagonal[corners[s, j]] += weighted[s, j] * shares[s, k]
                else:
                    couplings[corners[s, j], slots[s, j, k]] += weighted[s, j] * shares[s, k]
