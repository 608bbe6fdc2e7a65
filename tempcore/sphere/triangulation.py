"""Triangles that tile the sphere, and linear interpolation within them."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numba
import numpy as np
from scipy.spatial import ConvexHull

from tempcore.sphere.geometry import unit_vectors


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Unit vectors `points`, joined into triangles whose `corners` run anticlockwise.

    `across[t, k]` is the triangle on the far side of the edge that faces corner k of triangle t.
    """

    points: np.ndarray
    corners: np.ndarray
    across: np.ndarray

    def locate(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The three corners around each target, and their shares in a linear interpolation.

        Each search starts where the last one ended, so it is fastest for targets in map order.
        """
        return _locate(self.points, self.corners, self.across, np.ascontiguousarray(targets))

    def integrals(self, targets: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """The integral of each point's pyramid function over cells with these centres and areas."""
        corners, shares = self.locate(targets)
        shares *= areas[:, None]
        return np.bincount(corners.ravel(), shares.ravel(), len(self.points))

    def thirds(self) -> np.ndarray:
        """A third of the triangles that meet at each point, as a share of the sphere."""
        return _thirds(self.points, self.corners)


def convex_hull(points: np.ndarray) -> Triangulation:
    """The Delaunay triangulation of distinct points that do not all lie in one hemisphere."""
    hull = ConvexHull(points)
    corners, across = hull.simplices, hull.neighbors
    clockwise = np.linalg.det(points[corners]) < 0
    corners[clockwise], across[clockwise] = corners[clockwise, ::-1], across[clockwise, ::-1]
    return Triangulation(points, corners, across)


@cache
def icosahedral_mesh(divisions: int) -> Triangulation:
    """An icosahedron with each edge cut into `divisions`, blown up to the sphere.

    >>> mesh = icosahedral_mesh(4)
    >>> len(mesh.points), len(mesh.corners), round(float(mesh.thirds().sum()), 12)
    (162, 320, 1.0)
    """
    ring = np.degrees(np.arctan(0.5))
    vertices = unit_vectors([90, -90, *[ring, -ring] * 5], [0, 0, *range(0, 360, 36)])
    faces = convex_hull(vertices).corners
    # A node is a whole-number mix of the 12 vertices, so shared edges give exactly equal rows.
    mixes = [(i, j - i - 1, divisions + 1 - j) for i, j in combinations(range(divisions + 2), 2)]
    nodes = np.unique((np.array(mixes) @ np.eye(12)[faces]).reshape(-1, 12), axis=0) @ vertices
    return convex_hull(nodes / np.linalg.norm(nodes, axis=1, keepdims=True))


def delaunay(points: np.ndarray, seeds: np.ndarray) -> Triangulation:
    """The same triangles as `convex_hull`, many times faster, by adding one point at a time.

    `seeds` are the rows of a few points that surround the centre of the sphere. No four points
    may lie on one circle. It is fastest when the points go from coarse to fine, in map order.
    """
    start = convex_hull(points[seeds])
    corners, across = np.empty((2, 2 * len(points) - 4, 3), np.int32)
    used = len(start.corners)
    corners[:used], across[:used] = seeds[start.corners], start.across
    _insert(points, np.delete(np.arange(len(points)), seeds), corners, across, used)
    return Triangulation(points, corners, across)


@numba.njit(cache=True, nogil=True)
def _volume(points: np.ndarray, a: int, b: int, x: float, y: float, z: float) -> float:
    """Positive when (x, y, z) lies to the left of the arc from point a to point b."""
    return (
        x * (points[a, 1] * points[b, 2] - points[a, 2] * points[b, 1])
        + y * (points[a, 2] * points[b, 0] - points[a, 0] * points[b, 2])
        + z * (points[a, 0] * points[b, 1] - points[a, 1] * points[b, 0])
    )


@numba.njit(cache=True, nogil=True, inline="always")
def _walk(
    points: np.ndarray,
    corners: np.ndarray,
    across: np.ndarray,
    t: int,
    x: float,
    y: float,
    z: float,
) -> tuple[int, float, float, float]:
    """Step from triangle t towards a place; give the triangle there and its corners' shares."""
    for _ in range(len(corners)):
        a, b, c = corners[t, 0], corners[t, 1], corners[t, 2]
        u = _volume(points, b, c, x, y, z)
        v = _volume(points, c, a, x, y, z)
        w = _volume(points, a, b, x, y, z)
        least = min(u, v, w)
        if least > -1e-15:
            return t, u, v, w
        t = across[t, 0 if u == least else 1 if v == least else 2]
    raise RuntimeError("the triangles do not tile the sphere")


@numba.njit(cache=True, nogil=True)
def _locate(
    points: np.ndarray, corners: np.ndarray, across: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    around = np.empty((len(targets), 3), np.int32)
    shares = np.empty((len(targets), 3))
    t = 0
    for i in range(len(targets)):
        t, u, v, w = _walk(points, corners, across, t, targets[i, 0], targets[i, 1], targets[i, 2])
        total = u + v + w
        shares[i, 0], shares[i, 1], shares[i, 2] = u / total, v / total, w / total
        for k in range(3):
            around[i, k] = corners[t, k]
    return around, shares


@numba.njit(cache=True, nogil=True)
def _thirds(points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    thirds = np.zeros(len(points))
    for t in range(len(corners)):
        a, b, c = corners[t, 0], corners[t, 1], corners[t, 2]
        cosines = 1.0
        for k in range(3):
            cosines += points[a, k] * (points[b, k] + points[c, k]) + points[b, k] * points[c, k]
        volume = _volume(points, a, b, points[c, 0], points[c, 1], points[c, 2])
        # The solid angle is 2 arctan(volume / cosines), of a whole sphere's 4 pi.
        third = np.arctan2(volume, cosines) / (6 * np.pi)
        for k in range(3):
            thirds[corners[t, k]] += third
    return thirds


@numba.njit(cache=True, nogil=True)
def _in_circle(points: np.ndarray, p: int, a: int, b: int, q: int) -> bool:
    """Whether q is inside the circle through p, a and b: that is, above their plane."""
    x, y, z = points[p, 0], points[p, 1], points[p, 2]
    ax, ay, az = points[a, 0] - x, points[a, 1] - y, points[a, 2] - z
    bx, by, bz = points[b, 0] - x, points[b, 1] - y, points[b, 2] - z
    qx, qy, qz = points[q, 0] - x, points[q, 1] - y, points[q, 2] - z
    return qx * (ay * bz - az * by) + qy * (az * bx - ax * bz) + qz * (ax * by - ay * bx) > 0


@numba.njit(cache=True, nogil=True)
def _put(table: np.ndarray, row: int, first: int, second: int, third: int) -> None:
    table[row, 0], table[row, 1], table[row, 2] = first, second, third


@numba.njit(cache=True, nogil=True)
def _side(across: np.ndarray, t: int, neighbour: int) -> int:
    return 0 if across[t, 0] == neighbour else 1 if across[t, 1] == neighbour else 2


@numba.njit(cache=True, nogil=True)
def _insert(
    points: np.ndarray, new: np.ndarray, corners: np.ndarray, across: np.ndarray, used: int
) -> None:
    """Split the triangle around each new point in three, then flip edges until all are Delaunay."""
    doubtful = np.empty(len(corners), np.int64)
    t = 0
    for p in new:
        t = _walk(points, corners, across, t, points[p, 0], points[p, 1], points[p, 2])[0]
        fan: tuple = (np.int64(t), used, used + 1)
        rim = (corners[t, 0], corners[t, 1], corners[t, 2])
        outside = (across[t, 0], across[t, 1], across[t, 2])
        for k in range(3):
            # The new point is always corner 0, so the edge in doubt is always the one facing it.
            _put(corners, fan[k], p, rim[(k + 1) % 3], rim[(k + 2) % 3])
            _put(across, fan[k], outside[k], fan[(k + 1) % 3], fan[(k + 2) % 3])
            across[outside[k], _side(across, outside[k], t)] = fan[k]
            doubtful[k] = fan[k]
        used += 2
        waiting = 3
        while waiting:
            waiting -= 1
            near = doubtful[waiting]
            far = across[near, 0]
            k = _side(across, far, near)
            a, b, q = corners[near, 1], corners[near, 2], corners[far, k]
            if _in_circle(points, p, a, b, q):
                beyond_aq, beyond_qb = across[far, (k + 1) % 3], across[far, (k + 2) % 3]
                beyond_bp, beyond_pa = across[near, 1], across[near, 2]
                _put(corners, near, p, a, q)
                _put(across, near, beyond_aq, far, beyond_pa)
                _put(corners, far, p, q, b)
                _put(across, far, beyond_qb, beyond_bp, near)
                across[beyond_aq, _side(across, beyond_aq, far)] = near
                across[beyond_bp, _side(across, beyond_bp, near)] = far
                doubtful[waiting + 1] = far
                waiting += 2
