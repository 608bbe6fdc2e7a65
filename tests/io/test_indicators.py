import numpy as np
import pytest
import xarray as xr

from tempcore import TempcoreError, io

HADSST = "year,month,anomaly,total_uncertainty\n2000,11,0.25,0.1\n2000,12,-0.5,0.1\n"
IGCC = "time,timebound_lower,timebound_upper,GMST,Land,Ocean,\n"


def ersst_mean(path, units="minutes since 2007-12-01", cells=1):
    """NCEI's files change their calendar in 2008, which shifts the joined times by two weeks."""
    time = ("time", [0.0, 63360, 106560], {"units": units, "calendar": "360_day"})
    values = np.array([[1.0], [2], [3]]).repeat(cells, 1)
    xr.Dataset({"ssta": (("time", "lat"), values)}, {"time": time}).to_netcdf(path)


def test_both_sea_means_are_found_in_a_folder_and_are_no_global_series(tmp_path):
    (tmp_path / "HadSST.4.2.0.0_monthly_GLOBE.csv").write_text(HADSST)
    (tmp_path / "HadSST.4.2.0.0_monthly_NHEM.csv").write_text(HADSST + "2001,1,9,0.1\n")
    ersst_mean(tmp_path / "ersst_mean.nc")
    ersst_mean(tmp_path / "ersst_whole_grid.nc", "minutes since 2010-01-01", cells=2)
    found = {
        name: dict(zip(each.time.dt.strftime("%Y-%m").values, each.anomaly.values, strict=True))
        for name, each in io.read_sea_means(tmp_path).items()
    }
    assert found == {
        "ersst": {"2007-12": 1, "2008-01": 2, "2008-02": 3},
        "hadsst": {"2000-11": 0.25, "2000-12": -0.5},
    }
    with pytest.raises(TempcoreError, match="no global series of these: Berkeley"):
        io.read_published(tmp_path)


def test_a_mean_without_dates_is_refused(tmp_path):
    ersst_mean(tmp_path / "ersst.nc", "steps")
    with pytest.raises(TempcoreError, match="not dates"):
        io.read_sea_means(tmp_path)


def test_igccs_years_are_read_and_its_decades_are_not(tmp_path):
    (tmp_path / "decadal.csv").write_text(IGCC + "2020,2015,2025,9,9,9,\n")
    with pytest.raises(TempcoreError, match="no global series of these: IGCC"):
        io.read_igcc(tmp_path)
    (tmp_path / "a.csv").write_text(IGCC + "2023.5,2023,2024,1,2,0,\n2024.5,2024,2025,3,4,0,\n")
    found = io.read_igcc(tmp_path)
    assert found["igcc"].annual_anomaly.to_series().to_dict() == {2023: 1, 2024: 3}
    assert found["igcc_land"].annual_anomaly.values.tolist() == [2, 4]
    assert found["igcc"].baseline == "1850-1900"


def test_the_real_files(real_data):
    seas = io.read_sea_means(real_data / "published_2026")
    assert {name: int(each.anomaly.count()) for name, each in seas.items()} == {
        "ersst": 2053,
        "hadsst": 2100,
    }
    igcc = io.read_igcc(real_data / "published_2026")["igcc"].annual_anomaly
    assert abs(igcc.sel(year=slice(1850, 1900)).mean()) < 0.005
