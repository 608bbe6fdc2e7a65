import numpy as np
import pytest

from tempcore import TempcoreError
from tempcore.sphere.geometry import even_points, lat_lon
from tempcore.sphere.grids import EqualAreaGrid, LatLonGrid

GRIDS = [LatLonGrid(5), LatLonGrid(1.2), EqualAreaGrid(5), EqualAreaGrid(1.2)]


@pytest.mark.parametrize("grid", GRIDS, ids=repr)
def test_each_cell_holds_its_own_centre_in_either_convention(grid):
    lat, lon = lat_lon(grid.points)
    for east in (lon, lon % 360):
        np.testing.assert_array_equal(grid.cell_of(lat, east), np.arange(lat.size))


@pytest.mark.parametrize("grid", GRIDS, ids=repr)
def test_the_poles_and_the_date_line_fall_in_cells_beside_them(grid):
    cells = grid.cell_of([90, -90, 1, 1], [0, 0, 180, -180])
    places = np.array([[0, 0, 1], [0, 0, -1], [-1, 0, 0], [-1, 0, 0]])
    assert (np.sum(grid.points[cells] * places, axis=1) > np.cos(np.radians(grid.degrees))).all()
    assert cells[2] == cells[3]


def test_a_cells_area_is_its_share_of_evenly_spread_points():
    lat, lon = lat_lon(even_points(200_000))
    grid = LatLonGrid(30)
    np.testing.assert_allclose(
        np.bincount(grid.cell_of(lat, lon)) / lat.size, grid.areas, rtol=0.02
    )
    counts = np.bincount(EqualAreaGrid(10).cell_of(lat, lon))
    np.testing.assert_allclose(counts, counts.mean(), rtol=0.08)


@pytest.mark.parametrize("degrees", [7, 0, -5, 0.01, 360, np.nan])
def test_a_size_that_does_not_tile_the_sphere_is_refused(degrees):
    with pytest.raises(TempcoreError, match="box size"):
        LatLonGrid(degrees)
