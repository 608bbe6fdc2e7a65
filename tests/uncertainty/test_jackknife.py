from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tempcore import TempcoreError, berkeley, results, series
from tempcore.runtime import cache
from tempcore.stations import station_dataset
from tempcore.uncertainty import difference_uncertainty, jackknife, trend_uncertainty
from tempcore.uncertainty.intervals import jackknife_half_width
from tempcore.uncertainty.resampling import deal_groups

T_7 = stats.t.ppf(0.975, 7)


def plain_mean(shift, stations):
    level = stations.value.mean("station").astype(float) + shift * stations.sizes["station"]
    return xr.Dataset({"anomaly": level, "absolute_mean": stations.value.mean().astype(float)})


def fitted(values, refit=partial(plain_mean, 0), **options):  # noqa: B008
    count = len(values)
    stations = station_dataset(values, first_month="1951-01", lat=np.zeros(count), lon=range(count))
    result = results.temperature_result(
        np.mean(values, axis=0),
        np.full(values.shape[1], count),
        stations,
        method="mean",
        settings=berkeley.Settings(),
        domain="test",
        baseline=None,
    )
    return jackknife(result, stations, refit, **options)


@given(st.lists(st.floats(-5, 5), min_size=8, max_size=8), st.floats(-5, 5))
def test_half_width_equals_tukeys_pseudo_values(members, full):
    pseudo = 8 * full - 7 * np.array(members)
    expected = T_7 * pseudo.std(ddof=1) / np.sqrt(8)
    found = float(jackknife_half_width(xr.DataArray(members, dims="member")))
    assert found == pytest.approx(expected, abs=1e-9)


def test_for_a_mean_of_eight_it_is_the_textbook_interval():
    values = np.random.default_rng(0).normal(size=(8, 600)).astype(np.float32)
    result = fitted(values)
    own = series.anomalies(xr.DataArray(values, {"time": result.time}, ("station", "time")))

    def textbook(by_station):
        return (T_7 * by_station.std("station", ddof=1) / np.sqrt(8)).values

    np.testing.assert_allclose(result.uncertainty, textbook(own), rtol=1e-4)
    np.testing.assert_allclose(result.annual_uncertainty, textbook(series.annual_means(own)), 1e-4)
    np.testing.assert_allclose(
        result.ten_year_uncertainty, textbook(series.ten_year_means(own)), 1e-4
    )
    assert trend_uncertainty(result).total == pytest.approx(textbook(series.slope(own)), rel=1e-4)
    change = series.period_mean(own, "1991-2000") - series.period_mean(own, "1951-1960")
    found = difference_uncertainty(result, "1991-2000", "1951-1960")
    np.testing.assert_allclose((found.value, found.total), (change.mean(), textbook(change)), 1e-4)
    assert np.isnan(found.spatial) and "spatial_uncertainty" not in result


def test_intervals_hold_a_known_mean_95_times_in_100():
    result = fitted(np.random.default_rng(1).normal(size=(200, 3600)))
    # Months outside the base period are 1 + 1/30 times as variable as the mean of 200 stations.
    later = result.sel(time=slice("1991", None))
    assert (abs(later.anomaly) < later.uncertainty).mean() == pytest.approx(0.95, abs=0.012)
    sigma = np.sqrt((later.uncertainty**2).mean()) / T_7
    assert sigma == pytest.approx(np.sqrt((1 + 1 / 30) / 200), rel=0.015)


def test_a_members_level_is_reported_apart_from_its_anomalies():
    rng = np.random.default_rng(2)
    noise, climates = rng.normal(size=(21, 600)), rng.normal(0, 10, (21, 1))
    level = fitted(noise, groups=21)
    shifted = fitted(noise + climates, partial(plain_mean, 5), groups=21)
    np.testing.assert_allclose(level.uncertainty, shifted.uncertainty, atol=1e-4)
    own = (noise + climates).mean(axis=1)
    expected = stats.t.ppf(0.975, 20) * own.std(ddof=1) / np.sqrt(21)
    assert shifted.absolute_mean_uncertainty == pytest.approx(expected, rel=1e-4)


@given(st.integers(2, 100), st.integers(0, 9))
def test_groups_are_even_and_ignore_the_order_of_stations(count, seed):
    ids = np.array([f"S{k}" for k in range(count)])
    order = np.random.default_rng(seed).permutation(count)
    groups = deal_groups(ids, min(8, count), seed)
    assert np.ptp(np.bincount(groups)) <= 1
    assert (deal_groups(ids[order], min(8, count), seed) == groups[order]).all()


CALLS = []


def interrupted_at_the_fourth(stations):
    CALLS.append(1)
    if len(CALLS) == 4:
        raise KeyboardInterrupt
    return plain_mean(0, stations)


def test_an_interrupted_run_resumes():
    values = np.random.default_rng(3).normal(size=(8, 600))
    with pytest.raises(KeyboardInterrupt):
        fitted(values, partial(interrupted_at_the_fourth))
    kept, before = len(cache.entries()), len(CALLS)
    resumed = fitted(values, partial(interrupted_at_the_fourth))
    assert kept >= 3 and len(CALLS) - before == 8 - kept
    xr.testing.assert_equal(resumed.uncertainty, fitted(values).uncertainty)


def test_refuses_what_it_cannot_do():
    with pytest.raises(TempcoreError, match="two stations"):
        fitted(np.ones((1, 600)))
    bare = fitted(np.ones((2, 600))).drop_vars("jackknife_anomaly")
    with pytest.raises(TempcoreError, match="no uncertainties"):
        trend_uncertainty(bare)
