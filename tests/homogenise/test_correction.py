import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempcore import TempcoreError, provenance, templs
from tempcore.book.real_record.homogenising import HOME, truths
from tempcore.homogenise import Settings, break_table, homogenise
from tempcore.homogenise.scores import errors_left, mean_trend
from tempcore.simulate.regional import HARD, simulate_network

CLEAN = {"step_share": 0, "drift_share": 0, "outlier_share": 0}
# The settings were chosen on seeds below 1000.
SEEDS = range(1000, 1024)


def networks(sizes=(5, 9, 9, 15), seeds=SEEDS, **faults):
    return [simulate_network(sizes[seed % len(sizes)], seed, **HARD | faults) for seed in seeds]


def test_a_step_is_dated_sized_and_taken_out_of_the_earlier_stretch():
    sound = simulate_network(9, 1, **CLEAN).isel(time=slice(4, -3))
    moved = sound.copy(deep=True)
    month = sound.time.dt.month.values
    step = -1.5 + 0.8 * np.cos(np.pi * (month - 7) / 6)
    moved.value[1, 500:] += step[500:]
    result = homogenise(moved)
    (found,) = break_table(result).query("abs(size) > 0.5").itertuples()
    assert (found.station, found.cause, found.cycle_peak) == ("SIM00001", "step", 7)
    assert abs(np.datetime64(found.date) - np.datetime64("1943-01")).astype(int) <= 2
    assert abs(found.size + 1.5) < found.uncertainty < 0.4
    assert found.cycle == pytest.approx(0.8, abs=0.15)
    np.testing.assert_array_equal(result.value[:, -7:], moved.value[:, -7:])
    assert (result.value.isnull() == moved.value.isnull()).all()
    as_now = sound.value[1] + step
    assert float(abs(result.value[1] - as_now).mean()) < 0.1
    added = (result.value - moved.value).groupby("time.year").mean()
    np.testing.assert_allclose(result.annual_adjustment, added, atol=1e-4)


def test_hard_networks_lose_most_of_their_error_and_the_intervals_hold():
    raw = networks(outlier_share=0)
    results = [homogenise(each) for each in raw]
    left, caused = (
        errors_left(each.value - each.truth for each in kind) for kind in (results, raw)
    )
    assert (left / caused <= [0.3, 0.3, 0.7]).all()

    holds = []
    for before, result in zip(raw, results, strict=True):
        error = (before.value - before.truth).to_pandas()
        for station, rows in break_table(result).groupby("station"):
            fragment = pd.to_datetime(rows.date).searchsorted(error.columns, side="right")
            true_sizes = np.diff(error.loc[station].groupby(fragment).mean())
            holds += list(abs(true_sizes - rows["size"]) < rows.uncertainty)
    assert 0.9 < np.mean(holds) < 0.99


def test_the_held_out_half_of_the_home_benchmark(real_data):
    raw = truths.read_home(real_data / HOME)[1::2]
    left = errors_left(homogenise(each).value - each.truth for each in raw)
    assert (left / errors_left(each.value - each.truth for each in raw) <= [0.28, 0.3, 0.7]).all()


def test_clean_networks_keep_their_trend():
    moved = [mean_trend(homogenise(each).value - each.value) for each in networks(**CLEAN)]
    assert abs(np.mean(moved)) < 0.03 and np.median(np.abs(moved)) < 0.05


def test_a_changeover_that_sweeps_the_network_is_mostly_removed():
    (raw,) = networks([200], [1000], changeover_share=0.8, changeover_step=-0.5, **CLEAN)
    caused, left = (mean_trend(each.value - raw.truth) for each in (raw, homogenise(raw)))
    assert caused < -0.3 and abs(left) < 0.2 * abs(caused)


def test_drift_is_mostly_removed_and_does_not_spread_to_sound_stations():
    caused, left, spread = [], [], []
    for sound in networks([20], SEEDS[:8], **CLEAN):
        raw = sound.copy(deep=True)
        raw.value[:3] += np.linspace(0, 1.5, 1200)
        error = homogenise(raw).value - sound.value
        caused.append(mean_trend(raw.value - sound.value))
        left.append(mean_trend(error))
        spread.append(mean_trend(error[3:]))
    assert abs(np.mean(left)) < 0.3 * np.mean(caused)
    assert abs(np.mean(spread)) < 0.05


def test_a_saw_tooth_is_cut_as_a_drift_and_makes_no_trend():
    moved, causes = [], set()
    for sound in networks([12], SEEDS[:8], **CLEAN):
        raw = sound.copy(deep=True)
        raw.value[:3] += (np.arange(1200) + np.array([[0], [130], [260]])) % 400 / 400
        result = homogenise(raw)
        moved.append(mean_trend(result.value - homogenise(sound).value))
        causes |= set(break_table(result).query("station < 'SIM00003'").cause)
    # To take out the falls alone would add 3 °C a century at a quarter of the stations.
    assert abs(np.mean(moved)) < 0.1 and "drift" in causes


@pytest.mark.parametrize("month", [602, 606, 609])
def test_a_large_step_in_mid_year_is_one_break(month):
    stations = simulate_network(9, 1, **CLEAN)
    stations.value[1, month:] += 3
    table = break_table(homogenise(stations)).query("station == 'SIM00001'")
    assert table.date.tolist() == [f"1951-{month % 12 + 1:02}"]


def test_a_true_gradient_in_warming_is_not_cut_into_stairs():
    stations = simulate_network(25, 1000, spacing_km=500, **CLEAN)
    rate = 5 + 0.25 * (stations.lat - 45) + 0.02 * (stations.lat - 45) ** 2
    stations.value.values += np.outer(rate, np.linspace(0, 1, 1200))
    cautious, careless = (
        (homogenise(stations, settings=settings).break_cause != "gap").sum()
        for settings in (Settings(), Settings(usual_gradient=1e-9))
    )
    assert cautious <= 5 < 15 <= careless


def test_known_breaks_are_sized_and_gaps_count_only_if_the_record_steps():
    stations = simulate_network(9, 2, **CLEAN)
    stations.value[:2, 300:340] = np.nan
    stations.value[0, 340:] += 1
    stations.value[2, 600] = np.nan
    known = pd.DataFrame({"station": "SIM00002", "date": ["1951-01", "1951-02", "1800-01"]})
    result = homogenise(stations, breaks=known)
    table = break_table(result).query("cause != 'step'")
    assert table[["station", "date", "cause"]].values.tolist() == [
        ["SIM00000", "1929-05", "gap"],
        ["SIM00002", "1951-02", "known_break"],
    ]
    np.testing.assert_allclose(table["size"], [1, 0], atol=0.2)
    assert list(provenance.dropped(result).values()) == [2]


def test_a_break_known_at_every_station_invents_no_step():
    stations = simulate_network(5, 5, **CLEAN)
    known = pd.DataFrame({"station": stations.station, "date": "1951-01"})
    table = break_table(homogenise(stations, breaks=known)).query("cause == 'known_break'")
    assert len(table) >= 3 and abs(table["size"].mean()) < 0.05


@given(st.integers(3, 20), st.integers(0, 999), st.integers(8, 60))
def test_neither_the_order_of_stations_nor_their_mean_levels_matter(count, seed, years):
    stations = simulate_network(count, seed, end=1900 + years, step_share=1, step_interval=15)
    rng = np.random.default_rng(seed)
    other = stations.isel(station=rng.permutation(count))
    other["value"] = other.value + rng.integers(-20, 20, (count, 1)).astype(np.float32)
    added = [(homogenise(each).value - each.value).sortby("station") for each in (stations, other)]
    assert float(abs(added[0] - added[1]).mean()) < 0.005


def test_a_station_without_neighbours_is_named_and_left_alone():
    stations = simulate_network(6, 3)
    stations.lat.values[0] = -30
    stations.value[0, 300:340] = np.nan
    result = homogenise(stations)
    np.testing.assert_array_equal(result.value[0], stations.value[0])
    assert result.compared_months[0] == 0 and "SIM00000" not in result.break_station
    assert any("searched for breaks (SIM00000)" in each for each in provenance.notices(result))


def test_the_result_feeds_the_other_methods_and_itself():
    result = homogenise(simulate_network(9, 6, step_share=1))
    assert "homogenised" in templs.fit(result, uncertainty=False).attrs["source"]
    again = homogenise(result, start=1921)
    assert again.sizes["break"] < result.sizes["break"] / 3 and again.year[0] == 1921


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.isel(station=[0, 1]), "takes 3 stations"),
        (lambda s: s.isel(time=slice(18)), "no station can be checked"),
        (lambda s: s.assign_coords(lat=("station", [-60.0, 0, 60])), "no station can be checked"),
        (lambda s: s.assign_attrs(quantity="precipitation"), "needs temperatures"),
    ],
)
def test_what_cannot_be_homogenised_is_refused(change, message):
    with pytest.raises(TempcoreError, match=message):
        homogenise(change(simulate_network(3)))


@pytest.mark.parametrize("bad", [{"rounds": 0}, {"agreement": 2}, {"neighbours": 1}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(TempcoreError, match=next(iter(bad))):
        Settings(**bad)
