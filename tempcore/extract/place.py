"""`at_place`: the answer for a city or a point, at its own height."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tempcore import mapping, provenance, series, variables
from tempcore.errors import TempcoreError, first_few
from tempcore.extract import surfaces
from tempcore.extract.answers import (
    ASK_THE_FIT,
    Source,
    extract,
    is_extract,
    on_surface,
    opened,
    require_map,
)
from tempcore.extract.climate import NEIGHBOURS, Sites
from tempcore.extract.heights import (
    PLAUSIBLE_ELEVATIONS,
    heights_notice,
    usable_heights,
)
from tempcore.extract.normals import stored_normals
from tempcore.extract.own_stations import POSITIONS, with_count, with_own_notices
from tempcore.extract.regional import mapped_boxes, within
from tempcore.results import surface_of
from tempcore.runtime import netcdf
from tempcore.sphere.cities import find_city
from tempcore.sphere.domain import Domain, Surface
from tempcore.sphere.geometry import distances_km, unit_vectors, wrap_longitude
from tempcore.sphere.surface import elevation_at
from tempcore.uncertainty.intervals import NORMAL_95

# Stations within this many km count as a place's own, and within this many give it its height.
OWN_KM, HEIGHT_KM = 100.0, 10.0
# A point is at sea if no land lies within about this many degrees, nor a station within HEIGHT_KM.
COAST_DEGREES = 0.125
# So many of the nearest stations are read, as some have too few reports to have normals.
CANDIDATES = 2 * NEIGHBOURS
# How far GHCN's median station strays from its box in a month, in °C, for want of records.
USUAL_SCATTER = 0.46
FORMS = "a city, such as Madrid or 'Madrid, ES', or LAT,LON, or LAT,LON,HEIGHT in metres"

Where = str | Sequence[float]


@dataclass(frozen=True)
class Place:
    """A position with its `label`, its height if that was given, and any `notice` of its name."""

    label: str
    lat: float
    lon: float
    metres: float | None = None
    notice: str | None = None


def parse_place(place: Where) -> Place:
    """Read a city's name, or two or three numbers, as text or not.

    >>> parse_place("40.4,356.3").label
    '40.4°N, 3.7°W'
    """
    try:
        numbers = [float(x) for x in (place.split(",") if isinstance(place, str) else place)]
    except (ValueError, TypeError):
        if isinstance(place, str) and re.search(r"[^\W\d_]", place):
            return _city(place)
        numbers = []
    if len(numbers) not in (2, 3):
        raise TempcoreError(f"cannot read the place {place!r}: give {FORMS}")
    (lat, lon, *height), (low, _) = numbers, PLAUSIBLE_ELEVATIONS
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise TempcoreError(
            f"a place needs a latitude within ±90 and a longitude within ±360, got {lat:g},{lon:g}"
        )
    if height and not low <= height[0] <= 9000:
        raise TempcoreError(f"a place's height is in metres, and no land is at {height[0]:g}")
    lon = float(wrap_longitude(lon))
    label = f"{abs(lat):g}°{'SN'[lat >= 0]}, {abs(lon):g}°{'WE'[lon >= 0]}"
    return Place(label, lat, lon, height[0] if height else None)


def at_place(
    result: Source,
    place: Where,
    *,
    season: str | None = None,
    baseline: str | series.Period | None = None,
    start: int | None = None,
    end: int | None = None,
    normals: bool = True,
) -> xr.Dataset:
    """The result for a city or a point, with its errors, its normals and its nearest stations.

    The anomaly is that of the land in a square of one box's size, centred on the place. Stations
    within 100 km count as its own. A point at sea gets the sea's anomaly, and no normals.

    Parameters:
        result: A fit of either method, or its file or folder.
        place: A city, with its country where needed, or `(lat, lon)` or `(lat, lon, metres)`.
            Without a height it takes that of a station within 10 km, or else the terrain's.
        season, baseline, start, end: As for `extract`.
        normals: Whether to add the normals and the stations. The series alone is quicker.
    Returns:
        An answer like `extract`'s, without a map. `absolute` gives its temperatures,
        `normals_table` its normals and `nearest_stations` its stations.

    >>> from tempcore import templs
    >>> from tempcore.simulate import simulate_earth
    >>> stations = simulate_earth(300, start=1981, end=1990).stations
    >>> at_place(templs.fit(stations, uncertainty=False), (48, 11, 520)).place_height
    '520 m, as given'
    """
    where = parse_place(place)
    with opened(result) as stored:
        if is_extract(stored):
            raise TempcoreError(f"an extract cannot answer for a place: {ASK_THE_FIT}")
        km = np.full(stored.sizes.get("station", 0), np.inf)
        if "reporting" in stored:
            land = _land_stations(stored)
            points = unit_vectors(stored.station_lat.values[land], stored.station_lon.values[land])
            km[land] = distances_km(points, unit_vectors([where.lat], [where.lon]))[:, 0]
        at_sea = not _square(where, 2 * COAST_DEGREES, "land").area and not (km < HEIGHT_KM).any()
        part, area, said = _surroundings(stored, where, at_sea)
        answer = _series(part, area, np.flatnonzero(km <= (0 if at_sea else OWN_KM)))
        if not at_sea and OWN_KM < (nearest := km.min(initial=np.inf)) < np.inf:
            said.append(f"{where.label} is far from any station ({nearest:,.0f} km)")
        if normals and not at_sea and np.isfinite(km).any():
            land_part = surfaces.land_part(stored) if surfaces.has_land_part(stored) else stored
            answer = _with_climate(answer, land_part, where, km)
        if normals and not at_sea and "normal" not in answer:
            said.append(f"{where.label} has no normals, as this result keeps no reports: fit again")
        answer = provenance.with_notice(netcdf.in_memory(answer), where.notice, *said)
    answer = answer.assign_attrs(place=where.label, place_lat=where.lat, place_lon=where.lon)
    return extract(answer, season=season, baseline=baseline, start=start, end=end)


def _city(name: str) -> Place:
    city, others = find_city(name)
    notice = None
    if others:
        listed = first_few([repr(each.label) for each in others])
        notice = f"{name!r} is taken as the largest place that fits, {city.label}. Others: {listed}"
    return Place(city.label, city.lat, city.lon, None, notice)


def _land_stations(result: xr.Dataset) -> np.ndarray:
    """TempLS's sea points stand among its stations, and never report as such."""
    if "n_land_stations" in result:
        return result.reporting.values.any(axis=1)
    return np.ones(result.sizes["station"], bool)


def _square(place: Place, degrees: float, surface: Surface) -> Domain:
    return Domain.of_square(place.label, place.lat, place.lon, degrees, surface)


def _surroundings(
    stored: xr.Dataset, place: Place, at_sea: bool
) -> tuple[xr.Dataset, Domain, list[str]]:
    """The part of the result that stands for the place, the mapped area round it, and notices."""
    own = surface_of(stored)
    wanted: list[Surface] = ["ocean", "land"] if at_sea else ["land", "ocean"]
    for surface in (each for each in wanted if each in own):
        # A square of open sea is the blend's own, which is far quicker to read than the sea's part.
        part = require_map(on_surface(stored, "land" if surface == "land" else None, True)[0])
        grid = mapping.Window.of(part).grid
        area = _square(place, grid.degrees, surface)
        area.areas[area.cells] *= np.isin(grid.cell_of(area.lat, area.lon), mapped_boxes(part))
        if area.areas.any():
            what = "the sea round it" if surface == "ocean" else "the land nearby"
            said = f"{place.label} is at sea, so it has no normals, and takes the anomaly of {what}"
            if not at_sea:
                said = f"the map has no land at {place.label}, which takes the anomaly of {what}"
            label = f"the ocean at {place.label}" if surface == "ocean" else place.label
            return part, Domain(label, area.areas, surface), [said] * (at_sea or surface != "land")
    why = f"is off this result's map, which is of {stored.attrs['domain']}"
    if at_sea and own == "land":
        why = "is at sea, and this result is of the land: check LAT,LON, or fit with --sst"
    raise TempcoreError(f"{place.label} {why}")


def _series(part: xr.Dataset, area: Domain, own_rows: np.ndarray) -> xr.Dataset:
    """The area's mean and its errors, with the count and the notices of its own stations."""
    mapped = variables.without(part, "records", "fit", "reports")
    mapped = provenance.without_notices(mapped.drop_vars("climatology", errors="ignore"), POSITIONS)
    answer = variables.without(within(mapped, area), "cells", "map")
    if "reporting" not in part:
        return answer
    answer = with_own_notices(answer.assign_coords(station=part.station.variable), own_rows)
    return with_count(answer.drop_dims("station"), mapping.reporting(part, own_rows).sum(axis=0))


def _with_climate(answer: xr.Dataset, fit: xr.Dataset, place: Place, km: np.ndarray) -> xr.Dataset:
    """Add the normals at the place's height, and the stations that they come from."""
    on_land = np.isfinite(km)
    rows = np.sort(np.argsort(km)[: min(CANDIDATES, on_land.sum())])
    stations, km = mapping.stations_of(fit).isel(station=rows), km[rows]
    lat, lon, reported = (stations[name].values for name in ("lat", "lon", "elevation"))
    heights, guessed = usable_heights(lat, lon, reported)
    nearest = np.where(guessed, np.inf, km).argmin()
    if place.metres is not None:
        metres, source = place.metres, "as given"
    elif km[nearest] <= HEIGHT_KM and not guessed[nearest]:
        name = stations.name.values[nearest] or stations.station.values[nearest]
        metres, source = heights[nearest], f"that of the station {name}, {km[nearest]:.0f} km off"
    else:
        metres, source = (
            elevation_at(place.lat, place.lon).item(),
            "the terrain's mean over about 25 km",
        )

    known = stored_normals(fit, rows)
    if not np.isfinite(known.values).any():
        return answer
    found = known.climate(stations).at(Sites.at(*np.array([[place.lat], [place.lon], [metres]])))
    used, present = found.rows[0], mapping.reporting(fit, rows)
    years = [fit.time.dt.year.values[np.flatnonzero(present[row])[[0, -1]]] for row in used]
    scatter = np.ma.median(np.ma.masked_invalid(known.scatter[used]), axis=0)
    answer = variables.add(
        answer.assign_coords(month=np.arange(1, 13)),
        normal=found.normals[0],
        normal_uncertainty=NORMAL_95 * found.errors[0],
        absolute_mean=found.normals[0].mean(),
        absolute_mean_uncertainty=NORMAL_95 * found.error[0],
        site_uncertainty=NORMAL_95 * np.ma.filled(scatter, USUAL_SCATTER),
        nearby_station=stations.station.values[used].astype(str),
        nearby_name=stations.name.values[used].astype(str),
        nearby_distance=km[used],
        nearby_height=reported[used],
        nearby_first_year=np.array(years, np.int32)[:, 0],
        nearby_last_year=np.array(years, np.int32)[:, 1],
        nearby_weight=found.weights[0],
    ).assign_attrs(place_height=f"{metres:,.0f} m, {source}")
    # Berkeley's fit has said this already, unless it is of an earlier version.
    everywhere = (fit[f"station_{name}"].values[on_land] for name in ("lat", "lon", "elevation"))
    return provenance.with_notice(answer, heights_notice(*everywhere))
