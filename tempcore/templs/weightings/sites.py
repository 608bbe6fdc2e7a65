"""Distinct places, for the weightings that cannot have two stations at one point."""

import numpy as np

# Positions are rounded to this share of the Earth's radius, about 600 m.
STEP = 1e-4
# Any matrix without simple ratios will do: it turns a position into three numbers that look random.
SCRAMBLE = np.sqrt([[2, 3, 5], [7, 11, 13], [17, 19, 23]])


class Sites:
    """Stations merged where they coincide. A site takes their mean, and they share its weight.

    Each site is moved by a few metres, so that points of a regular grid never tie in distance or
    lie four to a circle. The move and the order depend on position alone, never on station order.
    """

    def __init__(self, points: np.ndarray):
        lattice, site = np.unique(np.rint(points / STEP).astype(int), axis=0, return_inverse=True)
        noise = np.sin(sum(lattice[:, [k]] * SCRAMBLE[k] for k in range(3))) * 1e3 % 1
        # Coarse to fine, and neighbours together: the order that makes a triangulation fast.
        coarseness = np.floor(-np.log(noise[:, 0] + 1e-9) / np.log(16))
        shifted = lattice + round(1 / STEP)
        z_order = sum((shifted >> bit & 1) @ [1, 2, 4] << 3 * bit for bit in range(15))
        order = np.lexsort((z_order, -coarseness))
        moved = (lattice + 0.02 * (noise - 0.5))[order]
        self.points = moved / np.linalg.norm(moved, axis=1, keepdims=True)
        self.site_of = np.argsort(order)[site]

    def occupied(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sites of these stations; each station's place among them; and its share of it."""
        site = self.site_of[rows]
        counts = np.bincount(site, minlength=len(self.points))
        sites = np.flatnonzero(counts > 0)
        place = np.empty(len(self.points), int)
        place[sites] = np.arange(sites.size)
        return sites, place[site], 1 / counts[site]
