import literal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from literal import scattered

from tempcore.berkeley import Correlation
from tempcore.kriging import KrigingSystem, compact_order
from tempcore.kriging.anderson import Anderson
from tempcore.kriging.neighbourhoods import coarse_to_fine, neighbourhoods
from tempcore.kriging.solver import RunningSolution
from tempcore.kriging.vecchia import Preconditioner
from tempcore.sphere.geometry import distances_km


def test_masked_months_and_self_weights_equal_dense_solves():
    rng, points = np.random.default_rng(4), scattered(500, 4, 0.4)
    present = rng.random((500, 4)) < [1, 0.8, 0.3, 0.01]
    sides = rng.normal(size=(500, 1, 4))
    system = KrigingSystem(Correlation(), points, present, width=48)
    solution, own = system.solve(sides), system.preconditioner.self_weights
    for month, i in enumerate(present.T):
        dense = np.linalg.solve(literal.station_matrix(points[i]), sides[i, 0, month])
        np.testing.assert_allclose(solution[i, 0, month], dense, atol=2e-3)
        assert not solution[~i, 0, month].any() and not own[~i, month].any()
        gap = own[i, month] - np.diag(literal.coefficients(points[i], points[i]))
        assert np.abs(gap).max() < 0.03 and np.abs(gap).mean() < 0.004


@settings(max_examples=15)
@given(st.integers(1, 30), st.integers(1, 100), st.integers(1, 3), st.sampled_from(["f4", "f8"]))
def test_with_every_station_a_neighbour_the_preconditioner_is_the_inverse(
    count, months, sides, dtype
):
    rng, points = np.random.default_rng(months), scattered(count, 4, 0.2)
    # Records open and close, so that some miss whole stretches of months.
    opens, closes = np.sort(rng.integers(-20, 120, (2, count, 1)), axis=0)
    present = (opens <= np.arange(months)) & (np.arange(months) < closes)
    present &= rng.random(present.shape) < 0.9
    vectors = (rng.normal(size=(count, sides, months)) * present[:, None]).astype(dtype)
    nugget = np.full(count, 0.04)  # too small for the entries to be rounded to bytes
    found = Preconditioner(Correlation(), points, present, nugget) @ vectors
    matrix = literal.correlation(points, points) + np.diag(nugget)
    for month, i in enumerate(present.T):
        dense = np.linalg.solve(matrix[i][:, i], vectors[i, :, month])
        np.testing.assert_allclose(found[i, :, month], dense, atol=2e-3)
        assert not found[~i, :, month].any()


def test_anderson_solves_a_slow_linear_iteration_that_outlasts_its_history():
    rng = np.random.default_rng(0)
    shares, target, state = np.geomspace(0.01, 1, 60), rng.normal(size=60), np.zeros(60)
    anderson = Anderson(rng.uniform(0.5, 2, 60))
    for _ in range(80):
        state = anderson.advance(state, shares * (target - state))
    # Plain steps would leave 0.99 ** 80 = 45 % of the slowest part.
    assert np.abs(state - target).max() < 1e-3


def test_anderson_gets_past_a_place_where_the_step_is_small_but_not_zero():
    """The first step nearly vanishes at 0, on the way to the only fixed point at -1."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        shares, state = rng.uniform(0.1, 1, 20), rng.uniform(0.2, 0.5, 20)
        anderson = Anderson(np.ones(20))
        for _ in range(150):
            step, x = -shares * state, state[0]
            step[0] = -(x**2 + 0.01) / (x**2 + 1) * np.tanh(x + 1)
            if np.abs(step).max() < 1e-5:
                break
            state = anderson.advance(state, step)
        assert state[0] == pytest.approx(-1, abs=1e-3)


def test_a_dense_network_solved_through_skeletons_gives_the_literal_weather():
    rng, points = np.random.default_rng(5), scattered(2500, 4, 0.15)
    matrix = literal.station_matrix(points)
    departures = 2 * np.linalg.cholesky(matrix) @ rng.normal(size=(2500, 3))
    system = KrigingSystem(Correlation(), points, np.ones((2500, 3), bool))
    assert system.matrix.multiplications < 0.25 * 2500**2
    fast = departures - Correlation().nugget * system.solve(departures[:, None], 1e-3)[:, 0]
    slow = literal.correlation(points, points) @ np.linalg.solve(matrix, departures)
    assert np.abs(fast - slow).max() < 0.03 and np.std(fast - slow) < 0.004


def test_short_steps_reach_the_solution_and_keep_it_through_a_shift():
    rng, points = np.random.default_rng(6), scattered(600, 4, 0.1)
    present = rng.random((600, 16)) < 0.8
    system = KrigingSystem(Correlation(), points, present)
    running, q = RunningSolution(system, 1e-3, None), rng.uniform(0.5, 1.5, present.shape)
    r, step = rng.normal(size=present.shape), rng.normal(size=16).astype(np.float32)

    def sides(departure):
        return (np.stack([q * departure, q - 1], axis=1) * present[:, None]).astype(np.float32)

    for _ in range(20):
        estimate = running.follow(sides(r), 1)
    running.lower(estimate, step)
    for found in (estimate, running.follow(sides(r - step), 0)):
        np.testing.assert_allclose(found, system.solve(sides(r - step)), atol=5e-3)


@given(st.integers(1, 300), st.floats(0.01, 2))
def test_neighbours_are_the_nearest_that_come_earlier(count, spread):
    points = scattered(count, 4, spread)
    order = coarse_to_fine(points, np.ones(count))
    members = neighbourhoods(points, order, np.ones((count, 1), bool), 8)
    km = distances_km(points, points)
    for place, i in enumerate(order):
        nearest = order[:place][np.argsort(km[i, order[:place]])[:7]]
        assert members[i, 0] == i and set(members[i]) == {i, *nearest}


def test_a_station_beside_an_absent_cluster_gets_neighbours_that_report():
    cluster, around = scattered(61, 4, 0.001), scattered(40, 4, 0.1)
    points, present = np.vstack([around, cluster]), np.ones((101, 2), bool)
    present[40:100, 0] = False
    compact = compact_order(points)
    order = np.argsort(compact)
    members = neighbourhoods(points[compact], order, present[compact], 32)
    assert present[compact][members[order[-1], 1:], 0].sum() >= 3
