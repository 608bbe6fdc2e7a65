"""The jackknife over groups of stations, in Tukey's form (see Rohde et al. 2013, eq. 37, 38)."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from hashlib import blake2b
from itertools import chain

import numpy as np
import xarray as xr

from tempcore import provenance, series, variables
from tempcore.errors import TempcoreError
from tempcore.runtime import cache
from tempcore.runtime.code_version import code_version
from tempcore.runtime.parallel import run_and_keep
from tempcore.uncertainty.intervals import add_intervals, jackknife_half_width

#: The paper's number of groups.
USUAL_GROUPS = 8


def group_stations(stations: xr.Dataset, groups: int, seed: int) -> np.ndarray:
    """Each station's group, drawn by lot from its position, so no name or newcomer can move it.

    With no more stations than `groups`, each is a group. Empty groups take no number.
    """
    places = np.rint(1e4 * np.column_stack([stations.lat, stations.lon % 360])).astype("<i8")
    digests = (blake2b(b"%d" % seed + each.tobytes(), digest_size=8).digest() for each in places)
    lots = np.frombuffer(b"".join(digests), "<u8")
    group = np.unique(lots % groups, return_inverse=True)[1]
    if lots.size <= groups or not group.any():  # the second is for records that share one site
        return np.argsort(np.argsort(lots, kind="stable")) % groups
    return group


def deal_groups(ids: np.ndarray, groups: int, seed: int) -> np.ndarray:
    """Deal the stations at random into groups of equal size, whatever order they come in."""
    return np.random.default_rng(seed).permutation(ids.size)[np.argsort(np.argsort(ids))] % groups


def jackknife(
    result: xr.Dataset,
    stations: xr.Dataset,
    refit: partial[xr.Dataset],
    *,
    groups: int = USUAL_GROUPS,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Add any method's jackknife to its result. Finished refits are kept, so a run can resume.

    Parameters:
        result: The result of all the stations.
        stations: Those stations.
        refit: Takes some of them, and gives `anomaly` by month with any zero point. It is a partial
            of an importable function, so that it can be sent to a cluster and can key the cache.
        groups: The number of groups, each of which is left out in turn.
        seed: The seed that deals the stations into groups.
        executor: Where the refits run, by default here.
        progress: Whether to show progress on standard error.
    Returns:
        The result with its members and their intervals.
    """
    members = leave_out_groups(
        stations, refit, groups=groups, seed=seed, executor=executor, progress=progress
    )
    return add_jackknife(result, members)


def leave_out_groups(
    stations: xr.Dataset,
    refit: partial[xr.Dataset],
    *,
    groups: int,
    seed: int,
    executor: Executor | None,
    progress: bool,
) -> list[xr.Dataset]:
    """The jackknife's members: `refit(stations)` with each group left out in turn."""
    if min(groups, stations.sizes["station"]) < 2:
        raise TempcoreError("the jackknife needs at least two groups, and so two stations")
    group = group_stations(stations, groups, seed)
    function = f"{refit.func.__module__}.{refit.func.__qualname__}"
    code = code_version(refit.func.__module__)
    return run_and_keep(
        partial(_without_group, refit, stations, group),
        range(group.max() + 1),
        cache.make_key(function, refit.args, refit.keywords, stations, group, code=code),
        executor=executor,
        label="Jackknife",
        progress=progress,
    )


def add_jackknife(
    result: xr.Dataset, members: list[xr.Dataset] | xr.Dataset, intervals: bool = True
) -> xr.Dataset:
    """Add the members' series, which may come on a `member` axis, and their `intervals`."""
    if isinstance(members, list):
        result = provenance.with_notice(result, *chain(*map(provenance.notices, members)))
        kept = [name for name in ("anomaly", "absolute_mean") if name in members[0]]
        members = xr.concat([each[kept].reindex(time=result.time) for each in members], "member")
    # Each member is aligned with the full fit over the months of the base period that it has.
    changes = series.anomalies(members.anomaly - result.anomaly, result.attrs["baseline"])
    result = variables.add(result, jackknife_anomaly=result.anomaly + changes)
    if "absolute_mean" in members:
        width = jackknife_half_width(members.absolute_mean)
        result = variables.add(result, absolute_mean_uncertainty=width)
    return add_intervals(result) if intervals else result


def _without_group(
    refit: Callable[[xr.Dataset], xr.Dataset],
    stations: xr.Dataset,
    group: np.ndarray,
    left_out: int,
) -> xr.Dataset:
    return refit(stations.isel(station=group != left_out))
