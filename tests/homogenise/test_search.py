from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tempcore.homogenise import Settings, sizes
from tempcore.homogenise.network import departures, record
from tempcore.homogenise.search import Search
from tempcore.seasons import remove_seasons
from tempcore.simulate.regional import simulate_network
from tempcore.sphere.geometry import unit_vectors

CLEAN = {"step_share": 0, "drift_share": 0, "outlier_share": 0}


@pytest.fixture(scope="module")
def pool():
    with ThreadPoolExecutor(2) as threads:
        yield threads


def search_of(stations, pool):
    values = remove_seasons(stations.value.values, stations.time.dt.month.values - 1)[0]
    points = unit_vectors(stations.lat, stations.lon)
    return Search(values, points, np.zeros(values.shape, bool), Settings(), pool)


def as_table(search, flat, months):
    table = np.full((len(search.network.origin), months), np.nan)
    table[search.network.locate(np.arange(flat.size))] = flat
    return table


def test_the_reference_is_the_weighted_mean_of_the_neighbours(pool):
    search = search_of(simulate_network(8, end=1940), pool)
    network, table = search.network, as_table(search, search.values, 480)
    for i in range(8):
        others = table[network.neighbours[i]]
        weights = network.weights[i][:, None] * np.isfinite(others)
        expected = table[i] - np.nansum(weights * others, 0) / weights.sum(0)
        expected[(weights > 0).sum(0) < 2] = np.nan
        found = departures(network, search.values, search.values, i)
        np.testing.assert_allclose(found, expected[network.start[i] : network.stop[i]], atol=1e-5)


@pytest.mark.parametrize("passing", [0.05, 0.5, 0.95])
def test_levels_match_a_literal_least_squares(pool, passing):
    search = search_of(simulate_network(6, 1, end=1950, step_share=1, step_interval=12), pool)
    search.run()
    edges = sizes.fragment_edges(search.network, search.cuts)
    count, usual = edges.size - 1, 0.2
    levels, corrected = np.zeros(count), search.values.copy()
    prior = (np.zeros(count), np.full(count, usual), passing)
    sizes.fit_levels(search.network, search.pairs, edges, levels, corrected, 0, *prior, pool)

    values = as_table(search, search.values, 600)
    fragment = as_table(search, np.repeat(np.arange(count), np.diff(edges)), 600)
    unit, normal, right = np.eye(count), np.zeros((count, count)), np.zeros(count)
    for i, j, weight in zip(*search.pairs, strict=True):
        shared = np.isfinite(values[i] - values[j])
        for p, q in set(zip(fragment[i, shared], fragment[j, shared], strict=True)):
            overlap = (values[i] - values[j])[shared & (fragment[i] == p) & (fragment[j] == q)]
            variance = 1 / (weight * overlap.size) + sizes.SLOW_ERROR**2
            row = unit[int(p)] - unit[int(q)]
            normal += np.outer(row, row) / variance
            right += row * overlap.mean() / variance
    # Each step has the usual variance, and shares the passing part with the next.
    later = np.flatnonzero(search.cuts[edges[:-1]])
    to_steps = unit[later] - unit[later - 1]
    covariance = usual**2 * (np.eye(later.size) - passing / 2 * (abs(later - later[:, None]) == 1))
    expected = np.linalg.lstsq(normal + to_steps.T @ np.linalg.solve(covariance, to_steps), right)[
        0
    ]
    assert count > 12
    np.testing.assert_allclose(levels - levels.mean(), expected, atol=0.003)


@pytest.mark.parametrize("passing", [0, 0.5, 0.9])
def test_the_search_learns_how_much_of_a_step_the_next_undoes(pool, passing):
    faults = {"step_share": 1, "step_interval": 20, "step_spread": 1, "step_passing": passing}
    search = search_of(simulate_network(200, 1, **CLEAN | faults), pool)
    search.run()
    assert search.passing == pytest.approx(passing, abs=0.15)


def test_less_evidence_is_asked_only_where_steps_lean_strongly(pool, monkeypatch):
    def run(step_mean):
        faults = {"step_share": 1, "step_mean": step_mean, "step_spread": 0.2}
        search = search_of(simulate_network(300, 1, **CLEAN | faults), pool)
        search.run()
        return search

    eased = run(-0.3)
    assert eased.easing == 1 and run(0).easing == 0
    monkeypatch.setattr(Search, "ease", lambda _: None)
    assert eased.cuts.sum() > 1.1 * run(-0.3).cuts.sum()


def test_pairs_pin_a_step_that_many_share_on_those_that_took_it(pool):
    stations = simulate_network(15, 3, **CLEAN)
    stepping = np.flatnonzero(stations.value[:, 480:720].count("time") > 220)[:6]
    stations.value[stepping, 600:] -= 1
    search = search_of(stations, pool)
    search.compare_pairs()
    station, month = search.network.locate(np.flatnonzero(search.cuts))
    assert station[abs(month - 600) <= 12].tolist() == stepping.tolist()


def test_wild_values_take_no_part_but_a_huge_step_does(pool):
    stations = simulate_network(9, 4, **CLEAN)
    stations.value[0, [100, 101, 700]] = 60
    stations.value[1, 300:] += 8
    search = search_of(stations, pool)
    assert np.isnan(record(search.network, search.values, 0)[[100, 101, 700]]).all()
    assert np.isfinite(record(search.network, search.values, 1)[294:306]).sum() >= 11


def blamed_on(stations, rows, month, pool, documented=False):
    """The search, run on from cuts that are put at these rows."""
    search = search_of(stations, pool)
    search.cuts[search.network.origin[rows] + month] = True
    if documented:
        search.known[:] = search.cuts
    for _ in range(search.settings.rounds):
        search.correct_levels()
        search.compare_with_neighbours()
    station, months = search.network.locate(np.flatnonzero(search.cuts))
    return station[abs(months - month) <= 24].tolist()


def complete_network(count, seed):
    stations = simulate_network(count, seed, **CLEAN)
    return stations.isel(station=(stations.value[:, 400:800].count("time") > 370).values)


@pytest.mark.parametrize("seed", range(4))
def test_a_step_that_was_blamed_on_all_the_others_returns_to_its_station(pool, seed, monkeypatch):
    stations = complete_network(6, seed)
    stations.value[0, 600:] += 1.2
    others = np.arange(1, stations.sizes["station"])
    assert blamed_on(stations, others, 600, pool) == [0]
    monkeypatch.setattr("tempcore.homogenise.search.shift_blame", lambda *_: None)
    assert blamed_on(stations, others, 600, pool) != [0]


def test_documented_steps_keep_their_blame_though_most_stations_share_them(pool):
    stations = complete_network(8, 1)
    stepping = np.arange(2, stations.sizes["station"])
    stations.value[stepping, 600:] -= 1.2
    assert stepping.size > 3
    assert blamed_on(stations, stepping, 600, pool, documented=True) == stepping.tolist()
