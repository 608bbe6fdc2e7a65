"""The tests of over-correction on known truths, and what their page says of the stored results."""

import numpy as np
import pytest

from tempcore.book.quoted import numbers
from tempcore.book.real_record.homogenising import over_correction as study
from tempcore.book.real_record.homogenising.truths import quick_fit
from tempcore.homogenise import homogenise
from tempcore.provenance import quiet
from tempcore.simulate import simulate_earth
from tempcore.simulate.regional import simulate_network
from tempcore.stations import station_dataset


@pytest.mark.parametrize("passes", [2, 60])
def test_a_quiet_study_still_tells_of_a_fit_that_did_not_converge(passes, caplog):
    with quiet("tempcore"):
        quick_fit(simulate_network(9, 0, 1981, 2000), None, max_passes=passes, cell_degrees=5)
    assert ("DID NOT CONVERGE" in caplog.text) == (passes == 2)


def test_reference_stations_are_known_by_id_name_and_first_year():
    values = np.zeros((5, 360))
    values[[0, 1, 2, 4], :96] = np.nan
    values[4, 200:] = np.nan
    stations = station_dataset(
        values,
        first_month="1995-01",
        ids=["USW1", "USC2", "USW3", "USW4", "USW5"],
        names=["TOWN_3_NNE", "TOWN_3_NNE", "TOWN_AP", "TOWN_3_NNE", "TOWN_3_NNE"],
        lat=np.arange(5),
        lon=np.arange(5),
    )
    assert study.reference_stations(stations).tolist() == [True, False, False, False, False]


@pytest.mark.parametrize("drift", [0, 1.5])
def test_only_steps_that_repair_a_drift_grow_with_age(drift):
    faults = {**study.REPAIRED, "drift_mean": drift} if drift else {"step_mean": -0.2}
    network = simulate_network(300, 1, **study.LIKE_GHCN | faults)
    found = study.size_by_age(homogenise(network))
    assert found["Mean step"] < -0.1
    assert (abs(found["Per century of age"]) > 3 * found["Standard error"]) == bool(drift)


def test_the_trial_finds_the_bias_that_it_plants(monkeypatch):
    monkeypatch.setattr(study, "TRIAL_SEEDS", 1)
    monkeypatch.setattr(study, "LEANS", {"level": 0.0, "leaning": -0.15})
    sites = simulate_earth(250, start=1971, end=2010).stations
    level, leaning = study.trial(sites)["Uncut"]
    assert leaning - level == pytest.approx(-0.15 * 100 / study.LIKE_GHCN["step_interval"], abs=0.3)


def test_claim_the_more_steps_are_found_the_more_the_land_warms():
    rms, trend = (column for _, column in numbers("over_correction_land").items())
    assert trend[["No scalpel", "Simple scalpel", "Strict scalpel", "Scalpel"]].diff().min() > 0
    assert abs(rms["Scalpel"] - rms["NOAA's adjusted, no scalpel"]) < 0.01
    assert max(rms["Simple scalpel"], rms["Strict scalpel"]) < 0.8 * rms["Scalpel"]


def test_claim_the_scalpel_errs_low_on_every_earth():
    table = numbers("over_correction_trial")
    level, leaning = (table[table.index.str.contains(text)].mean() for text in ("not", "by"))
    assert (table["Scalpel"] < 0).all()
    assert -0.05 < level["Scalpel"] < level["Strict scalpel"] <= 0
    assert 0.2 < leaning["Scalpel"] / leaning["Uncut"] < 0.3
    assert 0 < leaning["Scalpel"] - leaning["Strict scalpel"] < 0.05


def test_claim_ordinary_stations_warm_less_than_the_reference_network():
    _, gap, error = numbers("over_correction_reference").to_numpy().T
    assert (gap < -3 * error).all() and ((gap / 5 < -0.1) & (gap / 5 > -0.15)).all()
    assert np.ptp(gap) < error.min()


def test_claim_steps_grow_with_age_in_the_us_and_australia_but_not_in_germany():
    table = numbers("over_correction_ages")
    slope, error = table["Per century of age"], table["Standard error"]
    repaired = "Repaired drift (simulated)"
    assert set(table.index[abs(slope) > 2 * error]) == {"Contiguous US", "Australia", repaired}
    as_repairs = abs(slope - slope[repaired]) < 2 * error
    assert as_repairs["United Kingdom"] and not as_repairs["Germany"]
    assert np.ptp(table["Mean step"].iloc[-2:].to_numpy()) < 0.025
