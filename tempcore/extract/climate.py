"""The climate at any site, kriged from the normals of the stations round it.

Eq. 24 of Rohde et al. (2013) gives the whole Earth one curve in height. Here the lapse rate is a
field like any other, which each site learns from its own neighbours. The sizes below were chosen
on the Japan Meteorological Agency's normals at stations with odd WMO numbers.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from tempcore.extract.heights import usable_heights
from tempcore.sphere.geometry import EARTH_RADIUS_KM, unit_vectors
from tempcore.sphere.surface import SURFACE_GRID, elevation_at, land_fraction_around

NEIGHBOURS = 24
# The `first_guess`, before any station is seen, changes by this many °C a km.
USUAL_LAPSE = -6.0
# The departure from that is a sum of random fields. Each multiplies a column of `Sites.traits`,
# and has a size in °C, a range in km, and a correlation that is smooth at zero or has a cusp.
ONE, HEIGHT, ABOVE_TERRAIN, LAND = range(4)
FIELDS = (
    (ONE, 8.0, 1500.0, True),
    (ONE, 0.65, 30.0, False),
    (HEIGHT, 1.3, 600.0, False),
    (ABOVE_TERRAIN, 1.0, 600.0, False),
    (LAND, 2.0, 600.0, False),
)
# The level itself is all but free.
LEVEL = 30.0
# A normal's own error in °C: at best, for each year that its station has been closed, and if its
# height is not known.
SITE_ERROR, ERROR_PER_YEAR, NO_HEIGHT_ERROR = 0.2, 0.015, 1.8
# A station is distrusted if its squared misfit is over this many times its neighbours' median.
WILD = 24.0
# The neighbours' misfits rescale the errors. The sizes above count for so many stations in that,
# and a few well-behaved stations cannot shrink them below this share.
PRIOR_STATIONS, LEAST_SCALE = 4, 0.5
# An allowance for what all the stations of an area share, such as how a day's mean is defined.
# Those without heights also share their liking for valleys: so many °C for each km of terrain.
SHARED_ERROR, VALLEY_ERROR = 0.15, 1.0
DRAWS, WAVES, BLOCK = 100, 384, 512


@cache
def _land_nearby() -> np.ndarray:
    return land_fraction_around(SURFACE_GRID.lat[:, None], SURFACE_GRID.lon, 0.75).ravel()


@dataclass(frozen=True, eq=False)
class Sites:
    """Unit vectors, and their `traits`: 1, km above the sea, km above the terrain, land nearby."""

    points: np.ndarray
    traits: np.ndarray

    @classmethod
    def at(cls, lat: np.ndarray, lon: np.ndarray, metres: np.ndarray) -> "Sites":
        """The sites at these positions and heights."""
        above = metres - elevation_at(lat, lon)
        land = _land_nearby()[SURFACE_GRID.cell_of(lat, lon)]
        traits = np.column_stack([np.ones(len(metres)), metres / 1000, above / 1000, land])
        return cls(unit_vectors(lat, lon), traits)

    @classmethod
    def typical(cls, cells: np.ndarray, areas: np.ndarray, group: np.ndarray) -> "Sites":
        """For each `group` of the surface's `cells`, a site at its middle and its mean height."""
        row, column = np.unravel_index(cells, SURFACE_GRID.shape)
        lat, lon = SURFACE_GRID.lat[row], SURFACE_GRID.lon[column]
        each = cls.at(lat, lon, elevation_at(lat, lon))
        points, traits = (
            np.column_stack([np.bincount(group, areas * values) for values in table.T])
            for table in (each.points, each.traits)
        )
        return cls(points / np.linalg.norm(points, axis=1, keepdims=True), traits / traits[:, :1])

    def __getitem__(self, rows: np.ndarray | slice | tuple) -> "Sites":
        return Sites(self.points[rows], self.traits[rows])


@dataclass(frozen=True, eq=False)
class Estimate:
    """The climate at some sites. Errors are standard ones, and all is in °C, by site first."""

    #: By calendar month: the normals, their change with a km of height, and their errors.
    normals: np.ndarray
    lapse: np.ndarray
    errors: np.ndarray
    #: The error of the mean of the months: `scale` times that of `FIELDS`, and a `shared` part.
    error: np.ndarray
    scale: np.ndarray
    shared: np.ndarray
    #: The stations used, nearest first, and their weights.
    rows: np.ndarray
    weights: np.ndarray


class LocalClimate:
    """Stations' `normals` by station and calendar month, and what follows from them anywhere.

    `metres` are the heights as reported, and `closed` the years since each station last reported.
    A station must have all the months that the fullest one has. The other months are NaN.
    """

    def __init__(
        self,
        lat: np.ndarray,
        lon: np.ndarray,
        metres: np.ndarray,
        normals: np.ndarray,
        closed: np.ndarray,
    ) -> None:
        known = np.isfinite(normals)
        self.months = known[known.sum(axis=1).argmax()]
        order = np.lexsort((metres, lon, lat))  # so that ids cannot change a random draw
        self.rows = rows = order[known[order][:, self.months].all(axis=1)]
        heights, guessed = usable_heights(lat[rows], lon[rows], metres[rows])
        self.sites = Sites.at(lat[rows], lon[rows], heights)
        self.departures = normals[rows][:, self.months] - first_guess(self.sites)[:, None]
        self.noise = SITE_ERROR**2 + (ERROR_PER_YEAR * closed[rows]) ** 2
        self.noise += NO_HEIGHT_ERROR**2 * guessed
        self.valley = VALLEY_ERROR * guessed * heights / 1000
        self.tree = KDTree(self.sites.points)

    def at(self, sites: Sites, beyond_km: float = 0.0) -> Estimate:
        """The climate at the `sites`. To test it, the stations within `beyond_km` are withheld."""
        count = min(NEIGHBOURS, self.rows.size)
        skipped = np.zeros(len(sites.points), int)
        if beyond_km:
            chord = beyond_km / EARTH_RADIUS_KM
            skipped = self.tree.query_ball_point(sites.points, chord, return_length=True)
        near = self.tree.query(sites.points, np.arange(count + skipped.max()) + 1)[1]
        near = np.take_along_axis(near, skipped[:, None] + np.arange(count), axis=1)
        blocks = (slice(first, first + BLOCK) for first in range(0, len(near), BLOCK))
        parts = zip(*(self._krige(sites[block], near[block]) for block in blocks), strict=True)
        by_month, error, scale, weights = map(np.concatenate, parts)
        filled = np.full((3, len(near), 12), np.nan)
        filled[..., self.months] = by_month.swapaxes(0, 1)
        normals, lapse, errors = filled
        shared = np.hypot(SHARED_ERROR, (weights * self.valley[near]).sum(axis=1))
        errors, error = np.hypot(errors, shared[:, None]), np.hypot(error, shared)
        return Estimate(normals, lapse, errors, error, scale, shared, self.rows[near], weights)

    def _krige(self, sites: Sites, near: np.ndarray) -> tuple[np.ndarray, ...]:
        stations, values, own = self.sites[near], self.departures[near], sites[:, None]
        between, noise = covariance(stations, stations), self.noise[near]
        for first_pass in (True, False):
            inverse = np.linalg.inv(between + noise[..., None] * np.eye(near.shape[1]))
            solved, diagonal = inverse @ values, np.einsum("nii->ni", inverse)
            # Each station less what the others would have said, in its own standard errors.
            misfits = solved / np.sqrt(diagonal)[..., None]
            if first_pass:
                squares = (misfits**2).mean(axis=2)
                usual = np.median(squares, axis=1, keepdims=True).clip(LEAST_SCALE**2)
                noise = noise + np.maximum(squares / (WILD * usual) - 1, 0) / diagonal

        towards = covariance(own, stations)
        weights = (towards @ inverse)[:, 0]
        variance = covariance(own, own)[:, 0, 0] - (weights * towards[:, 0]).sum(axis=1)
        squares = np.dstack([misfits, misfits.mean(axis=2)]) ** 2
        scale = np.sqrt((squares.sum(axis=1) + PRIOR_STATIONS) / (near.shape[1] + PRIOR_STATIONS))
        scale = scale.clip(LEAST_SCALE)
        errors = scale * np.sqrt(variance + SITE_ERROR**2)[:, None]

        raised = Sites(own.points, own.traits + np.eye(4)[HEIGHT])
        lapse = USUAL_LAPSE + ((covariance(raised, stations) - towards) @ solved)[:, 0]
        normals = first_guess(sites)[:, None] + (towards @ solved)[:, 0]
        return np.stack([normals, lapse, errors[:, :-1]], 1), errors[:, -1], scale[:, -1], weights

    def error_draws(self, sites: Sites, estimate: Estimate, seed: int = 0) -> np.ndarray:
        """Likely errors of the `estimate`'s annual mean by site and draw, for a mean over sites.

        Each draw makes up a climate, lets the stations sample it, and kriges it like the real one.
        """
        for_fields, for_noise = np.random.SeedSequence(seed).spawn(2)
        rng = np.random.default_rng(for_noise)
        shared = rng.standard_normal(DRAWS)
        seen = np.zeros((self.rows.max() + 1, DRAWS), np.float32)
        noise = np.sqrt(self.noise)[:, None] * rng.standard_normal((self.rows.size, DRAWS))
        seen[self.rows] = _made_up(self.sites, for_fields) + noise
        errors = -_made_up(sites, for_fields)
        for rows, weights in zip(estimate.rows.T, estimate.weights.T, strict=True):
            errors += weights[:, None] * seen[rows]
        return estimate.scale[:, None] * errors + np.outer(estimate.shared, shared / shared.std())


def covariance(first: Sites, second: Sites) -> np.ndarray:
    """The covariance of the climate's departures, between the last axes of two sets of sites."""
    cosines = first.points @ second.points.swapaxes(-1, -2)
    km = EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * cosines, 0))
    fading = {reach: np.exp(-km / reach) for reach in {field[2] for field in FIELDS}}
    total = np.full(km.shape, LEVEL**2)
    for trait, size, reach, smooth in FIELDS:
        sizes = size**2 * first.traits[..., :, None, trait] * second.traits[..., None, :, trait]
        total += sizes * fading[reach] * (1 + km / reach if smooth else 1)
    return total


def first_guess(sites: Sites) -> np.ndarray:
    """A rough annual mean in °C, from latitude and height alone."""
    return 27 - 45 * abs(sites.points[..., 2]) ** 3 + USUAL_LAPSE * sites.traits[..., HEIGHT]


def _made_up(sites: Sites, seed: np.random.SeedSequence) -> np.ndarray:
    """`FIELDS` by site and draw, as sums of plane waves. One seed gives one set of climates."""
    rng = np.random.default_rng(seed)
    per_km = np.geomspace(2e-5, 2, WAVES)
    directions = rng.standard_normal((3, WAVES))
    waves = directions / np.linalg.norm(directions, axis=0) * per_km * EARTH_RADIUS_KM
    power = np.zeros((sites.traits.shape[1], WAVES))
    for trait, size, reach, smooth in FIELDS:
        # The spectra of the two correlations in three dimensions, for equal steps in log k.
        spectrum = (per_km * reach) ** 3 / (1 + (per_km * reach) ** 2) ** (2 + smooth)
        power[trait] += size**2 * spectrum / spectrum.sum()
    amplitudes = rng.standard_normal((2 * WAVES, len(power), DRAWS))
    amplitudes = (amplitudes * np.sqrt(np.tile(power, 2).T)[..., None]).astype(np.float32)
    values = np.empty((len(sites.points), DRAWS))
    for first in range(0, len(values), BLOCK):
        some = sites[first : first + BLOCK]
        phases = (some.points @ waves).astype(np.float32)
        fields = np.tensordot(np.hstack([np.cos(phases), np.sin(phases)]), amplitudes, 1)
        values[first : first + BLOCK] = np.einsum("nt,ntd->nd", some.traits, fields)
    return values
