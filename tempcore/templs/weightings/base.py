"""The shape that every weighting has."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from tempcore.sphere.domain import Domain
from tempcore.sphere.geometry import unit_vectors, wrap_longitude
from tempcore.sphere.surface import SURFACE_GRID
from tempcore.templs.settings import Settings

Interpolator = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Weighting(ABC):
    """Locations and a domain in, integration weights out.

    A weighting draws a surface through the readings, linear in them, and integrates it over the
    domain. It is made once for the whole network and then asked about each month's `rows`, the
    stations that report, from several threads at once.
    """

    def __init__(self, lat: np.ndarray, lon: np.ndarray, domain: Domain, settings: Settings):
        self.lat, self.lon = lat, wrap_longitude(lon)
        self.points = unit_vectors(self.lat, self.lon)
        self.domain, self.settings = domain, settings
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Do the work that all months share."""

    @abstractmethod
    def weights(self, rows: np.ndarray) -> np.ndarray:
        """The area that each of these stations stands for, as a share of the sphere."""

    @abstractmethod
    def interpolator(self, targets: np.ndarray) -> Interpolator:
        """A function from `rows` and their readings to the surface at these unit vectors."""

    def domain_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The centres and areas of the domain's 0.25° cells."""
        inside = self.domain.areas > 0
        if inside.all():
            return SURFACE_GRID.points, self.domain.areas
        return SURFACE_GRID.points[inside], self.domain.areas[inside]
