import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempcore import TempcoreError
from tempcore.sphere.regions import box, parse_region
from tempcore.sphere.surface import SURFACE_GRID


def ring(south, north, west, east):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


@pytest.fixture
def geojson(tmp_path):
    def write(node):
        (tmp_path / "place.geojson").write_text(json.dumps(node))
        return parse_region(tmp_path / "place.geojson")

    return write


@given(st.floats(-90, 80), st.floats(1, 10), st.floats(-180, 60), st.floats(1, 300))
def test_a_box_has_the_area_that_geometry_gives(south, height, west, width):
    area = box(south, south + height, west, west + width).inside @ SURFACE_GRID.areas
    band = np.diff(np.sin(np.radians([south, south + height])))[0] / 2
    assert area == pytest.approx(band * width / 360, rel=1e-3, abs=2e-6)


def test_a_box_crosses_the_date_line_in_either_convention():
    inside = parse_region("-10,10,170,-170").inside
    np.testing.assert_array_equal(inside, parse_region("-10,10,170,190").inside)
    assert inside[SURFACE_GRID.cell_of(0, [175, -175, 0])].tolist() == [1, 1, 0]
    np.testing.assert_allclose(inside + box(-10, 10, -170, 170).inside, box(-10, 10).inside)


def test_the_hemispheres_make_up_the_globe():
    north, south = parse_region("NH").inside, parse_region("southern").inside
    assert (north + south == 1).all() and north[SURFACE_GRID.cell_of(45, 0)] == 1


@pytest.mark.parametrize(
    "text",
    ["europe", "", "10", "1,2,3", "50,40", "0,100", "0,10,5,5", "0,10,0,400", "nan,1", "x" * 999],
)
def test_a_bad_region_is_refused(text):
    with pytest.raises(TempcoreError, match="region"):
        parse_region(text)


@pytest.mark.parametrize("edges", [(40, 50, -10, 20), (-20, 0, 170, -170), (-20, 0, 170, 190)])
def test_a_rectangular_polygon_is_the_same_as_its_box(geojson, edges):
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring(*edges)]}}
    region = geojson({"type": "FeatureCollection", "features": [feature]})
    np.testing.assert_array_equal(region.inside, box(*edges).inside)
    assert region.name == "place"


def test_holes_are_left_out_and_parts_are_added(geojson):
    parts = [[ring(0, 20, 0, 20), ring(5, 10, 5, 10)], [ring(30, 40, 0, 10)]]
    expected = box(0, 20, 0, 20).inside - box(5, 10, 5, 10).inside + box(30, 40, 0, 10).inside
    found = geojson({"type": "MultiPolygon", "coordinates": parts}).inside
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ([1, 2], "not valid GeoJSON"),
        ({"type": "Polygon", "coordinates": []}, "not valid GeoJSON"),
        ({"type": "Polygon", "coordinates": [[]]}, "not valid GeoJSON"),
        ({"type": "Point", "coordinates": [0, 0]}, "no Polygon"),
        ({"type": "Polygon", "coordinates": [ring(100, 120, 0, 10)]}, "longitude, latitude"),
        ({"type": "Polygon", "coordinates": [ring(0, 0.01, 0, 0.01)]}, "smaller than"),
    ],
)
def test_bad_geojson_is_refused(geojson, node, message):
    with pytest.raises(TempcoreError, match=message):
        geojson(node)
