"""What the pages of the papers' numbers and of the error bars' trials say in words."""

import numpy as np
import pandas as pd
import pytest

from tempcore import comparison
from tempcore.book.quoted import entry, numbers
from tempcore.book.real_record import calibration, papers
from tempcore.book.real_record.folder import Folder
from tempcore.book.sources import find_sources
from tempcore.simulate import simulate_earth
from tempcore.stations import station_dataset

RESULTS = find_sources() / "book" / "results"


def ours(row, table="berkeley_paper"):
    return float(entry(f"{table} / {row} / Ours / #1").replace(",", ""))


def error(table, threshold, adjustment, column):
    text = entry(f"{table} / {threshold} / {adjustment} / {column}")
    return abs(float(text.replace("−", "-")))


@pytest.fixture(scope="module")
def trials():
    return pd.read_csv(RESULTS / "calibration_trials.csv")


def test_claim_our_curve_starts_lower_has_a_higher_floor_and_needs_as_many_stations():
    assert ours("α") + ours("μ") < 0.8741 + 0.018 and ours("μ") > 0.018
    assert ours("Ideally placed") == pytest.approx(235, rel=0.05)


def test_claim_our_two_anisotropies_lie_either_side_of_the_papers_and_one_belt_agrees():
    assert 1 < ours("two halves") < 1.18 < ours("range, ellipse")
    assert ours("N only") == pytest.approx(ours("range, ellipse"), abs=0.05)


def test_claim_where_our_fit_differs_from_the_papers():
    assert ours("Typical misfit") > 0.62
    assert ours("Coverage") > 90 and float(entry("berkeley_paper / Coverage / Ours / #2")) > 98
    assert 0.7 < ours("Analytic over") < 1.3
    assert ours("by station") < 95 <= ours("by area")
    assert ours("2000s minus") > 0.96
    assert ours("Offset") > 0.1


def test_claim_stokess_months_agree_to_a_hundredth_and_our_weightings_to_a_few():
    posts = numbers("templs_posts")
    gaps = (posts.Ours - posts.Stokes).abs()
    assert gaps.filter(like="2022, FEM").max() <= 0.01 and gaps.filter(like="rank").item() <= 1
    assert posts.Ours.filter(like="Annual means").max() < 0.03
    assert gaps["The fall from April (°C)"] <= 0.01 and gaps["The coolest May since"] == 0


def test_claim_three_mays_lie_so_close_that_the_weighting_moves_the_rank_by_more():
    warmer, cooler = (f"templs_posts / next {side} / Ours" for side in ("warmer", "cooler"))
    assert (entry(f"{warmer} / #2"), entry(f"{cooler} / #2")) == ("2021", "2015")
    assert float(entry(f"{warmer} / #1")) + float(entry(f"{cooler} / #1")) < 0.01
    ranks = [int(each) for each in entry("templs_posts / The same by / Ours").split(",")]
    assert ours("rank among", "templs_posts") == 7 and np.ptp(ranks) > 1


def test_claim_n_eff_recovers_the_variance_and_n_overshoots_most_in_ghcn():
    ratios = numbers("variance_ratios")
    np.testing.assert_allclose(ratios.n_eff, 1, atol=0.02)
    assert 2 < ratios.n["CRUTEM"] < ratios.n["GHCN v4"]


@pytest.mark.parametrize("column", ["CRUTEM", "GHCN v4"])
@pytest.mark.parametrize("tail", ["lowest", "highest"])
def test_claim_for_temperature_n_eff_wins_at_the_rarer_thresholds_only(column, tail):
    for share, wins in (("2.5", True), ("5", False)):
        adjusted, plain = (
            error("moments_table_2", f"{tail} {share} %", each, column)
            for each in ("eff", "unadjusted")
        )
        assert (adjusted < plain) == wins


@pytest.mark.parametrize("share", ["20", "10", "5", "2.5"])
def test_claim_for_precipitation_n_eff_wins_by_less_than_in_the_paper(share):
    def gain(column):
        plain, adjusted = (
            error("moments_table_3", f"highest {share} %", each, column)
            for each in ("unadjusted", "eff")
        )
        return plain - adjusted

    assert 0 < gain("ours") < gain("paper")


def test_claim_the_papers_recipe_is_too_narrow_in_either_form():
    held = numbers("calibration_recipes")
    assert (held.iloc[:2] < 90).all(axis=None) and (held.loc["Our total"] >= 90).all()


def test_claim_without_the_ensemble_trends_and_differences_fare_worse_than_years(trials):
    wide = trials[trials.area.isin(["land", "globe"])]
    held = comparison.held_shares(wide, ["method", "summary"], "paper").held.unstack()
    assert (held[["trend", "decades"]].max(axis=1) < held.year).all() and held.year.max() < 92


def test_the_stored_tables_of_the_calibration_sum_up_its_trials(trials, tmp_path):
    calibration.write_tables(trials, Folder(tmp_path))
    for name in ("calibration_recipes", "calibration_eras"):
        made = numbers(name)
        (tmp_path / "book").mkdir(exist_ok=True)
        (tmp_path / f"{name}.md").rename(tmp_path / "book" / f"{name}.md")
        # The stored trials are rounded, which can tip one of them.
        np.testing.assert_allclose(numbers(name, tmp_path), made, atol=2)


def test_outlier_weights_offset_the_baselines_of_complete_records_only_if_there_are_outliers():
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(48, 52, 30), rng.uniform(10, 30, 30)
    level = simulate_earth(10, start=1981, end=1990).anomaly_at([50], [20]).values
    values = level + rng.normal(0, 5, (30, 1)) + rng.uniform(-0.3, 0.3, (30, 120))
    values[0, 5] = np.nan

    def offset():
        stations = station_dataset(values, first_month="1981-01", lat=lat, lon=lon)
        return float(papers._offset_row(stations)[2])

    assert offset() == 0
    values[lon < 20, rng.integers(0, 120, (6, (lon < 20).sum()))] += 4
    assert offset() > 0.02
