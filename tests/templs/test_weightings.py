import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempcore import TempcoreError
from tempcore.sphere.cubed import CubedSphere
from tempcore.sphere.domain import make_domain
from tempcore.sphere.geometry import EARTH_RADIUS_KM, even_points, lat_lon, unit_vectors
from tempcore.sphere.grids import EqualAreaGrid, LatLonGrid
from tempcore.sphere.surface import SURFACE_GRID, land_fraction_at
from tempcore.sphere.triangulation import convex_hull, icosahedral_mesh
from tempcore.templs import METHODS, Settings, integration_weights, interpolate
from tempcore.templs.weightings import loess, make_weighting

GLOBE = make_domain("land and ocean")
INFILLING = [method for method in METHODS if method != "grid"]
every_method = pytest.mark.parametrize("method", METHODS)


def scattered(count, seed=0):
    return lat_lon(np.random.default_rng(seed).normal(size=(count, 3)))


def wavy(points):
    x, y, z = points.T
    return z**2 + x * y + np.sin(3 * x)


def clustered():
    """An even network, and as many stations again crowded near the North Pole."""
    lat, lon = lat_lon(even_points(4000))
    rng = np.random.default_rng(1)
    return np.r_[lat, rng.uniform(60, 80, 4000)], np.r_[lon, rng.uniform(0, 90, 4000)]


@every_method
def test_known_integrals_despite_a_cluster(method):
    lat, lon = clustered()
    x, y, z = unit_vectors(lat, lon).T
    weights = integration_weights(lat, lon, method)
    fields = np.array([z, z**2, x * y, np.exp(x), x**4])
    exact = np.array([0, 1 / 3, 0, np.sinh(1), 1 / 5])
    np.testing.assert_allclose(fields @ weights, exact, atol=0.02 if method == "grid" else 0.001)
    assert abs(z.mean()) > 0.4


@every_method
@pytest.mark.parametrize(
    "surface, region", [("land", "globe"), ("land and ocean", "-20,30,150,-140")]
)
def test_known_integral_over_a_part_of_the_sphere(method, surface, region):
    domain = make_domain(surface, region)
    lat, lon = lat_lon(even_points(6000))
    exact = domain.areas @ wavy(SURFACE_GRID.points) / domain.area
    weights = integration_weights(lat, lon, method, domain=domain)
    # The grid loses its narrow polar cells, most of which are empty even in an even network.
    tolerance = 0.02 if method == "grid" else 0.005
    assert weights @ wavy(unit_vectors(lat, lon)) == pytest.approx(exact, abs=tolerance)


@every_method
def test_an_island_does_not_stand_for_an_ocean(method):
    lat, lon = lat_lon(even_points(3000))
    on_land = land_fraction_at(lat, lon) > 0.5
    lat, lon = np.r_[-17.6, lat[on_land]], np.r_[-149.5, lon[on_land]]  # Tahiti first
    assert abs(integration_weights(lat, lon, method, domain=make_domain("land"))[0]) < 1e-3
    assert method == "grid" or integration_weights(lat, lon, method)[0] > 0.02


@every_method
def test_coincident_stations_share_one_weight(method):
    lat, lon = lat_lon(even_points(300))
    alone = integration_weights(lat, lon, method)
    tripled = integration_weights(np.r_[lat, lat[[7, 7]]], np.r_[lon, lon[[7, 7]]], method)
    np.testing.assert_allclose(tripled[[7, -2, -1]], alone[7] / 3, rtol=1e-5)
    np.testing.assert_allclose(tripled[8:-2], alone[8:], rtol=1e-5)


@every_method
def test_poles_and_the_date_line_have_many_names(method):
    lat, lon = scattered(200)
    lat = np.r_[90, 90, -90, -90, 10, 10, lat]
    weights = integration_weights(lat, np.r_[0, 135, 20, -77, 180, -180, lon], method)
    assert (weights[:6] > 0).all()
    np.testing.assert_allclose(weights[0:6:2], weights[1:6:2], rtol=1e-6)


@pytest.mark.parametrize("method", INFILLING)
def test_the_surface_is_continuous_across_the_date_line(method):
    lat, lon = lat_lon(even_points(2000))
    drawn = interpolate(lat, lon, wavy(unit_vectors(lat, lon)), 33, [179.99, -179.99], method)
    np.testing.assert_allclose(drawn, wavy(unit_vectors([33], [180]))[0], atol=0.12)


@every_method
def test_a_network_in_one_hemisphere(method):
    lat, lon = lat_lon(even_points(8000))
    lat, lon = lat[lat > 20], lon[lat > 20]
    cap = make_domain("land and ocean", "30,90")
    weights = integration_weights(lat, lon, method, domain=cap)
    assert weights @ np.sin(np.radians(lat)) == pytest.approx(0.75, abs=0.01)
    # Asked about the whole globe, the southern edge of the network must answer for the south.
    whole = integration_weights(lat, lon, method)
    assert method == "grid" or whole[lat < 30].sum() > 0.6


@every_method
@pytest.mark.parametrize(
    "lat, lon",
    [
        ([45], [7]),
        ([45, 45], [7, 7]),
        ([10, -10], [20, -160]),
        ([0] * 12, range(0, 360, 30)),
        (range(-90, 91, 15), [20] * 13),
        (50 + 0.004 * np.arange(30), 8 + 0.003 * np.arange(30)),
    ],
    ids=["one", "twins", "antipodes", "equator", "meridian", "street"],
)
def test_degenerate_networks(method, lat, lon):
    weighting = make_weighting(method, lat, lon, GLOBE, Settings())
    rows = np.arange(len(lat))
    weights = weighting.weights(rows)
    assert np.abs(weights).sum() < 1.2 * weights.sum()
    drawn = weighting.interpolator(even_points(500))(rows, np.full(rows.size, 3.0))
    if method != "grid":
        assert weights.sum() == pytest.approx(1)
        np.testing.assert_allclose(drawn, 3, atol=1e-5)


@every_method
@given(seed=st.integers(0, 10_000), count=st.integers(1, 150))
def test_weights_ignore_order_and_longitude_convention(method, seed, count):
    rng = np.random.default_rng(seed)
    # Whole multiples of 15° lie on cell edges, coincide, and tie in distance.
    lat, lon = 15.0 * rng.integers(-6, 7, count), 15.0 * rng.integers(-12, 12, count)
    order, rows = rng.permutation(count), np.arange(count)
    box = make_domain("land and ocean", "-30,60,-20,40")
    settings = Settings(fem_divisions=6, loess_divisions=6, cube_side=8)
    first = make_weighting(method, lat, lon, box, settings).weights(rows)
    second = make_weighting(method, lat[order], lon[order] % 360, box, settings).weights(rows)
    np.testing.assert_allclose(second, first[order], atol=1e-8)


@every_method
def test_a_month_is_weighted_as_if_the_absent_stations_did_not_exist(method):
    lat, lon = scattered(3000)
    rows = np.flatnonzero((lat > 0) | (np.arange(3000) % 100 == 0))
    month = make_weighting(method, lat, lon, GLOBE, Settings()).weights(rows)
    alone = integration_weights(lat[rows], lon[rows], method)
    np.testing.assert_allclose(month / month.sum(), alone, atol=1e-9)


@every_method
def test_the_weights_integrate_the_map(method):
    lat, lon = scattered(400)
    values = np.random.default_rng(2).normal(size=400)
    domain = make_domain("land", "30,50,60,100")
    inside = domain.areas > 0
    drawn = interpolate(lat, lon, values, *lat_lon(SURFACE_GRID.points[inside]), method)
    mean = np.average(np.nan_to_num(drawn), weights=domain.areas[inside] * np.isfinite(drawn))
    weights = integration_weights(lat, lon, method, domain=domain)
    assert weights @ values == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize("method", INFILLING)
def test_maps_are_finite_and_smooth_where_there_are_no_stations(method):
    lat, lon = scattered(3000)
    lat, lon = lat[lat > -30], lon[lat > -30]
    values = np.sin(np.radians(lon)) + np.random.default_rng(3).normal(0, 0.2, lat.size)
    grid = LatLonGrid(2)
    gap = interpolate(lat, lon, values, grid.lat[grid.lat < -45, None], grid.lon, method)
    assert np.abs(gap).max() < np.abs(values).max()
    assert np.percentile(np.abs(np.diff(gap, axis=0)), 95) < 0.15
    assert np.percentile(np.abs(np.diff(gap, axis=1)), 95) < 0.2


def test_grid_weights_are_cell_areas_over_counts():
    weights = integration_weights([1, 2, 61], [1, 2, 1], "grid")
    low, high = np.diff(np.sin(np.radians([[0, 5], [60, 65]])))[:, 0]
    np.testing.assert_allclose(weights, np.array([low / 2, low / 2, high]) / (low + high))


def test_infill_is_the_limit_of_repeated_averaging():
    cube, (lat, lon) = CubedSphere(5), scattered(30)
    values, cells = lat / 30, cube.cell_at(unit_vectors(lat, lon))
    literal = np.zeros(cube.size)
    for _ in range(600):
        literal = literal[cube.neighbours].mean(axis=1)
        literal[cells] = [values[cells == cell].mean() for cell in cells]
    drawn = interpolate(
        lat, lon, values, *lat_lon(cube.points), "infill", settings=Settings(cube_side=5)
    )
    np.testing.assert_allclose(drawn, literal, atol=1e-6)


@pytest.mark.parametrize("south", [-90, -45], ids=["even", "with a wide gap"])
def test_mesh_weights_are_thirds_of_the_hull_triangles(south):
    lat, lon = scattered(500)
    lat, lon = lat[lat > south], lon[lat > south]
    points = unit_vectors(lat, lon)
    literal = np.zeros(lat.size)
    for triangle in convex_hull(points).corners:
        a, b, c = points[triangle]
        sides = np.arccos([a @ b, b @ c, c @ a])
        half = sides.sum() / 2  # L'Huilier's theorem
        literal[triangle] += 4 * np.arctan(np.sqrt(np.tan((half - np.r_[0, sides]) / 2).prod())) / 3
    weights = integration_weights(lat, lon, "mesh")
    # Rounding the positions to 600 m may flip an edge or two.
    assert np.mean(np.isclose(weights, literal / (4 * np.pi), rtol=5e-3)) > 0.98


def test_loess_is_a_local_regression_at_each_node():
    lat, lon = scattered(300)
    points, values = unit_vectors(lat, lon), np.random.default_rng(4).normal(size=300)
    settings = Settings(loess_divisions=3, loess_km=600.0)
    nodes, scale = icosahedral_mesh(3).points, settings.loess_km / EARTH_RADIUS_KM
    literal = []
    for node in nodes:
        distance = np.linalg.norm(points - node, axis=1)
        near = np.argsort(distance)[: settings.loess_neighbours]
        say = np.exp(-distance[near] / scale)
        tangents = np.linalg.svd(node[None])[2][1:]
        design = np.c_[np.ones(near.size), points[near] @ tangents.T]
        spread = scale**2 + (loess.GAP_DAMPING * distance.min()) ** 2
        ridge = say.sum() * spread * np.diag([0, 1, 1])
        literal.append(
            np.linalg.solve(design.T * say @ design + ridge, design.T * say @ values[near])[0]
        )
    drawn = interpolate(lat, lon, values, *lat_lon(nodes), "loess", settings=settings)
    np.testing.assert_allclose(drawn, literal, atol=3e-3)


def test_fem_both_ways_against_dense_matrices():
    lat, lon = scattered(250)
    values, settings = np.random.default_rng(5).normal(size=250), Settings(fem_divisions=4)
    mesh = icosahedral_mesh(4)
    size = len(mesh.points)
    basis, adjacent = np.zeros((250, size)), np.zeros((size, size))
    for triangle in mesh.corners:
        shares = unit_vectors(lat, lon) @ np.linalg.inv(mesh.points[triangle])
        inside = (shares >= 0).all(axis=1)
        basis[np.ix_(inside, triangle)] = shares[inside] / shares[inside].sum(axis=1)[:, None]
        adjacent[triangle, np.roll(triangle, 1)] = 1
    cells = EqualAreaGrid(5).cell_of(lat, lon)
    w = size / len(EqualAreaGrid(5).points) / np.bincount(cells)[cells]
    laplacian = np.diag(adjacent.sum(axis=1)) - adjacent
    operator = np.linalg.solve(basis.T * w @ basis + settings.laplace * laplacian, basis.T * w)
    drawn = interpolate(lat, lon, values, *lat_lon(mesh.points), settings=settings)
    np.testing.assert_allclose(drawn, operator @ values, atol=1e-6)
    integrals = mesh.integrals(SURFACE_GRID.points, SURFACE_GRID.areas)
    np.testing.assert_allclose(integrals, mesh.thirds(), rtol=0.02)
    weights = integration_weights(lat, lon, settings=settings)
    np.testing.assert_allclose(weights, integrals @ operator, atol=1e-8)


def test_too_small_a_laplace_coefficient_spoils_the_map_before_the_mean():
    lat, lon = scattered(2500)
    values = wavy(unit_vectors(lat, lon)) + np.random.default_rng(6).normal(0, 0.3, 2500)
    targets = even_points(4000)

    def errors(settings):
        drawn = interpolate(lat, lon, values, *lat_lon(targets), settings=settings)
        return abs(drawn.mean() - 1 / 3), np.std(drawn - wavy(targets))

    (_, usual_map), (tiny_mean, tiny_map) = errors(Settings()), errors(Settings(laplace=1e-5))
    assert tiny_map > 3 * usual_map
    assert tiny_mean < 0.05


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: integration_weights([0], [0], "kriging"), "one of grid, infill"),
        (lambda: integration_weights([], []), "list of positions"),
        (lambda: integration_weights([np.nan], [0]), "not on the globe"),
        (
            lambda: integration_weights([9], [0], "grid", domain=make_domain("land", "sh")),
            "no grid",
        ),
        (lambda: interpolate([0], [0], [np.nan], [1], [1]), "one finite value"),
        (lambda: Settings(laplace=0), "laplace must be above zero"),
        (lambda: Settings(fem_divisions=2.5), "whole number"),
        (lambda: Settings(cube_side=float("nan")), "whole number"),
        (lambda: Settings(map_degrees=7), "divide 180"),
        (lambda: Settings(global_term="day"), "month, year"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(TempcoreError, match=cause):
        call()
