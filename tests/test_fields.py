import numpy as np
import pytest
import xarray as xr

from tempcore import TempcoreError, series
from tempcore.fields import period_map, trend_map
from tempcore.results import grid_coordinates
from tempcore.stations import month_axis

RATES = np.array([[1.0, 2.0, 3.0], [-1.0, 0.0, 4.0]])


@pytest.fixture
def result():
    """2000-01 to 2010-05. Each place warms at its own rate a century, from zero at the start."""
    values = np.arange(125)[:, None, None] / 1200 * RATES
    coords = {"time": month_axis("2000-01", 125), **grid_coordinates([0, 5], [0, 5, 10])}
    made = xr.Dataset({"field": (("time", "lat", "lon"), values)}, coords)
    made["anomaly"] = made.field.mean(("lat", "lon"))
    made["annual_anomaly"] = series.annual_means(made.anomaly)
    return made.assign_attrs(baseline="1961-1990", simulated=1)


@pytest.mark.parametrize(
    ("period", "months", "name"),
    [
        ("2010-05", 124, "May 2010"),
        ("2001", 17.5, "2001"),
        (2001, 17.5, "2001"),
        ("2000-2009", 59.5, "2000–2009"),
        (None, 113.5, "2009"),
    ],
)
def test_a_map_is_the_mean_of_its_period(result, period, months, name):
    found = period_map(result, period)
    np.testing.assert_allclose(found, months / 1200 * RATES)
    assert (found.period, found.simulated, found.lat.units) == (name, 1, "degrees_north")


def test_without_a_whole_year_the_default_is_the_latest_month(result):
    result["annual_anomaly"] *= np.nan
    assert period_map(result).period == "May 2010"


def test_planted_trends_are_recovered_across_a_gap_and_masked_when_too_much_is_missing(result):
    result.field[[3, 15], 0, 0] = np.nan
    result.field[[3, 15, 27], 0, 1] = np.nan
    expected = RATES.copy()
    expected[0, 1] = np.nan
    np.testing.assert_allclose(trend_map(result, "2000-2009"), expected, atol=1e-12)
    assert period_map(result, "2000-2009").isnull().values[0].tolist() == [False, True, False]
    assert period_map(result, "2000").isnull().values[0].tolist() == [True, True, False]


@pytest.mark.parametrize("period", ["2010", "2010-06", "1999-2005", "2005-13", "May", "2005-2001"])
def test_a_map_of_a_partial_absent_or_unreadable_period_is_refused(result, period):
    with pytest.raises(TempcoreError, match=r"period|too few months"):
        period_map(result, period)


def test_a_trend_needs_three_years_and_a_field(result):
    with pytest.raises(TempcoreError, match="three years"):
        trend_map(result, "2001-2002")
    with pytest.raises(TempcoreError, match="no field"):
        trend_map(result.drop_vars("field"), "2000-2009")
