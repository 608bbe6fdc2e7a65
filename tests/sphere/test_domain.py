import numpy as np
import pytest

from tempcore import TempcoreError
from tempcore.sphere.domain import choose_domain, make_domain
from tempcore.sphere.geometry import even_points, lat_lon
from tempcore.sphere.grids import EqualAreaGrid, LatLonGrid
from tempcore.sphere.surface import SURFACE_GRID
from tempcore.stations import station_dataset


def network(lat, lon):
    return station_dataset(np.zeros((len(lat), 1)), first_month="2000-01", lat=lat, lon=lon)


FRANCE = network([44, 45, 47, 48, 48], [1, 4, 2, 0, 5])


def test_domains_that_tile_another_add_up_to_it():
    parts = [make_domain(kind, half) for kind in ("land", "ocean") for half in ("nh", "sh")]
    np.testing.assert_allclose(sum(part.areas for part in parts), SURFACE_GRID.areas)


@pytest.mark.parametrize("grid", [LatLonGrid(5), EqualAreaGrid(3)], ids=repr)
def test_a_coarser_grid_keeps_the_area_where_it_was(grid):
    domain = make_domain("land", "sh")
    areas = domain.areas_on(grid)
    assert areas.sum() == pytest.approx(domain.area)
    assert areas[grid.points[:, 2] > 0].sum() == 0


def test_a_worldwide_network_is_global():
    assert choose_domain(network(*lat_lon(even_points(300))), "land").label == "global land"


def test_one_countrys_network_is_never_called_global():
    domain = choose_domain(FRANCE, "land")
    assert "global" not in domain.label and "stations cover" in domain.label
    paris, moscow = domain.areas[SURFACE_GRID.cell_of([48.8, 55.7], [2.3, 37.6])]
    assert paris > 0 and moscow == 0
    assert "only" in choose_domain(FRANCE, "land", "globe").label


def test_a_lone_station_on_a_speck_of_land_covers_the_sea_around_it():
    domain = choose_domain(network([-45], [-130]), "land")
    assert domain.area == pytest.approx(100**2 / (4 * 6371**2), rel=0.15)


def test_a_region_without_land_or_without_stations_is_refused():
    with pytest.raises(TempcoreError, match="no land"):
        make_domain("land", "-50,-40,-140,-120")
    with pytest.raises(TempcoreError, match="no station"):
        choose_domain(FRANCE, "land", "sh")
