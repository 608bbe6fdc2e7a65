"""The fit's arrays as labelled variables of a result."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tempcore import series
from tempcore.berkeley.averaging import Average
from tempcore.berkeley.climatology import Climatology, station_heights
from tempcore.berkeley.estimate import Records
from tempcore.berkeley.quadrature import Quadrature
from tempcore.berkeley.scalpel import CAUSES
from tempcore.berkeley.spatial_error import Cells
from tempcore.results import celsius, grid_coordinates, station_coordinates
from tempcore.sphere.grids import LatLonGrid

# The map is left blank where the stations constrain less than this share of the weather.
LEAST_COVERAGE = 0.2


def _pure(long_name: str) -> dict[str, str]:
    return {"long_name": long_name, "units": "1"}


def add_fit(
    result: xr.Dataset, stations: xr.Dataset, records: Records, average: Average, cells: Cells
) -> xr.Dataset:
    """Add the coverage, the fragments, the outliers and the course of the iteration."""
    fragments, time = records.fragments, stations.time.values
    station, month, weight = average.outliers()
    moved, remaining = np.array(average.history).T
    estimated = np.where(average.reports > 0, 1, np.nan)
    # Eq. 20 asks that ∫WF be zero. Raising θ by one lowers it by about ∫F².
    overlap = cells.land @ (cells.weather * cells.coverage)
    shift = overlap / np.maximum(cells.land @ cells.coverage**2, 1e-12)
    row = {"long_name": "position of its station on the station axis"}
    causes = {
        "flag_values": np.arange(len(CAUSES), dtype=np.int8),
        "flag_meanings": " ".join(CAUSES),
    }
    variables = {
        "coverage": ("time", cells.region @ cells.coverage, _pure("mean coverage F (eq. 18)")),
        "constraint_error": (
            "time",
            shift * estimated,
            celsius("shift in the mean that eq. 20 asks"),
        ),
        "typical_misfit": ((), average.typical_misfit, celsius("e (eq. 31)")),
        "seasonal_cycle": (("station", "month"), records.cycles, celsius("seasonal cycle")),
        "fragment_station": ("fragment", fragments.station.astype(np.int32), row),
        "fragment_start": ("fragment", time[fragments.first], {"long_name": "first month"}),
        "fragment_end": ("fragment", time[fragments.last], {"long_name": "last month"}),
        "fragment_months": ("fragment", fragments.counts.astype(np.int32), _pure("values")),
        "fragment_cause": ("fragment", records.causes, {"long_name": "why it starts", **causes}),
        "fragment_baseline": ("fragment", average.baselines, celsius("baseline b (eq. 7)")),
        "fragment_reliability": ("fragment", average.reliability, _pure("reliability (eq. 34)")),
        "outlier_station": ("outlier", station.astype(np.int32), row),
        "outlier_time": ("outlier", time[month], {"long_name": "month"}),
        "outlier_weight": ("outlier", weight, _pure("weight (eq. 32)")),
        "theta": ("time", average.theta, celsius("theta (eq. 22), on the baselines' scale")),
        "theta_change": ("iteration", moved, celsius("largest change in theta")),
        "baseline_step": ("iteration", remaining, celsius("rms step that the baselines need")),
    }
    return (
        result.assign_coords({**station_coordinates(stations), "month": np.arange(1, 13)})
        .assign(variables)
        .assign_attrs(converged=int(average.converged))
    )


def add_station_climate(
    result: xr.Dataset,
    records: Records,
    climatology: Climatology,
    baselines: np.ndarray,
    land: Quadrature,
) -> xr.Dataset:
    """Add each station's baseline, and the parts of it that latitude and height explain."""
    heights = station_heights(records.points, result.station_elevation.values)
    latitude, height = (part[:, 0] for part in climatology.parts(records.points, heights))
    total = np.nanvar(baselines)
    explained = 1 - np.nanvar(baselines - latitude - height) / total if total > 0 else np.nan
    climate = climatology.at(land.points, land.elevation)[:, 0]
    geographic = climate - np.sum(climatology.parts(land.points, land.elevation), axis=0)[:, 0]
    variance = land.weights @ (climate - land.weights @ climate) ** 2
    by_area = 1 - land.weights @ geographic**2 / variance if variance > 0 else np.nan
    knots = np.degrees(np.arcsin(climatology.knots.clip(-1, 1)))
    return result.assign(
        station_baseline=("station", baselines, celsius("mean baseline, if in the climatology")),
        station_height=("station", heights, {"long_name": "elevation used", "units": "m"}),
        latitude_term=("station", latitude, celsius("lambda (eq. 23)")),
        elevation_term=("station", height, celsius("h (eq. 24)")),
        latitude_knots=("knot", knots, {"long_name": "knots of lambda", "units": "degree"}),
        explained_variance=((), explained, _pure("baselines' variance in latitude and height")),
        explained_land_variance=((), by_area, _pure("the same share of C's variance by area")),
    )


@dataclass(frozen=True, eq=False)
class Maps:
    """θ + W on the boxes of a latitude-longitude grid, and where the stations constrain it."""

    grid: LatLonGrid
    boxes: Quadrature
    level: np.ndarray
    constrained: np.ndarray

    @classmethod
    def of(cls, average: Average, grid: LatLonGrid, boxes: Quadrature) -> "Maps":
        """The maps of a finished fit."""
        weather, coverage = average.weather(boxes.points)
        return cls(
            grid, boxes, weather + average.theta.astype(np.float32), coverage >= LEAST_COVERAGE
        )

    def add_to(self, result: xr.Dataset, climatology: Climatology) -> xr.Dataset:
        """Add `field` and `climatology`, whose sum is the absolute temperature."""
        level = xr.DataArray(self.level, {"time": result.time.values}, ("box", "time"))
        normals = (
            series.monthly_normals(level, result.attrs["baseline"]).transpose("box", ...).values
        )
        anomaly = self.level - normals[:, result.time.dt.month.values - 1]
        anomaly[~self.constrained] = np.nan
        climate = climatology.at(self.boxes.points, self.boxes.elevation)

        row, column = np.unravel_index(self.boxes.cells, self.grid.shape)
        rows, columns = np.arange(row.min(), row.max() + 1), np.unique(column)
        # Gaps are filled in, except the wide one of a region that spans the date line.
        if np.diff(columns).max(initial=0) < self.grid.shape[1] / 2:
            columns = np.arange(columns[0], columns[-1] + 1)

        def gridded(by_box: np.ndarray) -> np.ndarray:
            values = np.full((by_box.shape[1], rows.size, columns.size), np.nan, np.float32)
            values[:, row - rows[0], np.searchsorted(columns, column)] = by_box.T
            return values

        coordinates = grid_coordinates(self.grid.lat[rows], self.grid.lon[columns])
        return result.assign_coords(coordinates).assign(
            field=(
                ("time", "lat", "lon"),
                gridded(anomaly),
                {**celsius("monthly anomaly"), "standard_name": "air_temperature_anomaly"},
            ),
            climatology=(
                ("month", "lat", "lon"),
                gridded(climate[:, :1] + climate[:, 1:] + normals),
                {**celsius("mean over the baseline"), "standard_name": "air_temperature"},
            ),
        )
