"""Filling the holes of a field with values that vary as much as those that were seen.

Kriging gives the most likely value, which fades to zero away from the data. Conditional simulation
adds what kriging would have missed in a random field of the same variance and correlation.
"""

import numpy as np
from scipy import linalg

from tempcore.sphere.geometry import EARTH_RADIUS_KM

# The correlation is a mixture of bell curves of these widths, in km, and of a cell's own noise.
WIDTHS_KM = 62.5 * 2.0 ** np.arange(8)
LEAST_NOISE = 0.02
DISTANCE_BINS = 60
# The usual correlation halves in this distance, about as Rohde et al. (2013) and Hansen and
# Lebedeff (1987) found. The power makes it smoother than an exponential, and rougher than a bell.
HALVING_KM, DECAY_POWER = 1100.0, 1.5
# A cell's variance leans on cells this near, in km, and far from them on its latitude's.
NEIGHBOURLY_KM = 400.0
LATITUDE_WEIGHT = 0.1
# Keeps the fit to latitude from running wild beyond a network that spans few latitudes.
LATITUDE_RIDGE = 0.002
SMALLEST_VARIANCE = 1e-8


def chords_km(points: np.ndarray) -> np.ndarray:
    """Straight-line distances, in which a bell curve is a valid correlation on the sphere."""
    return EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * points @ points.T, 0))


def local_spread(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A standard deviation for every cell, seen or not, from values on `(cell, sample)`."""
    counts = np.isfinite(values).sum(axis=1)
    if not counts.any():
        return np.full(len(points), np.sqrt(SMALLEST_VARIANCE))
    variance = np.nansum(values**2, axis=1) / counts.clip(1) + SMALLEST_VARIANCE
    weight, polar = counts / counts.max(), points[:, 2] ** 2
    polar = polar - np.average(polar, weights=weight)
    slope = (weight * polar) @ np.log(variance) / (weight @ (polar**2 + LATITUDE_RIDGE))
    by_latitude = np.exp(slope * polar)
    ratio = variance / by_latitude
    near = np.exp(-chords_km(points) / NEIGHBOURLY_KM) * weight
    usual = np.average(ratio, weights=weight)
    local = (near @ ratio + LATITUDE_WEIGHT * usual) / (near.sum(axis=1) + LATITUDE_WEIGHT)
    return np.sqrt(by_latitude * local)


def fit_covariance(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """The covariance that cells share, fitted to pairs by distance, and a cell's own variance."""
    from scipy.optimize import nnls  # slow to import, and a question to a result never needs it

    seen, filled = np.isfinite(values).astype(np.float32), np.nan_to_num(values)
    km, pairs = chords_km(points), np.triu_indices(len(points), 1)
    variance = max(float((filled**2).sum() / max(seen.sum(), 1)), SMALLEST_VARIANCE)
    bins = (DISTANCE_BINS * np.sqrt(km[pairs] / (2 * EARTH_RADIUS_KM))).astype(int)
    counts = (seen @ seen.T)[pairs]
    cell_pairs, apart, total, distance, product = (
        np.bincount(bins, each)
        for each in (None, km[pairs], counts, counts * km[pairs], (filled @ filled.T)[pairs])
    )
    shares = np.zeros(WIDTHS_KM.size)
    if (used := cell_pairs > 0).any():
        distance = np.where(total > 0, distance / total.clip(1), apart / cell_pairs.clip(1))[used]
        found = np.where(total > 0, product / total.clip(1), np.nan)[used]
        curves = np.exp(-0.5 * (distance[:, None] / WIDTHS_KM) ** 2)
        # Far pairs are many but say the same thing, so each distance counts alike.
        shares = nnls(curves, _with_usual_decay(distance, found, variance), maxiter=1000)[0]
        # A curve too narrow to reach the nearest pair would only fit noise.
        shares[curves.max(axis=0) < 0.1] = 0
    shares *= min(1, (1 - LEAST_NOISE) * variance / max(shares.sum(), SMALLEST_VARIANCE))
    shared = np.zeros_like(km)
    for share, width in zip(shares[shares > 0], WIDTHS_KM[shares > 0], strict=True):
        shared += share * np.exp(-0.5 * (km / width) ** 2)
    return shared, variance - shares.sum()


def _with_usual_decay(km: np.ndarray, covariance: np.ndarray, variance: float) -> np.ndarray:
    """The covariance by distance. Where no pair shows it, it fades from the last that one does.

    Stations round one city would otherwise take a whole country to share their weather.

    >>> km = np.array([0, 1100, 2200])
    >>> _with_usual_decay(km, np.array([4, np.nan, 0.1]), 5).round(2).tolist()
    [4.0, 2.0, 0.1]
    """
    reach, known = (np.append(0, km) / HALVING_KM) ** DECAY_POWER, np.append(variance, covariance)
    last = np.maximum.accumulate(np.where(np.isfinite(known), np.arange(known.size), 0))
    return (known[last] * 0.5 ** (reach - reach[last]))[1:]


def joint_covariance(points: np.ndarray, is_sea: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The covariance of cells of air and water, whose values have been scaled alike.

    Nearly all the holes are in the air, so its correlation serves both. Across a coast that is
    weakened by as much as the values show.
    """
    in_air = np.where(is_sea[:, None], np.nan, values)
    shared, own = fit_covariance(points, in_air if np.isfinite(in_air).any() else values)
    seen, filled = np.isfinite(values).astype(np.float32), np.nan_to_num(values)
    across = shared[np.ix_(is_sea, ~is_sea)]
    expected = (across**2 * (seen[is_sea] @ seen[~is_sea].T)).sum()
    found = (across * (filled[is_sea] @ filled[~is_sea].T)).sum()
    shared[is_sea[:, None] != is_sea] *= np.clip(found / max(expected, SMALLEST_VARIANCE), 0, 1)
    return shared + own * np.eye(len(points))


def complete(values: np.ndarray, covariance: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """Values on `(cell, sample)` with their NaNs drawn at random, given all the others.

    `shocks` are normal numbers of unit variance on `(sample, cell, draw)`, and so lies the answer.

    >>> twins = np.array([[1, 0.999], [0.999, 1]])
    >>> shocks = np.random.default_rng(0).normal(size=(1, 2, 3))
    >>> complete(np.array([[5.0], [np.nan]]), twins, shocks).round().tolist()
    [[[5.0, 5.0, 5.0], [5.0, 5.0, 5.0]]]
    """
    root, precision = np.linalg.cholesky(covariance), np.linalg.inv(covariance)
    fields = np.einsum("ij,sjd->sid", root, shocks, optimize=True)
    for field, column in zip(fields, values.T, strict=True):
        seen, holes = np.flatnonzero(np.isfinite(column)), np.flatnonzero(np.isnan(column))
        surprise = column[seen, None] - field[seen]
        # The same kriging either way: solve whichever system is the smaller.
        if 0 < seen.size < holes.size:
            rows = covariance[seen]
            field[holes] += rows[:, holes].T @ solve_positive(rows[:, seen], surprise)
        elif seen.size and holes.size:
            rows = precision[holes]
            field[holes] -= solve_positive(rows[:, holes], rows[:, seen] @ surprise)
        field[seen] = column[seen, None]
    return fields


def solve_positive(matrix: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Solve a symmetric, positive definite system."""
    factor = linalg.cho_factor(matrix.T, lower=True, check_finite=False)
    return linalg.cho_solve(factor, sides, check_finite=False)


def red_noise(
    rng: np.random.Generator, shape: tuple[int, ...], autocorrelation: float
) -> np.ndarray:
    """AR(1) noise of unit variance, with this correlation from one row to the next."""
    noise = rng.standard_normal(shape)
    noise[1:] *= np.sqrt(1 - autocorrelation**2)
    for row in range(1, len(noise) if autocorrelation else 0):
        noise[row] += autocorrelation * noise[row - 1]
    return noise
