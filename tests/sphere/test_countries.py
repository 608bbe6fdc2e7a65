import json

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from tempcore import TempcoreError
from tempcore.sphere.countries import CONTINENTS, COUNTRIES_FILE, _known, countries, country_at
from tempcore.sphere.domain import make_domain
from tempcore.sphere.names import fitting
from tempcore.sphere.regions import box, parse_region
from tempcore.sphere.surface import SURFACE_GRID, land_fractions

EARTH_KM2 = 510.07e6
LAND_KM2 = EARTH_KM2 * land_fractions() * SURFACE_GRID.areas


def share_at(name, lat, lon):
    return parse_region(name).inside[SURFACE_GRID.cell_of(lat, lon)]


@pytest.mark.parametrize(
    ("name", "km2"),
    [
        ("Germany", 357_600),
        ("United Kingdom", 243_600),
        ("France", 551_700),
        ("Switzerland", 41_290),
        ("Australia", 7_692_000),
        ("Canada", 9_985_000),
        ("Russia", 17_098_000),
        ("Ukraine", 603_600),
        ("Lesotho", 30_350),
        ("Contiguous US", 8_081_000),
        ("Africa", 30_370_000),
        ("Antarctica", 14_000_000),
    ],
)
def test_areas_are_those_of_an_almanac(name, km2):
    assert make_domain("land", name).area * EARTH_KM2 == pytest.approx(km2, rel=0.025)


def test_every_country_has_land_and_an_outline():
    assert len(countries()) == 250  # the 249 of ISO 3166-1, and Kosovo
    for country in countries():
        assert LAND_KM2[country.cells] @ country.shares > 0.1, country.name
        assert country.outline.is_valid and country.outline.area > 0, country.name
    assert COUNTRIES_FILE.stat().st_size < 0.6e6


def test_countries_and_continents_share_out_the_land_and_leave_only_specks():
    by_country = np.zeros(LAND_KM2.size)
    for country in countries():
        by_country[country.cells] += country.shares
    by_continent = sum(parse_region(name).inside for name in CONTINENTS)
    assert (by_country <= by_continent + 1e-12).all()
    np.testing.assert_allclose(by_continent[by_continent > 0], 1, atol=1e-12)
    assert LAND_KM2 @ (1 - by_country) < 5000


def test_every_name_code_and_alias_gives_its_own_country():
    for country in countries():
        for text in country.name, country.code, *country.aliases:
            assert {each.label for each in fitting(text, _known())} == {country.name}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *[(text, "Germany") for text in ("Germany", " germany ", "DE", "deu")],
        *[(text, "United States") for text in ("USA", "U.S.", "the United States of America")],
        ("UK", "United Kingdom"),
        ("cote d’ivoire", "Côte d'Ivoire"),
        ("Turkey", "Türkiye"),
        ("St. Kitts & Nevis", "Saint Kitts and Nevis"),
        ("St.Lucia", "Saint Lucia"),
        ("ST", "São Tomé and Príncipe"),
        ("new_zealand", "New Zealand"),
        ("Korea, Republic of", "South Korea"),
        ("NA", "Namibia"),
        ("north america", "North America"),
        ("conus", "Contiguous US"),
        ("SH", "the Southern Hemisphere"),
        ("SHN", "Saint Helena, Ascension and Tristan da Cunha"),
        ("north", "the Northern Hemisphere"),
    ],
)
def test_spellings(text, name):
    assert parse_region(text).name == name


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Germny", "did you mean Germany"),
        ("Korea", "North Korea or South Korea"),
        ("Eurpoe", "did you mean Europe"),
        ("Americ", "North America or South America"),
        ("qqqq", "give a country or continent"),
        ("maps/Germany", "give a country"),
        ("./Germany", "give a country"),
        ("Germany.shp", "neither a file"),
    ],
)
def test_a_near_miss_gets_suggestions_and_a_missing_file_is_no_country(text, advice):
    with pytest.raises(TempcoreError, match=advice):
        parse_region(text)


def test_a_file_comes_before_a_name_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    square = [[0, 0], [9, 0], [9, 9], [0, 9], [0, 0]]
    (tmp_path / "Chad").write_text(json.dumps({"type": "Polygon", "coordinates": [square]}))
    (tmp_path / "Peru").mkdir()
    np.testing.assert_array_equal(parse_region("Chad").inside, box(0, 9, 0, 9).inside)
    assert parse_region("Peru").land_only


@pytest.mark.parametrize(
    ("lat", "lon", "within", "outside"),
    [
        pytest.param(4, -53, ["GUF", "South America"], ["France"], id="French Guiana"),
        pytest.param(65, -150, ["USA", "North America"], ["Contiguous US"], id="Alaska"),
        pytest.param(19.6, -155.5, ["USA", "Oceania"], ["Contiguous US"], id="Hawaii"),
        pytest.param(78.7, 17, ["SJM", "Europe"], ["Norway"], id="Svalbard"),
        pytest.param(72, -40, ["GRL", "North America"], ["Denmark"], id="Greenland"),
        pytest.param(28.3, -16.6, ["Spain", "Africa"], ["Europe"], id="Tenerife"),
        pytest.param(55.8, 37.6, ["Russia", "Europe"], ["Asia"], id="Moscow"),
        pytest.param(67, -177, ["Russia", "Asia"], ["Europe"], id="Chukotka"),
        pytest.param(41.4, 27.3, ["Turkey", "Asia"], ["Europe"], id="Thrace"),
        pytest.param(45.2, 34.2, ["Ukraine"], ["Russia"], id="Crimea"),
        pytest.param(-80, 180, ["Antarctica"], [], id="Ross Ice Shelf"),
        pytest.param(-37.1, -12.3, ["SHN"], ["UK"], id="Tristan da Cunha"),
    ],
)
def test_far_parts_go_where_the_manual_says(lat, lon, within, outside):
    assert all(share_at(name, lat, lon) == 1 for name in within)
    assert all(share_at(name, lat, lon) == 0 for name in outside)


def test_a_country_has_no_sea():
    both = make_domain("land and ocean", "Italy")
    np.testing.assert_array_equal(both.areas, make_domain("land", "Italy").areas)
    assert both.label == "land in Italy"
    assert make_domain("land", "UK").label == "land in the United Kingdom"
    with pytest.raises(TempcoreError, match="no ocean in Italy.*land alone"):
        make_domain("ocean", "Italy")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(["CHE", "LSO", "PRY", "NPL", "LUX"]), st.floats(0, 1))
def test_an_inland_cell_is_shared_as_the_outline_cuts_it(code, along):
    (country,) = (each for each in countries() if each.code == code)
    number = round(along * (country.cells.size - 1))
    row, column = divmod(country.cells[number], SURFACE_GRID.shape[1])
    cell = shapely.Point(SURFACE_GRID.lon[column], SURFACE_GRID.lat[row]).buffer(0.125).envelope
    expected = (cell & country.outline).area / cell.area
    assert country.shares[number] == pytest.approx(expected, abs=0.04)


def test_positions_find_their_country_on_coasts_and_islets_too():
    places = {
        "CHE": (46.95, 7.45),
        "LSO": (-29.5, 28.2),
        "TUV": (-8.52, 179.2),
        "FJI": (-16.8, 180.0),
        "MDV": (4.19, 73.53),
        "USA": (24.55, 278.25),
        "AUS": (-31.54, 159.08),
        "ATA": (-90, 0),
        "": (0, -30),
    }
    assert country_at(*np.transpose(list(places.values()))).tolist() == list(places)
    assert country_at([np.nan, 95, 50], [0, 0, np.nan]).tolist() == ["", "", ""]
    assert country_at(52.5, 13.4) == "DEU"
