import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tempcore import berkeley, io, provenance, series, templs
from tempcore.simulate import simulate_earth
from tempcore.stations import month_axis, station_dataset
from tempcore.uncertainty import difference_uncertainty, ensemble_table, trend_uncertainty
from tempcore.uncertainty.ensemble import station_errors
from tempcore.uncertainty.intervals import jackknife_half_width
from tempcore.uncertainty.sea import HALF_LIVES, SEA_ERROR_FILE, sea_errors

EARTH = simulate_earth(200, 3, 1951, 1990)
QUICK = {"field": False, "uncertainty": True, "settings": templs.Settings(fem_divisions=4)}


@pytest.fixture(scope="module")
def globe():
    """The simulated sea, passed off as a real one."""
    sea = EARTH.sst.isel(station=slice(None, None, 3)).assign_attrs(simulated=0)
    return templs.fit(EARTH.stations, sea, stored_weights=False, **QUICK)


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 1000), st.integers(2, 48))
def test_station_errors_give_any_summary_the_jackknifes_interval(seed, groups):
    rng = np.random.default_rng(seed)
    members, summary = rng.normal(size=(groups, 30)), rng.normal(size=30)
    draws, spare = station_errors(members, rng)
    draws = draws @ summary
    np.testing.assert_allclose([spare.mean(), spare.var(), spare @ draws], [0, 1, 0], atol=1e-9)
    expected = jackknife_half_width(xr.DataArray(members @ summary, dims="member"))
    assert 1.96 * np.sqrt(np.mean(draws**2)) == pytest.approx(float(expected))
    assert draws.mean() == pytest.approx(0, abs=1e-9)


def test_every_interval_is_the_ensembles(globe):
    members = globe.ensemble
    assert members.sizes["realization"] == 100
    np.testing.assert_allclose(members.mean("realization"), globe.anomaly, atol=1e-5)
    change = series.period_mean(members, "1981-1990") - series.period_mean(members, "1951-1960")
    for found, summaries in (
        (globe.uncertainty, members),
        (globe.annual_uncertainty, series.annual_means(members)),
        (globe.ten_year_uncertainty, series.ten_year_means(members)),
        (trend_uncertainty(globe).total, series.slope(members)),
        (difference_uncertainty(globe, "1981-1990", "1951-1960").total, change),
    ):
        np.testing.assert_allclose(found, 1.96 * summaries.std("realization"), rtol=1e-3)


def test_the_ensemble_holds_all_three_parts(globe):
    trend = trend_uncertainty(globe)
    assert min(trend.statistical, trend.coverage, trend.sea) > 0 and np.isnan(trend.spatial)
    parts = [globe[f"annual_{kind}_uncertainty"] for kind in ("statistical", "coverage", "sea")]
    np.testing.assert_allclose(globe.annual_uncertainty, np.hypot.reduce(parts), rtol=0.2)
    assert (globe.uncertainty >= globe.statistical_uncertainty).all()


def test_a_stored_result_gives_the_same_answers_and_table(globe, tmp_path):
    io.save_result(globe, tmp_path / "result.nc")
    stored = io.open_result(tmp_path)
    assert trend_uncertainty(stored).total == trend_uncertainty(globe).total
    table = ensemble_table(stored).set_index(["year", "month"])
    np.testing.assert_array_equal(table.loc[1952, 2], globe.ensemble[:, 13])


def test_a_simulated_sea_has_no_ships_to_doubt():
    result = templs.fit(
        EARTH.stations, EARTH.sst.isel(station=slice(0, None, 6)), start=1981, **QUICK
    )
    assert "coverage_error" in result and "sea_error" not in result


def test_the_seas_error_has_the_published_size_and_persists():
    time = xr.DataArray(month_axis("1840-01", 12 * 200), dims="time")
    errors = sea_errors(time, 400, np.random.default_rng(0)).reshape(400, 200, 12)
    sizes = pd.read_csv(SEA_ERROR_FILE, comment="#", index_col="middle")[list(HALF_LIVES)]
    for year, row in ((1842, 1852.5), (1902, 1902.5), (2002, 2002.5), (2038, sizes.index[-1])):
        assert errors[:, year - 1840].std() == pytest.approx(np.hypot.reduce(sizes.loc[row]), 0.08)
    assert errors[:, 60:90].mean(axis=(1, 2)).std() > 0.8 * sizes.bias.loc[1900:1930].mean()


def village(values, first_month="1990-01"):
    count = len(values)
    lat, lon = 47 + np.arange(count) % 3, 8 + np.arange(count) // 3
    return station_dataset(values, first_month=first_month, lat=lat, lon=lon)


def test_a_short_record_says_that_it_has_no_coverage_term():
    result = templs.fit(village(np.random.default_rng(0).normal(size=(9, 36))), **QUICK)
    assert any("too short for a coverage" in text for text in provenance.notices(result))
    np.testing.assert_allclose(result.uncertainty, result.statistical_uncertainty, rtol=1e-4)


@settings(max_examples=6, deadline=None)
@given(st.integers(0, 1000), st.integers(3, 12), st.integers(49, 400), st.sampled_from([0, 1]))
def test_any_small_network_gets_a_finite_coverage_term(seed, count, months, loudness):
    rng = np.random.default_rng(seed)
    values = loudness * rng.normal(size=(count, months))
    values[2:][rng.random((count - 2, months)) < 0.3] = np.nan
    if months > 100:
        values[:, 20:45] = np.nan
    result = templs.fit(village(values, f"1990-{seed % 12 + 1:02d}"), method="grid", **QUICK)
    assert (result.coverage_uncertainty.notnull() == result.anomaly.notnull()).all()
    assert result.coverage_uncertainty.max() < 3 * loudness + 0.01


@pytest.mark.parametrize("months", [range(1, 13), (12, 1, 2)])
@pytest.mark.parametrize("method", [berkeley, templs])
def test_the_odd_months_at_a_records_ends_are_as_sure_as_the_rest(method, months):
    rng = np.random.default_rng(0)
    values = rng.normal(0, 2, 12 * 20 + 3) + rng.normal(0, 0.5, (9, 12 * 20 + 3))
    stations = village(values + np.linspace(0, 2, values.shape[1]), "1989-12")
    stations["value"] = stations.value.where(stations.time.dt.month.isin(months))
    width = method.fit(stations, field=False, uncertainty=True).coverage_uncertainty
    assert width[[0, -2, -1]].max() <= 1.5 * width[1:-2].max() < 1
