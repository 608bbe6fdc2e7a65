"""The annual series of every country, or of many states and cities, from one result."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from tempcore import mapping, provenance, results, series, variables
from tempcore.answer import Answer
from tempcore.errors import TempcoreError
from tempcore.extract.answers import (
    Source,
    is_extract,
    on_surface,
    opened,
    require_all_years,
    require_map,
)
from tempcore.extract.own_stations import with_count
from tempcore.extract.periods import in_season
from tempcore.extract.place import OWN_KM
from tempcore.extract.regional import mapped_boxes, within
from tempcore.runtime import netcdf
from tempcore.runtime.progress import track
from tempcore.sphere.cities import City
from tempcore.sphere.countries import Country, countries, country_at
from tempcore.sphere.domain import Domain
from tempcore.sphere.geometry import distances_km, unit_vectors
from tempcore.sphere.states import State, state_at
from tempcore.uncertainty.intervals import NORMAL_95

Area = Country | State | City

# An area is left out unless the result maps this share of it.
LEAST_MAPPED = 0.9
# All that an area's series is made from.
NEEDED = (
    "anomaly",
    "field",
    "constrained",
    "weight",
    "n_stations",
    "n_land_stations",
    "n_network_stations",
)


def by_country(
    result: Source,
    *,
    season: str | None = None,
    baseline: str | series.Period | None = None,
    trends: Sequence[str | series.Period] = (),
    progress: bool = False,
    areas: Sequence[Area] | None = None,
) -> xr.Dataset:
    """Every country's annual series, as `extract` gives it. One that is not mapped is counted.

    Parameters:
        result, season, baseline: As for `extract`.
        trends: Periods for which to give `trend` and `trend_uncertainty`, in °C per century,
            over the years that count. `trend_correction` is what the corrections add, if known.
        progress: Whether to show progress on standard error.
        areas: The countries, states and cities to give instead, from `tempcore.sphere`.
    Returns:
        `anomaly` and `uncertainty` on `(region, year)`. `code` is a country's ISO code and `area`
        its land in km². `constrained` is the share of it that stations constrain, and `n_stations`
        the most that report inside it in a month of the year. `provisional` and `counts` flag the
        years, as `Answer` does.
    """
    months = series.parse_season(season) if season else None
    period = series.period_text(baseline) if baseline else None
    periods = [series.period_text(each) for each in trends]
    wanted = countries() if areas is None else areas
    with opened(result) as stored:
        land = require_map(on_surface(stored, "land", of_region=True)[0])
        require_all_years(stored)
        counts = list(_station_counts(land, wanted))
        least = 1 - 1e-9 if is_extract(stored) else LEAST_MAPPED
        tables = [name for name in land if variables.row_of(name).belongs_to == "cells"]
        land = netcdf.in_memory(land[[*(name for name in NEEDED if name in land), *tables]])
    grid, boxes = mapping.Window.of(land).grid, mapped_boxes(land)
    found, rows, km2 = [], [], []
    for place, own in zip(track(wanted, "Countries", progress), counts, strict=True):
        if isinstance(place, City):
            area = Domain.of_square(place.name, place.lat, place.lon, grid.degrees)
        else:
            area = Domain.of_country(place)
        if area.shares @ np.isin(grid.cell_of(area.lat, area.lon), boxes) >= least:
            answer = in_season(within(land, area, period, quiet=True), months)
            rows.append(_row(answer, own, periods))
            km2.append(area.area * mapping.EARTH_AREA_M2 / 1e6)
            found.append(place)
    if not found:
        raise TempcoreError(
            f"this result maps {land.attrs['domain']}, which holds no whole country"
        )
    table = xr.concat(rows, "region", coords="minimal", compat="override").assign_coords(
        region=("region", [each.name for each in found], {"long_name": "country"}),
        code=("region", [each.code for each in found], {"long_name": "ISO 3166-1 code"}),
        area=("region", km2, {"long_name": "area of the country's land", "units": "km2"}),
    )
    # Earlier versions kept the full name of a base period that the data covered in part.
    base = series.choose_baseline(answer.anomaly, answer.attrs["baseline"])[0]
    table.attrs = {**land.attrs, "domain": "each country", "baseline": series.period_text(base)}
    unmapped = {"countries that the result does not map": len(wanted) - len(found)}
    return provenance.with_dropped(table, unmapped)


def _station_counts(land: xr.Dataset, areas: Sequence[Area]) -> Iterator[np.ndarray | None]:
    """How many stations report in each area, by month; None if the result does not say."""
    if "reporting" not in land:
        yield from [None] * len(areas)
        return
    lat, lon = land.station_lat.values, land.station_lon.values
    land, points = netcdf.in_memory(land[["reporting", "time"]]), unit_vectors(lat, lon)
    codes = {
        kind: code_at(lat, lon)
        for kind, code_at in ((Country, country_at), (State, state_at))
        if any(isinstance(area, kind) for area in areas)
    }
    for area in areas:
        if isinstance(area, City):
            own = distances_km(points, unit_vectors([area.lat], [area.lon])) <= OWN_KM
        else:
            own = codes[type(area)] == area.code
        yield mapping.reporting(land, np.flatnonzero(own)).sum(axis=0)


def _row(answer: xr.Dataset, counts: np.ndarray | None, periods: list[str]) -> xr.Dataset:
    row = xr.Dataset(
        {
            "anomaly": answer.annual_anomaly,
            "constrained": series.annual_means(answer.coverage).assign_attrs(answer.coverage.attrs),
        }
    )
    if "annual_uncertainty" in answer:
        row["uncertainty"] = answer.annual_uncertainty
    founded = Answer(answer if counts is None else with_count(answer, counts))
    flags = {
        "n_stations": (counts, "most reports inside in a month"),
        "provisional": (founded.provisional, "whether a month of the year is provisional"),
    }
    for name, (monthly, meaning) in flags.items():
        if monthly is not None:
            row[name] = ("year", founded.most_in_year(monthly), results.pure_number(meaning))
    counted = np.isin(row.year, founded.years)
    row["counts"] = ("year", counted, results.pure_number("whether the year counts"))
    return row.assign(_trends(founded, periods)) if periods else row


def _trends(founded: Answer, periods: list[str]) -> xr.Dataset:
    """What `trend_uncertainty` gives for the years that count, for all periods at once."""
    answer, anomaly = founded.result, founded.counted.anomaly
    parts = [anomaly.values, answer.get("correction", anomaly * np.nan).values]
    if "ensemble" in answer:
        parts += list(answer.ensemble.values - anomaly.values)
    monthly = xr.DataArray(np.array(parts), anomaly.time.coords, ("member", "time"))
    annual = series.annual_means(monthly).sel(year=founded.years).values
    slopes = np.full((len(periods), len(parts)), np.nan)
    for row, (first, last) in zip(slopes, map(series.parse_period, periods), strict=True):
        if (used := (founded.years >= first) & (founded.years <= last)).sum() > 1:
            centred = founded.years[used] - founded.years[used].mean()
            row[:] = 100 * annual[:, used] @ centred / (centred @ centred)
    found = {"trend": (slopes[:, 0], "trend per century")}
    if "correction" in answer:
        found["trend_correction"] = slopes[:, 1], "what the corrections add to the trend"
    if "ensemble" in answer:
        widths = NORMAL_95 * np.sqrt(np.mean(slopes[:, 2:] ** 2, axis=1))
        found["trend_uncertainty"] = widths, "95 % half-width from the data's errors"
    return xr.Dataset(
        {
            name: ("period", values, {"long_name": meaning, "units": "K/(100 year)"})
            for name, (values, meaning) in found.items()
        },
        {"period": ("period", periods, {"long_name": "years of the trend"})},
    )
