"""The map of each month's anomalies, and the places that the month's stations can speak for."""

import numpy as np
import xarray as xr

from tempcore import results, series
from tempcore.errors import TempcoreError
from tempcore.progress import track
from tempcore.sphere.domain import Domain
from tempcore.sphere.geometry import EARTH_RADIUS_KM
from tempcore.sphere.grids import EqualAreaGrid, LatLonGrid
from tempcore.templs.monthly import each_month
from tempcore.templs.weightings import Weighting

# Reach is measured between the centres of these cells, so it is good to about 150 km.
REACH_GRID = EqualAreaGrid(2)
MOST_FIELD_VALUES = 250_000_000


def within_reach(weighting: Weighting, present: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Whether each target has a reporting station within `reach_km`, on `(time, target)`."""
    cells, cell_of = np.unique(
        REACH_GRID.cell_of(weighting.lat, weighting.lon), return_inverse=True
    )
    least_cosine = np.cos(min(weighting.settings.reach_km / EARTH_RADIUS_KM, np.pi))
    # One bit a target, so that a month is the bitwise "or" of its stations' rows.
    near = np.concatenate(
        [
            np.packbits(REACH_GRID.points[some] @ targets.T >= least_cosine, axis=1)
            for some in np.array_split(cells, cells.size // 128 + 1)
        ]
    )
    reached = [
        np.bitwise_or.reduce(near[np.bincount(cell_of[row], minlength=cells.size) > 0], axis=0)
        for row in present
    ]
    return np.unpackbits(np.array(reached), axis=1, count=len(targets)).view(bool)


def coverage(weighting: Weighting, present: np.ndarray) -> np.ndarray:
    """Each month's share of the domain that is within reach of a reporting station."""
    areas = weighting.domain.areas_on(REACH_GRID)
    reached = within_reach(weighting, present, REACH_GRID.points[areas > 0])
    shares = areas[areas > 0] / areas.sum()
    return np.minimum([shares @ row for row in reached], 1)


def map_cells(domain: Domain, degrees: float, layers: int = 1) -> tuple[LatLonGrid, np.ndarray]:
    """A map's grid, and the cells of it that hold some of the domain."""
    grid = LatLonGrid(degrees)
    if layers * grid.shape[0] * grid.shape[1] > MOST_FIELD_VALUES:
        raise TempcoreError(
            f"{layers:,} maps of {degrees:g}° cells are too large: use larger cells or fewer years"
        )
    return grid, np.flatnonzero(domain.areas_on(grid))


def anomaly_field(
    weighting: Weighting,
    anomalies: np.ndarray,
    level: np.ndarray,
    result: xr.Dataset,
    progress: bool,
) -> xr.DataArray:
    """The weighting's own surface through each month's anomalies, on `(time, lat, lon)`.

    Each place is taken relative to its own baseline. It is NaN outside the domain or out of reach.
    """
    grid, cells = map_cells(weighting.domain, weighting.settings.map_degrees, len(anomalies))
    present = np.isfinite(anomalies)
    surface = weighting.interpolator(grid.points[cells])
    # Departures from the month's mean, so that a cell the grid leaves empty can count as zero.
    local = np.full((len(anomalies), cells.size), np.nan, np.float32)

    def draw(month: int) -> None:
        rows = np.flatnonzero(present[month])
        local[month] = surface(rows, anomalies[month, rows].astype(float) - level[month])

    averaged = np.isfinite(result.anomaly.values)
    months = np.flatnonzero(averaged).tolist()
    list(track(each_month(draw, months), "Maps", progress, len(months)))
    in_baseline = averaged & series.in_period(result.time, result.attrs["baseline"])
    for first in range(12):
        if (sample := local[first::12][in_baseline[first::12]]).size:
            local[first::12] -= np.nan_to_num(sample).mean(axis=0, dtype=float)
    local += result.anomaly.values[:, None]
    local[~within_reach(weighting, present, grid.points[cells])] = np.nan
    field = np.full((len(local), len(grid.points)), np.nan, np.float32)
    field[:, cells] = local
    return xr.DataArray(
        field.reshape(-1, *grid.shape),
        {"time": result.time, **results.grid_coordinates(grid.lat, grid.lon)},
        ("time", "lat", "lon"),
        attrs=results.celsius("anomaly") | {"standard_name": "surface_temperature_anomaly"},
    )
