"""A region's result: the weighted mean of a result's map, with the errors that go with it."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from tempcore import mapping, provenance, results, series, variables
from tempcore.errors import TempcoreError
from tempcore.extract.levels import with_level_errors
from tempcore.extract.periods import THIN_MONTHS
from tempcore.mapping import BOX, Window
from tempcore.sphere.domain import Domain
from tempcore.sphere.surface import elevations, land_fractions
from tempcore.uncertainty.regional import add_regional_errors

# The user is told if the map holds less than this share of a region.
WHOLLY_MAPPED = 0.995
SEA_ERROR_NOTICE = (
    "the sea's error is that of its global mean, so the interval is too narrow for a smaller sea"
)
# Notices that no longer hold for another area, or for another base period.
OF_THE_AREA = re.compile(
    rf"some months (are poorly|have no mean)|{THIN_MONTHS.pattern}|this result maps"
    r"|the sea's error is|the record (lacks|is too short for a spatial)|\d+% of the area is sea"
)
OF_THE_BASELINE = re.compile(r"(the data|the|some calendar months) .*\bbaseline \d{4}-")


def within(
    result: xr.Dataset, area: Domain, baseline: str | None = None, quiet: bool = False
) -> xr.Dataset:
    """The result for an `area` of its map, and for another `baseline` if one is given.

    Only that area's part of the result is read. Whatever does not depend on the area is kept.
    """
    area, notice = _mapped_part(result, area)
    whole = Window.of(result)
    boxes = whole.grid.cell_of(area.lat, area.lon)
    window = _window(whole, boxes)
    place = window.place(boxes)
    areas = np.bincount(place, area.areas[area.cells], window.cells.size).reshape(window.shape)

    own = [name for name in result if variables.row_of(name).belongs_to == "mean"]
    part = result.drop_vars(own).isel(
        lat=_positions(whole.rows, window.rows), lon=_positions(whole.columns, window.columns)
    )
    part = _with_mean(part, areas, area).assign_attrs(domain=_label(area, result))
    part = provenance.without_notices(part, OF_THE_AREA)
    part.attrs.pop("reference_period", None)
    part = provenance.with_notice(part, None if quiet else notice)
    if "climatology" in part:
        part = _at_own_heights(part, area, place)
    part = rebased(part, baseline) if baseline else with_absolute_mean(part)
    return _with_errors(part, area, place) if "cell_jackknife" in part else part


def rebased(result: xr.Dataset, baseline: str | series.Period) -> xr.Dataset:
    """The result with its series, its errors and its map measured from other years."""
    period, notice = series.choose_baseline(result.anomaly, baseline)
    result = provenance.with_notice(provenance.without_notices(result, OF_THE_BASELINE), notice)
    moved = {
        name: result[name].copy(data=series.anomalies(result[name], period).values)
        for name in result
        if variables.row_of(name).rebased
    }
    if "jackknife_anomaly" in result:
        changes = series.anomalies(result.jackknife_anomaly - result.anomaly, period)
        moved["jackknife_anomaly"] = result.jackknife_anomaly.copy(data=changes + moved["anomaly"])
    if "climatology" in result and "field" in result:
        normals = series.monthly_normals(result.field, period)
        moved["climatology"] = result.climatology.copy(data=result.climatology + normals)
    elif "absolute_mean" in result:
        shift = series.monthly_normals(result.anomaly, period).values
        for name, change in (("absolute_mean", shift.mean()), ("normal", shift)):
            if name in result:
                moved[name] = result[name].copy(data=result[name].values + change)
    return with_absolute_mean(named_for(result.assign(moved), period))


def named_for(result: xr.Dataset, period: series.Period) -> xr.Dataset:
    """The result with its base period's name, and with longer means that go with its `anomaly`."""
    name = {"baseline": series.period_text(period)}
    result = results.with_means(result, "anomaly", result.anomaly.assign_attrs(name))
    return result.assign_attrs(name)


def absolute_normals(result: xr.Dataset) -> np.ndarray:
    """The area's mean temperature over the base period, by calendar month."""
    inside = result.weight.values > 0
    return result.climatology.values[:, inside] @ result.weight.values[inside]


def with_absolute_mean(result: xr.Dataset) -> xr.Dataset:
    """Add `absolute_mean`, the weighted mean of the climatology, if there is one."""
    if "climatology" not in result or "weight" not in result:
        return result
    return with_level_errors(variables.add(result, absolute_mean=absolute_normals(result).mean()))


def mapped_boxes(result: xr.Dataset) -> np.ndarray:
    """The grid's cells in which the result's field has values."""
    last = np.flatnonzero(np.isfinite(result.anomaly.values))[-1]
    return Window.of(result).cells[np.isfinite(result.field.variable[last].values)]


def _mapped_part(result: xr.Dataset, area: Domain) -> tuple[Domain, str | None]:
    boxes = Window.of(result).grid.cell_of(area.lat, area.lon)
    kept = np.isin(boxes, mapped_boxes(result))
    share, stored = area.shares[kept].sum(), result.attrs["domain"]
    if not kept.any():
        raise TempcoreError(f"this result maps {stored}, which holds none of the {area.label}")
    part = area
    if not kept.all():
        part = replace(area, areas=area.areas * np.bincount(area.cells, kept, area.areas.size))
    if share >= WHOLLY_MAPPED:
        return part, None
    percent = f"{share:.0%}" if share >= 0.005 else "under 1%"
    return (
        replace(part, label=f"{area.label} (the {percent} of it that the fit mapped)"),
        f"this result maps {stored}, so the mean is of only {percent} of the {area.label}",
    )


def _window(whole: Window, boxes: np.ndarray) -> Window:
    window = Window.around(whole.grid, boxes)
    return replace(window, columns=np.intersect1d(window.columns, whole.columns))


def _positions(axis: np.ndarray, wanted: np.ndarray) -> slice | np.ndarray:
    """Where the wanted values lie on an axis: a slice if it can be, which reads much faster."""
    places = np.searchsorted(axis, wanted)
    return slice(places[0], places[-1] + 1) if np.ptp(places) < places.size else places


def _label(area: Domain, result: xr.Dataset) -> str:
    """The area's words, and those with which a record of one season says so."""
    season = re.search(r", [A-Z][a-z]{2}\b[\w ,]* only$", result.attrs["domain"])
    return area.label + (season[0] if season else "")


def _with_mean(part: xr.Dataset, areas: np.ndarray, area: Domain) -> xr.Dataset:
    inside = areas > 0
    field = np.where(inside, part.field.values, np.float32(np.nan))
    constrained = part.constrained.values & inside
    level, seen = (mapping.mean_of(table, areas / areas.sum()) for table in (field, constrained))
    anomaly = xr.DataArray(level, part.time.coords, attrs={"baseline": part.attrs["baseline"]})
    part = results.with_means(part, "anomaly", anomaly)
    return variables.add(part, coverage=seen, constrained_share=seen).assign(
        field=part.field.copy(data=field),
        constrained=part.constrained.copy(data=constrained),
        weight=mapping.weight_variable(areas, area.surface),
    )


def _at_own_heights(part: xr.Dataset, area: Domain, place: np.ndarray) -> xr.Dataset:
    """Move each box's climatology to the mean height and latitude of the area's part of it."""
    inside, climatology = part.weight.values > 0, part.climatology.values.astype(float)
    total = np.bincount(place, area.shares, inside.size).reshape(inside.shape)
    moved = {}
    for name, by_cell in (("elevation", elevations()[area.cells]), ("latitude", area.lat)):
        if f"{name}_curve" not in part:
            continue
        summed = np.bincount(place, area.shares * by_cell, inside.size).reshape(inside.shape)
        ours, theirs = summed / np.where(inside, total, np.nan), part[f"climate_{name}"]
        curve = part[f"{name}_curve"]
        if name == "elevation" and "climate_lapse" in part:
            climatology += part.climate_lapse.values * (ours - theirs.values) / 1000
        else:
            for month, values in zip(climatology, curve.values, strict=True):
                month += np.interp(ours, curve[curve.dims[1]], values)
                month -= np.interp(theirs.values, curve[curve.dims[1]], values)
        moved[f"climate_{name}"] = theirs.copy(data=ours)
    climatology = np.where(inside, climatology, np.nan).astype(np.float32)
    return part.assign(moved).assign(climatology=part.climatology.copy(data=climatology))


def _with_errors(part: xr.Dataset, area: Domain, place: np.ndarray) -> xr.Dataset:
    share = area.shares
    water, real_water = np.zeros((1, share.size), np.float32), np.zeros(1)
    if "water_share" in part and area.surface != "land":
        sea = 1 if area.surface == "ocean" else 1 - land_fractions()[area.cells]
        open_share = part.water_share.transpose("month", *BOX).values.reshape(12, -1)
        water = np.nan_to_num(open_share)[:, place] * (share * sea).astype(np.float32)
        if not part.water_share.attrs["simulated"]:
            real_water = water.sum(axis=1, dtype=float).round(6)
    if real_water.any() and area.area < 0.5:
        part = provenance.with_notice(part, SEA_ERROR_NOTICE)
    return add_regional_errors(part, area, water, real_water)
