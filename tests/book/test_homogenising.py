"""What the pages on homogenising and adjustments say in words, held to the stored results."""

import numpy as np

from tempcore.book.quoted import entry, numbers


def by_earth(row, column):
    return [float(each) for each in entry(f"homogenising_earths / {row} / {column}").split(",")]


def trend_errors(row):
    table = numbers("homogenising_trends")
    return table[table.index.str.startswith(row)][["Raw", "Corrected"]].to_numpy().T


def test_claim_a_mean_trend_is_hardest_to_mend_and_wild_values_add_to_the_annual_error():
    scores = numbers("homogenising_scores")
    assert (scores.idxmax(axis=1) == "Network trends").all()
    annual = scores["Annual values"]
    dropped = annual["The same, with suspect values dropped"]
    assert dropped < annual["Hard simulated networks: corrected"]


def test_claim_sound_records_keep_their_trend():
    assert all((abs(trend_errors(row)[1]) <= 0.05).all() for row in ("No faults", "MeteoSwiss"))


def test_claim_leaning_steps_and_drift_are_removed_but_a_changeover_stays():
    for row in ("Leaning steps", "Drift at 30 %"):
        raw, corrected = trend_errors(row)
        assert 0 <= (corrected / raw).item() < 0.2
    raw, corrected = trend_errors("A changeover")
    assert ((corrected / raw > 0.5) & (corrected / raw < 1)).all()


def test_claim_only_a_shared_saw_tooth_becomes_a_false_trend():
    assert abs(np.diff(trend_errors("The same, undone"), axis=0).item()) < 0.05
    assert np.diff(trend_errors("Drift at every station"), axis=0).item() > 0.3


def test_claim_two_thirds_of_the_surrogates_trend_error_stays():
    scores = numbers("homogenising_scores")["Network trends"]
    assert 0.6 < scores["HOME surrogate: corrected"] < 0.72
    assert scores["HOME surrogate: simple scalpel"] > 1


def test_claim_most_of_the_bias_goes_even_where_steps_are_small():
    assert min(by_earth("0.25", "Removed") + by_earth("0.4", "Removed")) > 80
    earths = numbers("homogenising_earths")
    assert (earths["Scalpel"] < 0).all()
    assert (earths["Simple scalpel"] / earths["Uncut"]).iloc[-1] > 0.5


def test_claim_the_scalpel_and_noaa_agree_in_all_four_countries():
    table = numbers("homogenising_national")
    both = table[["Scalpel", "NOAA's adjusted"]]
    assert (both.max(axis=1) - both.min(axis=1) <= 0.1).all()
    us, australia, germany = (table.loc[name] for name in ("Contiguous US", "Australia", "Germany"))
    assert us["Simple scalpel"] < us["Raw"] / 2 < 0 <= us[both.columns].min()
    assert (australia[both.columns] > australia["Raw"] / 2).all()
    assert abs(germany["Raw"]) < 0.1 and (germany[both.columns] > 0.3).all()


def test_claim_correcting_brings_german_stations_closer_to_the_swiss():
    raw, corrected, swiss = numbers("homogenising_border")["Trend"]
    assert raw < corrected < swiss


def test_claim_most_changes_of_thermometer_are_missed():
    _, found, chance = numbers("homogenising_thermometers").loc["Scalpel"]
    assert found < 50 and 1.6 < found / chance < 2.4


def test_claim_the_warming_is_not_made_by_adjusting():
    table = numbers("adjustments")
    long, recent = (table.filter(like=f"Trend {year}").squeeze() for year in (1900, 1979))
    assert long.idxmin() == "unadjusted, no scalpel" and long.min() > 0.75 * long.max()
    assert recent.max() < 1.05 * recent.min()
    assert abs(long["unadjusted, scalpel"] - long["adjusted, no scalpel"]) <= 0.1
    assert 0 < long["adjusted, scalpel"] - long["adjusted, no scalpel"] < 0.15
    cuts = table["Steps cut"]
    assert 0.25 < cuts["adjusted, scalpel"] / cuts["unadjusted, scalpel"] < 1
