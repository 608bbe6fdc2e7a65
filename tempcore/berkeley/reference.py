"""What each station's neighbours say it should have read: the scalpel's reference series."""

from concurrent.futures import Executor

import numba
import numpy as np
from scipy.spatial import KDTree

from tempcore.sphere.geometry import km_to_chord

# Neighbours are taken nearest first, until every year of a record has this many.
NEIGHBOURS_A_YEAR = 16
MOST_NEIGHBOURS = 48
CANDIDATES = 250
FARTHEST_KM = 2000.0
# A neighbour counts only if their month-to-month changes overlap this often and correlate so well.
FEWEST_SHARED_CHANGES = 24
WEAKEST_CORRELATION = 0.3
# With fewer neighbours in a month, a step could not be told from a neighbour's own.
FEWEST_REPORTING = 2
ROWS_PER_TASK = 512


class Neighbours:
    """Each station's well-correlated neighbours, weighted by how closely they track it."""

    def __init__(self, values: np.ndarray, points: np.ndarray, pool: Executor) -> None:
        self.pool = pool
        self.present = np.isfinite(values)
        self.spans = np.column_stack(
            [self.present.argmax(axis=1), values.shape[1] - self.present[:, ::-1].argmax(axis=1)]
        )
        self.spans[~self.present.any(axis=1)] = 0
        self.tasks = [
            (top, min(top + ROWS_PER_TASK, len(values)))
            for top in range(0, len(values), ROWS_PER_TASK)
        ]
        self.rows = np.zeros((len(values), MOST_NEIGHBOURS), np.int32)
        self.weights = np.zeros(self.rows.shape, np.float32)
        years = np.add.reduceat(self.present, np.arange(0, values.shape[1], 12), 1, np.int8) >= 6
        tree = KDTree(points)

        def choose(task: tuple[int, int]) -> None:
            near = tree.query(
                points[slice(*task)], CANDIDATES, distance_upper_bound=km_to_chord(FARTHEST_KM)
            )[1]
            _choose(task[0], near, values, years, self.spans, self.rows, self.weights)

        list(pool.map(choose, self.tasks))

    def mean_of(self, anomalies: np.ndarray, out: np.ndarray) -> None:
        """Put the neighbours' weighted mean in `out`, with NaN where too few of them report."""
        arrays = (anomalies, self.spans, self.rows, self.weights, out)
        list(self.pool.map(lambda task: _weighted_means(task, *arrays), self.tasks))


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _change_statistics(first: np.ndarray, second: np.ndarray) -> tuple:
    """For two records' month-to-month changes: their count, correlation and mean squared gap."""
    zero = np.float32(0)
    count, own, other, shared = zero, zero, zero, zero
    first_later, second_later = first[1:], second[1:]
    for t in range(first_later.size):
        a, b = first_later[t] - first[t], second_later[t] - second[t]
        both = a + b == a + b
        a, b = (a if both else zero), (b if both else zero)
        count += np.float32(both)
        own += a * a
        other += b * b
        shared += a * b
    return count, shared / np.sqrt(own * other + 1e-12), (own + other - 2 * shared) / (count + 1e-9)


@numba.njit(cache=True, nogil=True)
def _choose(
    top: int,
    candidates: np.ndarray,
    values: np.ndarray,
    years: np.ndarray,
    spans: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
) -> None:
    for offset in range(len(candidates)):
        i, taken = top + offset, 0
        wanted = years[i] * NEIGHBOURS_A_YEAR
        still_wanted = wanted.sum()
        for j in candidates[offset]:
            if j == len(values) or taken == MOST_NEIGHBOURS or still_wanted == 0:
                break
            start, stop = max(spans[i, 0], spans[j, 0]), min(spans[i, 1], spans[j, 1])
            useful = 0
            for year in range(start // 12, (stop + 11) // 12):
                useful += years[j, year] and wanted[year] > 0
            # The last places are kept for neighbours that fill a fair part of what is lacking.
            enough = (
                1 if taken < NEIGHBOURS_A_YEAR else still_wanted / (4 * (MOST_NEIGHBOURS - taken))
            )
            if j == i or useful < enough:
                continue
            count, correlation, gap = _change_statistics(
                values[i, start:stop], values[j, start:stop]
            )
            if count < FEWEST_SHARED_CHANGES or correlation < WEAKEST_CORRELATION:
                continue
            # The floor keeps a near copy of the record from becoming its whole reference.
            rows[i, taken], weights[i, taken] = j, (gap + 0.2) ** -2
            taken += 1
            for year in range(start // 12, (stop + 11) // 12):
                wanted[year] -= years[j, year] and wanted[year] > 0
            still_wanted -= useful


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _weighted_means(
    task: tuple[int, int],
    anomalies: np.ndarray,
    spans: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    zero = np.float32(0)
    sums = np.empty((3, anomalies.shape[1]), np.float32)
    for i in range(task[0], task[1]):
        sums[:, spans[i, 0] : spans[i, 1]] = 0
        for k in range(rows.shape[1]):
            j, weight = rows[i, k], weights[i, k]
            if weight == 0:
                break
            shared = slice(max(spans[i, 0], spans[j, 0]), min(spans[i, 1], spans[j, 1]))
            source = anomalies[j][shared]
            total, mass, count = sums[0][shared], sums[1][shared], sums[2][shared]
            for t in range(source.size):
                reported = source[t] == source[t]
                total[t] += weight * source[t] if reported else zero
                mass[t] += weight if reported else zero
                count[t] += np.float32(reported)
        for t in range(spans[i, 0], spans[i, 1]):
            out[i, t] = sums[0, t] / sums[1, t] if sums[2, t] >= FEWEST_REPORTING else np.nan
