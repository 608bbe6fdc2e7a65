"""The irregular mesh: the stations joined into triangles, with a flat surface over each."""

import numpy as np

from tempcore.sphere.geometry import unit_vectors
from tempcore.sphere.grids import EqualAreaGrid
from tempcore.sphere.triangulation import Triangulation, delaunay, icosahedral_mesh
from tempcore.templs.weightings.base import Interpolator, Weighting
from tempcore.templs.weightings.sites import Sites

# The corners of an octahedron. Any six points within 35° of them surround the Earth's centre.
ANCHORS = unit_vectors([90, -90, 0, 0, 0, 0], [0, 0, 20, 110, -70, -160])
ANCHOR_COSINE = np.cos(np.radians(34))
# Nowhere is over 21° from one of 42 icosahedral nodes, so points within 60° of them all do too.
LOOSE_COSINE = np.cos(np.radians(60))
# A part of the sphere is integrated every month, so on at most about this many cells.
MOST_CELLS = 20_000


class Mesh(Weighting):
    """Over the whole sphere, a station's weight is a third of each triangle that it touches.

    A network that leaves most of a hemisphere empty has no sound mesh. Any anchor with no station
    near it then joins the mesh as a ghost, which repeats the reading of the nearest station.
    """

    def prepare(self) -> None:
        self.sites = Sites(self.points)
        self.whole_sphere = abs(self.domain.area - 1) < 1e-9
        self.centres, self.areas = self.domain_cells()
        if self.areas.size > MOST_CELLS and not self.whole_sphere:
            degrees = 0.5 if self.domain.area < 0.1 else 1.0
            grid = EqualAreaGrid(degrees)
            areas = self.domain.areas_on(grid)
            self.centres, self.areas = grid.points[areas > 0], areas[areas > 0]

    def weights(self, rows: np.ndarray) -> np.ndarray:
        sites, place, share = self.sites.occupied(rows)
        mesh, source = self.triangulate(sites)
        areas = mesh.thirds() if self.whole_sphere else mesh.integrals(self.centres, self.areas)
        return np.bincount(source, areas)[place] * share

    def interpolator(self, targets: np.ndarray) -> Interpolator:
        def surface(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
            sites, place, share = self.sites.occupied(rows)
            mesh, source = self.triangulate(sites)
            corners, shares = mesh.locate(targets)
            readings = np.bincount(place, values * share)[source]
            return np.einsum("ik,ik->i", readings[corners], shares)

        return surface

    def triangulate(self, sites: np.ndarray) -> tuple[Triangulation, np.ndarray]:
        """The mesh of these sites and any ghosts, and the site whose reading each point takes."""
        points = self.sites.points.take(sites, axis=0)
        cosines = ANCHORS @ points.T
        nearest, ghost = cosines.argmax(axis=1), cosines.max(axis=1) < ANCHOR_COSINE
        if ghost.any():
            cosines = icosahedral_mesh(2).points @ points.T
            if cosines.max(axis=1).min() > LOOSE_COSINE:
                return delaunay(points, np.unique(cosines.argmax(axis=1))), np.arange(sites.size)
        seeds = np.where(ghost, sites.size + np.cumsum(ghost) - 1, nearest)
        mesh = delaunay(np.concatenate([points, ANCHORS[ghost]]), seeds)
        return mesh, np.concatenate([np.arange(sites.size), nearest[ghost]])
