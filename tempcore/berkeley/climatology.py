"""The paper's climatology (eq. 23 to 27), which puts the anomalies on an absolute scale."""

import numpy as np
from scipy.interpolate import CubicSpline

from tempcore.berkeley.quadrature import Quadrature
from tempcore.berkeley.settings import Settings
from tempcore.extract.heights import usable_heights
from tempcore.kriging import CorrelationMatrix, KrigingSystem, compact_order
from tempcore.sphere.geometry import lat_lon

# A small network gets fewer knots: no more than one for so many stations, or so many degrees.
STATIONS_PER_KNOT = 10
DEGREES_PER_KNOT = 5
# What a network cannot tell falls back, faintly, on a flat latitude curve and this lapse rate.
USUAL_LAPSE_PER_KM = -6.5
LATITUDE_PRIOR, HEIGHT_PRIOR = 1e-3, 1e-2
TOLERANCE = 0.02
# The nugget is tiny here, so the matrix must be closer to exact than for the weather.
MATRIX_TOLERANCE = 1e-4


def station_heights(points: np.ndarray, reported: np.ndarray) -> np.ndarray:
    """Each station's reported elevation if it is plausible, and otherwise the terrain's."""
    return usable_heights(*lat_lon(points), reported)[0]


class Climatology:
    """C = λ(latitude) + h(elevation) + G(x), fitted to each column of `targets`.

    The first column holds the stations' baselines; any others hold their seasonal cycles.
    `months` is the length of each station's record.
    """

    def __init__(
        self,
        points: np.ndarray,
        elevation: np.ndarray,
        targets: np.ndarray,
        months: np.ndarray,
        land: Quadrature,
        settings: Settings,
    ) -> None:
        order = compact_order(points)
        self.points, self.model = points[order], settings.correlation
        self.highest = float(elevation.max())
        south, north = points[:, 2].min(), points[:, 2].max() + 1e-9
        extent = np.ptp(lat_lon(points)[0])
        affordable = min(len(points) // STATIONS_PER_KNOT, int(extent / DEGREES_PER_KNOT) + 1)
        self.knots = np.linspace(south, north, max(min(settings.latitude_knots, affordable), 2))
        self.spline = CubicSpline(self.knots, np.eye(self.knots.size), bc_type="natural")

        # Eq. 25: a baseline from n months has 1 / n of the nugget.
        always = np.ones((len(points), 1), bool)
        nugget = self.model.nugget / months[order]
        system = KrigingSystem(self.model, self.points, always, nugget, float, MATRIX_TOLERANCE)
        basis = self._basis(self.points, elevation[order])
        self.level = targets.mean(axis=0)
        sides = np.hstack([basis, targets[order] - self.level])
        solved = system.solve(sides[:, :, None], TOLERANCE)[:, :, 0]

        # Eq. 27: G is linear in the coefficients, so minimising its square is least squares.
        on_land = self._to(land.points) @ solved
        size, knots = basis.shape[1], self.knots.size
        prior = np.zeros((size - 1, sides.shape[1]))
        prior[:-2, :knots] = LATITUDE_PRIOR * np.diff(np.eye(knots), axis=0)
        prior[-2:, knots:size] = HEIGHT_PRIOR * np.eye(2)
        prior[-2, size] = HEIGHT_PRIOR * USUAL_LAPSE_PER_KM
        rows = np.vstack([on_land * np.sqrt(land.weights)[:, None], prior])
        self.coefficients = np.linalg.lstsq(rows[:, :size], rows[:, size:])[0]
        self.solution = solved[:, size:] - solved[:, :size] @ self.coefficients
        # What C leaves of each target is the nugget's part of the kriging's equations.
        self.misfits = (nugget[:, None] * self.solution)[np.argsort(order)]

    def _basis(self, points: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        km = np.minimum(elevation, self.highest) / 1000
        return np.column_stack([self.spline(points[:, 2].clip(*self.knots[[0, -1]])), km, km**2])

    def parts(self, points: np.ndarray, elevation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """λ and h (eq. 24), by point and target."""
        basis, knots = self._basis(points, elevation), self.knots.size
        height = basis[:, knots:] @ self.coefficients[knots:]
        # A parabola must not be trusted above the highest station.
        height[:, 0] += USUAL_LAPSE_PER_KM * np.maximum(elevation - self.highest, 0) / 1000
        return self.level + basis[:, :knots] @ self.coefficients[:knots], height

    def at(self, points: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        """C by point and target, at `points` in `compact_order`. G is eq. 26."""
        latitude, height = self.parts(points, elevation)
        return latitude + height + self._to(points) @ self.solution

    def _to(self, points: np.ndarray) -> CorrelationMatrix:
        return CorrelationMatrix(self.model, points, self.points, float, MATRIX_TOLERANCE)
