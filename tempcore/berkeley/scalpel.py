"""The scalpel: where to cut each record. Nothing is adjusted; each piece gets its own baseline."""

from concurrent.futures import Executor

import numba
import numpy as np
import pandas as pd
import xarray as xr

from tempcore.berkeley.changepoints import find_steps
from tempcore.berkeley.reference import Neighbours
from tempcore.berkeley.settings import Settings
from tempcore.errors import TempcoreError

# Why a fragment starts. These are the flag values of a result's `fragment_cause`.
CAUSES = ("start_of_record", "gap", "known_break", "step")
GAP, KNOWN_BREAK, STEP = 1, 2, 3
# A neighbour's step shows in the reference too. So the search is repeated with the neighbours'
# steps taken out, the largest first; these are the multiples of the threshold, round by round.
ROUNDS = (2.0, 1.3, 1.0, 1.0)
LEVELLING_SWEEPS = 4


def known_breaks(stations: xr.Dataset, breaks: pd.DataFrame) -> np.ndarray:
    """Mark the months named in a table of `station` and `date`, the first month after a break."""
    if not {"station", "date"} <= set(breaks.columns):
        raise TempcoreError("a table of breaks needs the columns station and date")
    rows = pd.Index(stations.station.values).get_indexer(breaks["station"].astype(str))
    if (rows < 0).any():
        stranger = breaks["station"].iloc[(rows < 0).argmax()]
        raise TempcoreError(f"the breaks name a station that is not in the data: {stranger}")
    dates = pd.to_datetime(breaks["date"].astype(str), format="ISO8601", errors="coerce")
    if dates.isna().any():
        unread = breaks["date"].iloc[dates.isna().to_numpy().argmax()]
        raise TempcoreError(f"cannot read the break date {unread!r}: write it like 1990-01")
    first = stations.time.values[0].astype("datetime64[M]")
    months = (dates.to_numpy().astype("datetime64[M]") - first).astype(int)
    inside = (months >= 0) & (months < stations.sizes["time"])
    marked = np.zeros(stations.value.shape, bool)
    marked[rows[inside], months[inside]] = True
    return marked


def cut_at_gaps(present: np.ndarray, longest: int) -> np.ndarray:
    """Mark each value that follows more than `longest` missing months of its own record.

    >>> cut_at_gaps(np.array([[1, 0, 1, 0, 0, 1]], bool), 1).astype(int).tolist()
    [[0, 0, 0, 0, 0, 1]]
    """
    places = np.flatnonzero(present)
    after = np.flatnonzero(np.diff(places) > longest + 1) + 1
    same_station = places[after] // present.shape[1] == places[after - 1] // present.shape[1]
    cuts = np.zeros(present.shape, bool)
    cuts.ravel()[places[after[same_station]]] = True
    return cuts


def cut_at_steps(
    values: np.ndarray,
    points: np.ndarray,
    cuts: np.ndarray,
    settings: Settings,
    pool: Executor,
) -> np.ndarray:
    """Mark steps against the neighbours, beyond the given `cuts`."""
    values = np.ascontiguousarray(values)
    neighbours = Neighbours(values, points, pool)
    steps = np.zeros(values.shape, bool)
    reference = np.zeros_like(values)
    anomalies = np.full_like(values, np.nan)
    arrays = (values, reference, cuts, steps, neighbours.spans)
    for multiple in ROUNDS:
        for _ in range(LEVELLING_SWEEPS):
            list(pool.map(lambda task: _level(task, *arrays, anomalies), neighbours.tasks))
            neighbours.mean_of(anomalies, reference)
        threshold = multiple * settings.step_threshold
        searches = [pool.submit(_search, task, *arrays, threshold) for task in neighbours.tasks]
        for search in searches:
            search.result()
    return steps


@numba.njit(cache=True, nogil=True)
def _level(
    task: tuple[int, int],
    values: np.ndarray,
    reference: np.ndarray,
    cuts: np.ndarray,
    steps: np.ndarray,
    spans: np.ndarray,
    anomalies: np.ndarray,
) -> None:
    """Shift each fragment so that it agrees on average with its reference."""
    for i in range(task[0], task[1]):
        start, stop = spans[i]
        total, count = 0.0, 0.0
        for t in range(spans[i, 0], stop):
            if values[i, t] == values[i, t]:
                # Months without a reference matter only to a fragment that has no others.
                compared = reference[i, t] == reference[i, t]
                total += values[i, t] - reference[i, t] if compared else 1e-6 * values[i, t]
                count += 1.0 if compared else 1e-6
            if t + 1 == stop or cuts[i, t + 1] or steps[i, t + 1]:
                offset = np.float32(total / max(count, 1e-12))
                for month in range(start, t + 1):
                    anomalies[i, month] = values[i, month] - offset
                start, total, count = t + 1, 0.0, 0.0


@numba.njit(cache=True, nogil=True)
def _search(
    task: tuple[int, int],
    values: np.ndarray,
    reference: np.ndarray,
    cuts: np.ndarray,
    steps: np.ndarray,
    spans: np.ndarray,
    threshold: float,
) -> None:
    for i in range(task[0], task[1]):
        start, stop = spans[i]
        difference = values[i, start:stop] - reference[i, start:stop]
        months = np.flatnonzero(np.isfinite(difference))
        known = np.searchsorted(months, np.flatnonzero(cuts[i, start:stop]))
        found = find_steps(difference[months].astype(np.float64), months % 12, known, threshold)
        steps[i, start:stop] = False
        for place in found:
            steps[i, start + months[place]] = True
