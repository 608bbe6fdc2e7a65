import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tempcore import TempcoreError
from tempcore.book import quoted
from tempcore.book.real_record import national
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs

HEADER = """% method for the region:
%
%    United Kingdom (Europe)
%
%%  Estimated Jan 1951-Dec 1980 absolute temperature (C): -1.25 +/- 0.30
"""


def test_a_regional_file_gives_its_country_its_whole_years_and_its_level(tmp_path):
    values = [*range(12), *[1] * 11, "NaN", 5]
    lines = [f" {2000 + i // 12} {i % 12 + 1} {value} 0.1 NaN\n" for i, value in enumerate(values)]
    (path := tmp_path / "uk.txt").write_text(HEADER + "".join(lines))
    name, annual, level = national.read_berkeley_country(path)
    assert (name, annual.to_dict(), level) == ("United Kingdom", {2000: 5.5}, (-1.25, 0.3))
    path.write_text("".join(lines))
    with pytest.raises(TempcoreError, match="uk.txt is not one of"):
        national.read_berkeley_country(path)


def test_a_planted_drift_and_scatter_are_told_apart_whatever_the_other_level():
    years = np.arange(1890, 2020)
    weather = np.random.default_rng(0).normal(size=years.size)
    ours = xr.Dataset(
        {"annual_anomaly": ("year", weather), "annual_uncertainty": ("year", [0.3] * years.size)},
        {"year": years},
        {"baseline": "1961-1990"},
    )
    gap = 0.01 * (years - 1975.5) + 0.02 * (-1) ** years
    row = national.agreement(national.side_by_side(ours, pd.Series(9 + weather - gap, years)))
    assert row["Years"] == "1900–2019" and row["SD before"].endswith("(from 1890)")
    assert row["Trend less theirs"] == pytest.approx(1, abs=0.002)
    assert row["Detrended"] == pytest.approx(0.02, abs=0.001)
    assert row["SD"] == pytest.approx(1.2 / 12**0.5, abs=0.003)
    assert row["In band (%)"] == pytest.approx(100 * (abs(gap[10:]) <= 0.3).mean())


def test_missing_files_are_named_before_anything_is_fitted(tmp_path):
    with pytest.raises(TempcoreError, match="must hold national/annual_means.csv"):
        national.write(Inputs({"benchmarks": str(tmp_path)}), Folder(tmp_path))


def cause(country, way, column):
    return float(quoted.entry(f"national_causes / {country} / {way} / {column}").replace("−", "-"))


def test_claim_we_agree_on_the_weather_more_closely_than_on_the_trend():
    table = quoted.numbers("national_services")
    assert (table["Detrended"] < 0.85 * table["SD"]).all()
    assert table["Trend less theirs"].abs().idxmax() == "Germany"


@pytest.mark.parametrize("country", national.REFITTED)
def test_claim_the_scalpel_is_the_main_cause(country):
    cut, raw = (f"Own stations, {way}" for way in ("scalpel", "no scalpel"))
    assert cause(country, raw, "SD") < cause(country, cut, "SD")
    assert abs(cause(country, raw, "Trend")) < abs(cause(country, "global fit", "Trend")) / 2


@pytest.mark.parametrize("country", ["Australia", "Contiguous US"])
def test_claim_the_global_fit_is_closer_than_templs_where_services_homogenise(country):
    assert abs(cause(country, "global fit", "Trend")) < abs(cause(country, "TempLS", "Trend"))


def test_claim_our_trend_is_mostly_the_higher_and_kenya_has_the_largest_gap():
    assert (quoted.numbers("national_berkeley")["Trend less theirs"] > 0).mean() > 0.5
    assert quoted.numbers("national_absolute")["Difference"].abs().idxmax() == "Kenya"
