import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tempcore import TempcoreError
from tempcore.book.quoted import numbers
from tempcore.book.real_record import zones
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.series import annual_means
from tempcore.stations import month_axis


def test_our_map_moves_to_their_base_period_and_names_the_years_it_has():
    time = month_axis("1941-01", 12 * 50)
    rise = xr.DataArray(np.arange(1941, 1991).repeat(12) / 100, {"time": time})
    field = rise * xr.DataArray([[1.0, 2]], {"lat": [1], "lon": [1, 3]})
    about = {"baseline": "1961-1990", "domain": "global land and ocean", "method": "any"}
    fit = xr.Dataset({"field": field, "anomaly": rise, "annual_anomaly": annual_means(rise)})
    table = pd.DataFrame({"climate": ["1951-1980", "1981-2010"], "lat": 1, "lon": 3})
    maps = zones.paired_maps(fit.assign_attrs(about), table.assign(avg_anomaly=0.5))
    ours, theirs = maps.pop("1981–2010 (ours 1981–1990)")
    assert not maps
    np.testing.assert_allclose([ours[0], theirs[0]], [[0.2, 0.4], [np.nan, 0.5]], atol=1e-5)


def test_maps_are_compared_by_area_where_both_have_values():
    ours, theirs, area, land = map(
        xr.DataArray, ([1.0, 2, 5], [0, 4, np.nan], [3.0, 1, 4], [0.0, 1, 1])
    )
    assert zones.map_agreement(ours, theirs, area, land) == pytest.approx(
        {"Area (%)": 50, "Mean": 0.25, "rms": 7**0.5 / 2, "rms on land": 2, "Correlation": 1}
    )


def test_a_drift_from_era5_is_found_in_the_countries_that_both_have():
    years = np.arange(1970, 2020)
    weather = np.random.default_rng(0).normal(size=(3, years.size))
    ours = xr.Dataset(
        {"anomaly": (("region", "year"), weather + np.outer([0.01, -0.03, 9], years))},
        {"year": years, "code": ("region", ["AAA", "BBB", "CCC"]), "area": ("region", [1e6, 1, 1])},
    )
    table = zones.beside_era5(ours, pd.DataFrame(weather.T, years, ["AAA", "BBB", "DDD"]))
    assert table.index.name == "1979–2019" and table.Countries.tolist() == [2, 1, 1]
    assert table["Mean trend less theirs"].tolist() == pytest.approx([-1, 1, -3])


def test_a_missing_file_is_named_before_anything_is_fitted(tmp_path):
    with pytest.raises(TempcoreError, match="ZonAnn.* should be a table of Year"):
        zones.write(Inputs({"benchmarks": str(tmp_path)}), Folder(tmp_path))


def test_claim_era5_agrees_on_the_years_and_on_the_mean_trend():
    every = numbers("countries_era5").loc["All"]
    assert every["Median correlation"] > 0.9
    assert abs(every["Mean trend less theirs"]) < every["Its rms"] / 3


def test_claim_the_differences_from_gistemp_are_on_land_and_near_the_poles():
    maps = numbers("maps_gistemp")
    assert (maps["rms on land"] > maps["rms"]).all()
    assert all("64°" in name for name in numbers("zones").SD.nlargest(2).index)
