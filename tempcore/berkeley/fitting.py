"""`fit`: station records in, the Berkeley Earth land average out."""

import logging
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import provenance, results
from tempcore.berkeley import estimate, output
from tempcore.berkeley.averaging import Average
from tempcore.berkeley.quadrature import Quadrature, cell_size
from tempcore.berkeley.scalpel import known_breaks
from tempcore.berkeley.settings import Settings
from tempcore.berkeley.spatial_error import Cells, add_spatial_error
from tempcore.errors import TempcoreError
from tempcore.parallel import thread_pool
from tempcore.series import Period, choose_baseline
from tempcore.sphere.domain import choose_domain
from tempcore.sphere.grids import EqualAreaGrid, LatLonGrid
from tempcore.sphere.regions import Region
from tempcore.stations import require_temperature, select_years
from tempcore.uncertainty import jackknife

log = logging.getLogger("tempcore")

METHOD = "Berkeley Earth kriging average"
# Jackknife members need only be close compared with their own scatter.
MEMBER_SLACK = 10


def fit(
    stations: xr.Dataset,
    *,
    start: int | None = None,
    end: int | None = None,
    baseline: str | Period | None = None,
    region: str | Path | Region | None = None,
    scalpel: bool = True,
    breaks: pd.DataFrame | None = None,
    uncertainty: bool = True,
    field: bool = True,
    settings: Settings = Settings(),  # noqa: B008 (it is frozen)
    executor: Executor | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """The mean temperature of the land, by the method of Rohde et al. (2013).

    Every station informs the fit, and the mean is over the land of `region`. `scalpel` cuts
    records at gaps and at steps against their neighbours. `breaks`, a table of `station` and
    `date`, adds cuts of your own, with or without it. `uncertainty` adds the jackknife, whose
    refits run on `executor`, and the spatial error. `field` adds the maps.

    Absolute temperatures are `result.field.groupby("time.month") + result.climatology`.

    >>> from tempcore.simulate import simulate_earth
    >>> from tempcore.sphere.domain import make_domain
    >>> from tempcore.series import annual_means, anomalies
    >>> earth = simulate_earth(n_stations=600, start=1971, end=1990)
    >>> result = fit(earth.stations, uncertainty=False, field=False)
    >>> truth = anomalies(earth.true_mean(make_domain("land")))
    >>> round(float(abs(annual_means(result.anomaly - truth)).mean()), 2)
    0.01
    """
    stations = _land_stations(stations, start, end, breaks)
    whole = choose_domain(stations, "land")
    wanted = choose_domain(stations, "land", region) if region else whole
    degrees = settings.cell_degrees or cell_size(whole)
    grid = EqualAreaGrid(degrees)
    land = Quadrature.over(whole, grid)
    plan = estimate.Plan(land, Quadrature.over(wanted, grid) if region else land, scalpel, settings)

    with thread_pool() as pool:
        if progress:
            log.info("Removing the seasons%s", " and cutting the records" * scalpel)
        records = estimate.prepare(stations, plan, pool)
        reports = np.isfinite(records.fragments.values).sum(axis=0)
        # A baseline that cannot be used is refused now, not after the fit.
        choose_baseline(stations.time.copy(data=np.where(reports, 0.0, np.nan)), baseline)
        average = Average(records.fragments, records.points, land, settings, pool, progress)
        average.iterate()
        cells = _cells(average, plan)
        if field:
            boxes = LatLonGrid(degrees)
            maps = output.Maps.of(average, boxes, Quadrature.over(wanted, boxes))

    level = xr.DataArray(
        average.theta + cells.region @ cells.weather, {"time": stations.time.values}
    )
    result = results.temperature_result(
        level.values,
        reports,
        provenance.with_dropped(stations, records.dropped),
        method=METHOD,
        settings=settings,
        domain=wanted.label,
        baseline=baseline,
    ).assign_attrs(scalpel=int(scalpel), known_breaks=0 if breaks is None else len(breaks))
    result = output.add_fit(result, stations, records, average, cells)
    if not average.converged:
        result = provenance.with_notice(result, estimate.convergence_warning(average))
    del average  # what follows needs the memory

    baselines, period = result.fragment_baseline.values, result.attrs["baseline"]
    climatology, means = estimate.fit_climatology(stations, records, baselines, plan, field)
    result = output.add_station_climate(result, records, climatology, means, land)
    result["absolute_mean"] = (
        (),
        estimate.absolute_mean(level, climatology, plan, period),
        results.celsius("mean temperature over the baseline"),
    )
    if field:
        result = maps.add_to(result, climatology)
        del maps
    if not uncertainty:
        return result

    result = add_spatial_error(result, cells, settings)
    guess = xr.Dataset(
        {
            "row": ("fragment", records.fragments.station),
            "first": ("fragment", records.fragments.first),
            "baseline": ("fragment", baselines),
            "reliability": result.fragment_reliability,
            "estimated": result.anomaly.notnull(),
        },
        {"station": stations.station.values},
    )
    del records, cells
    loose = replace(plan, settings=replace(settings, tolerance=MEMBER_SLACK * settings.tolerance))
    return jackknife(
        result,
        stations,
        partial(estimate.refit, loose, period, guess),
        groups=settings.jackknife_groups,
        seed=settings.jackknife_seed,
        executor=executor,
        progress=progress,
    )


def _land_stations(
    stations: xr.Dataset, start: int | None, end: int | None, breaks: pd.DataFrame | None
) -> xr.Dataset:
    require_temperature(stations)
    if breaks is not None:
        marked = known_breaks(stations, breaks)
        stations = stations.assign(known_break=(("station", "time"), marked))
    if (at_sea := stations.is_sea.values).all():
        raise TempcoreError("the Berkeley Earth average is of land, but these are sea temperatures")
    if at_sea.any():
        stations = provenance.with_dropped(
            stations.isel(station=~at_sea), {"sea points, as the average is of land": at_sea.sum()}
        )
    return select_years(stations, start, end)


def _cells(average: Average, plan: estimate.Plan) -> Cells:
    """The fit on the land's cells, followed by any cells that only the region has."""
    land, region = plan.land, plan.region
    extra = ~np.isin(region.cells, land.cells)
    points = np.vstack([land.points, region.points[extra]])
    position = pd.Index(np.append(land.cells, region.cells[extra])).get_indexer(region.cells)
    land_weights = np.append(land.weights, np.zeros(extra.sum()))
    region_weights = np.bincount(position, region.weights, len(points))
    return Cells(points, land_weights, region_weights, *average.weather(points))
