import json
import logging

import literal
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import linalg

from tempcore import TempcoreError, berkeley, io, provenance, series
from tempcore.berkeley import Settings
from tempcore.berkeley.quadrature import Quadrature
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import choose_domain, make_domain
from tempcore.sphere.geometry import unit_vectors
from tempcore.sphere.grids import EqualAreaGrid
from tempcore.stations import combine, station_dataset

COARSE = Settings(cell_degrees=5)


def quick(stations, **options):
    return berkeley.fit(
        stations, **{"uncertainty": False, "field": False, "settings": COARSE, **options}
    )


def rms(values):
    return float(np.sqrt((values**2).mean()))


@pytest.fixture(scope="module")
def earth():
    return simulate_earth(n_stations=400, seed=11, start=1951, end=1990)


@pytest.fixture(scope="module")
def result(earth):
    return quick(earth.stations, field=True)


def literal_fit(result, stations, **options):
    d, fragment = literal.fitted_inputs(result, stations)
    land = Quadrature.over(choose_domain(stations, "land"), EqualAreaGrid(5))
    points = unit_vectors(result.station_lat, result.station_lon)
    return literal.average(d, fragment, points, land.points, land.weights, **options)


def test_fast_path_equals_the_literal_equations_with_weights_and_cuts():
    stations = simulate_earth(1300, seed=3, start=1981, end=1985, step_interval=5).stations
    fast = quick(stations)
    assert fast.n_stations.min() > 1000
    assert (fast.fragment_cause > 0).sum() > 50 and fast.sizes["outlier"] > 500
    slow = literal_fit(fast, stations)
    gap = fast.theta.values - slow["theta"]
    print("largest gap in theta", np.abs(gap - gap.mean()).max())
    assert np.abs(gap - gap.mean()).max() < 0.002
    assert rms(fast.fragment_baseline.values + gap.mean() - slow["b"]) < 0.01
    assert rms(fast.fragment_reliability.values - slow["phi"]) < 0.01
    assert float(fast.typical_misfit) == pytest.approx(slow["e"], rel=0.01)


def test_fast_path_equals_the_literal_equations_on_a_sparse_growing_network():
    stations = simulate_earth(120, seed=4, start=1880, end=1904).stations
    plain = Settings(cell_degrees=5, outlier_weights=False, reliability_weights=False)
    for settings, weights in ((plain, False), (COARSE, True)):
        fast = quick(stations, settings=settings)
        gap = fast.theta.values - literal_fit(fast, stations, weights=weights)["theta"]
        assert np.abs(gap - gap.mean()).max() < 0.002


def test_theta_is_the_series_that_is_reported_even_where_skeletons_are_used():
    stations = simulate_earth(4000, seed=5, start=1981, end=1983).stations
    result = quick(stations, scalpel=False, settings=Settings(cell_degrees=5, tolerance=0.01))
    own = series.anomalies(result.theta, result.attrs["baseline"])
    np.testing.assert_allclose(own, result.anomaly, atol=1e-5)


def test_recovers_the_true_land_mean_and_its_absolute_level(earth, result):
    land = make_domain("land")
    error = result.anomaly - series.anomalies(earth.true_mean(land))
    assert result.attrs["converged"] and result.attrs["domain"] == "global land"
    assert rms(series.annual_means(error)) < 0.08
    true_level = series.period_mean(earth.true_land_temperature(land), "1961-1990")
    assert float(result.absolute_mean) == pytest.approx(float(true_level), abs=0.2)
    assert result.explained_land_variance > 0.9


def test_the_field_follows_the_truth_and_gives_absolute_temperatures(earth, result, tmp_path):
    io.save_result(result, tmp_path / "result.nc")
    stored = xr.load_dataset(tmp_path / "result.nc")
    truth = series.anomalies(earth.true_field(5)).sel(lat=stored.lat, lon=stored.lon)
    assert (
        xr.corr(stored.field.where(stored.constrained), truth.assign_coords(time=stored.time)) > 0.7
    )
    absolute = stored.field.groupby("time.month") + stored.climatology
    germany = absolute.sel(lat=52.5, lon=12.5)
    assert 15 < germany.sel(time="1980-07").item() - germany.sel(time="1980-01").item() < 40
    assert absolute.sel(lat=2.5, lon=22.5).mean() > 18
    assert not stored.constrained.sel(time="1952-01", lat=-82.5).any()  # no station there yet


def test_the_error_against_eq_20_is_small_when_coverage_is_good(result):
    assert 0 < rms(result.constraint_error.sel(time=slice("1970", None))) < 0.05


def test_results_ignore_station_order_a_constant_and_the_longitude_convention(earth, result):
    stations = earth.stations.isel(station=np.random.default_rng(0).permutation(400))
    values = stations.value.values.copy()
    values[0] += 7
    moved = station_dataset(
        values,
        first_month="1951-01",
        lat=stations.lat,
        lon=stations.lon % 360,
        ids=stations.station,
    )
    assert abs(quick(moved).anomaly - result.anomaly).max() < 0.002


def test_regions_match_their_true_means_and_add_up_to_the_whole(earth, result):
    total = 0
    for region in ("0,90,-30,170", "0,90,170,-30", "sh"):
        domain = make_domain("land", region)
        part = quick(earth.stations, region=region)
        error = part.anomaly - series.anomalies(earth.true_mean(domain))
        assert part.attrs["domain"].startswith(domain.label)
        assert rms(series.annual_means(error)) < 0.2
        total = total + part.anomaly * domain.area / make_domain("land").area
    assert abs(total - result.anomaly).max() < 1e-4


def test_a_regional_network_is_never_called_global(earth):
    stations = earth.stations
    europe = stations.isel(station=(abs(stations.lat - 50) < 10) & (abs(stations.lon - 10) < 15))
    result = berkeley.fit(europe, uncertainty=False)
    assert "the area that the stations cover" in result.attrs["domain"]
    assert "global" not in result.attrs["domain"] and np.ptp(result.lon.values) < 60


def test_weights_cut_the_error_from_planted_outliers():
    ratios = []
    for seed in (21, 22):
        options = {"seed": seed, "start": 1971, "end": 1990, "step_share": 0}
        clean, wild = (simulate_earth(500, outlier_share=s, **options).stations for s in (0, 0.02))
        harm = []
        for on in (False, True):
            settings = Settings(cell_degrees=5, outlier_weights=on, reliability_weights=on)
            fits = [quick(each, settings=settings, scalpel=False) for each in (clean, wild)]
            harm.append(rms(fits[1].anomaly - fits[0].anomaly))
        ratios.append(harm[1] / harm[0])
    print("harm with weights over harm without", ratios)
    assert max(ratios) < 0.85


def test_says_loudly_when_it_has_not_converged(earth, caplog):
    with caplog.at_level(logging.WARNING):
        stopped = quick(earth.stations, settings=Settings(cell_degrees=5, max_passes=2))
    assert not stopped.attrs["converged"]
    assert (
        "DID NOT CONVERGE" in caplog.text and "DID NOT CONVERGE" in provenance.notices(stopped)[-1]
    )


def test_a_tighter_tolerance_leaves_the_answer(earth, result):
    tight = quick(earth.stations, settings=Settings(cell_degrees=5, tolerance=1e-4))
    assert tight.attrs["converged"] and tight.sizes["iteration"] > result.sizes["iteration"]
    assert abs(tight.anomaly - result.anomaly).max() < 0.002


def network(values, first_month="1981-01", prefix="S"):
    count = len(values)
    return station_dataset(
        values,
        first_month=first_month,
        lat=48 + np.arange(count) // 2,  # in pairs on the very same spot
        lon=np.full(count, 10),
        ids=[f"{prefix}{k}" for k in range(count)],
    )


def shared_weather(count=8, months=120, noise=0.2):
    rng = np.random.default_rng(5)
    return 10 + rng.normal(size=months) + noise * rng.normal(size=(count, months))


def test_noiseless_records_at_coincident_stations_give_their_own_series():
    stations = network(shared_weather(noise=0) + np.arange(8)[:, None])
    result = quick(stations)
    own = series.anomalies(stations.value[0], "1981-1990")
    assert result.attrs["converged"] and abs(result.anomaly - own).max() < 0.002


@pytest.mark.parametrize("tolerance", [0.001, 0.1])
def test_the_jackknife_of_a_handful_of_stations_stays_bounded(tolerance):
    settings = Settings(cell_degrees=5, tolerance=tolerance)
    result = berkeley.fit(network(shared_weather(5)), field=False, settings=settings)
    assert abs(result.jackknife_anomaly - result.anomaly).max() < 0.5
    assert not any("CONVERGE" in notice for notice in provenance.notices(result))


def test_counts_what_it_drops_and_leaves_thin_months_blank():
    values = shared_weather()
    values[0, 3:] = np.nan
    values[3:, 50] = np.nan
    result = quick(network(values))
    assert provenance.dropped(result) == {
        "values in fragments of under 7 months": 3,
        "values in months with under 5 reports": 2,
    }
    assert np.flatnonzero(result.anomaly.isnull()).tolist() == [50]
    assert result.annual_anomaly.sel(year=1985).isnull()


def test_groups_that_never_overlap_are_refused():
    stations = combine(network(shared_weather()), network(shared_weather(), "1995-01", "T"))
    with pytest.raises(
        TempcoreError, match="never overlap.*1981-01 to 1990-12, 1995-01 to 2004-12"
    ):
        quick(stations)


def test_a_few_unlinked_months_are_dropped_and_counted():
    early = network(shared_weather(5, 8), "1900-01", "T")
    result = quick(combine(early, network(shared_weather(20, 240))))
    assert provenance.dropped(result)["values in months that no record links to the rest"] == 40


def test_bad_input_names_its_cause(earth):
    with pytest.raises(TempcoreError, match="--min-stations"):
        quick(network(shared_weather(3)))
    with pytest.raises(TempcoreError, match="needs temperatures"):
        quick(earth.precipitation)
    with pytest.raises(TempcoreError, match="sea temperatures"):
        quick(earth.sst)
    with pytest.raises(TempcoreError, match="baseline 1851-1880"):
        quick(earth.stations, baseline="1851-1880")
    with pytest.raises(TempcoreError, match="tolerance must be above zero"):
        Settings(tolerance=0.0)


def test_known_breaks_cut_without_the_scalpel():
    values = shared_weather()
    values[2, 60:] += 3
    breaks = pd.DataFrame({"station": ["S2"], "date": ["1986-01"]})
    result = quick(network(values), breaks=breaks, scalpel=False)
    cut = result.isel(fragment=result.fragment_station == 2)
    assert cut.fragment_cause.values.tolist() == [0, 2]
    assert str(cut.fragment_start.values[1])[:7] == "1986-01"
    assert np.diff(cut.fragment_baseline)[0] == pytest.approx(3, abs=0.15)
    for station, date, message in (("X", "1986-01", "not in the data: X"), ("S2", "soon", "soon")):
        with pytest.raises(TempcoreError, match=message):
            quick(network(values), breaks=pd.DataFrame({"station": [station], "date": [date]}))


def test_a_stations_story_shows_its_step_and_its_outlier():
    values = shared_weather(12)
    values[2, 60:] += 3
    values[2, 20] += 9
    stations = network(values)
    story = berkeley.station_story(quick(stations, field=True), stations, "S2")
    assert story.fragment_cause.values.tolist() == [0, 3]
    assert float(story.offset[-1] - story.offset[0]) == pytest.approx(3, abs=0.3)
    assert int(story.outlier_weight.argmin("time")) == 20
    assert np.median(abs(story.record - story.offset - story.expected)) < 0.4


def test_a_short_dense_real_record_converges(real_data):
    stations = io.read_stations(real_data / "ghcnm.tavg.latest.qcu.tar.gz")
    assert quick(stations, start=2011, end=2014).attrs["converged"]


def dense_theta(result, stations, month):
    """Eq. 22 for the result's own baselines and weights, by one Cholesky factorisation."""
    d, fragment = (table[:, month] for table in literal.fitted_inputs(result, stations))
    omega = np.ones(d.size)
    then = result.isel(outlier=result.outlier_time.values == result.time.values[month])
    omega[then.outlier_station] = then.outlier_weight
    i = np.flatnonzero(np.isfinite(d))
    points = unit_vectors(result.station_lat, result.station_lon)[i]
    matrix = np.vstack([literal.correlation(part, points) for part in np.array_split(points, 20)])
    np.fill_diagonal(matrix, 1)
    land = Quadrature.over(make_domain("land"), EqualAreaGrid(5))
    factor = linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
    S = linalg.cho_solve(factor, literal.correlation(points, land.points), check_finite=False)
    q = result.fragment_reliability.values[fragment[i]] * omega[i]
    weight = q * (S @ (land.weights / literal.denominator(S, q)))
    return weight @ (d[i] - result.fragment_baseline.values[fragment[i]]) / weight.sum()


def test_a_real_month_of_over_14000_stations_equals_a_dense_solve(real_data):
    stations = io.read_stations(real_data / "ghcnm.tavg.latest.qcu.tar.gz")
    result = quick(stations, start=1989, end=1991)
    assert json.loads(result.attrs["settings"])["outlier_weights"]
    # Of the 36 months, skeletons mislead the iteration most in February 1989.
    for month in (12, 1):
        assert result.n_stations[month] > 14_000
        dense = dense_theta(result, stations, month)
        print("gap", dense - float(result.theta[month]))
        assert float(result.theta[month]) == pytest.approx(dense, abs=0.002)
