"""The fit's arrays as labelled variables of a result."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from tempcore import mapping, series
from tempcore.berkeley import weather
from tempcore.berkeley.climatology import Climatology, station_heights
from tempcore.berkeley.quadrature import Quadrature
from tempcore.berkeley.spatial_error import Cells
from tempcore.results import celsius, pure_number, station_coordinates
from tempcore.sphere.domain import Domain
from tempcore.sphere.geometry import lat_lon, unit_vectors
from tempcore.sphere.grids import LatLonGrid

#: Gives W and F by point and month, at points in `compact_order`.
Weather = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

# A box counts as constrained where the stations see at least this share of its weather.
LEAST_COVERAGE = 0.2


def add_fit(
    result: xr.Dataset, stations: xr.Dataset, solved: xr.Dataset, cells: Cells
) -> xr.Dataset:
    """Add the fragments, the outliers and the course of the iteration."""
    # Eq. 20 asks that ∫WF be zero. Raising θ by one lowers it by about ∫F².
    overlap = cells.land @ (cells.weather * cells.coverage)
    shift = overlap / np.maximum(cells.land @ cells.coverage**2, 1e-12)
    shift[solved.n_stations.values == 0] = np.nan
    fitted = solved.drop_vars(weather.VARIABLES).data_vars
    return (
        result.assign_coords({**station_coordinates(stations), "month": solved.month.values})
        .assign({name: values.variable for name, values in fitted.items()})
        .assign(constraint_error=("time", shift, celsius("shift in the mean that eq. 20 asks")))
        .assign_attrs(converged=solved.attrs["converged"])
    )


def coverage_variable(cells: Cells) -> tuple:
    """The variable `coverage`, for the region of the `cells`."""
    return "time", cells.region @ cells.coverage, pure_number("mean coverage F (eq. 18)")


def add_station_climate(
    result: xr.Dataset, climatology: Climatology, land: Quadrature
) -> xr.Dataset:
    """Add the parts of each station's baseline that latitude and height explain."""
    points, baselines = (
        unit_vectors(result.station_lat, result.station_lon),
        result.station_baseline.values,
    )
    heights = station_heights(points, result.station_elevation.values)
    latitude, height = (part[:, 0] for part in climatology.parts(points, heights))
    total = np.nanvar(baselines)
    explained = 1 - np.nanvar(baselines - latitude - height) / total if total > 0 else np.nan
    climate = climatology.at(land.points, land.elevation)[:, 0]
    geographic = climate - np.sum(climatology.parts(land.points, land.elevation), axis=0)[:, 0]
    variance = land.weights @ (climate - land.weights @ climate) ** 2
    by_area = 1 - land.weights @ geographic**2 / variance if variance > 0 else np.nan
    knots = np.degrees(np.arcsin(climatology.knots.clip(-1, 1)))
    return result.assign(
        station_height=("station", heights, {"long_name": "elevation used", "units": "m"}),
        latitude_term=("station", latitude, celsius("lambda (eq. 23)")),
        elevation_term=("station", height, celsius("h (eq. 24)")),
        latitude_knots=("knot", knots, {"long_name": "knots of lambda", "units": "degree"}),
        explained_variance=(
            (),
            explained,
            pure_number("baselines' variance in latitude and height"),
        ),
        explained_land_variance=(
            (),
            by_area,
            pure_number("the same share of C's variance by area"),
        ),
    )


def add_maps(
    result: xr.Dataset,
    theta: np.ndarray,
    weather_at: Weather,
    climatology: Climatology,
    grid: LatLonGrid,
    land: Domain,
    mapped: Domain,
) -> xr.Dataset:
    """Add `field` and `climatology`, whose sum is the absolute temperature, on boxes of a grid.

    The weather is measured from `theta`. The result is the mean of `land`, and the maps cover the
    `mapped` land, which holds that.
    """
    boxes = Quadrature.over(mapped, grid)
    window = mapping.Window.around(grid, boxes.cells)
    anomaly, coverage = weather_at(boxes.points)
    constrained = window.spread(boxes.cells, coverage >= LEAST_COVERAGE)
    del coverage
    anomaly += theta.astype(np.float32)
    level = xr.DataArray(anomaly, {"time": result.time.values}, ("box", "time"))
    normals = series.monthly_normals(level, result.attrs["baseline"]).values
    anomaly -= normals[:, result.time.dt.month.values - 1]
    field = window.spread(boxes.cells, anomaly)
    result = mapping.add_map(result, land, "land", window, field, constrained)

    climate = climatology.at(boxes.points, boxes.elevation)
    climate = climate[:, :1] + climate[:, 1:] + normals
    # As with the field, the boxes' weighted mean is made that of the integration cells.
    weights = result.weight.values.ravel()[window.place(boxes.cells)]
    climate += np.nan_to_num(float(result.absolute_mean) - (weights @ climate).mean())
    about = {**celsius("mean over the base period"), "standard_name": "air_temperature"}
    by_month = window.spread(boxes.cells, climate.astype(np.float32))
    result = result.assign(climatology=(mapping.BY_MONTH, by_month, about))
    return _add_curves(result, climatology, window, boxes)


def _add_curves(
    result: xr.Dataset, climatology: Climatology, window: mapping.Window, boxes: Quadrature
) -> xr.Dataset:
    """Add λ and h by calendar month, with which a part of a box gets its own climatology."""
    latitudes, heights = np.linspace(-90, 90, 181), np.linspace(0, 9000, 181)
    curves = climatology.parts(unit_vectors(latitudes, 0), heights)
    for name, units, axis, curve, by_box in (
        ("latitude", "degree", latitudes, curves[0], lat_lon(boxes.points)[0]),
        ("elevation", "m", heights, curves[1], boxes.elevation),
    ):
        along = f"curve_{name}"
        result = result.assign_coords({along: (along, axis, {"long_name": name, "units": units})})
        result[f"{name}_curve"] = (
            ("month", along),
            (curve[:, :1] + curve[:, 1:]).T,
            celsius(f"the part of the climatology that {name} explains"),
        )
        result[f"climate_{name}"] = (
            mapping.BOX,
            window.spread(boxes.cells, by_box),
            {"long_name": f"the {name} at which the climatology is given", "units": units},
        )
    return result


def add_records(result: xr.Dataset, stations: xr.Dataset) -> xr.Dataset:
    """Add the stations' values, from which any station's story can be told later."""
    present = np.isfinite(values := stations.value.values)
    about = celsius("each station's reports in turn, for the months that `reporting` marks")
    return mapping.add_reporting(result, present).assign(record=("report", values[present], about))
