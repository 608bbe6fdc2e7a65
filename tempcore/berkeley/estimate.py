"""The method from end to end, as arrays: seasons, scalpel, average, and absolute scale."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import provenance, series
from tempcore.berkeley import scalpel
from tempcore.berkeley.averaging import Average
from tempcore.berkeley.climatology import Climatology, station_heights
from tempcore.berkeley.fragments import Fragments, cut_records, fragment_starts
from tempcore.berkeley.quadrature import Quadrature
from tempcore.berkeley.seasons import remove_seasons
from tempcore.berkeley.settings import Settings
from tempcore.errors import TempcoreError
from tempcore.parallel import thread_pool
from tempcore.sphere.geometry import unit_vectors

# A station's annual mean is known well enough for the climatology with so many calendar months.
CALENDAR_MONTHS_NEEDED = 10


@dataclass(frozen=True, eq=False)
class Plan:
    """What to estimate. θ is the mean over `land`; the answer is the mean over `region`."""

    land: Quadrature
    region: Quadrature
    scalpel: bool
    settings: Settings


@dataclass(frozen=True, eq=False)
class Records:
    """The stations, without their seasons and cut into fragments."""

    points: np.ndarray
    cycles: np.ndarray
    fragments: Fragments
    causes: np.ndarray
    dropped: dict[str, int]


def prepare(stations: xr.Dataset, plan: Plan, pool: Executor) -> Records:
    """Remove the seasons and cut the records, at any `known_break` of the dataset too."""
    points = unit_vectors(stations.lat, stations.lon)
    values, cycles = remove_seasons(stations.value.values, stations.time.dt.month.values - 1)
    present = np.isfinite(values)
    why = np.zeros(values.shape, np.int8)
    if plan.scalpel:
        why[scalpel.cut_at_gaps(present, plan.settings.max_gap_months)] = scalpel.GAP
    if "known_break" in stations:
        why[fragment_starts(present, stations.known_break.values)] = scalpel.KNOWN_BREAK
    if plan.scalpel:
        why[scalpel.cut_at_steps(values, points, why > 0, plan.settings, pool)] = scalpel.STEP
    fragments, dropped = cut_records(values, why > 0, stations.time.values, plan.settings)

    # A fragment's cause is that of the last cut before it, as values there may have been dropped.
    places = np.flatnonzero(why)
    last_cut = np.searchsorted(places, np.flatnonzero(fragments.starts), side="right")
    causes = np.append(np.int8(0), why.ravel()[places])[last_cut]
    causes[np.diff(fragments.station, prepend=-1) > 0] = 0
    return Records(points, cycles, fragments, causes, dropped)


def fit_climatology(
    stations: xr.Dataset, records: Records, baselines: np.ndarray, plan: Plan, seasons: bool
) -> tuple[Climatology, np.ndarray]:
    """The climatology, and each station's mean baseline, which is NaN if it took no part."""
    fragments, count = records.fragments, stations.sizes["station"]
    months = np.bincount(fragments.station, fragments.counts, count)
    mean = np.bincount(fragments.station, fragments.counts * baselines, count) / months.clip(1)
    present, calendar = np.isfinite(fragments.values), stations.time.dt.month.values
    seen = sum(present[:, calendar == month].any(axis=1) for month in range(1, 13))
    used = seen >= min(CALENDAR_MONTHS_NEEDED, np.median(np.asarray(seen)[months > 0]))
    points = records.points[used]
    heights = station_heights(points, stations.elevation.values[used])
    targets = np.column_stack([mean, records.cycles])[used, : 13 if seasons else 1]
    climatology = Climatology(points, heights, targets, months[used], plan.land, plan.settings)
    return climatology, np.where(used, mean, np.nan)


def absolute_mean(
    level: xr.DataArray, climatology: Climatology, plan: Plan, baseline: str
) -> float:
    """The region's mean temperature over the baseline: its level plus its mean climatology."""
    region = plan.region
    mean_climate = region.weights @ climatology.at(region.points, region.elevation)[:, 0]
    return float(series.monthly_normals(level, baseline).mean()) + float(mean_climate)


def convergence_warning(average: Average) -> str:
    """What to tell the user of a fit that ran out of passes."""
    moved, remaining = average.history[-1]
    return (
        f"THE FIT DID NOT CONVERGE in {len(average.history)} passes: θ last moved by {moved:.2g} "
        f"°C and the baselines still need a step of {remaining:.2g} °C. Do not quote it; "
        "raise --max-passes"
    )


def refit(plan: Plan, baseline: str, guess: xr.Dataset, stations: xr.Dataset) -> xr.Dataset:
    """The whole fit of some of the stations, for the jackknife, starting from the full fit."""
    # A thin month of the full network is thinner here, and must still get an estimate.
    plan = replace(plan, settings=replace(plan.settings, min_stations=1))
    stations = stations.assign(value=stations.value.where(guess.estimated))
    with thread_pool() as pool:
        try:
            records = prepare(stations, plan, pool)
        except TempcoreError as error:
            raise TempcoreError(
                f"the network is too small for the jackknife; use --no-uncertainty ({error})"
            ) from error
        average = Average(records.fragments, records.points, plan.land, plan.settings, pool)
        _start_from(guess, stations, average)
        average.iterate()
        level = average.theta
        if plan.region is not plan.land:
            level += plan.region.weights @ average.weather(plan.region.points)[0]
    anomaly = xr.DataArray(level, {"time": stations.time.values})
    member = xr.Dataset({"anomaly": anomaly})
    if not average.converged:
        member = provenance.with_notice(member, f"In the jackknife: {convergence_warning(average)}")
    baselines = average.baselines
    del average  # the climatology needs the memory
    climatology, _ = fit_climatology(stations, records, baselines, plan, seasons=False)
    return member.assign(absolute_mean=absolute_mean(anomaly, climatology, plan, baseline))


def _start_from(guess: xr.Dataset, stations: xr.Dataset, average: Average) -> None:
    """Give each fragment the full fit's values for the fragment that holds its middle month."""
    fragments, months = average.fragments, stations.sizes["time"]
    row = pd.Index(guess.station.values).get_indexer(stations.station.values)[fragments.station]
    places = guess.row.values * months + guess["first"].values
    middle = row * months + (fragments.first + fragments.last) // 2
    match = np.maximum(np.searchsorted(places, middle, side="right") - 1, 0)
    same = guess.row.values[match] == row
    offset = np.median((guess.baseline.values[match] - average.baselines)[same])
    average.baselines = np.where(same, guess.baseline.values[match], average.baselines + offset)
    average.reliability = np.where(same, guess.reliability.values[match], 1.0)
