"""The model on the boxes of a map."""

import numpy as np
import xarray as xr

from tempcore import mapping, series, variables
from tempcore.berkeley.areas import Areas
from tempcore.berkeley.model import LEAST_COVERAGE, Model
from tempcore.berkeley.quadrature import Quadrature
from tempcore.sphere.geometry import unit_vectors
from tempcore.sphere.grids import LatLonGrid


def add_maps(result: xr.Dataset, model: Model, areas: Areas) -> xr.Dataset:
    """Add the `field` of anomalies, and the curves of eq. 24, to the land's mean."""
    grid = LatLonGrid(areas.map_degrees)
    boxes = Quadrature.over(areas.mapped, grid)
    window = mapping.Window.around(grid, boxes.cells)
    anomaly, coverage = model.at(boxes.points)
    constrained = window.spread(boxes.cells, coverage >= LEAST_COVERAGE)
    del coverage
    level = xr.DataArray(anomaly, {"time": result.time.values}, ("box", "time"))
    normals = series.monthly_normals(level, result.attrs["baseline"]).values
    anomaly -= normals[:, result.time.dt.month.values - 1]
    field = window.spread(boxes.cells, anomaly)
    result = mapping.add_map(result, areas.land, window, field, constrained)

    # λ and h by calendar month. With λ, a part of a box gets a climatology of its own.
    latitudes, heights = np.linspace(-90, 90, 181), np.linspace(0, 9000, 181)
    curves = model.climatology.parts(unit_vectors(latitudes, 0), heights)
    by_latitude, by_height = ((curve[:, :1] + curve[:, 1:]).T for curve in curves)
    result = result.assign_coords(
        curve_latitude=("curve_latitude", latitudes, {"long_name": "latitude", "units": "degree"}),
        curve_elevation=("curve_elevation", heights, {"long_name": "elevation", "units": "m"}),
    )
    return variables.add(result, latitude_curve=by_latitude, elevation_curve=by_height)
