import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tempcore.book.real_record import pace
from tempcore.stations import month_axis


def monthly(annual, first=1995):
    time = month_axis(f"{first}-01", 12 * annual.shape[-1])
    return xr.DataArray(annual.repeat(12, -1), {"time": time}, ("draw", "time")[-annual.ndim :])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.5, 1.4), st.floats(0.01, 0.05))
def test_a_straight_record_gives_its_own_end_rate_and_crossing(level, rate):
    line = pace.Line.through(monthly(level + rate * (np.arange(30) - 29.5)), None, 2024)
    assert (line.at(2025)[0], line.rate) == pytest.approx((level, rate))
    assert -1e-6 <= 2025 + (1.5 - level) / rate - int(line.reaches(1.5)[:4]) <= 1 + 1e-6


def test_a_level_record_never_reaches_the_limit():
    assert pace.Line.through(monthly(np.ones(30)), None, 2024).reaches(1.5).startswith("never")


def test_the_datas_errors_are_carried_along_the_line():
    error = 0.1 + 0.002 * (np.arange(30) - 29.5)
    line = pace.Line.through(monthly(np.ones(30)), monthly(np.array([error, -error])), 2024)
    assert line.at(np.array([2025, 2035]))[1] == pytest.approx(1.96 * np.array([0.1, 0.12]))
    assert line.rate_width == pytest.approx(1.96 * 0.002)


def test_the_band_holds_a_known_line_in_about_95_of_100_records():
    rng, truth = np.random.default_rng(0), 0.02 * (np.arange(30) - 29.5)
    lines = (pace.Line.through(monthly(rng.normal(truth, 0.1)), None, 2024) for _ in range(100))
    assert 90 <= sum(abs(value) <= width for value, width in (x.at(2025) for x in lines)) <= 99


def test_hindsight_sees_a_line_lag_behind_a_rise_that_starts_in_1970():
    warming = monthly(0.021 * (np.arange(1900, 2025) + 0.5 - 1970).clip(0), 1900)
    errors = pace.hindsight(warming)["Error 10 years on"]
    assert errors["1960–1989"] < -0.1 and abs(errors["1990–2014"]) < 0.06
    reached = pace.past_crossings(warming)["Reached in"]
    assert reached.to_dict() == {
        "0.50 °C": 1993,
        "0.75 °C": 2005,
    }
