import numpy as np
import pytest
import xarray as xr
from scipy import stats

from tempcore import TempcoreError, series
from tempcore.simulate import Faults, simulate_earth
from tempcore.simulate.faults import draw_faults
from tempcore.sphere.domain import make_domain
from tempcore.sphere.grids import LatLonGrid
from tempcore.sphere.surface import land_fraction_at


@pytest.fixture(scope="module")
def earth():
    return simulate_earth(n_stations=600)


def test_a_seed_fixes_the_earth_and_faults_are_drawn_apart():
    small = {"n_stations": 60, "start": 1991, "end": 2000}
    first, again, other = (simulate_earth(seed=seed, **small) for seed in (1, 1, 2))
    xr.testing.assert_identical(first.stations, again.stations)
    assert not np.array_equal(first.stations.lat, other.stations.lat)
    tame = simulate_earth(seed=1, outlier_share=0, **small)
    left = first.stations.value - tame.stations.value - first.errors.outlier
    assert abs(left).max() < 0.011 and abs(first.errors.outlier).max() > 4


def test_records_are_the_truth_plus_a_fixed_climate_plus_the_planted_errors(earth):
    stations = earth.stations
    truth = earth.anomaly_at(stations.lat, stations.lon).values
    climate = (stations.value - truth - sum(earth.errors.data_vars.values())).groupby("time.month")
    assert (climate.max() - climate.min()).max() < 0.011
    assert all(abs(error).max() > 0.5 for error in earth.errors.data_vars.values())


def test_the_true_mean_is_the_mean_of_the_true_field():
    earth, domain = simulate_earth(start=1991, end=1995), make_domain("land", "nh")
    areas = domain.areas_on(LatLonGrid(1)) / domain.area
    direct = earth.true_field(1).values.reshape(60, -1) @ areas
    np.testing.assert_allclose(earth.true_mean(domain), direct, atol=0.01)


def test_the_network_is_on_land_and_grows_from_clusters(earth):
    stations = earth.stations
    early, late = (stations.value.sel(time=year).notnull().any("time") for year in ("1855", "1985"))
    assert (land_fraction_at(stations.lat, stations.lon) > 0).all()
    assert late.sum() > 4 * early.sum() and (stations.lat[early] > 20).mean() > 0.8
    assert stations.lat[late].min() < -65 < stations.lat[early].min()
    assert all(each.attrs["simulated"] for each in (stations, earth.sst, earth.precipitation))


def test_the_arctic_warms_fastest_the_sea_freezes_and_rain_is_skewed(earth):
    arctic, globe = (
        float(series.slope(earth.true_mean(make_domain("land and ocean", region))))
        for region in ("70,90", "globe")
    )
    assert arctic > 2 * globe > 0
    sea = earth.sst
    assert sea.value.min() >= -1 and sea.value[sea.lat > 60].isnull().mean() > 0.2
    rain = earth.precipitation.value.values
    assert np.nanmin(rain) >= 0 and stats.skew(rain[:8], axis=1, nan_policy="omit").min() > 0.5


def test_the_air_warms_over_ice_while_the_water_cannot():
    earth = simulate_earth(n_stations=10, start=1961, end=2020)
    water, air = earth.sst_grid.sst, earth.true_field(5)
    pack, tropics = {"lat": 87.5}, {"lat": 2.5, "lon": slice(-170, -100)}
    assert series.slope(air.sel(pack).mean("lon")) > 2
    assert abs(series.slope(water.sel(pack).mean("lon"))) < 0.2
    assert float(water.min()) == pytest.approx(-1.8) and water.sel(lat=-87.5).isnull().all()
    assert series.anomalies((water - air).sel(tropics)).std() == pytest.approx(0.12, abs=0.01)


@pytest.mark.parametrize("wrong", [{"n_stations": 3}, {"start": 2000, "end": 1990}, {"seed": -1}])
def test_impossible_earths_are_refused(wrong):
    with pytest.raises(TempcoreError):
        simulate_earth(**wrong)


@pytest.mark.parametrize("passing", [0, 0.5, 1])
def test_passing_steps_keep_their_spread_and_undo_each_other(passing):
    faults = Faults(step_share=1, step_interval=5, step_mean=-0.1, step_passing=passing)
    jumps = np.diff(draw_faults(np.random.default_rng(0), faults, (400, 1200))["step"])
    steps = jumps[jumps != 0]
    assert (steps.mean(), steps.std()) == pytest.approx((-0.1, faults.step_spread), abs=0.03)
    assert np.corrcoef(steps[1:], steps[:-1])[0, 1] == pytest.approx(-passing / 2, abs=0.06)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("step_passing", 1.2),
        ("step_passing", -0.1),
        ("step_interval", 0),
        ("step_spread", -1),
        ("step_season", -1),
        ("drift_spread", np.nan),
    ],
)
def test_faults_that_cannot_be_drawn_are_refused_by_name(name, value):
    with pytest.raises(TempcoreError, match=name):
        simulate_earth(10, **{name: value})
