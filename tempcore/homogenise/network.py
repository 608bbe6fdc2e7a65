"""The records laid end to end, each with its neighbours, and the reference series they give."""

from concurrent.futures import Executor
from typing import NamedTuple

import numba
import numpy as np

from tempcore.homogenise.neighbours import FEWEST_REPORTING, choose_neighbours, tasks
from tempcore.sphere.geometry import chord_to_km

# Sums may be reordered, which lets them run several at a time. NaN keeps its meaning.
kernel = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp"}
)

# A record's error is a sum of these over the year: a level, and two phases of an annual cycle.
_ANGLES = np.arange(12) * np.pi / 6
WAVES = np.array([np.ones(12), np.cos(_ANGLES), np.sin(_ANGLES)], np.float32)
# A value takes no part if it is this many standard deviations from the months around it.
OUTLIER_LIMIT = 5.5


class Network(NamedTuple):
    """Where each record lies in a flat table, and which its neighbours are.

    Most of a station-by-month table is empty, so a flat one holds only the whole years that each
    record spans. Station `i`'s month `t` is at `origin[i] + t`, for `start[i] <= t < stop[i]`.
    """

    origin: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray
    #: The weighted mean distance of each station's neighbours, in km.
    distance: np.ndarray
    #: The stations by position. Taking them so makes their order in the file irrelevant.
    order: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, points: np.ndarray, a_year: int, pool: Executor) -> "Network":
        """The network of a station-by-month table, with `a_year` neighbours for each year."""
        spans, neighbours, weights = choose_neighbours(values, points, a_year, pool)
        start, stop = spans[:, 0] // 12 * 12, -(-spans[:, 1] // 12) * 12
        origin = np.cumsum(stop - start) - stop
        km = chord_to_km(np.linalg.norm(points[neighbours] - points[:, None], axis=2))
        distance = (weights * km).sum(axis=1) / (weights.sum(axis=1) + 1e-30)
        return cls(origin, start, stop, neighbours, weights, distance, np.lexsort(points.T))

    def flatten(self, table: np.ndarray, padding: float) -> np.ndarray:
        """A station-by-month table as a flat one."""
        flat = np.full(self.origin[-1] + self.stop[-1], padding, table.dtype)
        for row, origin, start, stop in zip(table, self.origin, self.start, self.stop, strict=True):
            part = row[start:stop]
            flat[origin + start : origin + start + part.size] = part
        return flat

    def locate(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The station and the month of places in a flat table."""
        station = np.searchsorted(self.origin + self.stop, places, side="right")
        return station, places - self.origin[station]

    def first_fragments(self, edges: np.ndarray) -> np.ndarray:
        """Which of the fragments with these `edges` opens each record, followed by their count."""
        return np.searchsorted(edges, np.append(0, self.origin + self.stop))


@kernel
def record(network: Network, flat: np.ndarray, i: int) -> np.ndarray:
    """Station `i`'s part of a flat table."""
    return flat[network.origin[i] + network.start[i] : network.origin[i] + network.stop[i]]


@kernel
def departures(network: Network, values: np.ndarray, corrected: np.ndarray, i: int) -> np.ndarray:
    """Station `i`'s values less the weighted mean of its `corrected` neighbours."""
    zero, own, first = np.float32(0), record(network, values, i), network.start[i]
    sums = np.zeros((3, own.size), np.float32)
    for k in range(network.neighbours.shape[1]):
        j, weight = network.neighbours[i, k], network.weights[i, k]
        if weight == 0:
            break
        start, stop = max(first, network.start[j]), min(network.stop[i], network.stop[j])
        source = corrected[network.origin[j] + start : network.origin[j] + stop]
        at = start - first
        total, mass, count = sums[0][at:], sums[1][at:], sums[2][at:]
        for t in range(source.size):
            reported = source[t] == source[t]
            total[t] += weight * source[t] if reported else zero
            mass[t] += weight if reported else zero
            count[t] += np.float32(reported)
    total, mass, count = sums[0], sums[1], sums[2]
    for t in range(own.size):
        total[t] = own[t] - total[t] / mass[t] if count[t] >= FEWEST_REPORTING else np.nan
    return total


def without_outliers(network: Network, values: np.ndarray, pool: Executor) -> np.ndarray:
    """Each record less its mean, and without the wild values that would pass for two breaks."""
    jobs, centred = tasks(len(network.origin)), values.copy()
    list(pool.map(lambda task: _centre(task, network, centred), jobs))
    kept = centred.copy()
    list(pool.map(lambda task: _drop_outliers(task, network, centred, kept), jobs))
    return kept


@kernel
def _centre(task: tuple[int, int], network: Network, values: np.ndarray) -> None:
    for i in range(task[0], task[1]):
        own, total, count = record(network, values, i), 0.0, 0
        for value in own:
            total += value if value == value else 0.0
            count += value == value
        for t in range(own.size):
            own[t] -= total / count


@kernel
def _drop_outliers(
    task: tuple[int, int], network: Network, values: np.ndarray, kept: np.ndarray
) -> None:
    for i in range(task[0], task[1]):
        series = departures(network, values, values, i)
        months, count, change = np.empty(series.size, np.int64), 0, 0.0
        for t in range(series.size):
            if series[t] == series[t]:
                series[count], months[count] = series[t], t
                change += abs(series[count] - series[max(count - 1, 0)])
                count += 1
        # For normal noise, the standard deviation is 0.886 of the mean absolute change.
        limit = OUTLIER_LIMIT * 0.886 * change / max(count - 1, 1) + 0.1
        for k in range(count):
            # Far from the median of a window is the same as far from over half of its values.
            window, above, below = series[max(k - 6, 0) : min(k + 7, count)], 0, 0
            if abs(series[k] - window[0]) + abs(series[k] - window[-1]) > limit:
                for other in window:
                    above += series[k] - other > limit
                    below += other - series[k] > limit
            if 2 * max(above, below) > window.size:
                record(network, kept, i)[months[k]] = np.nan
