"""Ranks and records, absolute temperatures, and one station's record, from a result."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import mapping, series, variables
from tempcore.answer import Answer
from tempcore.errors import TempcoreError
from tempcore.extract.answers import Source, opened
from tempcore.extract.normals import stored_records
from tempcore.extract.own_stations import stations_inside
from tempcore.extract.regional import absolute_normals
from tempcore.results import surface_of
from tempcore.sphere.regions import Region, parse_region
from tempcore.stations import find_station

# At the median GHCN station, this share of the variance about its box does not average out.
LASTING_SHARE = 0.17


def ranks(result: xr.Dataset) -> pd.DataFrame:
    """The years of a result, or its seasons, with the warmest first.

    Only the years that count are ranked, as `Answer` says.

    Parameters:
        result: A result of either method, or an extract.
    Returns:
        `rank`, `year`, `anomaly` and `warmest_since`, the last earlier year that was warmer. With
        uncertainties, `chance` is the share of the ensemble in which the year is the warmest.
    """
    years = Answer(result).years
    values = result.annual_anomaly.sel(year=years).values
    warmer = values > values[:, None]
    last = np.where(np.tril(warmer), years, 0).max(axis=1, initial=0)
    table = pd.DataFrame({"rank": 1 + warmer.sum(axis=1), "year": years, "anomaly": values})
    table["warmest_since"] = pd.Series(last, dtype="Int64").mask(last == 0)
    if "ensemble" in result and years.size:
        members = series.annual_means(result.ensemble).sel(year=years).transpose(..., "year").values
        members = np.nan_to_num(members, nan=-np.inf)
        table["chance"] = np.bincount(members.argmax(axis=1), minlength=years.size) / len(members)
    return table.sort_values("rank", kind="stable", ignore_index=True)


def absolute(result: xr.Dataset) -> xr.DataArray:
    """An area's or a place's temperature: its anomaly plus its normals, at its own heights.

    Parameters:
        result: A result of Berkeley's method for land, with its maps, or an extract of one; or
            what `at_place` gives.
    Returns:
        The monthly means in °C.
    """
    normals = _normals(result)[result.time.dt.month.values - 1]
    return variables.add(result[["anomaly"]], temperature=result.anomaly + normals).temperature


def absolute_uncertainty(result: xr.Dataset) -> xr.Dataset:
    """The 95 % intervals of `absolute`, which hold the errors of the anomaly and of the normals.

    A place's also hold how far a thermometer there strays from the anomaly round it.

    Parameters:
        result: As for `absolute`. The intervals are NaN if it has no uncertainties.
    Returns:
        The half-widths in °C, as `monthly`, and as `annual` and `ten_year` for its season.
    """
    table, season = normals_table(result).set_index("month"), list(series.season_of(result))
    normal, site = table.uncertainty.to_numpy(), np.zeros(12)
    if "site_uncertainty" in result:
        site = result.site_uncertainty.values
    month, chosen = result.time.dt.month.values - 1, np.array(season) - 1
    level = normal[chosen].mean()
    if len(season) == 12:
        level = float(result.get("absolute_mean_uncertainty", np.nan))
    widths = {"monthly": ("", np.hypot(normal, site)[month])}
    for name, count in (("annual", len(season)), ("ten_year", 10 * len(season))):
        lasting = np.sqrt(LASTING_SHARE + (1 - LASTING_SHARE) / count)
        widths[name] = (f"{name}_", np.hypot(level, lasting * site[chosen].mean()))
    return xr.Dataset(
        {
            name: np.hypot(result.get(f"{x}uncertainty", np.nan * result[f"{x}anomaly"]), width)
            for name, (x, width) in widths.items()
        }
    ).drop_attrs()


def normals_table(result: xr.Dataset) -> pd.DataFrame:
    """The twelve normals of an area or a place, over its base period.

    Parameters:
        result: As for `absolute`.
    Returns:
        `month`, `normal` in °C, and its 95 % `uncertainty`. A fit by version 0.3.0 or earlier gives
        an area only the jackknife's, which is too narrow.
    """
    widths = result.get("normal_uncertainty", result.get("absolute_mean_uncertainty", np.nan))
    columns = {"normal": _normals(result), "uncertainty": np.broadcast_to(widths, 12)}
    return pd.DataFrame({"month": series.ALL_YEAR, **columns})


def nearest_stations(result: xr.Dataset) -> pd.DataFrame:
    """The stations that a place's normals come from, nearest first.

    Parameters:
        result: What `at_place` gives.
    Returns:
        `station`, `name`, `distance` in km, `height` in metres, `first_year`, `last_year`, and the
        `weight` of each in the normals.
    """
    if "nearby" not in result.dims:
        raise TempcoreError("only the answer for a place on land, with normals, lists its stations")
    names = (name for name in variables.TABLE if name.startswith("nearby_"))
    return pd.DataFrame({name.removeprefix("nearby_"): result[name].values for name in names})


def _normals(result: xr.Dataset) -> np.ndarray:
    if "place" in result.attrs and "normal" in result:
        return result.normal.values
    if "climatology" not in result:
        why = "only Berkeley's method gives them for an area"
        if "place" in result.attrs:
            why = "they need a place on land, and a fit of format 2 that kept its stations' reports"
        elif result.attrs["method"].startswith("Berkeley"):
            why = "they need the maps: fit with field=True"
            if surface_of(result) != "land":
                why = "they are of the land alone: give --surface land, or a country"
        raise TempcoreError(f"this result has no absolute temperatures, as {why}")
    if "weight" not in result:
        raise TempcoreError(
            "this result is of format 1, which has no weights: give a region, or fit it again"
        )
    return absolute_normals(result)


def station_record(
    result: Source, query: str, region: str | Path | Region | None = None
) -> xr.Dataset:
    """One station's record, as it went into a fit.

    Parameters:
        result: The result of Berkeley's fit, or its file or folder.
        query: The station's id, or its name or a part of that.
        region: Where to look for the name first.
    Returns:
        A station dataset of that station alone.
    """
    with opened(result) as stored:
        if "record" not in stored:
            raise TempcoreError(
                "this result does not hold the stations' records: only the result of Berkeley's "
                "fit does, from format 2 on, and not an extract of it"
            )
        stations = mapping.stations_of(stored)
        row = find_in_region(stations, query, region)
        rows = np.array([row])
        values = stored_records(stored, rows, mapping.reporting(stored, rows))
        return stations.isel(station=[row]).assign(
            time=stored.time.values, value=(("station", "time"), values)
        )


def find_in_region(stations: xr.Dataset, query: str, region: str | Path | Region | None) -> int:
    """The row of the station with this id or name. A name is looked for in the region first."""
    lat, lon = stations.lat.values, stations.lon.values
    among = stations_inside(parse_region(region), lat, lon) if region else True
    return find_station(stations, query, among)
