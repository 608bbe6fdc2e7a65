import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tempcore import TempcoreError, moments


def test_sample_moments_match_scipy_with_gaps():
    rng = np.random.default_rng(0)
    values = rng.gamma(2, 3, (5, 400)) + 1e4
    values[rng.random(values.shape) < 0.2] = np.nan
    for row, found in zip(values, moments.sample_moments(values), strict=True):
        x = row[np.isfinite(row)]
        np.testing.assert_allclose(found, [x.mean(), x.var(), stats.skew(x), stats.kurtosis(x)])


@pytest.mark.parametrize("n", [2, 5, 9])
def test_table_1_holds_for_independent_skewed_stations(n):
    shape, scale = 0.5, 3.0
    truth = [shape * scale, shape * scale**2, 2 / np.sqrt(shape), 6 / shape]
    average = np.random.default_rng(n).gamma(shape, scale, (n, 600_000)).mean(axis=0)
    gridded = moments.sample_moments(average)
    for found, wanted in (
        (moments.to_point_level(gridded, n), truth),
        (gridded, moments.to_grid_level(truth, n)),
    ):
        assert np.all(abs(found / wanted - 1) < [0.005, 0.01, 0.02, 0.07])


@given(st.lists(st.floats(-1e3, 1e3), min_size=4, max_size=4), st.floats(0.5, 500))
def test_the_conversions_undo_each_other(four, n_eff):
    back = moments.to_point_level(moments.to_grid_level(four, n_eff), n_eff)
    np.testing.assert_allclose(back, four, atol=1e-12)


@given(st.floats(-100, 100), st.floats(0.01, 100))
def test_a_change_of_units_leaves_the_shape(shift, scale):
    x = np.random.default_rng(0).exponential(size=200)
    mean, variance, *shape = moments.sample_moments(x)
    wanted = [shift + scale * mean, scale**2 * variance, *shape]
    np.testing.assert_allclose(moments.sample_moments(shift + scale * x), wanted, 1e-6, 1e-9)


@pytest.mark.parametrize("series", [[0.1] * 7, [], [np.nan, np.nan], [1, np.inf], [[1, 2], [3, 3]]])
def test_undefined_moments_are_refused(series):
    with pytest.raises(TempcoreError, match="series"):
        moments.sample_moments(series)


@pytest.mark.parametrize("four, n_eff", [([1, 2], 2), ([0, 1, 0, 0], 0), ([0, 1, 0, 0], np.nan)])
def test_bad_conversions_are_refused(four, n_eff):
    with pytest.raises(TempcoreError):
        moments.to_point_level(four, n_eff)
