"""TempLS from end to end: weights, offsets, the mean and its map."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from tempcore import mapping, provenance, results, series, variables
from tempcore.answer import THIN_COVERAGE
from tempcore.extract.own_stations import stations_inside, with_count
from tempcore.screening import screen
from tempcore.sphere.domain import Domain, Surface
from tempcore.sphere.regions import Region, parse_region
from tempcore.templs import least_squares, maps
from tempcore.templs.monthly import by_month, monthly_weights
from tempcore.templs.network import (
    Domains,
    choose_domains,
    stray_months,
    usable_network,
)
from tempcore.templs.observer import CoarseTempLS, open_water
from tempcore.templs.settings import Settings, require_choice
from tempcore.templs.weightings import METHODS, Weighting, make_weighting
from tempcore.uncertainty.ensemble import add_ensemble
from tempcore.uncertainty.resampling import USUAL_GROUPS, add_jackknife, leave_out_groups
from tempcore.uncertainty.tables import JACKKNIFE_CELL, cell_axis, jackknife_table, packed


def fit(
    stations: xr.Dataset,
    sst: xr.Dataset | None = None,
    *,
    method: str = "fem",
    start: int | None = None,
    end: int | None = None,
    baseline: str | series.Period | None = None,
    region: str | Path | Region | None = None,
    surface: Surface | None = None,
    settings: Settings | None = None,
    field: bool = True,
    uncertainty: bool = False,
    executor: Executor | None = None,
    stored_weights: bool = True,
    progress: bool = False,
    drop_suspect: bool = False,
) -> xr.Dataset:
    """Fit T = L + G by weighted least squares, and average the anomalies T - L.

    The offsets L are always fitted over the network's whole area, so stations outside a region
    still inform it, and regions add up to the whole when weighted by `area`.

    Parameters:
        stations: A station dataset of temperatures.
        sst: Sea temperatures as a station dataset. With them the mean is of land and ocean, in the
            months that both records cover; without, of land.
        method: The weighting, one of "grid", "infill", "mesh", "loess" and "fem".
        start, end: The first and last year to use; by default those of the data.
        baseline: The years whose mean anomaly is zero, such as `1951-1980`. The default is
            1961-1990, or the data's own years if they cover under half of that.
        region: The area of the mean, as `parse_region` reads it. The default is the globe, or the
            area that a regional network covers.
        surface: "land" or "ocean", to narrow the mean to one of them.
        settings: The constants of the fit and of the weighting.
        field: Whether to keep the monthly map, which `extract` takes regions from.
        uncertainty: Whether to add the error bars and the `ensemble`, and with the map the errors
            cell by cell.
        executor: Where the jackknife's refits run, as from `open_executor`; by default here.
        stored_weights: Whether to keep the weights in the cache folder.
        progress: Whether to show progress on standard error.
        drop_suspect: Whether to leave out the values that `screen` finds suspect.
    Returns:
        The series of every temperature result, such as `anomaly` and `annual_anomaly`, with
        `offset` on `(month, station)`, `n_land_stations`, `coverage` and `area`.

    >>> from tempcore.stations import station_dataset
    >>> warming = np.repeat([0.0, 1.0, 2.0], 12)
    >>> values = np.array([warming + 5, warming + 20])
    >>> values[0, 24:] = np.nan  # the cold station closes
    >>> two = station_dataset(values, first_month="2000-01", lat=[48, 44], lon=[5, 5])
    >>> result = fit(two, baseline="2000-2000", stored_weights=False)
    >>> (result.annual_anomaly.values.round(4) + 0).tolist()
    [0.0, 1.0, 2.0]
    """
    settings, region = settings or Settings(), parse_region(region) if region else None
    require_choice("the method", method, METHODS)
    stations, suspects = screen(stations, start, end, drop=drop_suspect)
    network = usable_network(stations, sst, start, end)
    domains = choose_domains(network, region, surface)
    fitted = fit_network(network, domains, method, settings, stored_weights, progress)
    present = fitted.present
    covered = maps.coverage(fitted.weighting, present)
    result = results.temperature_result(
        np.where(covered > 0, fitted.level, np.nan),
        _counts(present),
        network,
        method=f"TempLS {method}",
        settings=settings,
        domain=domains.wanted.label,
        baseline=baseline,
    ).assign(suspects)
    if domains.wanted.surface == "land" and network.is_sea.any():
        result = provenance.with_notice(result, results.UNEVEN_WARMING)
    result = _with_support(result, network, present, covered, fitted.weights, settings)
    if region and not region.inside.all():
        own_land = stations_inside(region, network.lat.values, network.lon.values)
        own_land &= ~network.is_sea.values & (domains.wanted.surface != "ocean")
        result = with_count(result, _counts(present, own_land))
    result = _with_offsets(result, fitted, network)
    if field:
        tables = (fitted.anomalies, present, fitted.level)
        result = maps.add_field(result, fitted.weighting, *tables, progress)
        result = mapping.add_reporting(result, _land_reports(network))
        del tables
    if not uncertainty:
        return result
    observer = CoarseTempLS(network, fitted.own, fitted.weighting, fitted.weights, fitted.own_level)
    own = _by_cell(fitted) if field else None
    del fitted, present  # the refits need the memory
    result = _with_jackknife(result, network, domains, method, settings, own, executor, progress)
    simulated_sea = bool((network if sst is None else sst).attrs.get("simulated"))
    water = observer.cells.areas[:, observer.cells.is_sea].sum(axis=1)
    if field and water.any():
        window = mapping.Window.of(result)
        sea, open_sea = open_water(network, domains.wanted, window.grid)
        share = (open_sea / np.where(sea > 0, sea, 1))[:, window.cells]
        result = mapping.add_water_share(result, share, simulated_sea)
    return add_ensemble(result, observer, network, 0.0 if simulated_sea else water, by_cell=field)


@dataclass(frozen=True)
class Fitted:
    """The fit as arrays. Tables lie on `(time, station)`; weights are for the wanted domain.

    The offsets were fitted with the weighting `own`, and `own_level` is the mean of its domain.
    """

    weighting: Weighting
    weights: np.ndarray
    offsets: np.ndarray
    anomalies: np.ndarray
    present: np.ndarray
    level: np.ndarray
    own: Weighting
    own_level: np.ndarray


def fit_network(
    network: xr.Dataset,
    domains: Domains,
    method: str,
    settings: Settings,
    stored: bool,
    progress: bool,
) -> Fitted:
    """Fit the offsets over the network's own domain, then integrate over the wanted one."""
    values, present = by_month(network.value.values)

    def weigh(domain: Domain) -> tuple[Weighting, np.ndarray]:
        weighting = make_weighting(method, network.lat, network.lon, domain, settings)
        time = network.time.values
        return weighting, monthly_weights(
            weighting, present, time, stored=stored, progress=progress
        )

    weighting, weights = weigh(domains.own)
    offsets = least_squares.fit_offsets(values, weights, network.time.dt.year.values, settings)
    for first in range(12):
        values[first::12] -= offsets[first]
    level = least_squares.integrate(values, weights)
    own = (weighting, level)
    if not np.array_equal(domains.wanted.areas, domains.own.areas):
        del weights
        weighting, weights = weigh(domains.wanted)
        level = least_squares.integrate(values, weights)
    return Fitted(weighting, weights, offsets, values, present, level, *own)


def _with_jackknife(
    result: xr.Dataset,
    network: xr.Dataset,
    domains: Domains,
    method: str,
    settings: Settings,
    own: np.ndarray | None,
    executor: Executor | None,
    progress: bool,
) -> xr.Dataset:
    """Add the jackknife's series and, given the full fit's `own` surface, each cell's."""
    refit = partial(_refit, domains, method, settings, result.attrs["baseline"], own is not None)
    members = leave_out_groups(
        network, refit, groups=USUAL_GROUPS, seed=0, executor=executor, progress=progress
    )
    result = add_jackknife(result, members)
    if own is None:
        return result
    boxes = _jackknife_boxes(domains.wanted, settings)
    axis = cell_axis(JACKKNIFE_CELL, boxes.window.grid, boxes.cells, "all")
    table = jackknife_table(own, [member.by_cell.values for member in members], axis)
    return result.assign(table.variables)


def _refit(
    domains: Domains,
    method: str,
    settings: Settings,
    baseline: str,
    mapped: bool,
    network: xr.Dataset,
) -> xr.Dataset:
    """A jackknife member: the same area and base period, and no mean in months it cuts off."""
    if (stray := stray_months(np.isfinite(network.value.values))).any():
        network = network.assign(value=network.value.where(xr.DataArray(~stray, dims="time")))
    fitted = fit_network(network, domains, method, settings, stored=False, progress=False)
    monthly = xr.DataArray(fitted.level, {"time": network.time.values})
    member = xr.Dataset({"anomaly": series.anomalies(monthly, baseline)})
    return member.assign(by_cell=(("cell", "time"), _by_cell(fitted))) if mapped else member


def _jackknife_boxes(domain: Domain, settings: Settings) -> maps.MapGrid:
    """The map's boxes, but no finer than its usual ones, as each member has a map a month."""
    usual = maps.MapGrid.over(domain, None)
    is_coarser = (settings.map_degrees or 0) > usual.window.grid.degrees
    return maps.MapGrid.over(domain, settings.map_degrees) if is_coarser else usual


def _by_cell(fitted: Fitted) -> np.ndarray:
    """The surface in the jackknife's boxes, `packed` on `(cell, time)`."""
    boxes = _jackknife_boxes(fitted.weighting.domain, fitted.weighting.settings)
    local = maps.departures(fitted.weighting, fitted.anomalies, fitted.level, boxes.points)[0]
    local += fitted.level[:, None]
    return packed(local.T)


def _with_support(
    result: xr.Dataset,
    network: xr.Dataset,
    present: np.ndarray,
    covered: np.ndarray,
    weights: np.ndarray,
    settings: Settings,
) -> xr.Dataset:
    """Add what each month's mean rests on, and warn of months in which that is little."""
    on_land = _counts(present, ~network.is_sea.values)
    reach = f"within {settings.reach_km:g} km of a reporting station"
    area = weights.sum(axis=1, dtype=float)
    result = variables.add(result, n_land_stations=on_land, coverage=covered, area=area)
    result = variables.add(result, constrained_share=covered)
    result.coverage.attrs["long_name"] = f"share of the domain {reach}"
    time, averaged = result.time.values, np.isfinite(result.anomaly.values)
    if (thin := averaged & (covered < THIN_COVERAGE)).any():
        result = provenance.with_notice(
            result,
            f"some months are poorly sampled, with under {THIN_COVERAGE:.0%} of the area {reach}: "
            f"{series.describe_months(time[thin])}",
        )
    if (blank := ~averaged & present.any(axis=1)).any():
        result = provenance.with_notice(
            result,
            "some months have no mean, as no station is in or near the area then or in that "
            f"month of the base period: {series.describe_months(time[blank])}",
        )
    return result


def _land_reports(network: xr.Dataset) -> np.ndarray:
    present = np.isfinite(network.value.values)
    present[network.is_sea.values] = False
    return present


def _counts(present: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
    # Row by row is many times as fast as counting along an axis.
    return np.array([np.count_nonzero(row & among) for row in present], np.int32)


def _with_offsets(result: xr.Dataset, fitted: Fitted, network: xr.Dataset) -> xr.Dataset:
    """Add the offsets, January first, shifted to go with anomalies from the base period."""
    level = result.anomaly.copy(data=np.where(result.anomaly.isnull(), np.nan, fitted.level))
    shift = series.monthly_normals(level, result.attrs["baseline"]).values
    offsets = np.roll(fitted.offsets, int(network.time.dt.month[0]) - 1, axis=0) + shift[:, None]
    result = result.assign_coords(
        {"month": np.arange(1, 13), **results.station_coordinates(network)}
    )
    return variables.add(result, offset=offsets.astype(np.float32))
