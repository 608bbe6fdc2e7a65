from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given
from hypothesis import settings as examples
from hypothesis import strategies as st

from tempcore import TempcoreError, berkeley, io, provenance, series
from tempcore.berkeley.errors.observer import CoarseKriging
from tempcore.extract import absolute, by_country, extract, ranks, station_record
from tempcore.sphere.domain import make_domain
from tempcore.sphere.grids import EqualAreaGrid
from tempcore.stations import month_axis
from tempcore.uncertainty import trend_uncertainty
from tempcore.uncertainty.ensemble import add_ensemble
from tempcore.uncertainty.intervals import jackknife_half_width
from tempcore.uncertainty.resampling import group_stations

STORED = Path(__file__).parents[1] / "io" / "stored"


def total(parts):
    shares = np.array([part.weight.share_of_globe for part in parts])
    return shares / shares.sum() @ [part.anomaly for part in parts]


def test_the_weighted_mean_of_each_field_is_its_series(globe, land):
    for result in (globe, land, extract(globe, surface="ocean"), extract(land, region="Chile")):
        mean = result.field.weighted(result.weight).mean(("lat", "lon"))
        np.testing.assert_allclose(mean, result.anomaly, atol=2e-5)
    assert float(land.cell_area.sum()) == pytest.approx(5.1e14, rel=0.03)
    dry = land.cell_area * land.land_fraction
    np.testing.assert_allclose(dry / dry.sum(), land.weight, atol=1e-12)


@pytest.mark.parametrize(
    ("region", "surface"),
    [("Europe", "land"), ("Brazil", "land"), ("nh", "land and ocean"), ("-30,30", "ocean")],
)
def test_a_region_follows_its_own_truth(earth, globe, region, surface):
    found = extract(globe, region=region, surface=surface, baseline="1971-1980")
    truth = series.anomalies(earth.true_mean(make_domain(surface, region)), "1971-1980")
    missed = series.annual_means(found.anomaly - truth).dropna("year")
    assert missed.std() < 0.3 * series.annual_means(truth).std()
    assert (abs(missed) <= found.annual_uncertainty).mean() > 0.8


def test_the_whole_area_as_a_region_has_the_fits_own_series_and_errors(globe, land):
    for result in (land, globe):
        again = extract(result, region="globe")
        for name in ("anomaly", "jackknife_anomaly", "coverage_error", "annual_uncertainty"):
            gap = (again[name] - result[name]).std() / result[name].std()
            assert gap < (0.25 if name == "coverage_error" and result is globe else 0.08), name
    assert again.sea_error.std() == pytest.approx(float(globe.sea_error.std()), rel=0.01)
    again = extract(land, region="globe")
    assert again.absolute_mean == pytest.approx(float(land.absolute_mean), abs=0.05)
    assert again.absolute_mean_uncertainty == pytest.approx(
        float(land.absolute_mean_uncertainty), 0.01
    )


@pytest.mark.parametrize("region", ["Germany", "Antarctica"])
def test_a_regions_errors_are_those_of_its_own_refits_and_trial(
    earth, settings, land, region, models
):
    found, stations = extract(land, region=region), earth.stations
    groups = group_stations(stations, 3, settings.jackknife_seed)
    quick = {"region": region, "scalpel": False, "uncertainty": False, "settings": settings}
    refits = [berkeley.fit(stations.isel(station=groups != k), **quick) for k in range(3)]
    width = jackknife_half_width(xr.concat([each.annual_anomaly for each in refits], "member"))
    assert found.annual_statistical_uncertainty.mean() == pytest.approx(
        float(width.mean()), rel=0.2
    )

    whole, wanted, grid = make_domain("land"), make_domain("land", region), EqualAreaGrid(7.5)
    weights = (each.areas_on(grid) / each.area for each in (whole, wanted))
    berkeley.fit(stations, **quick)
    observer = CoarseKriging(models[-1], grid, *weights, whole.areas_on(grid))
    direct = add_ensemble(found, observer, stations)
    assert (found.coverage_error - direct.coverage_error).std() < 0.05 * direct.coverage_error.std()
    assert trend_uncertainty(found).total == pytest.approx(trend_uncertainty(direct).total, 0.02)


def test_the_land_has_its_errors_in_the_months_that_the_sea_lacks(globe, land):
    with_sea, without = (
        extract(each, region="Antarctica").coverage_error for each in (globe, land)
    )
    assert with_sea[:, :12].std() == pytest.approx(float(without[:, :12].std()), rel=0.3)


def test_a_countrys_fit_leaves_the_sea_out_and_says_so(earth, settings):
    quick = {"region": "Italy", "scalpel": False, "uncertainty": False, "settings": settings}
    result = berkeley.fit(earth.stations, sst=earth.sst_grid, **quick)
    xr.testing.assert_equal(result, berkeley.fit(earth.stations, **quick))
    assert "sea temperatures are not used" in " ".join(provenance.notices(result))


def test_a_fits_region_is_the_same_as_the_extract(earth, settings, land):
    options = {"region": "India", "scalpel": False, "settings": settings}
    fitted, found = berkeley.fit(earth.stations, **options), extract(land, region="India")
    for name in ("anomaly", "field", "ensemble", "absolute_mean", "n_stations_inside"):
        xr.testing.assert_allclose(fitted[name], found[name])
    assert "spatial_uncertainty" in fitted and "fragment_baseline" in fitted
    assert "field" not in berkeley.fit(earth.stations, field=False, **options)


@examples(max_examples=5, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.floats(-50, 70), st.floats(-170, 170))
def test_any_tiles_add_up(land, lat, lon):
    tiles = (f"-90,{lat}", f"{lat},90,-180,{lon}", f"{lat},90,{lon},180")
    parts = [extract(land.drop_dims("jackknife_cell"), region=tile) for tile in tiles]
    np.testing.assert_allclose(total(parts), land.anomaly, atol=2e-5)


def test_land_and_ocean_add_up_to_the_globe(globe):
    parts = [extract(globe, surface=each, baseline="1971-1980") for each in ("land", "ocean")]
    whole = extract(globe, baseline="1971-1980")
    np.testing.assert_allclose(total(parts), whole.anomaly, atol=2e-3)
    assert "land_anomaly" not in whole and "sea_error" not in parts[0]


def test_the_countries_add_up_to_the_land_and_each_is_its_extract(land):
    table = by_country(land.drop_dims("jackknife_cell"))
    mean = table.anomaly.weighted(table.area).mean("region")
    np.testing.assert_allclose(mean, land.annual_anomaly, atol=1e-4)
    assert table.anomaly.sel(region=["Tuvalu", "Monaco"]).notnull().all()
    assert "uncertainty" not in table


def test_a_table_of_countries_holds_each_ones_extract_and_counts_the_unmapped(earth, settings):
    fitted = berkeley.fit(earth.stations, region="35,60,-10,20", scalpel=False, settings=settings)
    options = {"season": "DJF", "baseline": "1971-1980"}
    table = by_country(fitted, trends=["1970-1990"], **options)
    row, alone = table.sel(region="Spain"), extract(fitted, region="ES", **options)
    np.testing.assert_allclose(row.anomaly, alone.annual_anomaly, atol=1e-6)
    np.testing.assert_allclose(row.uncertainty, alone.annual_uncertainty, rtol=1e-4)
    assert row.trend_uncertainty == pytest.approx(trend_uncertainty(alone, "1970-1990").total, 1e-4)
    assert row.n_stations.max() == alone.n_stations_inside.max()
    assert provenance.dropped(table)["countries that the result does not map"] > 200


def test_a_season_is_the_mean_of_its_months_with_december_before_january(land):
    winter, july = (extract(land, season=season) for season in ("DJF", "Jul"))
    months = land.anomaly.sel(time=slice("1975-12", "1976-02"))
    assert winter.annual_anomaly.sel(year=1976) == pytest.approx(months.mean())
    assert winter.annual_anomaly[0].isnull()
    np.testing.assert_allclose(july.annual_anomaly, land.anomaly[6::12])
    np.testing.assert_allclose(july.annual_uncertainty, land.uncertainty[6::12], rtol=1e-5)
    xr.testing.assert_allclose(extract(july, season="year").annual_anomaly, land.annual_anomaly)


def test_another_base_period_gives_what_a_fit_with_it_gives(earth, settings, land):
    fitted = berkeley.fit(earth.stations, baseline="1981-1990", scalpel=False, settings=settings)
    found = extract(land, baseline="1981-1990")
    for name in ("anomaly", "field", "climatology", "absolute_mean", "jackknife_anomaly"):
        xr.testing.assert_allclose(found[name], fitted[name], atol=2e-3)
    np.testing.assert_allclose(found.annual_uncertainty, fitted.annual_uncertainty, rtol=0.15)
    xr.testing.assert_allclose(absolute(found), absolute(land), atol=1e-4)


def test_absolute_temperatures_are_at_the_regions_own_heights(land):
    """The plain of the Ganges and the Himalaya, within one box of the map."""
    plain, peaks = (extract(land, region=box) for box in ("26,27,85,87", "28,29,85,87"))
    assert plain.field.sizes == peaks.field.sizes and plain.weight.size == 1
    rise = float(peaks.climate_elevation.item() - plain.climate_elevation.item()) / 1000
    assert rise > 4
    assert 4 < float((absolute(plain) - absolute(peaks)).mean()) / rise < 8


def test_a_file_gives_the_same_answers_as_its_dataset(globe, stored):
    for options in ({"region": "Fiji"}, {"region": "0,60,-80,0", "season": "JJA"}, {}):
        xr.testing.assert_equal(extract(stored, **options), extract(globe, **options))
    xr.testing.assert_identical(io.open_result(stored), globe)


def test_stations_are_counted_inside_the_region_and_their_records_kept(earth, stored):
    stations = earth.stations
    north = stations.value.where(stations.lat > 30).count("station")
    found = extract(stored, region="30,90", surface="land")
    np.testing.assert_array_equal(found.n_stations_inside, north)
    for row in (0, 137, -1):
        record = station_record(stored, stations.station.values[row])
        np.testing.assert_array_equal(record.value[0], stations.value[row])


def test_ranks_name_the_records():
    values = np.repeat([1.0, 5.0, 2.0, 9.0, 3.0, 4.0], 12)
    anomaly = xr.DataArray(values, {"time": month_axis("2000-01", 72)})
    result = xr.Dataset({"anomaly": anomaly, "annual_anomaly": series.annual_means(anomaly)})
    result["coverage"] = anomaly.time.dt.year != 2003
    shifts = xr.DataArray([0, 0, 0, 2], dims="realization") * (anomaly.time.dt.year == 2005)
    result["ensemble"] = anomaly + shifts
    table = ranks(result)
    assert table.year.tolist() == [2001, 2005, 2004, 2002, 2000]
    assert table.warmest_since.fillna(0).tolist() == [0, 2001, 2001, 2001, 0]
    assert table.chance.tolist() == [0.75, 0.25, 0, 0, 0]


@pytest.mark.parametrize("name", ["result", "templs_result"])
def test_a_result_of_the_first_format_answers_what_it_can(name):
    old = io.open_result(path := STORED / f"{name}_format_1.nc")
    summer = extract(path, season="JJA")
    assert summer.annual_uncertainty.mean() > old.annual_uncertainty.mean()
    whole = extract(path, region="globe")
    assert (whole.anomaly - old.anomaly).std() < 0.2 * old.anomaly.std()
    assert "uncertainty" not in whole and "format 1" in " ".join(provenance.notices(whole))
    with pytest.raises(TempcoreError, match="does not hold the stations' records"):
        station_record(path, "any")


def test_what_a_result_cannot_answer_is_refused_with_the_cause(land):
    spain = extract(land, region="Spain")
    for result, options, cause in (
        (land, {"surface": "ocean"}, "of the land alone.*--sst"),
        (land, {"surface": "ice"}, "'land', 'ocean'"),
        (land, {"season": "summer"}, "initials"),
        (land, {"baseline": "1901-1930"}, "under half of the base"),
        (land.drop_vars("field"), {"region": "nh"}, "no map"),
        (spain, {"region": "France"}, "not all of the land in France: ask the fit"),
        (STORED / "result_format_2.nc", {"region": "Peru"}, "holds none of"),
        (STORED / "moments_result_format_1.nc", {}, "not a mean temperature"),
    ):
        with pytest.raises(TempcoreError, match=cause):
            extract(result, **options)
    partly = extract(STORED / "result_format_2.nc", region="France")
    assert "the mean is of only" in " ".join(provenance.notices(partly))
    assert "no errors by cell" in " ".join(provenance.notices(extract(spain, region="Andorra")))
