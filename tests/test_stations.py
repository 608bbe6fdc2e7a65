import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempcore import TempcoreError, provenance
from tempcore import stations as model

NAN = np.nan


def pair(**changes):
    given = {"first_month": "1990-11", "lat": [10, 20], "lon": [0, 200], "ids": ["01", "02"]}
    values = changes.pop("values", [[1, 2, NAN, NAN], [NAN, NAN, 3, 4]])
    return model.station_dataset(values, **given | changes)


def test_a_dataset_keeps_ids_as_text_and_wraps_longitudes():
    stations = pair()
    assert stations.station.values.tolist() == stations["name"].values.tolist() == ["01", "02"]
    assert stations.lon.values.tolist() == [0, -160]
    assert stations.time.dt.month.values.tolist() == [11, 12, 1, 2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ids": ["a", "a"]}, "a is used twice"),
        ({"lat": [10, 95]}, "02 is not on the globe"),
        ({"lon": [NAN, 0]}, "01 is not on the globe"),
        ({"lat": [1, 2, 3]}, "2 stations, but 3 latitudes"),
        ({"values": [[1], [np.inf]]}, "02 has an infinite value"),
        ({"values": [1, 2]}, "by station and month"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(TempcoreError, match=message):
        pair(**changes)


def test_precipitation_is_not_taken_for_temperature():
    with pytest.raises(TempcoreError, match="precipitation"):
        model.require_temperature(pair(quantity="precipitation"))


def test_selecting_years_counts_what_it_drops():
    selected = model.select_years(pair(), 1991, None)
    assert selected.value.values.tolist() == [[3, 4]]
    assert provenance.dropped(selected) == {
        "values outside the chosen years": 2,
        "stations with no value in the chosen years": 1,
    }


@pytest.mark.parametrize(("start", "end", "message"), [(1991, 1990, "after"), (2000, None, "1991")])
def test_years_without_data_are_refused(start, end, message):
    with pytest.raises(TempcoreError, match=message):
        model.select_years(pair(), start, end)


def test_combining_aligns_the_months_and_stays_simulated():
    sea = model.station_dataset(
        [[7, 8]], first_month="1990-10", lat=0, lon=0, ids="sea", is_sea=True, simulated=True
    )
    both = model.combine(pair(), sea)
    expected = [[NAN, 1, 2, NAN, NAN], [NAN, NAN, NAN, 3, 4], [7, 8, NAN, NAN, NAN]]
    np.testing.assert_array_equal(both.value, expected)
    assert both.is_sea.values.tolist() == [False, False, True]
    assert "simulated" in model.describe(both) and "simulated" not in model.describe(pair())


@given(st.integers(0, 1000))
def test_months_are_linked_exactly_when_a_chain_of_records_joins_them(seed):
    present = np.random.default_rng(seed).random((5, 9)) < 0.2
    labels = model.linked_months(*np.nonzero(present), 9)
    chained = np.linalg.matrix_power(1.0 * present.T @ present, 9) > 0
    np.testing.assert_array_equal((labels[:, None] == labels) & (labels >= 0), chained)


def test_a_station_is_found_by_id_name_or_part_of_a_name():
    stations = pair(names=["DE_BILT", "De Bilt Airport"])
    assert [model.find_station(stations, each) for each in ("02", "de bilt", "airp")] == [1, 0, 1]
    with pytest.raises(TempcoreError, match="2 stations match"):
        model.find_station(stations, "bilt")
    with pytest.raises(TempcoreError, match="no station"):
        model.find_station(stations, "Oxford")
