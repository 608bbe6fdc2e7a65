"""A simulated station network: it starts in a few clusters, spreads, and has gaps."""

from dataclasses import dataclass

import numpy as np

from tempcore.sphere.geometry import distances_km, unit_vectors
from tempcore.sphere.surface import SURFACE_GRID, land_fractions

# Latitude, longitude, radius in km, share of all stations, and the year that stations first open.
CLUSTERS = np.array(
    [
        (50, 10, 750, 0.17, 1750),
        (40, -85, 800, 0.22, 1810),
        (20, 78, 600, 0.03, 1840),
        (-33, 147, 500, 0.04, 1850),
        (35, 125, 750, 0.06, 1880),
    ]
)
ANTARCTIC_OPENING = 1957
MISSING_MONTHS = 0.02
LONG_GAP_SHARE = 0.25
CLOSING_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Network:
    """Where the stations are, and in which months each reports."""

    lat: np.ndarray
    lon: np.ndarray
    reporting: np.ndarray


def draw_network(rng: np.random.Generator, count: int, start: int, end: int) -> Network:
    """A network of `count` land stations over the years `start` to `end`."""
    cells = np.flatnonzero(land_fractions() > 0.2)
    land = (land_fractions() * SURFACE_GRID.areas)[cells]
    centres = unit_vectors(CLUSTERS[:, 0], CLUSTERS[:, 1])
    closeness = np.exp(
        -0.5 * (distances_km(SURFACE_GRID.points[cells], centres) / CLUSTERS[:, 2]) ** 2
    )
    antarctic = SURFACE_GRID.points[cells, 2] < np.sin(np.radians(-60))
    densities = np.column_stack([closeness, np.where(antarctic, 0.3, 1)]) * land[:, None]
    shares = np.append(CLUSTERS[:, 3], 1 - CLUSTERS[:, 3].sum())
    group = np.sort(rng.choice(shares.size, count, p=shares))
    chosen = np.concatenate(
        [
            rng.choice(cells.size, np.count_nonzero(group == k), p=density / density.sum())
            for k, density in enumerate(densities.T)
        ]
    )
    row, column = np.unravel_index(cells[chosen], SURFACE_GRID.shape)
    jitter = rng.uniform(-0.12, 0.12, (2, count))

    earliest = np.append(CLUSTERS[:, 4], 1850)[group]
    opens = earliest + (1975 - earliest) * rng.beta(1.4, 1.2, count)
    opens = np.where(antarctic[chosen], ANTARCTIC_OPENING + rng.exponential(3, count), opens)
    # A few pioneers, and any station that would open too late to matter, report from the start.
    opens[(np.arange(count) < 8) | (opens > end - 3)] = start
    closes = np.where(
        rng.random(count) < CLOSING_SHARE,
        np.maximum(opens, start) + rng.uniform(20, 130, count),
        1e4,
    )
    closes[:8] = 1e4
    gap_start = np.maximum(opens, start) + rng.uniform(5, 100, count)
    gap_end = gap_start + rng.uniform(0.5, 6, count) * (rng.random(count) < LONG_GAP_SHARE)

    years = start + np.arange(12 * (end - start + 1)) / 12
    reporting = (years >= opens[:, None]) & (years < closes[:, None])
    reporting &= (years < gap_start[:, None]) | (years >= gap_end[:, None])
    reporting &= rng.random(reporting.shape, np.float32) > MISSING_MONTHS
    return Network(
        np.round(SURFACE_GRID.lat[row] + jitter[0], 3),
        np.round(SURFACE_GRID.lon[column] + jitter[1], 3),
        reporting,
    )
