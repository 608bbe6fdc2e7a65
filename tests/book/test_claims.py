"""What the README and the page of curves say in words, held to the stored results."""

import json

import pandas as pd
import pytest

from tempcore import io, series
from tempcore.book.quoted import entry, numbers
from tempcore.book.sources import find_sources

RESULTS = find_sources() / "book" / "results"


def trend_and_ours(table, row, column):
    return [float(entry(f"{table} / {row} / {column} / #{n}")) for n in (1, 2)]


def test_claim_the_curves_are_of_real_unadjusted_records():
    runs = json.loads((RESULTS / "curves.json").read_text(encoding="utf-8"))["runs"]
    assert not any(run["simulated"] for run in runs.values())
    assert any(".qcu." in each["name"] for each in runs["Berkeley's method"]["inputs"])


def test_claim_the_land_warms_faster_than_the_globe_and_fastest_lately():
    headline = numbers("headline")
    trends = headline.loc[["Trend since 1900", "Trend since 1979"]]
    assert (trends["Land"] > trends["Land and ocean"]).all()
    assert (trends.iloc[1] > trends.iloc[0]).all()


def test_claim_the_records_built_on_hadsst_lie_further_from_us():
    rms = numbers("global_comparison").rms
    assert rms[["GISTEMP", "NOAAGlobalTemp"]].max() < rms[["HadCRUT5", "Berkeley Earth"]].min()


def test_claim_the_hot_spot_comes_from_mizuho_and_the_blend_lacks_it():
    globe, with_it, without, blend = numbers("hot_spot").iloc[:, 0]
    assert with_it == pytest.approx(globe, rel=0.2)
    assert max(without, blend) < with_it / 2


def test_claim_templs_warms_less_and_unadjusted_records_explain_a_small_part():
    trends = numbers("templs_gap")
    gap = trends.loc["= GISTEMP"] - trends.loc["TempLS"]
    assert (trends.loc["+ offsets fitted for land and sea apart"] > 0).all()
    assert (abs(numbers("other_choices").iloc[1]) < gap / 3).all()


def test_claim_our_land_has_warmed_most_and_since_1979_only_noaa_is_faster():
    faster = {"Trend": [], "Since 1979": []}
    for row in numbers("land_comparison").index:
        for column, rows in faster.items():
            theirs, ours = trend_and_ours("land_comparison", row, column)
            rows += [row] * (theirs >= ours)
    assert faster == {"Trend": [], "Since 1979": ["NOAAGlobalTemp land"]}


def test_claim_the_land_series_differ_more_before_1900():
    table = numbers("land_comparison").query("Years < 1900")
    assert len(table) >= 3 and (table["rms"] >= table["rms since 1900"]).all()


def test_claim_the_seas_part_exceeds_their_total_and_the_jackknifes_has_grown():
    table = numbers("global_uncertainty_comparison")
    assert (table.Sea > table.Published).loc["1990s":].all()
    assert table.Statistical.iloc[-1] > table.Statistical["1970s"]


def test_claim_the_downloadable_series_is_that_of_the_headline():
    annual = pd.read_csv(RESULTS / "berkeley_global_annual.csv", index_col="year").anomaly
    change = annual.loc[2000:2009].mean() - annual.loc[1950:1959].mean()
    assert f"{change:+.2f}" == entry("headline / 2000s / ocean / #1")


def test_claim_the_scalpel_makes_part_of_the_warming_over_1850_1900():
    annual = pd.read_csv(RESULTS / "adjustments_annual.csv", index_col=0).select_dtypes("number")
    warming = annual.dropna().tail(10).mean() - annual.loc[1850:1900].mean()
    assert 0.3 < warming["unadjusted, scalpel"] - warming["unadjusted, no scalpel"] < 0.4


@pytest.mark.parametrize(
    ("first", "last", "gap"), [(1850, 1900, -0.2), (1900, 1939, -0.1), (2000, 2024, 0.1)]
)
def test_claim_how_far_our_land_lies_from_berkeleys(real_data, first, last, gap):
    theirs = io.read_published(real_data / "published")["berkeley_land"].anomaly
    theirs = series.annual_means(theirs).to_series()
    ours = pd.read_csv(RESULTS / "berkeley_land_annual.csv", index_col="year").anomaly
    difference = ours - (theirs - theirs.loc[1961:1990].mean())
    assert difference.loc[first:last].mean() == pytest.approx(gap, abs=0.03)
