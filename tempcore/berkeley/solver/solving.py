"""The slow part of the method, from fragments to a dataset that the cache can keep."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from tempcore import provenance, variables
from tempcore.berkeley.fragments import Records
from tempcore.berkeley.quadrature import Quadrature
from tempcore.berkeley.settings import Settings
from tempcore.berkeley.solver import solution
from tempcore.berkeley.solver.iteration import Average
from tempcore.runtime import cache
from tempcore.runtime.code_version import code_version
from tempcore.runtime.parallel import thread_pool
from tempcore.runtime.resources import return_freed_memory

# The settings that only the climatology and the errors use.
USED_LATER = ("latitude_knots", "reference_period", "jackknife_groups", "jackknife_seed")
# What a refit takes from the full fit.
FIRST_GUESS = [
    f"fragment_{x}" for x in ("station", "start", "end", "months", "baseline", "reliability")
]
# A station's annual mean is known well enough for the climatology with so many calendar months.
CALENDAR_MONTHS_NEEDED = 10


@dataclass(frozen=True, eq=False)
class Plan:
    """What to estimate. θ is the mean over `land`."""

    land: Quadrature
    scalpel: bool
    settings: Settings

    def key(self, *data: object) -> str:
        """The cache's key for solving these data in this way."""
        settings = replace(self.settings, **{name: getattr(Settings, name) for name in USED_LATER})
        return cache.make_key(*data, replace(self, settings=settings), code=code_version(__name__))


def solve(
    records: Records,
    plan: Plan,
    start: tuple[xr.Dataset, np.ndarray] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """θ, the fragments' baselines and weights, and the kriging's solution, as a dataset.

    Its variables are named as in a result, but months are given by their place on the time axis.

    `start` is such a dataset for more stations, with the rows of these in it. Its baselines and
    weights are the first guess, and the coverage, which only the full fit reports, is left out.
    """
    thorough = start is None
    return_freed_memory()
    with thread_pool() as pool:
        average = Average(
            records.fragments, records.points, plan.land, plan.settings, pool, thorough, progress
        )
        if start is not None:
            _start_from(*start, average)
        average.iterate()
    return_freed_memory()
    solved = _as_dataset(records, average).assign(solution.pack(average.epochs, thorough))
    del average
    return_freed_memory()
    return provenance.with_dropped(solved, records.dropped)


def _start_from(start: xr.Dataset, rows: np.ndarray, average: Average) -> None:
    """Give each fragment the mean of the full fit's values over the months that it spans."""
    fragments, months = average.fragments, average.reports.size
    station, first, last, counts, *values = (start[name].values for name in FIRST_GUESS)
    # With the records laid end to end, a sum over a span is the rise of a running total.
    theirs = station.astype(int)[:, None] * (months + 1) + np.column_stack([first, last + 0.5])
    ours = rows[fragments.station] * (months + 1) + [fragments.first - 0.25, fragments.last + 0.75]

    def summed(each: np.ndarray) -> np.ndarray:
        total = np.cumsum(each, dtype=float)
        running = np.column_stack([total - each, total])
        return np.diff(np.interp(ours, theirs.ravel(), running.ravel()), axis=0)[0]

    shared = summed(counts)
    same = shared > 0.5
    baselines, reliability = (summed(counts * each) / shared.clip(0.5) for each in values)
    offset = np.median((baselines - average.baselines)[same])
    average.baselines = np.where(same, baselines, average.baselines + offset)
    average.reliability = np.where(same, reliability, 1.0)


def _as_dataset(records: Records, average: Average) -> xr.Dataset:
    fragments, time, count = records.fragments, records.time, len(records.points)
    station, month, weight = average.outliers()
    moved, remaining = np.array(average.history).T
    months = np.bincount(fragments.station, fragments.counts, count)
    mean = np.bincount(fragments.station, fragments.counts * average.baselines, count)
    seen = fragments.calendar_months(count)
    used = seen >= min(CALENDAR_MONTHS_NEEDED, np.median(seen[months > 0]))
    mean = np.where(used, mean / months.clip(1), np.nan)
    axes = {"time": time, "month": np.arange(1, 13)}
    return variables.add(
        xr.Dataset(coords=axes, attrs={"converged": int(average.converged)}),
        n_stations=fragments.reports.astype(np.int32),
        typical_misfit=average.typical_misfit,
        seasonal_cycle=records.cycles,
        station_baseline=mean,
        fragment_station=fragments.station.astype(np.int32),
        fragment_start=fragments.first,
        fragment_end=fragments.last,
        fragment_months=fragments.counts.astype(np.int32),
        fragment_cause=fragments.cause,
        fragment_baseline=average.baselines,
        fragment_reliability=average.reliability,
        outlier_station=station.astype(np.int32),
        outlier_time=month,
        outlier_weight=weight,
        theta=average.theta,
        theta_change=moved,
        baseline_step=remaining,
    )
