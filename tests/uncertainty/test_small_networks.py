import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tempcore import berkeley, series, templs
from tempcore.berkeley.errors.members import group_count
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import make_domain
from tempcore.stations import station_dataset
from tempcore.uncertainty.resampling import group_stations

EARTH = simulate_earth(10, 2, 1971, 1990)
REGION = "44,54,4,20"
FITS = {
    "berkeley": lambda stations: berkeley.fit(
        stations, region=REGION, settings=berkeley.Settings(cell_degrees=2)
    ),
    "templs": lambda stations: templs.fit(
        stations, region=REGION, method="infill", field=False, uncertainty=True
    ),
}


def places(count, seed):
    lat, lon = np.random.default_rng(seed).uniform((-80, -180), (80, 180), (count, 2)).T
    return xr.Dataset(coords={"lat": ("station", lat), "lon": ("station", lon)})


@given(st.integers(2, 300), st.integers(0, 9))
def test_groups_ignore_order_and_a_newcomer_parts_no_others(count, seed):
    stations, order = places(count + 1, seed), np.random.default_rng(seed).permutation(count + 1)
    groups = group_stations(stations, 8, seed)
    assert set(groups) == set(range(groups.max() + 1)) and groups.max() >= 1
    assert (group_stations(stations.isel(station=order), 8, seed) == groups[order]).all()
    if count != 8:  # up to eight are left out singly
        before = group_stations(stations.isel(station=slice(count)), 8, seed)
        assert ((before[:, None] == before) == (groups[:-1, None] == groups[:-1])).all()


def test_groups_are_about_even_and_follow_the_seed():
    first, second = (group_stations(places(8000, 0), 8, seed) for seed in (0, 1))
    assert np.ptp(np.bincount(first)) < 200
    assert (first == second).mean() == pytest.approx(1 / 8, abs=0.02)


def test_records_of_one_site_still_make_groups():
    one_site = places(1, 0).isel(station=[0] * 20)
    assert np.bincount(group_stations(one_site, 8, 0)).min() == 2


def test_small_networks_take_more_groups_unless_a_number_is_chosen():
    assert [group_count(count, 8) for count in (48, 49, 97)] == [48, 16, 8]
    assert group_count(20, 3) == 3


@pytest.mark.parametrize("method", FITS)
def test_stations_round_one_city_give_bars_that_hold_and_ignore_their_names(method):
    rng = np.random.default_rng(0)
    lat, lon = rng.normal((52.4, 13.4), 0.15, (6, 2)).T
    values = EARTH.anomaly_at(lat, lon).values + rng.normal(0, 0.2, (6, 240))
    result, renamed = (
        FITS[method](
            station_dataset(
                values[rows], first_month="1971-01", lat=lat[rows], lon=lon[rows], ids=list(ids)
            )
        )
        for rows, ids in ((slice(None), "abcdef"), (slice(None, None, -1), "123456"))
    )
    error = result.anomaly - EARTH.true_mean(make_domain("land", REGION))
    error = series.anomalies(error, result.attrs["baseline"])
    assert result.sizes["member"] == 6
    assert (abs(error) <= result.uncertainty).mean() >= 0.88
    assert result.uncertainty.mean() < 2 * 1.96 * error.std()
    np.testing.assert_allclose(renamed.annual_uncertainty, result.annual_uncertainty, rtol=0.01)
