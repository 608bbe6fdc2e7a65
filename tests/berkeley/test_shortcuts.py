"""Each short cut of the fit and of its members, against the long way."""

from dataclasses import replace

import numpy as np
import pytest

from tempcore import berkeley, series
from tempcore.berkeley import fragments
from tempcore.berkeley.errors import relevelling
from tempcore.berkeley.quadrature import Quadrature
from tempcore.berkeley.solver.iteration import Average
from tempcore.runtime.parallel import thread_pool
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import make_domain
from tempcore.sphere.grids import EqualAreaGrid
from tempcore.uncertainty.resampling import group_stations

SETTINGS = berkeley.Settings(cell_degrees=10, jackknife_groups=4)


@pytest.fixture(scope="module")
def stations():
    return simulate_earth(400, seed=6, start=1951, end=1980).stations


def test_chosen_rows_in_blocks_give_the_fragments_of_their_own_table(stations, monkeypatch):
    known = np.random.default_rng(0).random(stations.value.shape) < 0.002
    stations = stations.assign(known_break=(("station", "time"), known))
    rows, unused = np.flatnonzero(np.arange(400) % 5), np.arange(360) < 14
    before = stations.value.values.copy()
    fast = fragments.prepare(stations, True, SETTINGS, rows=rows, unused_months=unused)
    np.testing.assert_array_equal(stations.value, before)

    some = stations.isel(station=rows)
    some.value.values[:, unused] = np.nan
    monkeypatch.setattr(fragments, "STATIONS_PER_TASK", rows.size)
    slow = fragments.prepare(some, True, SETTINGS)
    assert set(slow.fragments.cause) == {0, 1, 2, 3} and fast.dropped == slow.dropped
    np.testing.assert_array_equal(fast.points, slow.points)
    for name in ("station", "cause", "counts", "month", "value", "reports"):
        fast_part, slow_part = (getattr(each.fragments, name) for each in (fast, slow))
        np.testing.assert_allclose(fast_part, slow_part, rtol=0, atol=1e-5)


def test_the_baselines_system_is_the_factors_product_less_what_theta_takes_up(stations):
    records = fragments.prepare(stations, True, SETTINGS)
    land = Quadrature.over(make_domain("land"), EqualAreaGrid(10))
    step = np.random.default_rng(0).normal(size=records.fragments.counts.size)
    with thread_pool() as pool:
        solver = Average(records.fragments, records.points, land, SETTINGS, pool).baseline_step
        found = solver._system(np.ones(step.size))[0](step)
    expected = -np.diff(solver.links * np.diff(step), prepend=0, append=0)
    for rows in solver.rows:
        factor = rows.toarray().astype(float)
        level, errors = factor.sum(axis=1), factor @ step
        expected += factor.T @ (errors - level * (level @ errors) / (level @ level))
    np.testing.assert_allclose(found, expected, atol=1e-6 * abs(expected).max())


def test_the_slips_are_the_same_however_the_draws_are_parted(stations, monkeypatch):
    parted = berkeley.fit(stations, field=False, settings=SETTINGS)
    monkeypatch.setattr(relevelling, "PARTS", 1)
    whole = berkeley.fit(stations, field=False, settings=SETTINGS)
    np.testing.assert_allclose(parted.coverage_error, whole.coverage_error, atol=1e-4)


def test_members_scatter_as_do_tight_fits_from_a_cold_start(stations):
    result = berkeley.fit(stations, field=False, settings=SETTINGS)
    groups, tight = group_stations(stations, 4, 0), replace(SETTINGS, tolerance=1e-4)
    options = {"uncertainty": False, "field": False, "settings": tight}
    cold = [berkeley.fit(stations.isel(station=groups != k), **options).anomaly for k in range(4)]
    warm = list(result.jackknife_anomaly.transpose("member", "time"))
    # The slow errors, which a warm start could hide, count for more in the years' means.
    for means in (lambda each: each, series.annual_means):
        found, wanted = (np.array([means(each) for each in side]) for side in (warm, cold))
        found, wanted = found - found.mean(axis=0), wanted - wanted.mean(axis=0)
        print("spread", found.std() / wanted.std(), "error", (found - wanted).std() / wanted.std())
        assert found.std() == pytest.approx(wanted.std(), rel=0.02)
        assert (found - wanted).std() < 0.1 * wanted.std()
