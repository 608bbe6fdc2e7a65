import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempcore.sphere.geometry import even_points
from tempcore.sphere.triangulation import convex_hull, delaunay, icosahedral_mesh

OCTAHEDRON = np.r_[np.eye(3), -np.eye(3)]


@given(seed=st.integers(0, 10_000), count=st.integers(0, 600), pull=st.sampled_from([0, 3, 300]))
def test_delaunay_gives_the_triangles_of_the_convex_hull(seed, count, pull):
    rng = np.random.default_rng(seed)
    points = np.r_[OCTAHEDRON + rng.normal(0, 0.05, (6, 3)), rng.normal(size=(count, 3)) + pull]
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    ours = delaunay(points, np.arange(6))
    assert set(map(frozenset, ours.corners.tolist())) == set(
        map(frozenset, convex_hull(points).corners.tolist())
    )
    assert ours.thirds().sum() == pytest.approx(1)
    for k in range(3):
        assert not (ours.corners[ours.across[:, k]] == ours.corners[:, [k]]).any()


@pytest.mark.parametrize("divisions", [1, 2, 7])
def test_an_icosahedral_mesh_has_twelve_nodes_with_five_neighbours(divisions):
    mesh = icosahedral_mesh(divisions)
    degrees = np.bincount(np.bincount(mesh.corners.ravel()), minlength=7)
    assert degrees.tolist() == [0, 0, 0, 0, 0, 12, 10 * divisions**2 - 10]


def test_located_shares_rebuild_each_target_even_on_a_node():
    mesh = icosahedral_mesh(5)
    targets = np.r_[even_points(500), mesh.points, OCTAHEDRON]
    corners, shares = mesh.locate(targets)
    rebuilt = np.einsum("ik,ikx->ix", shares, mesh.points[corners])
    assert shares.min() > -1e-12
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    np.testing.assert_allclose(np.cross(rebuilt, targets), 0, atol=1e-12)
    assert ((rebuilt * targets).sum(axis=1) > 0.9).all()
