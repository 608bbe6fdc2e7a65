"""The sizes of all the steps at once, by least squares on the differences of pairs.

Where two fragments overlap, the mean difference of their values is the difference of their
levels. No neighbour need be free of breaks (Caussinus and Mestre 2004).
"""

from concurrent.futures import Executor

import numpy as np

from tempcore.homogenise.network import WAVES, Network, kernel
from tempcore.homogenise.pairs import Pairs

# The solver stops when what is left would move the fragments' levels by this much, in °C rms.
TOLERANCE = 1e-4
MOST_ITERATIONS = 300
# Slow noise leaves the difference of two fragments this uncertain, however long they overlap (°C).
SLOW_ERROR = 0.1


def fragment_edges(network: Network, cuts: np.ndarray) -> np.ndarray:
    """The places in a flat table at which fragments open, followed by its end."""
    opens = np.append(cuts, True)
    opens[network.origin + network.start] = True
    return np.flatnonzero(opens)


def fit_levels(
    network: Network,
    pairs: Pairs,
    edges: np.ndarray,
    levels: np.ndarray,
    corrected: np.ndarray,
    wave: int,
    expected: np.ndarray,
    usual: np.ndarray,
    passing: float,
    pool: Executor,
) -> None:
    """Improve every fragment's amplitude of one of the `WAVES`, in `levels` and in `corrected`.

    The step into each fragment is taken to be within about `usual` of `expected`, which settles
    those that the pairs leave open. The share `passing` of its variance is due to errors that
    end with their fragment.
    """
    first = network.first_fragments(edges)
    shape = np.tile(WAVES[wave], network.stop.max() // 12)
    arrays = (network, pairs, edges, first, corrected, shape)
    links = list(pool.map(lambda task: _overlaps(task, *arrays), pairs.tasks()))
    links += _expectations(first, levels, expected, usual, passing)
    one, other, weight, difference = map(np.concatenate, zip(*links, strict=True))
    change = _solve(one, other, weight, difference, 2 * len(levels))[: len(levels)]
    levels += change
    subtract(corrected, edges, change, wave)


def _expectations(
    first: np.ndarray, levels: np.ndarray, expected: np.ndarray, usual: np.ndarray, passing: float
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Links that say what levels are expected to do, laid out as `_overlaps` gives its own.

    Each level is a lasting part, which walks at random, plus a part that ends with the fragment.
    The lasting parts are further unknowns, numbered after the levels.
    """
    own = np.arange(len(levels), dtype=np.int32)
    later, lasting = np.setdiff1d(own, first), own + np.int32(len(levels))
    steps = np.zeros(len(levels), np.float32)
    steps[later] = levels[later] - levels[later - 1] - expected[later]
    # The expectation has long tails, so that it hardly shrinks a huge step.
    tails = steps**2 / 4
    walk = (1 - passing) * (usual**2 + tails)[later]
    # A fragment strays as far as the steps at its two ends allow.
    scale, tail = np.minimum(usual, np.roll(usual, -1)), np.maximum(tails, np.roll(tails, -1))
    stray = passing / 2 * (scale**2 + tail)
    return [
        (lasting[later], lasting[later - 1], (1 / walk).astype(np.float32), -steps[later]),
        (own, lasting, (1 / stray).astype(np.float32), np.zeros_like(steps)),
    ]


@kernel
def subtract(flat: np.ndarray, edges: np.ndarray, amplitudes: np.ndarray, wave: int) -> None:
    """Take from each fragment its amplitude of one of the `WAVES`."""
    for k in range(amplitudes.size):
        for place in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
            flat[place] -= amplitudes[k] * WAVES[wave, place % np.uint64(12)]


@kernel
def levels_taken(values: np.ndarray, corrected: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The mean of what has been taken from each fragment's values."""
    levels = np.zeros(edges.size - 1)
    for k in range(levels.size):
        before, after = values[edges[k] : edges[k + 1]], corrected[edges[k] :]
        total, count = 0.0, 0
        for t in range(before.size):
            taken = before[t] - after[t]
            total += taken if taken == taken else 0.0
            count += taken == taken
        levels[k] = total / max(count, 1)
    return levels


@kernel
def _overlaps(
    task: tuple[int, int],
    network: Network,
    pairs: Pairs,
    edges: np.ndarray,
    first: np.ndarray,
    corrected: np.ndarray,
    shape: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each two fragments that overlap, with the weight and the amplitude of their difference."""
    most, count, zero = 0, 0, np.float32(0)
    for pair in range(task[0], task[1]):
        i, j = pairs.first[pair], pairs.second[pair]
        most += first[i + 1] - first[i] + first[j + 1] - first[j]
    one, other = np.empty(most, np.int32), np.empty(most, np.int32)
    weight, amplitude = np.empty(most, np.float32), np.empty(most, np.float32)
    for pair in range(task[0], task[1]):
        i, j = pairs.first[pair], pairs.second[pair]
        p, q, here, there = first[i], first[j], network.origin[i], network.origin[j]
        while p < first[i + 1] and q < first[j + 1]:
            start = max(edges[p] - here, edges[q] - there)
            stop = min(edges[p + 1] - here, edges[q + 1] - there)
            if start < stop:
                a, b = corrected[here + start : here + stop], corrected[there + start :]
                wave, mass, total = shape[start:], zero, zero
                for t in range(a.size):
                    term = (a[t] - b[t]) * wave[t]
                    mass += wave[t] * wave[t] if term == term else zero
                    total += term if term == term else zero
                if mass > 0.01:
                    one[count], other[count], amplitude[count] = p, q, total / mass
                    weight[count] = 1 / (1 / (pairs.weight[pair] * mass) + SLOW_ERROR**2)
                    count += 1
            if edges[p + 1] - here == stop:
                p += 1
            else:
                q += 1
    return one[:count], other[:count], weight[:count], amplitude[:count]


@kernel
def _solve(
    one: np.ndarray,
    other: np.ndarray,
    weight: np.ndarray,
    difference: np.ndarray,
    size: int,
) -> np.ndarray:
    """The x that minimises Σ weight (x[one] - x[other] - difference)², by conjugate gradients."""
    # Differences leave a constant free, and the small anchor holds it at zero.
    anchor = 1e-6
    x, direction, image = np.zeros(size), np.zeros(size), np.zeros(size)
    residual, diagonal = np.zeros(size), np.full(size, anchor)
    for k in range(one.size):
        residual[one[k]] += weight[k] * difference[k]
        residual[other[k]] -= weight[k] * difference[k]
        diagonal[one[k]] += weight[k]
        diagonal[other[k]] += weight[k]
    enough, previous = TOLERANCE**2 * diagonal.sum(), 1.0
    for _ in range(MOST_ITERATIONS):
        left = 0.0
        for f in range(size):
            left += residual[f] ** 2 / diagonal[f]
        if left <= enough:
            break
        for f in range(size):
            direction[f] = residual[f] / diagonal[f] + left / previous * direction[f]
            image[f] = anchor * direction[f]
        for k in range(one.size):
            p, q = np.uint32(one[k]), np.uint32(other[k])
            pull = weight[k] * (direction[p] - direction[q])
            image[p] += pull
            image[q] -= pull
        curvature, previous = 0.0, left
        for f in range(size):
            curvature += direction[f] * image[f]
        for f in range(size):
            x[f] += left / curvature * direction[f]
            residual[f] -= left / curvature * image[f]
    return x
