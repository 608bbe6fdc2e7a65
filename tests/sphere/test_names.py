import logging
import lzma

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tempcore import TempcoreError
from tempcore.sphere import cities as city_file
from tempcore.sphere.cities import CITIES_FILE, cities, find_city
from tempcore.sphere.countries import country_at, country_of
from tempcore.sphere.domain import make_domain
from tempcore.sphere.names import fitting
from tempcore.sphere.regions import parse_region
from tempcore.sphere.states import STATES_FILE, state_at, states
from tempcore.sphere.surface import SURFACE_GRID

EARTH_KM2 = 510.07e6


@pytest.mark.parametrize(
    ("texts", "country", "lat", "lon"),
    [
        (
            ["Madrid", " madrid ", "Madrid, ES", "Madrid, Spain", "Madrid (España)"],
            "ESP",
            40.4,
            -3.7,
        ),
        (["Madrid, CO"], "COL", 4.7, -74.3),
        (["München", "Munchen", "Muenchen", "Munich", "Munich, Bayern"], "DEU", 48.1, 11.6),
        (["Portland", "Portland, OR", "Portland, US"], "USA", 45.5, -122.7),
        (["Portland, Maine", "Portland, ME", "Portland, Maine, USA"], "USA", 43.7, -70.3),
        (["Roma", "Rome"], "ITA", 41.9, 12.5),
        (["Bombay", "Mumbai"], "IND", 19.1, 72.9),
        (["Москва", "Moscow"], "RUS", 55.8, 37.6),
        (["Tromso", "Tromsø"], "NOR", 69.6, 19.0),
        (["New York", "New York, NY"], "USA", 40.7, -74.0),
        (["Washington, D.C.", "Washington"], "USA", 38.9, -77.0),
        (["Newcastle, England", "Newcastle, UK"], "GBR", 55.0, -1.6),
        (["St Petersburg, Florida"], "USA", 27.8, -82.7),
        (["Nuuk"], "GRL", 64.2, -51.7),
    ],
)
def test_a_city_answers_to_its_names(texts, country, lat, lon):
    for text in texts:
        city, _ = find_city(text)
        assert city.country == country, text
        assert (city.lat, city.lon) == pytest.approx((lat, lon), abs=0.15), text


def test_namesakes_are_listed_from_the_largest_down():
    city, others = find_city("London")
    assert city.label == "London, England, United Kingdom"
    assert others[0].label == "London, Ontario, Canada"
    city, others = find_city("Springfield")
    sizes = [each.population for each in (city, *others)]
    assert len(sizes) > 4 and sizes == sorted(sizes, reverse=True)
    assert find_city("London, Canada")[1] == []


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Madird", "did you mean 'Madrid, Spain'"),
        ("Madrid, France", "did you mean 'Madrid, Spain' or 'Madrid, Colombia'"),
        ("qqqq", "more: give its position"),
        ("", "more: give its position"),
        (",(", "more: give its position"),
    ],
)
def test_an_unknown_city_gets_suggestions(text, advice):
    with pytest.raises(TempcoreError, match=advice):
        find_city(text)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 30_000))
def test_a_citys_label_finds_it(rank):
    city = cities()[rank]
    assert city in fitting(city.label, cities())


def test_cities_lie_in_their_countries_and_states():
    lat, lon, country, state = zip(
        *((city.lat, city.lon, city.country, city.state) for city in cities()[:3000]), strict=True
    )
    # The rest are on borders, which the outlines draw to a few km.
    assert np.mean(country_at(lat, lon) == country) > 0.99
    assert np.mean(state_at(lat, lon) == state) > 0.98


def test_the_shipped_files_are_slim_and_credited():
    assert CITIES_FILE.stat().st_size + STATES_FILE.stat().st_size < 1e6
    heading = lzma.decompress(CITIES_FILE.read_bytes())[:100].decode()
    assert heading.startswith(f"format {city_file.FORMAT}. From GeoNames")


@pytest.mark.parametrize(
    ("name", "km2"),
    [
        ("California", 424_000),
        ("Colorado", 269_600),
        ("England", 130_300),
        ("Scotland", 78_800),
        ("Wales", 20_800),
        ("Bavaria", 70_550),
        ("Queensland", 1_730_000),
        ("Minas Gerais", 586_500),
        ("Sichuan", 486_000),
        ("Telangana", 112_100),
        ("Alberta", 661_800),
        ("Yakutia", 3_083_500),
        ("Chukotka", 721_500),
        ("Moscow Oblast", 44_300),
    ],
)
def test_states_have_the_areas_of_an_almanac(name, km2):
    assert make_domain("land", name).area * EARTH_KM2 == pytest.approx(km2, rel=0.04)


def test_states_add_up_to_their_countries():
    divided = {state.country for state in states()}
    assert divided >= {"RUS", "CAN", "CHN", "USA", "BRA", "AUS", "IND", "GBR"}
    for code in divided:
        total = np.zeros(SURFACE_GRID.areas.size)
        for state in states():
            if state.country == code:
                assert state.size > 0 and state.outline.is_valid and state.outline.area, state.code
                total[state.cells] += state.shares
        assert abs(total - country_of(code).region.inside).max() < 1e-12


def test_every_state_answers_to_its_label_and_its_code():
    for state in states():
        assert fitting(state.label, states())[0] is fitting(state.code, states())[0] is state


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("España", "Spain"),
        ("Deutschland", "Germany"),
        ("America", "the United States"),
        ("中国", "China"),
        ("Georgia", "Georgia"),
        ("Georgia, US", "Georgia (United States)"),
        ("US-GA", "Georgia (United States)"),
        ("CA", "Canada"),
        ("Mexico", "Mexico"),
        ("Estado de México", "the State of Mexico (Mexico)"),
        ("Washington", "Washington (United States)"),
        ("Washington, DC", "the District of Columbia (United States)"),
        ("scotland", "Scotland (United Kingdom)"),
        ("Quebec", "Quebec (Canada)"),
        ("Bayern", "Bavaria (Germany)"),
    ],
)
def test_regions_answer_to_their_names(text, label):
    assert make_domain("land", text).label == f"land in {label}"


def test_a_region_with_a_namesake_says_how_to_ask_for_it(caplog):
    with caplog.at_level(logging.WARNING, "tempcore"):
        parse_region("Texas"), parse_region("Mexico")
        assert not caplog.text
        parse_region("Georgia")
    assert "also fits 'Georgia (United States)'" in caplog.text


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Califronia", r"did you mean California \(United States\)"),
        ("Texas, Canada", r"did you mean Texas \(United States\)"),
        ("Madrid", "for the city Madrid, Spain, use `extract --place`"),
    ],
)
def test_an_unknown_region_gets_advice(text, advice):
    with pytest.raises(TempcoreError, match=advice):
        parse_region(text)
