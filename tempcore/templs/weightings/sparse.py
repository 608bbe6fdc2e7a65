"""Conjugate gradients for the sparse systems of the infill and FEM weightings."""

import numba
import numpy as np

from tempcore.errors import TempcoreError

TOLERANCE = 1e-8


def solve(
    diagonal: np.ndarray, neighbours: np.ndarray, couplings: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """Solve A x = right by conjugate gradients, with A's diagonal as the preconditioner.

    A is symmetric and positive definite. Off its diagonal, row i holds `couplings[i, k]` in column
    `neighbours[i, k]`; a short row is padded with couplings of zero.

    >>> neighbours, couplings = np.array([[1], [0]]), np.array([[-1.0], [-1.0]])
    >>> solve(np.array([2.0, 2.0]), neighbours, couplings, np.array([0.0, 3.0])).round(9).tolist()
    [1.0, 2.0]
    """
    # Unsigned columns spare the compiled loop a test for negative indices.
    columns = neighbours.astype(np.uint32, copy=False)
    # A tuple's length is known when the loop is compiled, so the sum along a row is unrolled.
    slots = (0,) * columns.shape[1]
    solution, converged = _iterate(diagonal, columns, couplings, right, slots)
    if not converged:
        raise TempcoreError("conjugate gradients did not converge: raise the Laplace coefficient")
    return solution


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _iterate(
    diagonal: np.ndarray,
    neighbours: np.ndarray,
    couplings: np.ndarray,
    right: np.ndarray,
    slots: tuple,
) -> tuple[np.ndarray, bool]:
    size = len(right)
    solution, direction, product = np.zeros(size), np.zeros(size), np.empty(size)
    residual, inverse = np.empty(size), np.empty(size)
    error = 0.0
    for i in range(size):
        residual[i], inverse[i] = right[i], 1 / diagonal[i]
        error += right[i] ** 2 * inverse[i]
    goal, previous = TOLERANCE**2 * error, error
    for _ in range(10 * size + 10):
        if error <= goal:
            return solution, True
        for i in range(size):
            direction[i] = residual[i] * inverse[i] + error / previous * direction[i]
        curvature = 0.0
        for i in range(size):
            total = diagonal[i] * direction[i]
            for k in range(len(slots)):
                total += couplings[i, k] * direction[neighbours[i, k]]
            product[i] = total
            curvature += total * direction[i]
        step = error / curvature
        previous, error = error, 0.0
        for i in range(size):
            solution[i] += step * direction[i]
            residual[i] -= step * product[i]
            error += residual[i] ** 2 * inverse[i]
    return solution, False
