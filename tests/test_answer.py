"""What an answer says of itself, on series that are made by hand."""

import numpy as np
import pytest
import xarray as xr

from tempcore import TempcoreError, fields, provenance, results, series, templs, variables
from tempcore.answer import Answer
from tempcore.extract import extract, ranks
from tempcore.extract.own_stations import with_count
from tempcore.outputs.summary import record_lines, summarise
from tempcore.outputs.tables import series_tables
from tempcore.plots.series import compare_series, series_figure, stripes_figure
from tempcore.sphere.regions import parse_region
from tempcore.stations import find_station, month_axis, station_dataset

YEARS = np.repeat(np.arange(1900, 2001), 12)


def country(own=10, share=1.0, network=500, baseline=None, level=None, **about):
    """1900 to 2000, warming by 1 °C a century but for a very cold 1905."""
    level = YEARS / 100 - 9.0 * (YEARS == 1905) if level is None else level
    stations = station_dataset([level], first_month="1900-01", lat=0, lon=0, source="a.csv")
    made = {"method": "test", "settings": templs.Settings(), "domain": "land in Erewhon"}
    own, share, network = (np.broadcast_to(each, YEARS.shape) for each in (own, share, network))
    stations = stations.assign_attrs(about)
    result = results.temperature_result(level, network, stations, baseline=baseline, **made)
    return variables.add(with_count(result, own), constrained_share=share)


def ending(*last, usual=10):
    return np.append(np.full(YEARS.size - len(last), usual), last)


def said(result):
    return "\n".join([*summarise(result), *record_lines(result)])


@pytest.mark.parametrize(
    ("support", "rule"),
    [
        ({"own": 10 * (YEARS >= 1930)}, "from its first station (1930) on"),
        ({"share": np.where(YEARS >= 1930, 0.5, 0.49)}, "at least half of the area\n"),
        ({"own": 0, "share": 1.0 * (YEARS >= 1930)}, "which has no station of its own"),
    ],
)
def test_ranks_records_trends_and_figures_keep_to_the_same_years(support, rule):
    text = said(result := country(**support))
    assert "Years that count: 1930-2000" in text and rule in text
    assert "Trend 1930-2000: +1.00" in text and "Coldest: 1930" in text
    assert "warmest December of 71" in text and "warmest year of 71 since 1930" in text
    assert sorted(ranks(result).year) == list(range(1930, 2001))
    assert series_figure(result).axes[0].lines[0].get_xdata()[0] == 1930.5
    assert stripes_figure(result).axes[0].get_xlim() == (1929.5, 2000.5)


def test_a_base_period_before_the_first_station_gets_a_caution():
    assert "starts before the area's first station (1962)" in said(country(own=1 * (YEARS > 1961)))
    assert "Caution" not in said(country(own=1 * (YEARS > 1960)))


def test_a_thin_year_amid_the_record_is_left_out_too():
    text = said(country(share=1.0 * (YEARS != 1905)))
    assert "100 of 1900-2000" in text and "Trend 1900-2000: +1.00" in text and "1905" not in text


def test_an_area_that_data_never_constrain_has_no_ranks_or_trend():
    text = said(result := country(own=0, share=0.0))
    assert "No year counts" in text and "warmest" not in text.lower() and "Trend" not in text
    assert "No station in the area reported in December 2000" in text and ranks(result).empty
    assert series_figure(result).axes and stripes_figure(result).axes


@pytest.mark.parametrize(
    ("support", "count"),
    [
        ({}, 0),
        ({"own": ending(8)}, 0),
        ({"own": ending(7)}, 1),
        ({"own": ending(3, 10, 2, 0)}, 2),
        ({"network": ending(100, usual=500)}, 0),
        ({"own": 0, "network": ending(100, usual=500)}, 1),
        ({"own": 0, "share": ending(0.6, usual=1.0)}, 1),
    ],
)
def test_the_last_months_are_provisional_while_they_are_thin(support, count):
    result = country(**support)
    monthly, annual = (series_tables(result)[stem] for stem in ("monthly", "annual"))
    assert monthly.provisional.tolist() == [0] * (YEARS.size - count) + [1] * count
    assert annual.provisional.tolist() == [0] * 100 + [min(count, 1)]
    assert monthly.n_stations.tolist() == result.n_stations.values.tolist()
    assert ranks(result).year[0] == 2000 - bool(count) == int(fields.latest_period(result))
    text = said(result)
    assert ("Caution: December 2000" in text) == ("warmest December" not in text) == bool(count)
    assert (" °C, but that year does not count" in text) == bool(count)


def test_a_thin_december_belongs_to_the_next_winter():
    winters = extract(country(own=ending(0)), season="DJF")
    assert (
        Answer(winters).years[-1] == 2000 and not series_tables(winters)["annual"].provisional.any()
    )


def test_a_season_opens_with_its_own_month():
    assert summarise(extract(country(), season="Jul"))[1].startswith("July 2000: ")


def test_chosen_years_keep_what_only_the_whole_record_knows():
    own = np.where((YEARS < 1930) | (np.arange(YEARS.size) == 12 * 45 + 11), 0, 10)
    whole = country(own=own)
    cut = extract(whole, start=1920, end=1945)
    np.testing.assert_array_equal(cut.anomaly, whole.anomaly.sel(time=slice("1920", "1945")))
    assert Answer(cut).years.tolist() == list(range(1930, 1946)) and cut.baseline == "1961-1990"
    assert not Answer(extract(whole, end=1929)).years.size
    assert series_figure(cut).axes[0].lines[0].get_xdata()[0] < 1921
    winters = extract(whole, season="DJF", start=1950, end=1960)
    assert series.span_of(winters.time.values) == "1949-12 to 1960-11"
    assert "Trend 1950-1960, Dec to Feb: +1.00" in said(winters)
    for years, cause in (
        ({"start": 2001}, "runs from 1900-01"),
        ({"start": 1950, "end": 1940}, "after"),
    ):
        with pytest.raises(TempcoreError, match=cause):
            extract(whole, **years)


def test_a_base_period_is_named_by_the_years_that_have_data():
    level = np.where(YEARS >= 1976, YEARS / 100, np.nan)
    result = country(level=level)
    assert result.baseline == "1976-1990" and "only 1976-1990 of" in provenance.notices(result)[0]
    assert float(result.anomaly[-1]) == pytest.approx(0.17)
    earlier_version = result.assign_attrs(baseline="1961-1990", notices="[]")
    assert extract(earlier_version).attrs == result.attrs
    assert provenance.notices(extract(result, baseline="1981-2000")) == []
    gappy = country(level=np.where((YEARS > 1965) & (YEARS < 1976), np.nan, YEARS / 100))
    assert gappy.baseline == "1961-1990" and "only 20 years" in provenance.notices(gappy)[0]


def test_a_normal_of_few_years_says_so(caplog):
    values = xr.DataArray(np.ones(24), {"time": month_axis("1990-01", 24)})
    assert series.monthly_normals(values, "1991-2020").baseline == "1991-1991"
    assert caplog.messages == ["some normals of 1991-2020 rest on as few as 1 of its years"]


@pytest.mark.parametrize("part", [None, "anomaly", "annual_anomaly"])
def test_series_on_different_base_periods_are_drawn_on_one(part, caplog):
    pair = {name: country(baseline=name) for name in ("1961-1990", "1911-1920")}
    ax = compare_series({name: each[part] if part else each for name, each in pair.items()}).axes[0]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), ax.lines[1].get_ydata(), atol=1e-9)
    assert ax.get_ylabel() == "Anomaly from 1961–1990 (°C)" and "were put on" in caplog.text


@pytest.mark.parametrize("about", [{"element": "TMAX"}, {"source": "a.csv (TMAX)"}])
def test_maxima_are_named_in_the_summary_and_the_figures(about):
    result = country(**about)
    assert summarise(result)[0].startswith("Mean of daily maxima, land in Erewhon")
    for figure in (series_figure(result), stripes_figure(result)):
        assert figure.axes[0].get_title("left") == "Land in Erewhon, daily maxima"
        caption = " ".join(figure.texts[-1].get_text().split())
        assert caption.startswith("Mean of the daily maxima, land in Erewhon, against 1961–1990.")
        assert "Data: a.csv" in caption and "Method: test" in caption


def test_a_name_is_looked_for_in_the_region_first(caplog):
    names = ["MADRID", "MADRID_RETIRO", "MADRID_BARAJAS", "TOLEDO"]
    stations = station_dataset(np.ones((4, 1)), first_month="2000-01", lat=1, lon=2, names=names)
    with pytest.raises(TempcoreError, match=r"2 stations match.* 1 \(MADRID_RETIRO.* 2 \(MADRID_B"):
        find_station(stations, "Madrid", [False, True, True, True])
    assert find_station(stations, "madrid", [False, True, False, False]) == 1 and not caplog.text
    assert find_station(stations, "Madrid") == 0 and "also fits 1 (MADRID_RETIRO" in caplog.text
    assert find_station(stations, "Toledo", [True, False, False, False]) == 3
    assert "no station in the region matches 'Toledo'" in caplog.text


def test_a_place_is_not_mistaken_for_one_that_is_spelt_like_it():
    assert parse_region("Arctic").name == "the Arctic (north of 66.5°N)"
    for name, advice in (
        ("Siberia", "give a country"),
        ("Spian", "did you mean Spain"),
    ):
        with pytest.raises(TempcoreError, match=advice):
            parse_region(name)
