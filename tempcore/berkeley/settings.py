"""The constants of the Berkeley Earth average, with the paper's values as defaults."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tempcore.constants import make_plain
from tempcore.errors import TempcoreError

# Beyond a quarter of a great circle the fast distance formula loses accuracy.
LONGEST_RANGE_KM = 10_000.0


@dataclass(frozen=True)
class Correlation:
    """The spherical model of correlation with distance (Rohde et al. 2013, eq. 14).

    >>> model = Correlation()
    >>> round(float(model.fitted(1000)) ** 2, 2), round(model.at_zero, 3)
    (0.24, 0.89)
    """

    #: The part of the correlation that fades with distance.
    alpha: float = 0.8741
    #: The distance at which it is gone, in km.
    d_max: float = 3163.5
    #: The part that does not fade.
    mu: float = 0.0180

    def __post_init__(self) -> None:
        make_plain(self)
        if not (self.alpha > 0 and self.alpha + self.mu < 1):
            raise TempcoreError(f"a correlation needs alpha > 0 and alpha + mu < 1, got {self}")
        if not 0 < self.d_max <= LONGEST_RANGE_KM:
            raise TempcoreError(f"d_max must be above 0 and at most 10,000 km, got {self.d_max}")

    @property
    def at_zero(self) -> float:
        """R(0) as the kriging uses it: with mu taken out and the rest scaled up to compensate."""
        return self.alpha / (1 - self.mu)

    @property
    def nugget(self) -> float:
        """The share of a station's variance that is its own noise."""
        return 1 - self.at_zero

    def fitted(self, km: ArrayLike) -> np.ndarray:
        """The curve that is fitted to pairs of stations, mu included, at distances in km."""
        return self.alpha * spherical(np.asarray(km) / self.d_max) + self.mu

    def __call__(self, km: ArrayLike) -> np.ndarray:
        """The correlation that the kriging uses: zero beyond `d_max`."""
        return self.at_zero * spherical(np.asarray(km) / self.d_max)


def spherical(x: np.ndarray) -> np.ndarray:
    """(1 - x)² (1 + x / 2), and zero beyond x = 1."""
    return np.maximum(1 - x, 0) ** 2 * (1 + x / 2)


@dataclass(frozen=True)
class Settings:
    """Every constant of the fit. Those marked "ours" are not given in the paper."""

    #: How correlation falls with distance (eq. 14).
    correlation: Correlation = field(default_factory=Correlation)
    #: Whether values far from their expectation are given less weight (eq. 32).
    outlier_weights: bool = True
    #: Whether records that agree badly with their neighbours are given less weight (eq. 34).
    reliability_weights: bool = True
    #: A misfit beyond this many typical misfits e makes an outlier (eq. 32).
    outlier_limit: float = 2.5
    #: A misfit counts against a record's reliability up to this many e (eq. 33).
    misfit_cap: float = 5.0
    #: The denominator of eq. 35 is kept at or above this (ours).
    smallest_denominator: float = 0.1
    #: A fragment with fewer values is dropped.
    min_fragment_months: int = 7
    #: A month with fewer reports is dropped.
    min_stations: int = 5
    #: The scalpel cuts where more months than this are missing in a row.
    max_gap_months: int = 12
    #: The simple search cuts at a step of this many standard errors or more. The pairwise
    #: search's penalties grow as its square, and have their defaults at 5.6 (ours).
    step_threshold: float = 5.6
    #: The number of knots of the climatology's spline in latitude.
    latitude_knots: int = 16
    #: The side of the integration cells and of the map's boxes, in degrees. None gives 2° for
    #: the globe and finer cells for a small network (ours).
    cell_degrees: float | None = None
    #: The iteration ends when no month's θ has moved by this much, in °C, for two passes, and
    #: the step that the baselines still need is under ten times this (rms). A month of under
    #: 100 reports is allowed more, in proportion.
    tolerance: float = 0.001
    #: The iteration gives up, with a warning, after this many passes.
    max_passes: int = 150
    #: The sample years, whose weather stands for the truth in the spatial uncertainty (eq. 39).
    reference_period: tuple[int, int] = (1960, 2010)
    #: The number of groups of stations in the jackknife. With the paper's 8, a network of up to
    #: 96 stations takes 16, and one of up to 48 leaves out each station in turn (ours).
    jackknife_groups: int = 8
    #: The seed that deals the stations into those groups, and draws the ensemble.
    jackknife_seed: int = 0
    #: How the scalpel finds steps: "pairwise", as `tempcore.homogenise` does, or "simple", by a
    #: test of each record against the mean of its neighbours (ours).
    step_search: str = "pairwise"

    def __post_init__(self) -> None:
        make_plain(self)
        for name, value in vars(self).items():
            if type(value) in (int, float) and name != "jackknife_seed" and not value > 0:
                raise TempcoreError(f"the setting {name} must be above zero, got {value}")
        if self.step_search not in ("pairwise", "simple"):
            raise TempcoreError(f"step_search is pairwise or simple, not {self.step_search!r}")
