from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import xarray as xr

from tempcore import TempcoreError, provenance, series, templs
from tempcore.mapping import FIELD_STEP
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import make_domain
from tempcore.stations import combine, station_dataset

EARTH = simulate_earth(n_stations=700, start=1971, end=1990)
BASELINE = "1971-1990"
fit = partial(templs.fit, baseline=BASELINE, field=False, stored_weights=False)
every_method = pytest.mark.parametrize("method", templs.METHODS)


def rms(values):
    return float(np.sqrt((values**2).mean()))


def truth(surface="land and ocean", region="globe"):
    return series.anomalies(EARTH.true_mean(make_domain(surface, region)), BASELINE)


def village(values, first_month="1971-01", **more):
    """A few stations in France."""
    count = len(values)
    lat, lon = np.linspace(44, 49, count), 2 + np.arange(count) % 3
    return station_dataset(values, first_month=first_month, lat=lat, lon=lon, **more)


def blank(stations, months):
    return stations.assign(value=stations.value.where(~stations.time.isin(stations.time[months])))


@every_method
def test_the_true_mean_and_field_are_recovered(method):
    result = fit(EARTH.stations, EARTH.sst, method=method, field=True)
    field = series.anomalies(EARTH.true_field(), BASELINE)
    assert result.attrs["domain"] == "global land and ocean"
    monthly, annual = (0.08, 0.033) if method == "grid" else (0.036, 0.013)
    assert rms(result.anomaly - truth()) < monthly
    assert rms(result.annual_anomaly - series.annual_means(truth())) < annual
    assert xr.corr(result.field.where(result.constrained), field) > 0.8
    mean = result.field.weighted(result.weight).mean(["lat", "lon"])
    np.testing.assert_allclose(mean, result.anomaly, atol=FIELD_STEP / 2)


@every_method
def test_an_exact_model_is_fitted_exactly_whatever_the_gaps(method):
    rng = np.random.default_rng(0)
    level, normals = rng.normal(size=100), rng.normal(10, 8, (9, 12))
    calendar = (np.arange(100) + 7) % 12
    values = np.where(rng.random((9, 100)) < 0.75, normals[:, calendar] + level, np.nan)
    result = fit(village(values, "1971-08"), method=method, baseline="1973-1977", field=True)
    expected = series.anomalies(result.anomaly.copy(data=level), "1973-1977")
    np.testing.assert_allclose(result.anomaly, expected, atol=1e-5)
    rebuilt = result.offset.values[calendar].T + result.anomaly.values
    np.testing.assert_allclose(rebuilt[np.isfinite(values)], values[np.isfinite(values)], atol=1e-4)
    assert abs(result.field - expected).max() < FIELD_STEP


def test_the_solvers_agree_and_so_nearly_do_the_two_global_terms():
    def annual(**settings):
        chosen = templs.Settings(**settings)
        return fit(EARTH.stations, EARTH.sst, method="infill", settings=chosen).annual_anomaly

    by_month, by_year = annual(), annual(global_term="year")
    np.testing.assert_allclose(annual(solver="cg"), by_month, atol=1e-6)
    np.testing.assert_allclose(annual(solver="cg", global_term="year"), by_year, atol=1e-6)
    assert 0 < rms(by_year - by_month) < 2e-4


@every_method
def test_order_a_constant_and_the_longitude_convention_change_nothing(method):
    stations = EARTH.stations.isel(station=slice(250), time=slice(48))
    order = np.random.default_rng(0).permutation(250)
    values = stations.value.values.copy()
    values[np.isfinite(values).sum(axis=1).argmax()] += 25
    other = station_dataset(
        values[order], first_month="1971-01", lat=stations.lat[order], lon=stations.lon[order] % 360
    )
    first, second = (
        fit(each, method=method, baseline="1971-1974", field=True) for each in (stations, other)
    )
    np.testing.assert_allclose(second.anomaly, first.anomaly, atol=1e-5)
    np.testing.assert_allclose(second.field, first.field, atol=1.5 * FIELD_STEP)


@every_method
@pytest.mark.parametrize(
    "tiles",
    [
        [{"surface": "land"}, {"surface": "ocean"}],
        [{"region": "-90,11"}, {"region": "11,90,-33,170"}, {"region": "11,90,170,327"}],
    ],
    ids=["surfaces", "boxes"],
)
def test_regions_that_tile_the_domain_add_up_to_the_whole(method, tiles):
    run = partial(fit, EARTH.stations, EARTH.sst, method=method, start=1988, baseline="1988-1990")
    whole, parts = run(), [run(**tile) for tile in tiles]
    np.testing.assert_allclose(sum(part.area for part in parts), whole.area, atol=1e-6)
    total = sum(part.anomaly * part.area for part in parts) / whole.area
    # The mesh integrates a part by quadrature; the grid's area changes from month to month.
    np.testing.assert_allclose(
        total, whole.anomaly, atol={"mesh": 3e-3, "grid": 5e-3}.get(method, 1e-6)
    )


@pytest.mark.parametrize(
    "surface, region",
    [("land", "globe"), ("ocean", "globe"), ("land and ocean", "sh"), ("land", "35,70,-10,40")],
)
def test_regional_series_match_the_true_regional_means(surface, region):
    result = fit(EARTH.stations, EARTH.sst, region=region, surface=surface)
    expected = truth(surface, region)
    assert result.attrs["domain"] == make_domain(surface, region).label
    assert rms(result.anomaly - expected) < 0.24 * rms(expected)
    assert rms(result.anomaly - expected) < 0.4 * rms(truth() - expected)


def test_stations_outside_a_region_inform_it():
    lat, lon = EARTH.stations.lat, EARTH.stations.lon
    around = EARTH.stations.isel(station=~((abs(lat - 50) < 4) & (abs(lon - 15) < 6)).values)
    result = fit(around, region="47,53,10,20", field=True)
    assert xr.corr(result.anomaly, truth("land", "47,53,10,20")) > 0.93
    assert result.field.notnull().all()
    # A small area gets fine cells, and only its own.
    assert result.lat.values[[0, 1, -1]].tolist() == [47.125, 47.375, 52.875]


def test_without_sea_the_domain_is_land_and_a_regional_network_is_never_global():
    result = fit(EARTH.stations, field=True)
    assert result.attrs["domain"] == "global land"
    assert result.field.sel(lat=-42.5, lon=-122.5).isnull().all()
    france = village(np.random.default_rng(0).normal(size=(4, 240)))
    assert fit(france).attrs["domain"].startswith("the area that the stations cover")
    with_sea = fit(france, EARTH.sst, method="grid", surface="land")
    assert "global" not in with_sea.attrs["domain"]
    assert any("regional" in notice for notice in provenance.notices(with_sea))


def test_places_out_of_reach_are_flagged_and_such_months_have_no_mean():
    values = np.random.default_rng(0).normal(size=(2, 240))
    values[1, :24] = np.nan
    apart = station_dataset(values, first_month="1971-01", lat=[48, -25], lon=[5, 135])
    result = fit(apart, region="globe", field=True)
    in_australia = result.constrained.sel(lat=-27.5, lon=132.5)
    assert in_australia.values.tolist() == [False] * 24 + [True] * 216
    assert not result.constrained.sel(lat=-12.5, lon=-57.5).any()
    assert (result.field.notnull() == (result.weight > 0)).all()
    assert result.coverage[0] < result.coverage[-1] < 0.1
    assert "poorly sampled" in provenance.notices(result)[0]
    australia = fit(apart, region="-35,-15,120,150")
    assert australia.anomaly.isnull().values.tolist() == [True] * 24 + [False] * 216
    assert "24 months (1971-01 to 1972-12)" in provenance.notices(australia)[-1]


def test_only_months_with_both_land_and_sea_are_analysed():
    sea = blank(EARTH.sst.isel(time=slice(12, 200)), [50])
    result = fit(blank(EARTH.stations, [100]), sea, method="grid", baseline=None)
    np.testing.assert_array_equal(result.time, sea.time)
    assert np.flatnonzero(result.anomaly.isnull()).tolist() == [50, 88]
    assert any("only 1972-01 to 1987-08 is analysed" in text for text in provenance.notices(result))
    given = int(blank(EARTH.stations, [100]).value.count() + sea.value.count())
    lost = provenance.dropped(result)["values in months that lack either land or sea reports"]
    assert lost == given - result.n_stations.sum()


def test_a_dataset_of_land_and_sea_together_is_fitted_as_the_two_are():
    together = fit(combine(EARTH.stations, EARTH.sst), method="grid")
    xr.testing.assert_equal(together, fit(EARTH.stations, EARTH.sst, method="grid"))


def test_groups_that_never_overlap_are_refused_by_span():
    values = np.ones((2, 240))
    values[0, 120:] = values[1, :120] = np.nan
    with pytest.raises(TempcoreError, match="never overlap.*1971-1980, 1981-1990"):
        fit(village(values))
    # Half a year of overlap links only those six calendar months.
    values[0, 120:126] = 1
    with pytest.raises(TempcoreError, match="never overlap in July"):
        fit(village(values))


def test_a_few_stray_months_are_dropped_and_counted():
    values = np.random.default_rng(0).normal(size=(3, 240))
    values[0, 3:] = values[1:, :3] = np.nan
    result = fit(village(values))
    assert str(result.time.values[0])[:7] == "1971-04"
    assert (
        provenance.dropped(result)["values in months that no station links to the other years"] == 3
    )


@every_method
def test_a_month_with_one_station_or_none(method):
    values = np.tile(np.arange(240) / 100, (3, 1))
    values[1:, 30] = values[:, 31] = np.nan
    result = fit(village(values), method=method, field=True)
    assert np.flatnonzero(result.anomaly.isnull()).tolist() == [31]
    assert float(result.anomaly[30] - result.anomaly[18]) == pytest.approx(0.12, abs=1e-5)
    assert result.field[31].isnull().all() and result.field[30].notnull().any()


def test_the_jackknife_adds_an_uncertainty_of_the_right_size():
    run = partial(fit, EARTH.stations, EARTH.sst, method="infill", start=1985, baseline="1985-1990")
    with ThreadPoolExecutor(2) as executor:
        result = run(uncertainty=True, executor=executor)
    np.testing.assert_array_equal(result.anomaly, run().anomaly)
    error = result.anomaly - series.anomalies(truth(), "1985-1990")
    right = 2 * rms(error)
    # Another draw of the eight groups moves both ratios by about 0.05.
    assert 0.75 < rms(result.statistical_uncertainty) / right < 1.1
    assert 0.9 < rms(result.uncertainty) / right < 1.25


def test_a_jackknife_member_may_lose_the_station_that_links_two_eras():
    values = np.random.default_rng(0).normal(size=(17, 240))
    values[:8, 60:] = values[9:, :60] = np.nan
    result = fit(village(values), uncertainty=True)
    assert result.uncertainty[60:].notnull().all()


@pytest.mark.parametrize(
    "arguments, options, cause",
    [
        ((village(np.ones((2, 18))),), {}, "at least two years"),
        ((EARTH.precipitation,), {}, "needs temperatures"),
        ((EARTH.stations,), {"surface": "ocean"}, "needs sea temperatures"),
        ((EARTH.stations,), {"surface": "ice"}, "surface must be one of"),
        ((EARTH.stations,), {"method": "best"}, "method must be one of"),
        ((village(np.ones((2, 30)), "1900-01"), EARTH.sst), {}, "no month in common"),
        ((combine(EARTH.stations, EARTH.sst), EARTH.sst), {}, "sea temperatures already"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, cause):
    with pytest.raises(TempcoreError, match=cause):
        fit(*arguments, **options)
