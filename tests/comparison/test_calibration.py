from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tempcore import berkeley, comparison, templs
from tempcore.book.real_record.calibration import SIMULATED, SIMULATED_STATIONS
from tempcore.book.sources import find_sources
from tempcore.comparison import breaks, calibration
from tempcore.simulate import Faults, simulate_earth
from tempcore.sphere.countries import country_at
from tempcore.uncertainty.corrections import DOUBTED_SHARE
from tempcore.uncertainty.intervals import jackknife_half_width

DEFAULT = "With Student's t (our default)"


def test_hit_rates_of_known_normal_errors():
    shape, dims = (200, 175), ("seed", "year")
    study = xr.Dataset(
        {
            "error": (dims, np.random.default_rng(0).normal(size=shape)),
            "statistical": (dims, np.full(shape, 1.96 * 0.6)),
            "spatial": (dims, np.full(shape, 1.96 * 0.8)),
        },
        {"year": np.arange(1850, 2025)},
    )
    rates = comparison.hit_rates(study).iloc[:, 0]
    assert rates[DEFAULT] == pytest.approx(95, abs=0.7)
    assert rates["Spatial part alone"] == pytest.approx(88.3, abs=1)


def test_the_paper_as_printed_is_eq_37_and_38_with_the_root_over_the_numerator():
    members = np.random.default_rng(0).normal(size=8)
    pseudo = 8 * members - 7 * 0.3  # eq. 37, for any full estimate
    printed = 1.96 * np.sqrt(((pseudo - pseudo.mean()) ** 2).sum()) / 8  # eq. 38
    ours = float(jackknife_half_width(xr.DataArray(members, dims="member")))
    error = printed * np.array([[0.999], [1.001]]) * np.ones(175)
    study = xr.Dataset(
        {"error": (("seed", "year"), error), "statistical": ours, "spatial": 0.0},
        {"year": np.arange(1850, 2025)},
    )
    assert comparison.hit_rates(study).loc["The paper as printed"].iloc[0] == 50
    trials = study.to_dataframe().assign(first=1900, last=1900)
    shares = comparison.held_shares(trials, ["era"], "printed")
    assert shares.held.item() == 50 and shares.spread.item() == pytest.approx(1.96, rel=1e-5)


def test_held_shares_count_by_era_and_tell_a_narrow_bar_from_a_sound_one():
    years = np.tile(np.arange(1850, 2025), 100)
    error = np.random.default_rng(0).normal(size=years.size) * np.where(years < 1900, 2, 1)
    trials = pd.DataFrame({"first": years, "last": years, "error": error, "total": 1.96})
    shares = comparison.held_shares(trials.assign(statistical=0.98, spatial=np.nan), ["era"])
    assert shares.trials.tolist() == [5000, 6000, 6500]
    np.testing.assert_allclose(shares.held, [67.3, 95, 95], atol=1.5)
    np.testing.assert_allclose(shares.spread, [2, 1, 1], rtol=0.03)
    paper = comparison.held_shares(
        trials.assign(statistical=0.98, spatial=np.nan), ["era"], "paper"
    )
    np.testing.assert_allclose(paper.spread, 2 * shares.spread)


def test_trials_of_a_gridded_truth_cover_years_trends_and_decades():
    earth = simulate_earth(120, 0, 1901, 1940)
    truth = comparison.GriddedEarth(earth.true_field(10), earth.stations, 1901, turn=90)
    quick = [
        berkeley.Settings(cell_degrees=10, jackknife_groups=4),
        templs.Settings(fem_divisions=4),
    ]
    trials = comparison.interval_trials(truth, {"land": "globe"}, quick)
    counts = trials.groupby(["method", "summary"]).size().unstack()
    assert counts.values.tolist() == [[3, 1, 40]] * 2
    years = trials[trials.summary == "year"]
    assert comparison.held_shares(years, ["method"]).spread.between(0.5, 1.5).all()
    for _, each in trials.set_index(["summary", "first"]).groupby("method"):
        annual = each.error["year"]
        assert each.error["trend", 1901] == pytest.approx(100 * np.polyfit(range(40), annual, 1)[0])
        change = annual.loc[1931:].mean() - annual.loc[:1910].mean()
        assert each.error["decades", 1901] == pytest.approx(change)


def test_the_released_study_still_gives_errors_by_seed_and_year(monkeypatch):
    monkeypatch.setattr(
        calibration, "simulate_earth", lambda n, seed: simulate_earth(n, seed, 2015)
    )
    study = comparison.calibration_study([4, 5], n_stations=40)
    assert dict(study.error.sizes) == {"seed": 2, "year": 10}
    expected = 100 * float((abs(study.error) <= study.total).mean())
    assert comparison.hit_rates(study).loc[DEFAULT, "Dense, 1960–2024"] == pytest.approx(expected)


@pytest.fixture(scope="module")
def stored():
    return pd.read_csv(find_sources() / "book/results/calibration_trials.csv")


def test_the_stored_study_is_what_the_library_gives_today(stored):
    seed, network = next(iter(SIMULATED.items()))
    earth = simulate_earth(SIMULATED_STATIONS[network], seed)
    again = comparison.interval_trials(earth, {"land": "globe"}, calibration.METHODS[1:])
    kept = stored.query("case == 0 and method == 'TempLS' and area == 'land'")
    np.testing.assert_allclose(again[["error", "total"]], kept[["error", "total"]], 0.05, 0.005)


def test_the_stored_error_bars_hold_in_every_era(stored):
    years = stored[stored.summary == "year"]
    assert comparison.held_shares(years, ["method", "area", "era"]).held.min() >= 90


def test_a_changeover_is_planted_only_in_the_chosen_countries():
    earth = simulate_earth(400, 0, 1951, 1990)
    faults = Faults(noise=0, step_share=0, drift_share=0, outlier_share=0, changeover_share=1)
    truth = comparison.GriddedEarth(earth.true_field(10), earth.stations, 1951, noise=0)
    changed = replace(truth, faults=faults, changing=("USA",)).stations
    moved = abs(changed.value - truth.stations.value).max("time").values > 1e-3
    inside = country_at(changed.lat, changed.lon) == "USA"
    assert not moved[~inside].any() and moved[inside].mean() > 0.5


def test_trials_with_repaired_drift_find_the_over_correction_and_its_term():
    sites = simulate_earth(200, 0, 1850, 1979)
    faults = replace(breaks.FAULTS["Drift that repairs undo"], drift_mean=2)
    truth = comparison.GriddedEarth(sites.true_field(10), sites.stations, 1850, faults=faults)
    assert "USA" in breaks.observed_countries(truth.stations, 1950)
    quick = berkeley.Settings(cell_degrees=10, jackknife_groups=2)
    trials = breaks.break_trials(truth, ["USA"], quick)
    assert trials.summary.tolist() == ["warming", "trend"]
    assert (trials.correction > 0.2).all() and (trials.error > trials.correction / 2).all()
    assert (trials.homogenisation > trials.correction).all()


def test_the_stored_bars_hold_with_leaning_faults_and_need_the_term_for_it():
    trials = pd.read_csv(find_sources() / "book/results/break_trials.csv")
    broken = trials[trials.faults != "No breaks"]
    broken = broken.assign(without=np.sqrt(broken.total**2 - broken.homogenisation**2))
    assert comparison.held_shares(broken, ["summary"]).held.min() >= 85
    assert comparison.held_shares(broken, ["summary"], "without").held.max() < 85
    share = broken.homogenisation.sum() / abs(broken.correction).sum() / 1.96
    assert share == pytest.approx(DOUBTED_SHARE, rel=0.01)
