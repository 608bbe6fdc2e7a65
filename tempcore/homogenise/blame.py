"""Whether the stations that were left whole are the ones that stepped.

Differences cannot tell a step at one station from the opposite step at all the others. Once the
others are cut, each agrees with its corrected neighbours, so no search of one record undoes it.
Here each cut is judged with those of its neighbours at the same time, which may all shift together.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from tempcore.homogenise.neighbours import FEWEST_REPORTING, tasks
from tempcore.homogenise.network import Network, kernel

# Cuts count as simultaneous within so many months. A record has a say across a gap of so many.
NEAR, LONGEST_GAP = 12, 120
# The chance that a station truly steps within that time, and during a gap.
STEP_CHANCE, GAP_CHANCE = 0.1, 0.3
# The sizes of one step, as measured at different stations, scatter by about this much, in °C.
SCATTER = 0.3
# The climate's means over so many months before and after a date differ by about this much, in °C.
CLIMATE_MONTHS, CLIMATE_JUMP = 96, 0.35
# The blame is in doubt only where one in so many of the stations is cut.
DOUBTFUL = 3


class Pieces(NamedTuple):
    """Each station's `first` fragment, and each fragment's first and last month with a value.

    `step` is the change of level into a fragment, and `chance` how likely one was beforehand.
    """

    first: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    step: np.ndarray
    chance: np.ndarray


def shift_blame(
    network: Network,
    edges: np.ndarray,
    levels: np.ndarray,
    known: np.ndarray,
    spread: float,
    corrected: np.ndarray,
    pool: Executor,
) -> None:
    """Put back into `corrected` what is likelier to be other stations' step than its own.

    The fragments have these `edges` and `levels`, and true steps have the standard deviation
    `spread`. The next search then cuts the stations that stand out.
    """
    first = network.first_fragments(edges)
    origin = np.repeat(network.origin, np.diff(first))
    opens, closes = _first_and_last_values(edges, corrected) - origin
    after_gap = opens - np.roll(closes, 1) > NEAR
    chance = np.select([after_gap, known[edges[:-1]]], [GAP_CHANCE, 1.0], STEP_CHANCE)
    pieces = Pieces(first, opens, closes, np.diff(levels, prepend=0), chance)
    arrays = (network, pieces, spread, corrected)
    list(pool.map(lambda task: _shift(task, *arrays), tasks(len(network.origin))))


@kernel
def _first_and_last_values(edges: np.ndarray, flat: np.ndarray) -> np.ndarray:
    ends = np.empty((2, edges.size - 1), np.int64)
    for k in range(edges.size - 1):
        low, high = edges[k], edges[k + 1] - 1
        while low < high and flat[low] != flat[low]:
            low += 1
        while low < high and flat[high] != flat[high]:
            high -= 1
        ends[0, k], ends[1, k] = low, high
    return ends


@kernel
def _shift(
    task: tuple[int, int], network: Network, pieces: Pieces, spread: float, corrected: np.ndarray
) -> None:
    for i in range(task[0], task[1]):
        start, stop = network.origin[i] + network.start[i], network.origin[i] + network.stop[i]
        shifted = -2 * NEAR - 1
        for fragment in range(pieces.first[i] + 1, pieces.first[i + 1]):
            month = pieces.opens[fragment]
            steps, chances = _steps_around(network, pieces, i, month)
            doubtful = FEWEST_REPORTING < steps.size <= DOUBTFUL * np.count_nonzero(steps)
            if doubtful and month - shifted > 2 * NEAR:
                place = network.origin[i] + month
                before = corrected[max(place - CLIMATE_MONTHS, start) : place]
                after = corrected[place : min(place + CLIMATE_MONTHS, stop)]
                jump = np.nanmean(after) - np.nanmean(before)
                shift = likeliest_shift(steps, chances, jump, spread)
                if shift != 0:
                    shifted = month
                    for t in range(place, stop):
                        corrected[t] += shift


@kernel
def _steps_around(
    network: Network, pieces: Pieces, i: int, month: int
) -> tuple[np.ndarray, np.ndarray]:
    """The steps near a month, zeros too, of station `i` and its neighbours, with their chances."""
    most = network.neighbours.shape[1]
    steps, chances, count = np.empty(most + 1), np.empty(most + 1), 0
    for k in range(-1, most):
        if k >= 0 and network.weights[i, k] == 0:
            break
        j = i if k < 0 else network.neighbours[i, k]
        first, last = pieces.first[j], pieces.first[j + 1] - 1
        reports = (
            first <= last and pieces.opens[first] + NEAR <= month <= pieces.closes[last] - NEAR
        )
        steps[count], chances[count] = 0.0, STEP_CHANCE
        for fragment in range(first + 1, last + 1):
            before, after = pieces.closes[fragment - 1], pieces.opens[fragment]
            if before - NEAR <= month <= after + NEAR:
                steps[count] += pieces.step[fragment]
                chances[count] = max(chances[count], pieces.chance[fragment])
                reports &= after - before <= LONGEST_GAP
        # A documented step says nothing of the others.
        count += reports and chances[count] < 1
    return steps[:count], chances[:count]


@kernel
def likeliest_shift(steps: np.ndarray, chances: np.ndarray, jump: float, spread: float) -> float:
    """The likeliest amount, zero or one of the `steps`, by which all of them are too large.

    `jump` is the change in the corrected climate, to which the shift would be added. Three like
    steps at four stations are likelier to be one opposite step at the fourth:

    >>> likeliest_shift(np.array([1.0, 1.1, 0.9, 0.0]), np.full(4, 0.1), -1.0, 0.7) > 0.8
    True
    """
    best, highest = 0.0, -np.inf
    for k in range(-1, steps.size):
        shift = 0.0 if k < 0 else steps[k]
        likelihood = -(((jump + shift) / CLIMATE_JUMP) ** 2) / 2 if jump == jump else 0.0
        for j in range(steps.size):
            square, chance = (steps[j] - shift) ** 2, chances[j]
            # True steps have long tails: Student's t with four degrees of freedom.
            stepped = chance / spread * (1 + square / (4 * spread**2)) ** -2.5
            whole = (1 - chance) / SCATTER * np.exp(-square / (2 * SCATTER**2))
            likelihood += np.log(stepped + whole)
        if likelihood > highest + 1e-9:
            best, highest = shift, likelihood
    return best
