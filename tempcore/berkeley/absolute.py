"""The result's absolute temperatures, from the stations' normals, and the paper's beside them."""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from tempcore import mapping, provenance, series, variables
from tempcore.berkeley.areas import Areas
from tempcore.berkeley.model import Model
from tempcore.extract.climate import Sites
from tempcore.extract.heights import heights_notice
from tempcore.extract.normals import Normals
from tempcore.extract.regional import with_absolute_mean
from tempcore.sphere.geometry import lat_lon
from tempcore.sphere.grids import LatLonGrid


def add_papers_climate(result: xr.Dataset, model: Model) -> xr.Dataset:
    """Add the parts of eq. 23, how much latitude and height explain, and the level that follows."""
    land, fitted, baselines = model.plan.land, model.climatology, result.station_baseline.values
    latitude, height = (part[:, 0] for part in fitted.parts(model.points, model.heights))
    climate = model.climate_at(land.points, land.elevation)[:, 0]
    geographic = climate - np.sum(fitted.parts(land.points, land.elevation), axis=0)[:, 0]
    mean, misfit = land.weights @ climate, np.full(baselines.size, np.nan)
    misfit[np.isfinite(baselines)] = fitted.misfits[:, 0]
    total, by_area = np.nanvar(baselines), land.weights @ (climate - mean) ** 2
    # Some of the calendar months cannot give the mean of the whole year.
    level = np.nan if "season" in result.coords else model.normal(model.theta, result.baseline)
    return variables.add(
        result,
        station_height=model.heights,
        latitude_term=latitude,
        elevation_term=height,
        geographic_term=baselines - misfit - latitude - height,
        latitude_knots=np.degrees(np.arcsin(fitted.knots.clip(-1, 1))),
        explained_variance=1 - np.nanvar(baselines - latitude - height) / (total or np.nan),
        explained_land_variance=1 - land.weights @ geographic**2 / (by_area or np.nan),
        paper_absolute_mean=level + mean,
    )


def add_climate(result: xr.Dataset, model: Model, areas: Areas, mapped: bool) -> xr.Dataset:
    """Add the land's absolute level with its error and, if `mapped`, each box's climate."""
    stations, field, time = model.stations, model.on_land[0], model.solved.time
    cell = KDTree(model.plan.land.points).query(model.points)[1]
    normals = Normals.of(stations.value.values, field, cell, time)
    by_cell = xr.DataArray(field, {"time": time.values}, ("cell", "time"))
    # The default base period is kriged whichever is asked for, so a fit and an extract agree.
    usual = series.choose_baseline(result.anomaly, None)[0]
    with provenance.quiet(provenance.log.name):
        normals.values[:] += series.monthly_normals(by_cell, usual).values[cell]
        shift = series.monthly_normals(result.field if mapped else result.anomaly, usual).values

    grid, land = LatLonGrid(areas.map_degrees), areas.mapped
    boxes, box = np.unique(grid.cell_of(land.lat, land.lon), return_inverse=True)
    sites, climate = Sites.typical(land.cells, land.shares, box), normals.climate(stations)
    found = climate.at(sites)
    window = mapping.Window.around(grid, boxes)
    by_box = {
        "climatology": found.normals,
        "climate_latitude": lat_lon(sites.points)[0],
        "climate_elevation": 1000 * sites.traits[:, 1],
        "climate_lapse": found.lapse,
        "climate_error": climate.error_draws(sites, found),
        "climate_error_ratio": found.errors / found.error[:, None],
    }
    maps = {name: window.spread(boxes, each.astype(np.float32)) for name, each in by_box.items()}
    maps["climatology"] -= shift if mapped else shift[:, None, None]
    weight = areas.land.areas_on(grid)[window.cells]
    maps["weight"] = weight / weight.sum()
    level = with_absolute_mean(variables.add(xr.Dataset(), **maps))
    level = level.drop_vars("weight") if mapped else variables.without(level, "map")
    result = result.assign(level.variables)
    about = (stations[name].values for name in ("lat", "lon", "elevation"))
    return provenance.with_notice(result, heights_notice(*about))
