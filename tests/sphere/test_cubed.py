import numpy as np
import pytest

from tempcore.sphere.cubed import CubedSphere
from tempcore.sphere.geometry import even_points


@pytest.mark.parametrize("side", [1, 2, 5, 24, 128])
def test_every_cell_is_a_neighbour_of_its_four_neighbours(side):
    cube = CubedSphere(side)
    cells = np.arange(cube.size)[:, None, None]
    assert ((cube.neighbours[cube.neighbours] == cells).sum(axis=2) == 1).all()


def test_cells_are_of_nearly_equal_area_and_hold_their_points():
    cube, points = CubedSphere(6), even_points(100_000)
    cells = cube.cell_at(points)
    counts = np.bincount(cells, minlength=cube.size)
    assert counts.max() < 1.45 * counts.min()
    assert np.degrees(np.arccos((cube.points[cells] * points).sum(axis=1))).max() < 12
