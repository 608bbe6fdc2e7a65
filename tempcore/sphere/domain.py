"""The area that a mean is taken over, and the words that describe it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from tempcore.errors import TempcoreError
from tempcore.sphere.countries import Country, with_article
from tempcore.sphere.geometry import chord_to_km, km_to_chord, unit_vectors
from tempcore.sphere.grids import EqualAreaGrid, LatLonGrid
from tempcore.sphere.regions import Region, box, parse_region
from tempcore.sphere.states import State
from tempcore.sphere.surface import SURFACE_GRID, land_fractions, surface_cells

Surface = Literal["land", "ocean", "land and ocean"]

# A network is global when this share of the surface lies within reach of some station.
GLOBAL_SHARE = 0.85
REACH_KM = 1500.0
# A regional network covers twice its stations' usual spacing around them, and at least this.
SMALLEST_COVER_KM = 100.0


@dataclass(frozen=True, eq=False)
class Domain:
    """An area to average over, as `make_domain` gives it."""

    #: The words that describe it, such as "global land".
    label: str
    #: How much of it lies in each 0.25° surface cell. These are shares of the whole sphere, so
    #: domains that tile another add up to it.
    areas: np.ndarray
    #: Whether it is of the land, the ocean or both.
    surface: Surface = "land"

    @classmethod
    def of_country(cls, country: Country | State) -> "Domain":
        """A country's or a state's land, under its plain name. It is quick enough for them all."""
        areas, cells = np.zeros(SURFACE_GRID.areas.size), country.cells
        areas[cells] = country.shares * SURFACE_GRID.areas[cells] * land_fractions()[cells]
        return cls(country.name, areas)

    @classmethod
    def of_square(
        cls, label: str, lat: float, lon: float, degrees: float, surface: Surface = "land"
    ) -> "Domain":
        """A square round a point. If it is of a box's size, its overlaps are bilinear weights."""
        south, north = max(lat - degrees / 2, -90), min(lat + degrees / 2, 90)
        areas = box(south, north, lon - degrees / 2, lon + degrees / 2).inside
        cells = np.flatnonzero(areas > 0)
        land = land_fractions()[cells]
        share = {"land": land, "ocean": 1 - land, "land and ocean": 1.0}[surface]
        areas[cells] *= SURFACE_GRID.areas[cells] * share
        return cls(label, areas, surface)

    @cached_property
    def area(self) -> float:
        """The domain's share of the sphere."""
        return float(self.areas.sum())

    @cached_property
    def cells(self) -> np.ndarray:
        """The surface cells that hold any of it."""
        return np.flatnonzero(self.areas > 0)

    @property
    def shares(self) -> np.ndarray:
        """The weight of each of those in its mean."""
        return self.areas[self.cells] / self.area

    @property
    def lat(self) -> np.ndarray:
        """Their latitudes."""
        return SURFACE_GRID.lat[self.cells // SURFACE_GRID.shape[1]]

    @property
    def lon(self) -> np.ndarray:
        """Their longitudes."""
        return SURFACE_GRID.lon[self.cells % SURFACE_GRID.shape[1]]

    def areas_on(self, grid: LatLonGrid | EqualAreaGrid) -> np.ndarray:
        """How much of the domain lies in each cell of a coarser grid."""
        return np.bincount(surface_cells(grid), self.areas, len(grid.points))


def make_domain(surface: Surface, region: str | Path | Region = "globe") -> Domain:
    """The land, the ocean or both, within a region.

    Parameters:
        surface: Which of them to take. A country or continent has only land.
        region: A name, a band, a box or a file, as `parse_region` reads it.
    Returns:
        The area and its label.

    >>> make_domain("land", "nh").label, round(make_domain("land", "nh").area, 2)
    ('land in the Northern Hemisphere', 0.2)
    """
    region = parse_region(region)
    name = with_article(region.name) if region.land_only else region.name
    if region.land_only:
        if surface == "ocean":
            raise TempcoreError(
                f"there is no ocean in {name}: a country, state or continent is its land alone. "
                "Give a box or a file for the seas around it"
            )
        surface = "land"
    land = land_fractions()
    share = {"land": land, "ocean": 1 - land, "land and ocean": 1.0}[surface]
    areas = SURFACE_GRID.areas * share * region.inside
    if not areas.any():
        raise TempcoreError(f"there is no {surface} in {name}")
    label = f"global {surface}" if region.inside.all() else f"{surface} in {name}"
    return Domain(label, areas, surface)


def choose_domain(
    stations: xr.Dataset, surface: Surface, region: str | Path | Region | None = None
) -> Domain:
    """The area that a network's mean should be taken over.

    Parameters:
        stations: A station dataset, of which only the positions are used.
        surface: The land, the ocean or both.
        region: The region asked for, as `parse_region` reads it, if any.
    Returns:
        That region, whose label says so if much of it is far from any station. Without one it is
        the globe, or the area that the stations cover if the network is regional.
    """
    tree = KDTree(np.unique(unit_vectors(stations.lat, stations.lon), axis=0))
    domain = make_domain(surface, region or "globe")
    coarse = LatLonGrid(2)
    reached = tree.query(coarse.points)[0] <= km_to_chord(REACH_KM)
    share = domain.areas_on(coarse)[reached].sum() / domain.area
    if region and share == 0:
        raise TempcoreError(f"no station lies within {REACH_KM:.0f} km of the {domain.label}")
    if share >= GLOBAL_SHARE:
        return domain
    if region:
        doubt = f"only {share:.0%} of it is within {REACH_KM:.0f} km of a station"
        return replace(domain, label=f"{domain.label} ({doubt})")
    spacing = np.median(chord_to_km(tree.query(tree.data, 2)[0][:, 1])) if tree.n > 1 else 0
    radius = round(float(np.clip(2 * spacing, SMALLEST_COVER_KM, REACH_KM)), -1)
    near = np.isfinite(tree.query(SURFACE_GRID.points, distance_upper_bound=km_to_chord(radius))[0])
    # Stations on specks of land that the surface file misses still cover the area around them.
    areas, what = domain.areas * near, surface
    if not areas.any():
        areas, what = SURFACE_GRID.areas * near, "land and ocean"
    label = f"the area that the stations cover ({what} within {radius:.0f} km)"
    return Domain(label, areas, domain.surface)
