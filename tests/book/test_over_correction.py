"""The tests of over-correction on known truths, and what their page says of the stored results."""

import numpy as np
import pytest

from tempcore.book.real_record.homogenising import over_correction as study
from tempcore.homogenise import homogenise
from tempcore.simulate import simulate_earth
from tempcore.simulate.regional import simulate_network
from tempcore.stations import station_dataset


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
