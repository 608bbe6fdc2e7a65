"""The chance of a warmest year: against its literal form, a known truth, and later data."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from tempcore import TempcoreError
from tempcore.report import hindcast, year_outlook
from tempcore.stations import month_axis


def weather(seed, years):
    """Months that warm steadily, and whose departures linger."""
    noise = signal.lfilter([0.1], [1, -0.7], np.random.default_rng(seed).normal(size=12 * years))
    return (noise + np.arange(12 * years) / 1200).reshape(years, 12)


@given(st.integers(0, 99), st.integers(1, 11), st.integers(17, 70))
def test_the_outlook_is_the_textbooks_prediction_whatever_the_base_period(seed, k, years):
    table = weather(seed, years)
    table[3, 7] = np.nan
    rows = [row for row in range(years - 1)[-50:] if row != 3]
    design = np.array([[1, row, table[row, k - 1]] for row in (*rows, years - 1)])
    beta, (squares,), *_ = np.linalg.lstsq(design[:-1], table[rows, k:].mean(axis=1))
    leverage = design[-1] @ np.linalg.inv(design[:-1].T @ design[:-1]) @ design[-1]
    scale = np.sqrt(squares / (len(rows) - 3) * (1 + leverage)) * (12 - k) / 12
    centre = (table[-1, :k].sum() + (12 - k) * design[-1] @ beta) / 12
    end = stats.t(len(rows) - 3, centre, scale)

    found = year_outlook(table[:-1], table[-1, :k])
    assert found.chance == pytest.approx(end.sf(np.nanmax(table[:-1].mean(axis=1))), abs=1e-7)
    assert found.expected + found.uncertainty == pytest.approx(end.ppf(0.975))
    table += np.random.default_rng(seed).normal(size=12)
    assert year_outlook(table[:-1], table[-1, :k]).chance == pytest.approx(found.chance, abs=1e-7)


def test_chances_and_intervals_hold_on_a_known_climate():
    tables = [weather(seed, 31) for seed in range(1500)]
    found = [year_outlook(table[:-1], table[-1, :4]) for table in tables]
    actual = np.array([table[-1].mean() for table in tables])
    chance, record, expected, width = (
        np.array([getattr(each, name) for each in found])
        for name in ("chance", "record", "expected", "uncertainty")
    )
    assert (abs(actual - expected) < width).mean() == pytest.approx(0.95, abs=0.02)
    for group in (chance < 0.2, chance >= 0.2):
        assert (actual > record)[group].mean() == pytest.approx(chance[group].mean(), abs=0.04)


def test_short_gappy_flat_and_misshapen_records():
    table = weather(0, 16)
    assert year_outlook(table[:15], table[15, :3]) and not year_outlook(table[:14], table[15, :3])
    assert year_outlook(table, [0.1, np.nan]) is None
    assert year_outlook(np.vstack([table, np.full((40, 12), np.nan)]), [0.1]) is None
    assert [year_outlook(0 * table, [level]).chance for level in (-1, 1)] == [0, 1]
    with pytest.raises(TempcoreError, match="twelve months"):
        year_outlook(table.ravel(), [0.1])


def test_a_trial_sees_nothing_after_its_month():
    def trials(table):
        anomaly = xr.DataArray(table.ravel(), {"time": month_axis("1931-01", table.size)})
        return hindcast(xr.Dataset({"anomaly": anomaly})).set_index(["year", "month"])

    before = trials(table := weather(1, 25))
    table.ravel()[21 * 12 + 5 :] += 3
    after = trials(table)
    assert len(before) == 6 * 11 and after.warmest[1952].all()
    same = (before.expected == after.expected) & (before.chance == after.chance)
    assert same[: (1952, 5)].all() and not same[(1952, 6) :].any()
