"""`fit`: station records in, the Berkeley Earth land average out."""

from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import provenance, variables
from tempcore.berkeley import fragments, ocean
from tempcore.berkeley.areas import Areas
from tempcore.berkeley.errors.members import jackknife
from tempcore.berkeley.model import Model
from tempcore.berkeley.result import build_result
from tempcore.berkeley.scalpel import known_breaks
from tempcore.berkeley.settings import Settings
from tempcore.berkeley.solver import solving
from tempcore.berkeley.solver.memory import require_memory, result_bytes
from tempcore.errors import TempcoreError
from tempcore.runtime import cache
from tempcore.screening import screen
from tempcore.series import Period, choose_baseline
from tempcore.sphere.regions import Region
from tempcore.stations import require_temperature, select_years

PAPER = Settings()


def fit(
    stations: xr.Dataset,
    *,
    sst: xr.Dataset | None = None,
    sea_ice: ocean.SeaIce = "air",
    start: int | None = None,
    end: int | None = None,
    baseline: str | Period | None = None,
    region: str | Path | Region | None = None,
    scalpel: bool = True,
    breaks: pd.DataFrame | None = None,
    drop_suspect: bool = False,
    uncertainty: bool = True,
    field: bool = True,
    settings: Settings = PAPER,
    executor: Executor | None = None,
    progress: bool = False,
    refresh: bool = False,
) -> xr.Dataset:
    """The mean temperature of the land, or of land and ocean, after Rohde et al. (2013).

    The fit and its refits are kept in the cache. An interrupted call resumes from them, and one
    that differs only in the sea, the region, the baseline or what it adds does not repeat them.

    Parameters:
        stations: Land temperatures. Every station informs the fit, wherever the region lies.
        sst: Sea temperatures to blend in, as a grid or as points.
        sea_ice: What stands for sea that freezes: the "air" over it, or the "water".
        start, end: The first and last year to use, by default all.
        baseline: The years that anomalies are measured from, by default 1961-1990.
        region: The area to average over, by default all that the stations cover.
        scalpel: Whether to cut records at gaps, and at steps against their neighbours.
        breaks: Further cuts, as a table of `station` and `date`.
        drop_suspect: Whether to leave out the values that are found suspect.
        uncertainty: Whether to add the error bars and the ensemble.
        field: Whether to add the maps, and all else that `tempcore.extract` needs.
        settings: The method's constants.
        executor: Where the jackknife's refits run, by default here.
        progress: Whether to show progress on standard error.
        refresh: Whether to solve again even if the cache holds this fit.
    Returns:
        The result. With the sea, `land_part` gives the land alone. Absolute temperatures are
        ``result.field.groupby("time.month") + result.climatology``.

    >>> from tempcore.simulate import simulate_earth
    >>> from tempcore.sphere.domain import make_domain
    >>> from tempcore.series import annual_means, anomalies
    >>> earth = simulate_earth(n_stations=600, start=1971, end=1990)
    >>> result = fit(earth.stations, uncertainty=False, field=False)
    >>> truth = anomalies(earth.true_mean(make_domain("land")))
    >>> round(float(abs(annual_means(result.anomaly - truth)).mean()), 2)
    0.02
    """
    if sst is None and sea_ice != "air":
        raise TempcoreError(f"the choice of {sea_ice!r} at sea ice needs sea temperatures (--sst)")
    require_temperature(stations)
    require_memory(stations, start, end)
    stations, suspects = screen(stations, start, end, drop=drop_suspect)
    stations = _land_stations(stations, start, end, breaks)
    areas = Areas.choose(stations, region, sst is not None, settings)
    mapped = field or areas.region is not None  # a region is cut from the maps
    # The result's own size is known only now.
    size = result_bytes(areas.map_cells, mapped, uncertainty, sst is not None)
    require_memory(stations, per_month=size)
    sea = None
    if sst is not None and areas.region and not areas.region.has_sea:
        unused = f"{areas.region.name} is land alone, so the sea temperatures are not used"
        stations = provenance.with_notice(stations, unused)
    elif sst is not None:
        sea = ocean.prepare(sst, stations, areas.degrees, sea_ice=sea_ice, baseline=baseline)
        sea = areas.widen(sea, stations)
    plan = solving.Plan(areas.land_cells, scalpel, settings)
    model = Model(stations, solve_once(stations, plan, baseline, progress, refresh), plan, mapped)
    members = None
    if uncertainty:  # the refits need most memory, so they come before anything is mapped
        members = jackknife(model, areas, sea, mapped, executor, progress)
    result = build_result(model, members, areas, sea, baseline, mapped)
    if not field:
        result = variables.without(result, "map", "cells", "reports", "records")
    return result.assign(suspects).assign_attrs(known_breaks=0 if breaks is None else len(breaks))


def _land_stations(
    stations: xr.Dataset, start: int | None, end: int | None, breaks: pd.DataFrame | None
) -> xr.Dataset:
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


def solve_once(
    stations: xr.Dataset,
    plan: solving.Plan,
    baseline: str | Period | None = None,
    progress: bool = False,
    refresh: bool = False,
) -> xr.Dataset:
    """The slow part, from the cache if these stations were fitted in this way before."""
    # Neither the name of the file nor its notices can change the fit.
    key = plan.key(stations.drop_attrs(deep=False))
    if refresh or (solved := cache.load(key)) is None:
        records = fragments.prepare(stations, plan.scalpel, plan.settings, progress)
        # A baseline that cannot be used is refused now, not after the fit.
        estimated = np.where(records.fragments.reports, 0.0, np.nan)
        choose_baseline(stations.time.copy(data=estimated), baseline)
        solved = solving.solve(records, plan, progress=progress).assign_attrs(key=key)
        del records
        cache.store(key, solved)
    return solved
