import numpy as np
import pandas as pd
import pytest

from tempcore import berkeley, io, series
from tempcore.extract import extract
from tempcore.outputs.summary import summarise
from tempcore.simulate import simulate_earth
from tempcore.uncertainty import difference_uncertainty, trend_uncertainty
from tempcore.uncertainty.corrections import DOUBTED_SHARE

EARTH = simulate_earth(300, 5, 1951, 1990, step_mean=-0.6, step_share=1, step_interval=20)
SETTINGS = berkeley.Settings(cell_degrees=10, jackknife_groups=3)
PLAIN = {"settings": SETTINGS, "uncertainty": False}


@pytest.fixture(scope="module")
def cut():
    return berkeley.fit(EARTH.stations, sst=EARTH.sst_grid, settings=SETTINGS)


@pytest.fixture(scope="module")
def uncut():
    return berkeley.fit(EARTH.stations, sst=EARTH.sst_grid, scalpel=False, **PLAIN)


@pytest.mark.parametrize(
    "question",
    [{}, {"surface": "land"}, {"region": "Europe"}, {"region": "nh", "baseline": "1951-1960"}],
)
def test_the_correction_is_the_fit_less_one_with_no_cuts(cut, uncut, question):
    ours, theirs = extract(cut, **question), extract(uncut, **question)
    expected = ours.annual_anomaly - theirs.annual_anomaly
    assert expected.std() > 0.05
    assert (series.annual_means(ours.correction) - expected).std() < 0.1 * expected.std()
    assert abs(series.period_mean(ours.correction, ours.attrs["baseline"])) < 1e-6
    found = trend_uncertainty(ours)
    assert found.correction == pytest.approx(found.value - float(series.slope(theirs.anomaly)), 0.1)


def test_a_share_of_the_correction_adds_to_every_interval_in_quadrature(cut, tmp_path):
    io.save_result(cut, tmp_path / "result.nc")
    for answer in (cut, extract(tmp_path, region="Asia", season="DJF", start=1955)):
        for found in (
            trend_uncertainty(answer),
            difference_uncertainty(answer, "1981-1990", "1956-1965"),
        ):
            assert found.homogenisation == pytest.approx(
                1.96 * DOUBTED_SHARE * abs(found.correction), rel=1e-3
            )
            parts = [found.statistical, found.coverage, found.homogenisation]
            assert found.total == pytest.approx(np.hypot.reduce(parts), rel=1e-3)


def test_the_summary_says_what_the_corrections_add_or_that_it_is_not_known(cut, uncut):
    assert f"corrections add {trend_uncertainty(cut).correction:+.2f}" in "".join(summarise(cut))
    assert "corrections" not in "".join(summarise(uncut))
    earlier = cut.drop_vars(["correction", "land_correction"])
    assert "only from a new fit with uncertainties" in "".join(summarise(earlier))


def test_known_breaks_count_as_corrections_without_the_scalpel():
    stations = simulate_earth(120, 1, 1971, 1990, step_share=0, drift_share=0).stations
    moved = np.arange(120) % 2 == 0
    step = -1.0 * np.outer(moved, stations.time.dt.year >= 1981)
    stations = stations.assign(value=stations.value + step)
    breaks = pd.DataFrame({"station": stations.station.values[moved], "date": "1981-01"})
    options = {"scalpel": False, "field": False, "settings": SETTINGS}
    result = berkeley.fit(stations, breaks=breaks, **options)
    added = difference_uncertainty(result, "1981-1990", "1971-1980").correction
    assert added == pytest.approx(0.5, abs=0.15)
    assert "correction" not in berkeley.fit(stations, **options)
