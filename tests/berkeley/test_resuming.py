from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from tempcore import berkeley
from tempcore.berkeley.solver import solving
from tempcore.runtime import cache
from tempcore.simulate import simulate_earth
from tempcore.uncertainty.resampling import group_stations

SETTINGS = berkeley.Settings(cell_degrees=10, jackknife_groups=3)


@pytest.fixture(scope="module")
def earth():
    return simulate_earth(150, seed=2, start=1976, end=1990)


@pytest.fixture
def solved(monkeypatch):
    """The number of stations in each fit that was really made."""
    sizes, solve = [], solving.solve

    def counting(records, *args, **options):
        sizes.append(len(records.points))
        return solve(records, *args, **options)

    monkeypatch.setattr(solving, "solve", counting)
    return sizes


def members(earth, seed=0):
    return (150 - np.bincount(group_stations(earth.stations, 3, seed))).tolist()


def test_the_uncertainties_build_on_the_fit_and_other_questions_on_both(earth, solved):
    plain = berkeley.fit(earth.stations, uncertainty=False, settings=SETTINGS)
    full = berkeley.fit(earth.stations, settings=SETTINGS)
    assert solved == [150, *members(earth), 150]  # the last has no cuts
    xr.testing.assert_identical(
        full[list(plain)].drop_attrs(deep=False), plain.drop_attrs(deep=False)
    )
    options = {"region": "nh", "baseline": "1981-1990", "sst": earth.sst_grid, "settings": SETTINGS}
    asked = berkeley.fit(earth.stations, **options)
    assert len(solved) == 5
    cache.clear()
    xr.testing.assert_allclose(asked, berkeley.fit(earth.stations, **options))
    assert len(solved) == 10


def test_an_interrupted_run_repeats_neither_the_fit_nor_finished_members(
    earth, solved, monkeypatch
):
    solve = solving.solve

    def stopping(*args, **options):
        if len(solved) == 2:
            raise KeyboardInterrupt
        return solve(*args, **options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(solving, "solve", stopping)
        berkeley.fit(earth.stations, field=False, settings=SETTINGS)
    assert solved == [150, members(earth)[0]]
    assert berkeley.fit(earth.stations, field=False, settings=SETTINGS).sizes["member"] == 3
    assert solved == [150, *members(earth), 150]


def test_whatever_can_change_the_fit_makes_a_new_one(earth, solved):
    options = {"uncertainty": False, "field": False, "settings": SETTINGS}
    warmer = earth.stations.copy(deep=True)
    warmer.value[0] += 0.01
    for stations, change in (
        (earth.stations, {}),
        (earth.stations.assign_attrs(source="the same, renamed"), {}),
        (warmer, {}),
        (earth.stations.assign_coords(lat=earth.stations.lat * 0.999), {}),
        (earth.stations, {"scalpel": False}),
        (earth.stations, {"start": 1977}),
        (earth.stations, {"settings": replace(SETTINGS, outlier_limit=3.0)}),
    ):
        berkeley.fit(stations, **options | change)
    assert len(solved) == 6


def test_settings_that_only_the_errors_use_repeat_no_fit(earth, solved):
    options = {"field": False, "scalpel": False}
    berkeley.fit(earth.stations, settings=SETTINGS, **options)
    later = replace(SETTINGS, reference_period=(1980, 1990), latitude_knots=8)
    berkeley.fit(earth.stations, settings=later, **options)
    assert solved == [150, *members(earth)]
    berkeley.fit(earth.stations, settings=replace(SETTINGS, jackknife_seed=1), **options)
    assert solved[4:] == members(earth, seed=1)
    berkeley.fit(earth.stations, settings=SETTINGS, uncertainty=False, refresh=True, **options)
    assert solved[7:] == [150]
