"""An area's own stations: how many report, and which of the network's notices concern them."""

import re

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from tempcore import mapping, provenance, variables
from tempcore.extract.regional import mapped_boxes
from tempcore.screening.positions import position_notices
from tempcore.screening.report import suspect_notice
from tempcore.sphere.countries import COAST_KM, country_at
from tempcore.sphere.geometry import km_to_chord, unit_vectors
from tempcore.sphere.regions import Region
from tempcore.sphere.states import state_at
from tempcore.sphere.surface import SURFACE_GRID

# Stored notices are plain text, so the screening's are known by their words.
POSITIONS = re.compile(r"(\S+ of )?\S+ stations? (is|are) (at sea|at 0°|far from the rest)")
SUSPECTS = re.compile(r"\S+( simulated)? values? (is|are) suspect")
# A box's corner is within this many km of its centre, for each degree of its side.
CORNER_KM = 80


def stations_inside(region: Region, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Which of these positions lie in the region."""
    inside = region.inside[SURFACE_GRID.cell_of(lat, lon)] >= 0.5
    # A country's or state's outline is finer than the cells, and takes in its coastal stations.
    if region.code:
        rows = np.flatnonzero(region.inside.reshape(SURFACE_GRID.shape).any(axis=1))
        south, north = SURFACE_GRID.lat[rows[[0, -1]]]
        near = (lat >= south - 1) & (lat <= north + 1)
        code_at = state_at if "-" in region.code else country_at
        inside[near] = code_at(lat[near], lon[near]) == region.code
    return inside


def own_rows(result: xr.Dataset, region: Region) -> np.ndarray:
    """The places on a result's `station` axis of the stations in the region."""
    return np.flatnonzero(
        stations_inside(region, result.station_lat.values, result.station_lon.values)
    )


def with_count(result: xr.Dataset, counts: np.ndarray) -> xr.Dataset:
    """The result whose `n_stations` are these monthly counts. The network's are kept beside."""
    network, own = result.get("n_network_stations", result.n_stations), counts.astype(np.int32)
    result = variables.add(result, n_network_stations=network, n_stations_inside=own)
    return result.assign(n_stations=result.n_stations_inside.variable)


def count_inside(result: xr.Dataset, region: Region) -> xr.Dataset:
    """The result `with_count` of the land stations that report in the region."""
    return with_count(result, mapping.reporting(result, own_rows(result, region)).sum(axis=0))


def with_own_notices(result: xr.Dataset, rows: np.ndarray) -> xr.Dataset:
    """Keep to the stations in these `rows` in the list of suspect values, and in the notices."""
    said, new = provenance.notices(result), []
    if any(map(POSITIONS.match, said)):
        stations = mapping.stations_of(result)
        # TempLS's sea points stand among the stations, and never report as such.
        at_sea = np.zeros(stations.station.size, bool)
        if "n_land_stations" in result:
            at_sea = ~result.reporting.values.any(axis=1)
        among = np.isin(np.arange(at_sea.size), rows)
        new += position_notices(stations.assign_coords(is_sea=("station", at_sea)), among)
    if "suspect" in result.dims:
        own = np.isin(result.suspect_station.values, result.station.values[rows])
        result = result.isel(suspect=own) if own.any() else result.drop_dims("suspect")
        if own.any():
            new.append(suspect_notice(result, "suspect values" in provenance.dropped(result)))
    return provenance.with_notice(provenance.without_notices(result, POSITIONS, SUSPECTS), *new)


def near_the_map(result: xr.Dataset) -> xr.Dataset:
    """The result with only those stations that a region of its map could hold."""
    grid = mapping.Window.of(result).grid
    reach = km_to_chord(CORNER_KM * grid.degrees + COAST_KM)
    points = unit_vectors(result.station_lat, result.station_lon)
    chords = KDTree(grid.points[mapped_boxes(result)]).query(points, distance_upper_bound=reach)[0]
    rows = np.flatnonzero(np.isfinite(chords))
    bits = np.packbits(mapping.reporting(result, rows), axis=1)
    # Rows of text are slow to pick from a file one by one.
    names = {name: each.compute() for name, each in result.coords.items() if "station" in each.dims}
    kept = result.drop_vars("reporting").assign_coords(names).isel(station=rows)
    return variables.add(kept, reporting=bits)
