"""A report's numbers, and that its sentences stay true."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tempcore import TempcoreError, berkeley, io, results, templs
from tempcore.cli import main
from tempcore.extract import extract
from tempcore.report import monthly_report, report_text, write_report
from tempcore.simulate import simulate_earth
from tempcore.stations import month_axis, station_dataset

STORED = Path(__file__).parents[1] / "io" / "stored"


def result_of(values, counts=100):
    """A result that starts in January 2000, and has these anomalies to the last digit."""
    values = np.ravel(values).astype(float)
    stations = station_dataset(np.zeros((1, values.size)), first_month="2000-01", lat=[0], lon=[0])
    result = results.temperature_result(
        np.zeros(values.size),
        np.broadcast_to(counts, values.shape),
        stations,
        method="TempLS fem",
        settings=templs.Settings(),
        domain="global land",
        baseline="2000-2000",
    )
    return results.with_means(result, "anomaly", result.anomaly.copy(data=values))


def mays(*values):
    table = np.zeros((len(values), 12))
    table[:, 4] = values
    return monthly_report(result_of(table.ravel()[:-7]))


@pytest.fixture(scope="module")
def earth():
    return simulate_earth(250, 1, 1971, 1990)


@pytest.fixture(scope="module")
def globe(earth):
    """Berkeley's blend, whose sea ends a year before its land."""
    settings = berkeley.Settings(cell_degrees=10, jackknife_groups=3)
    sst = earth.sst_grid.isel(time=slice(None, -12))
    return berkeley.fit(earth.stations, sst=sst, scalpel=False, settings=settings)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ((0, 1, 3, 4, 2), "3rd warmest May of 5 in 2000–2004, and the coolest May since 2001."),
        ((0, 5, 1, 2, 3), "2nd warmest May of 5 in 2000–2004, and the warmest May since 2001."),
        ((0, 3, 1), "the 2nd warmest May of 3 in 2000–2002. The warmest was +3.000 °C, in 2001."),
        ((0, 1, 2), "the warmest May of 3 in 2000–2002. The next warmest was +1.000 °C, in 2001."),
        ((0, 1, -1), "down 1.000 °C from April. That is the coolest May of 3 in 2000–2002."),
        ((0, 2, 2, 2), "the joint warmest May of 4 in 2000–2003, tied with 2001 and 2002.\n"),
        ((0, 1, 0), "unchanged from April. That is the joint coolest May of 3 in 2000–2002, tied"),
        ((0, 1.0002, 1), "2nd warmest May of 3 in 2000–2002. To three decimals it is level with"),
        # The missing May could have been the cooler.
        ((0, 3, np.nan, 4, 2), "the 3rd warmest May of 4 in 2000–2004. The warmest"),
        ((-0.0001,), "May 2000 was +0.000 °C against 2000–2000, unchanged from April.\n"),
    ],
)
def test_the_months_sentence(values, words):
    assert words in report_text(mays(*values))


@given(st.lists(st.sampled_from([0, 1, 2, 3, np.nan]), max_size=9), st.integers(0, 3))
def test_whatever_is_said_of_a_rank_is_true(between, last):
    values = np.array([0, *between, last])
    line = report_text(mays(*values)).splitlines()[1]
    said = re.search(r"the (joint )?(?:(\d+)\w\w )?(warm|cool)est May of (\d+)", line)
    beyond = values > last if said[3] == "warm" else values < last
    assert int(said[2] or 1) == 1 + beyond.sum() and int(said[4]) == np.isfinite(values).sum()
    assert bool(said[1]) == (last in values[:-1])
    for word, year in re.findall(r"(warm|cool)est May since (\d+)", line):
        lead = (last - values[int(year) - 2000 : -1]) * (1 if word == "warm" else -1)
        assert lead[0] <= 0 and (lead[1:] > 0).all()


@given(st.integers(16 * 12, 20 * 12 - 1))
def test_the_season_and_the_year_by_hand_and_later_months_change_nothing(step):
    values = np.random.default_rng(0).normal(size=240)
    year, month = divmod(step, 12)
    found = monthly_report(result_of(values), month=f"{2000 + year}-{month + 1}").numbers
    end = max(each for each in range(step + 1) if each % 12 in (1, 4, 7, 10))
    seasons = [values[last - 2 : last + 1].mean() for last in range(end, 1, -12)]
    starts = values.reshape(-1, 12)[year::-1, : month + 1].mean(axis=1)
    for key, means in (("season", np.array(seasons)), ("year_to_date", starts)):
        assert found[key] == pytest.approx(means[0], abs=1e-6)
        assert found[f"{key}_rank"] == (means >= means[0]).sum()
        assert found[f"{key}_rank_of"] == means.size
    assert found["change"] == pytest.approx(values[step] - values[step - 1], abs=1e-6)
    cut = monthly_report(result_of(values[: step + 1])).numbers
    assert cut | {"rule": ""} == found | {"rule": ""} and found["chance_warmest_year"] is not None


def test_a_finished_year_has_no_outlook_and_a_first_month_no_change():
    result = result_of(np.repeat([0, 2, 1], 12))
    ends = [monthly_report(result, month=f"{year}-12") for year in (2000, 2001, 2002)]
    assert [each.numbers["chance_warmest_year"] for each in ends] == [None, 1, 0]
    assert "the warmest year of 2" in report_text(ends[1]) and "chance" not in report_text(ends[1])
    first = monthly_report(result, month="2000-01")
    assert first.numbers["change"] is first.numbers["season"] is None
    assert "There is no mean of September to November 1999" in report_text(first)


def test_thin_months_are_named_and_set_no_record():
    values, counts = np.linspace(0, 1, 20 * 12 + 5), np.full(20 * 12 + 5, 100)
    counts[[100, -1]] = 30
    result = result_of(values, counts).assign(constrained_share=("time", np.ones(counts.size)))
    result.constrained_share[120:132] = 0.3
    late = monthly_report(result)
    assert late.numbers["provisional"] and late.numbers["n_stations"] == 30
    for key in ("rank", "season_rank", "year_to_date_rank", "chance_warmest_year"):
        assert late.numbers[key] is None
    assert "May 2020 is provisional, and is not ranked: it has too few" in report_text(late)
    assert "That is" not in report_text(late)
    assert "May 2008 has too few reports" in report_text(monthly_report(result, month="2008-05"))
    assert "May 2010 is not ranked" in report_text(monthly_report(result, month="2010-05"))
    assert monthly_report(result, month="2011-05").numbers["rank_of"] == 11


@pytest.mark.parametrize(
    ("month", "words"),
    [
        ("1999-12", "no value for 1999-12: its mean of global land runs from 2000-01 to 2001-12$"),
        ("9999-01", "no value for 9999-01"),
        ("2001-03", "has a gap there"),
        ("2001-13", "write it like 2022-05"),
        ("2001", "write it like 2022-05"),
    ],
)
def test_a_month_that_is_lacking_or_misspelt(month, words):
    with pytest.raises(TempcoreError, match=words):
        monthly_report(result_of(np.where(np.arange(24) == 14, np.nan, 0)), month=month)


def test_published_values_are_on_our_base_period_or_say_why_not():
    def series(label, first, size, surface="land"):
        values = xr.DataArray(5 + np.arange(size) ** 2.0, {"time": month_axis(first, size)})
        return xr.Dataset({"anomaly": values}, attrs={"label": label, "surface": surface})

    given = [series("A", "1999-01", 40), series("B", "2000-01", 9), series("C", "2001-01", 9)]
    published = dict(enumerate([*given, series("D", "1999-01", 40, "land and ocean")]))
    result = result_of(np.zeros(14))
    assert report_text(monthly_report(result, published=published)).endswith(
        f"A +{25**2 - 13**2}.000 °C; B has only 2000-01 to 2000-09; "
        "C does not cover the base period."
    )
    for other in ({"domain": "land in Spain"}, {"element": "TMAX"}):
        made = monthly_report(result.assign_attrs(other), published=published)
        assert "None of the published series" in report_text(made)


def test_a_correction_is_stated():
    result = result_of(np.zeros(14))
    made = monthly_report(result.assign(correction=result.anomaly + 0.125))
    assert "breaks add +0.125 °C" in report_text(made)


def test_where_the_sea_ends_first(globe):
    made = monthly_report(globe)
    assert made.numbers["month"] == "1989-12" and "land's runs to 1990-12" in report_text(made)
    assert monthly_report(globe, month="1989-11").numbers["land_until"] is None
    with pytest.raises(TempcoreError, match="to 1989-12. The land alone has that month"):
        monthly_report(globe, month="1990-03")
    assert monthly_report(globe, surface="land").numbers["month"] == "1990-12"
    assert monthly_report(globe, region="globe").numbers == made.numbers


@pytest.mark.parametrize(
    "asked", [{}, {"region": "Russia"}, {"region": "nh", "baseline": "1981-1989"}]
)
def test_the_numbers_and_errors_are_the_extracts(globe, asked):
    made, answer = monthly_report(globe, month="1988-12", **asked), extract(globe, **asked)
    month, year = answer.sel(time="1988-12-01"), answer.sel(year=1988)
    steps = (answer.ensemble - answer.anomaly).diff("time").sel(time="1988-12-01")
    for key, expected in (
        ("anomaly", month.anomaly),
        ("uncertainty", month.uncertainty),
        ("year_to_date", year.annual_anomaly),
        ("year_to_date_uncertainty", year.annual_uncertainty),
        ("change_uncertainty", 1.96 * np.sqrt((steps**2).mean())),
    ):
        assert made.numbers[key] == pytest.approx(float(expected), abs=1e-5)
    assert made.numbers["n_stations"] == made.stations.reported.sum() > 0
    assert made.numbers["rank_best"] <= made.numbers["rank"] <= made.numbers["rank_worst"]
    assert made.numbers["rank_best"] < made.numbers["rank_worst"]


def test_an_extract_of_a_season_or_of_the_ocean(globe):
    summers = monthly_report(extract(globe, season="JJA")).numbers
    assert summers["rank"] == monthly_report(globe).numbers["rank"] is not None
    sea = monthly_report(globe, surface="ocean")
    assert sea.stations is None and "station" not in report_text(sea)


@pytest.mark.parametrize("name", ["result_format_1", "templs_result_format_2"])
def test_the_command_on_results_of_earlier_versions(name, tmp_path, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["report", str(STORED / f"{name}.nc"), "--format", "svg", "--out", str(tmp_path)])
    numbers = json.loads((tmp_path / "report.json").read_text())
    latest = io.open_result(STORED / f"{name}.nc").anomaly.dropna("time")[-1]
    assert ended.value.code == 0 and numbers["anomaly"] == pytest.approx(float(latest), abs=1e-6)
    assert numbers["month_name"] in capsys.readouterr().out
    assert (tmp_path / "report_map.svg").exists()


def test_a_page_of_the_users_is_not_replaced(tmp_path):
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(TempcoreError, match="index.html"):
        write_report(mays(0, 1), tmp_path)
    assert (tmp_path / "index.html").read_text() == "mine"
