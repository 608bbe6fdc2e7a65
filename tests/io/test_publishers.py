"""GHCN, CRUTEM, ERSST and the published series."""

import numpy as np
import pytest
import xarray as xr

from tempcore import TempcoreError, provenance, series
from tempcore.io import read_published, read_sst, read_stations, save_stations
from tempcore.sphere.geometry import distances_km, unit_vectors

INVENTORY = "XX000000001  57.7667  -11.8667 {:6.1f} A_PLACE\n"


def ghcn_line(*cells, year=1961, element="TAVG", label="XX000000001"):
    return f"{label}{year}{element}" + "".join([*cells, *["-9999   "] * 12][:12]) + "\n"


@pytest.fixture
def read_ghcn(tmp_path):
    def read(data, inventory=None, **options):
        (tmp_path / "a.dat").write_bytes(data.encode())
        (tmp_path / "a.inv").write_bytes((inventory or INVENTORY.format(18)).encode())
        return read_stations(tmp_path / "a.dat", **options)

    return read


def test_flagged_and_estimated_values_are_dropped_but_flag_a_is_not(read_ghcn):
    stations = read_ghcn(ghcn_line(" -142a k", "  183 Ok", "  419 Ak", "  500E  ", "    5   "))
    np.testing.assert_allclose(stations.value[0], [-1.42, np.nan, 4.19, np.nan, 0.05], rtol=1e-6)
    assert provenance.dropped(stations) == {
        "values flagged by quality control": 1,
        "values estimated from neighbours": 1,
    }


@pytest.mark.parametrize("ending", ["\r\n", "\r", "\n\n", "      \n"])
def test_line_ends_and_stripped_blanks(make, assert_same, tmp_path, monkeypatch, ending):
    monkeypatch.setattr("tempcore.io.archives.BLOCK_BYTES", 53)
    stations = make.stations(4, years=12)
    files = {
        name: ending.join(line.rstrip(" k") for line in text.splitlines())
        for name, text in make.ghcn_files(stations).items()
    }
    assert_same(read_stations(make.pack(tmp_path / "folder", files)), stations)


@pytest.mark.parametrize("code", [-999, 9999])
def test_both_codes_for_a_missing_elevation(read_ghcn, code):
    assert np.isnan(read_ghcn(ghcn_line("  100   "), INVENTORY.format(code)).elevation[0])


def test_version_3_has_more_inventory_columns(read_ghcn):
    inventory = f"42500000001  32.7294  -99.3017  426.7 {'A TOWN':30}  436R   -9HIxxno-9A-9WARM\n"
    stations = read_ghcn(ghcn_line(" 1164  G", label="42500000001"), inventory)
    assert (stations["name"].item(), stations.attrs["source"]) == ("A TOWN", "GHCN-M v3")


def test_elements_are_kept_apart(read_ghcn):
    highs, lows = ghcn_line(" 2000   ", element="TMAX"), ghcn_line(" 1000   ", element="TMIN")
    assert read_ghcn(highs).attrs["source"] == "GHCN-M v4 (TMAX)"
    assert read_ghcn(highs + lows, element="tmin").value.item() == 10
    assert read_ghcn(highs + lows).value.item() == 15
    with pytest.raises(TempcoreError, match="TMAX, not TMIN: give --element TMAX"):
        read_ghcn(highs, element="TMIN")


def test_an_inventory_without_heights(read_ghcn):
    stations = read_ghcn(ghcn_line("  100   "), "XX000000001  48.6064   13.8400 STATION\n")
    assert (stations["name"].item(), stations.lon.item()) == ("STATION", 13.84)
    assert np.isnan(stations.elevation.item())


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (ghcn_line(" 1 00   ", year=1962), "a.dat, line 2: .* columns 20-24, found ' 1 00'"),
        (ghcn_line(year=1962)[:60], "a.dat, line 2: expected a number"),
        (ghcn_line(year=19620), "a.dat, line 2"),
        (ghcn_line(year=9162), "a.dat, line 2: the year 9162"),
        (ghcn_line().strip() + ghcn_line(), "line 2: the line is longer"),
        (ghcn_line("  101   "), "conflicting duplicates.*line 1.*line 2"),
    ],
)
def test_a_bad_line_is_named(read_ghcn, second, message):
    with pytest.raises(TempcoreError, match=message):
        read_ghcn(ghcn_line("  100   ") + second)


def test_the_inventory_may_be_elsewhere_but_is_needed(read_ghcn, tmp_path):
    stations = read_ghcn(ghcn_line("  100   ") + ghcn_line("  200   ", label="XX000000002"))
    assert provenance.dropped(stations)["stations without coordinates"] == 1
    assert [each["name"] for each in provenance.inputs(stations)] == ["a.dat", "a.inv"]
    other = (tmp_path / "a.inv").rename(tmp_path / "other.txt")
    assert read_stations(tmp_path / "a.dat", coordinates=other).equals(stations)
    with pytest.raises(TempcoreError, match="no station inventory"):
        read_stations(tmp_path / "a.dat")
    with pytest.raises(TempcoreError, match="inventory without values"):
        read_stations(other)


def test_an_option_without_effect_is_refused(read_ghcn):
    assert read_ghcn(ghcn_line("  100   "), units="celsius").value.item() == 1
    with pytest.raises(TempcoreError, match="--units does not apply"):
        read_ghcn(ghcn_line("  100   "), units="F")


def test_crutem_oddities(make, tmp_path):
    header = (
        "Number= {}\nName= TROMSØ----\nLat= {}\nLong= {}\nHeight= -999\nFirst Good year= 1901\n"
    )
    rows = "Obs:\n1900" + "   1.0" * 12 + "\n1901   2.0" + " -99.0" * 11 + "\n"
    files = {
        "1": header.format("01", 69.7, -18.9) + rows,
        "2": header.format("02", -7.9, -199.9) + rows,
        "3": header.format("03", 1, 1),
    }
    stations = read_stations(make.pack(tmp_path / "a.zip", files))
    assert (stations.value.item(), stations.lon.item()) == (2, 18.9)
    assert stations["name"].item() == "TROMSØ" and np.isnan(stations.elevation.item())
    assert provenance.dropped(stations) == {
        "values before a station's first good year": 24,
        "stations without coordinates": 1,
        "values of stations without coordinates": 1,
        "files that are not station records": 1,
    }


def test_precipitation_traces_flags_and_moves(make, tmp_path):
    rows = [(10, 199001, -1, " "), (10, 199002, 55, "O"), (11, 199003, 1234, " ")]
    lines = [
        make.precipitation_line("XX000000001", "A, B", lat, 2, 3, *rest) for lat, *rest in rows
    ]
    stations = read_stations(make.pack(tmp_path / "rain", {"a.csv": "".join(lines)}))
    np.testing.assert_allclose(stations.value[0], [0, np.nan, 123.4])
    assert (stations.lat.item(), stations["name"].item()) == (11, "A, B")
    assert "moved" in provenance.notices(stations)[0]


def test_sea_points_are_even_and_ice_is_missing(make, tmp_path):
    make.sea().to_netcdf(tmp_path / "sst.nc", encoding={"sst": {"_FillValue": -9.96921e36}})
    sea = read_sst(tmp_path / "sst.nc", spacing_km=700)
    truth = 30 * np.cos(np.radians(sea.lat.values))[:, None] - 8 + 0.1 * np.arange(3)
    np.testing.assert_allclose(sea.value, np.where(truth < -1, np.nan, truth), atol=1e-5)
    assert sea.is_sea.all() and not ((sea.lon >= 0) & (sea.lon < 90)).any()
    assert provenance.dropped(sea)["sea values under ice"] > 0
    points = unit_vectors(sea.lat, sea.lon)
    assert np.sort(distances_km(points, points))[:, 1].min() > 400
    save_stations(sea, tmp_path / "thin.nc")
    assert read_sst(tmp_path / "thin.nc").identical(sea)


def test_monthly_sea_files_are_dated_by_name_and_agree_with_the_single_file(make, tmp_path):
    whole, folder = make.sea(), tmp_path / "monthly"
    whole.to_netcdf(tmp_path / "sst.nc")
    folder.mkdir()
    for month in range(3):
        one = whole.isel(time=[month]).sortby("lat").expand_dims(lev=[0.0], axis=1)
        file = folder / f"ersst.v5.20000{month + 1}.nc"
        one.assign_coords(time=[0.0]).to_netcdf(file, format="NETCDF3_CLASSIC")
    xr.testing.assert_equal(read_sst(folder), read_sst(tmp_path / "sst.nc"))
    file.write_bytes(file.read_bytes()[:-2000])
    with pytest.raises(TempcoreError, match="200003.nc is damaged or cut short"):
        read_sst(folder)


def test_land_and_sea_are_not_mistaken_for_each_other(make, tmp_path):
    make.sea().to_netcdf(tmp_path / "sst.nc")
    with pytest.raises(TempcoreError, match="--sst"):
        read_stations(tmp_path / "sst.nc")
    with pytest.raises(TempcoreError, match="land stations"):
        read_sst(make.saved(make.stations(), tmp_path / "land.nc"))
    with pytest.raises(TempcoreError, match="NetCDF"):
        read_sst(make.long(make.stations(), tmp_path / "land.csv"))
    with pytest.raises(TempcoreError, match="another kind"):
        read_stations("ersst")


def test_published_series(make, tmp_path):
    table = "".join(f" 2000 {m:2d} 0.5 0.1 NaN {m} NaN NaN NaN {10 * m}\n" for m in range(1, 13))
    gistemp = "Land-Ocean: Global Means\nYear,Jan\n2000,-.17,{}" + ",***" * 16 + "\n"
    met_office = "Time,Anomaly (deg C),Lower,Upper\n2000-01,,,\n2000-02,1,0.5,2\n"
    files = {
        "a.txt": "% Earth's global average\n% surface temperature, with the ocean\n"
        + f"{table}% The other table\n{table.replace('0.5', '9.9')}",
        "b.csv": gistemp.format(".25"),
        "c.csv": gistemp.format("***"),
        "d.csv": "Year+Month,Station,Land+Ocean,Land_Only,Open_Ocean\n1999.96,1,2,3,4\n",
        "CRUTEM.5.global.monthly.csv": met_office,
        "HadCRUT.5.northern_hemisphere.monthly.csv": met_office,
        "aravg.mon.land.90S.90N.v6.asc": "2000  3   -1.5 -999.0\n",
        "readme.txt": "Nothing to see",
    }
    found = read_published(make.pack(tmp_path / "published", files))
    assert {name: each.anomaly.values.tolist() for name, each in found.items()} == {
        "berkeley": [0.5] * 12,
        "gistemp": [-0.17, 0.25],
        "gistemp_land": [3],
        "crutem": [1],
        "noaa_land": [-1.5],
    }
    assert found["berkeley"].annual_uncertainty.sel(year=2000) == 6
    assert found["berkeley"].ten_year_uncertainty.sel(year=2000) == 120
    assert found["crutem"].uncertainty.item() == 0.75
    assert found["gistemp_land"].time.dt.month.item() == 12
    assert (found["crutem"].surface, found["gistemp"].surface) == ("land", "land and ocean")
    with pytest.raises(TempcoreError, match="no global series of these: Berkeley Earth, G"):
        read_published(tmp_path / "published" / "readme.txt")


def test_real_ghcn_sample_against_a_literal_reading(real_data):
    path = real_data / "format_samples" / "ghcnm_v3_texas.dat"
    expected = {
        (line[:11], int(line[11:15]), month + 1): int(line[at : at + 5]) / 100
        for line in path.read_text().splitlines()
        for month, at in enumerate(range(19, 115, 8))
        if line[at : at + 5] != "-9999" and line[at + 6] == " "
    }
    values = read_stations(path).value.to_series().dropna()
    found = {(label, day.year, day.month): value for (label, day), value in values.items()}
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("ghcnm.tavg.latest.qcu.tar.gz", 27_872),
        ("crutem3_station_files.zip", 5_113 - 16 - 1),
        ("ghcnm_v4_prcp_2000_stations.tar.gz", 2_000),
    ],
)
def test_real_archives(real_data, name, count):
    assert read_stations(real_data / name).sizes["station"] == count


def test_real_sea_files_agree(real_data):
    whole, monthly = read_sst(real_data / "sst.mnmean.nc"), read_sst(real_data / "ersst_monthly")
    assert whole.sizes["station"] == pytest.approx(2900, rel=0.03)
    difference = whole.value - monthly.value
    assert difference.count() > 8 * 2700 and abs(difference).max() < 0.0051


def test_real_published_series_agree_and_berkeley_means_align_with_ours(real_data):
    found = read_published(real_data / "published")
    assert len(found) == 8
    for each in found.values():
        reference = found["berkeley_land" if each.surface == "land" else "berkeley"]
        gap = series.anomalies(each.anomaly) - series.anomalies(reference.anomaly)
        assert gap.sel(time=slice("1980", "2020")).std() < 0.2
    table = np.loadtxt(real_data / "published" / "Complete_TAVG_complete.txt", comments="%")
    decembers = table[(table[:, 1] == 12) & (table[:, 0] >= 1900) & (table[:, 0] < 2010)]
    land = found["berkeley_land"].sel(year=slice(1900, 2009))
    ours = series.ten_year_means(land.anomaly).sel(year=land.year)
    novembers = table[np.isin(table[:, 0], decembers[:, 0]) & (table[:, 1] == 11)]
    assert np.std(ours - decembers[:, 8]) < 0.2 * np.std(ours - novembers[:, 8])
    np.testing.assert_array_equal(land.ten_year_uncertainty, decembers[:, 9])
