from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tempcore import TempcoreError, io, provenance, series, templs
from tempcore.cli import main
from tempcore.extract import (
    absolute,
    absolute_uncertainty,
    at_place,
    extract,
    nearest_stations,
    normals_table,
)
from tempcore.extract.place import parse_place
from tempcore.sphere.geometry import distances_km, unit_vectors
from tempcore.sphere.surface import elevation_at


def said(answer):
    return " ".join(provenance.notices(answer))


@pytest.fixture(scope="module")
def site(earth):
    """The fullest record in central Europe."""
    stations = earth.stations
    near = (abs(stations.lat - 49) < 4) & (abs(stations.lon - 15) < 10)
    return stations.isel(station=int((stations.value.count("time") * near).argmax("station")))


def test_a_place_has_the_series_and_the_errors_of_the_square_round_it(land):
    place = at_place(land, (50, 20), season="JJA", baseline="1971-1980")
    square = extract(land, region="47.5,52.5,17.5,22.5", season="JJA", baseline="1971-1980")
    for name in ("anomaly", "annual_anomaly", "annual_uncertainty"):
        np.testing.assert_allclose(place[name], square[name], atol=1e-3)
    assert place.domain == "50°N, 20°E" and "field" not in place


@pytest.mark.parametrize("method", ["berkeley", "templs"])
def test_a_stations_own_place_gives_back_its_temperatures(earth, land, site, method):
    fit = land if method == "berkeley" else templs.fit(earth.stations, uncertainty=False)
    answer = at_place(fit, (float(site.lat), float(site.lon)))
    misses = (absolute(answer) - site.value).dropna("time")
    assert abs(misses.mean()) < 0.3 and misses.std() < 1.2
    nearest = nearest_stations(answer)
    assert nearest.station[0] == site.station and nearest.distance.is_monotonic_increasing
    assert answer.place_height.startswith(f"{float(site.elevation):,.0f} m, that of the station")
    points = unit_vectors(earth.stations.lat, earth.stations.lon)
    own = distances_km(points, unit_vectors(site.lat, site.lon)[None])[:, 0] <= 100
    np.testing.assert_array_equal(answer.n_stations, earth.stations.value[own].count("station"))
    if method == "berkeley":
        assert (abs(misses) < absolute_uncertainty(answer).monthly).mean() > 0.9


def test_the_height_is_the_one_given_or_the_terrains(land):
    low, high, plain = (at_place(land, (30, 90, *height)) for height in ([3000], [4000], []))
    assert 4 < low.absolute_mean - high.absolute_mean < 8
    assert high.place_height == "4,000 m, as given"
    assert plain.place_height.startswith(f"{elevation_at(30, 90):,.0f} m, the terrain's")
    assert "far from any station" in said(plain)


def test_another_base_period_moves_the_normals_and_not_the_temperatures(land):
    usual, moved = (at_place(land, (50, 20), baseline=years) for years in (None, "1981-1990"))
    xr.testing.assert_allclose(absolute(usual), absolute(moved))
    expected = series.monthly_normals(absolute(usual), "1981-1990")
    np.testing.assert_allclose(normals_table(moved).normal, expected, atol=1e-6)
    assert float(moved.absolute_mean) == pytest.approx(float(expected.mean()))


def test_a_point_at_sea_says_so(globe, land):
    answer = at_place(globe, (30, -40))
    assert "is at sea" in said(answer) and not answer.n_stations.any()
    sea = extract(globe, region="27.5,32.5,-42.5,-37.5")
    np.testing.assert_allclose(answer.anomaly, sea.anomaly, atol=1e-5)
    assert "takes the anomaly of the land nearby" in said(at_place(land, (45, -2.5)))
    with pytest.raises(TempcoreError, match="need a place on land"):
        absolute(answer)
    with pytest.raises(TempcoreError, match="is at sea, and this result is of the land"):
        at_place(land, (30, -40))
    with pytest.raises(TempcoreError, match="an extract cannot answer"):
        at_place(extract(land, region="Poland"), (52, 20))


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("", "cannot read"),
        ("40", "cannot read"),
        ("40,,3", "cannot read"),
        ((1, 2, 3, 4), "cannot read"),
        ("95,10", "latitude within"),
        ("nan,10", "latitude within"),
        ("40,10,14000", "in metres"),
        ("Madrd", "did you mean"),
    ],
)
def test_a_place_that_cannot_be_read_is_refused(place, words):
    with pytest.raises(TempcoreError, match=words):
        parse_place(place)


@pytest.mark.parametrize("method", ["", "templs_"])
@pytest.mark.parametrize("version", [1, 2])
def test_results_of_earlier_versions_answer(method, version):
    path = Path(__file__).parents[1] / f"io/stored/{method}result_format_{version}.nc"
    result = io.open_result(path)
    lat, lon = result.station_lat.values[0], result.station_lon.values[0]
    answer = at_place(path, (lat, lon))
    assert answer.anomaly.notnull().any()
    assert ("normal" in answer) == ("reporting" in result) != ("no normals" in said(answer))


def test_the_command_writes_a_citys_tables(stored, globe, tmp_path, capsys, assert_follows_cf):
    def run(*words):
        with pytest.raises(SystemExit) as ended:
            main(["extract", str(stored), *words, "--out", str(tmp_path / "out")])
        return ended.value.code

    assert run("--place", "Madrid", "--absolute", "--season", "JJA", "--start", "1970") == 0
    out, err = capsys.readouterr()
    assert "Mean of Madrid, Spain" in out and "Nearest stations" in out and "Colombia" in err
    expected = at_place(globe, "Madrid, ES", season="JJA", start=1970)
    tables = {path.stem: pd.read_csv(path) for path in (tmp_path / "out").glob("*.csv")}
    np.testing.assert_allclose(tables["monthly"].temperature, absolute(expected), atol=1e-3)
    np.testing.assert_allclose(tables["normals"].normal, expected.normal, atol=0.01)
    for stem in ("monthly", "annual", "ten_year"):
        table = tables[stem].dropna(subset="uncertainty")
        floor = np.hypot(table.uncertainty, tables["normals"].uncertainty.min() - 0.01)
        assert len(table) and (table.temperature_uncertainty > floor).all()
    assert len(tables["nearby"]) == 24 and (tmp_path / "out/stripes.png").exists()
    assert_follows_cf(tmp_path / "out/result.nc")
    assert run("--place", "Madrid", "--region", "Spain") != 0
    assert "cannot go with --region" in capsys.readouterr().err
