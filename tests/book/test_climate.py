import numpy as np
import pytest

from tempcore import TempcoreError
from tempcore.book import quoted
from tempcore.book.real_record import climate
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.extract.climate import LocalClimate, Sites


def score(stations, method, column="Rms (°C)"):
    return float(quoted.entry(f"climate_normals / {stations} / {method} / {column}"))


@pytest.mark.parametrize(("stations", "most"), [("All stations", 0.55), ("None within", 1.15)])
def test_claim_the_kriging_beats_the_obvious_methods_and_its_intervals_hold(stations, most):
    obvious = (score(stations, method) for method in ("Nearest station", "Nine nearest"))
    assert score(stations, "Local kriging") < min(most, *obvious)
    assert 90 <= score(stations, "Local kriging", "In interval") <= 98


def test_claim_the_ice_sheets_bend_the_parabola_and_make_most_of_chinas_gap():
    table = quoted.numbers("climate_height")
    with_ice, without, local = table["China's mean"]
    assert abs(local - without) < (local - with_ice) / 2
    assert table["Fall in the fifth"].iloc[1] < table["Fall in the fifth"].iloc[0] - 2


def test_the_obvious_method_moves_the_nearest_station_by_a_fixed_lapse_rate():
    lat, lon, metres = np.array([[48.0, 46.0, 47.0], [9.0, 9.0, 9.0], [100.0, 500.0, 900.0]])
    normals = np.array([[1.0], [2.0], [3.0]]) * np.ones(12)
    local = LocalClimate(lat, lon, metres, normals, np.zeros(3))
    site = Sites.at(np.array([46.1]), np.array([9.0]), np.array([1500.0]))
    guess = climate.obvious(local, normals, site, local.at(site).rows[:, :1])
    np.testing.assert_allclose(guess, 2 - 5.5)


def test_a_folder_without_the_normals_is_refused(tmp_path):
    with pytest.raises(TempcoreError, match="must hold normals/"):
        climate.write(Inputs({"benchmarks": str(tmp_path)}), Folder(tmp_path))
