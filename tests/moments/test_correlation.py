import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempcore import TempcoreError, moments
from tempcore.moments.correlation import monthly_sample_size
from tempcore.stations import station_dataset

LAGS = abs(np.subtract.outer(np.arange(6), np.arange(6)))
STRUCTURES = {
    "independent": (np.eye(6), 6),
    "identical": (np.ones((6, 6)), 1),
    "equal": (np.where(LAGS, 0.4, 1), 6 / (1 + 5 * 0.4)),
    "two clusters": (np.kron(np.eye(2), np.ones((3, 3))), 2),
    "chain": (0.5**LAGS, 36 / (6 * 3 - 4 * (1 - 0.5**6))),
    "opposed": (np.array([[1, -0.5], [-0.5, 1]]), 4),
}


@pytest.mark.parametrize("matrix, n_eff", STRUCTURES.values(), ids=STRUCTURES)
def test_n_eff_of_known_structures(matrix, n_eff):
    assert moments.effective_sample_size(matrix) == pytest.approx(n_eff)
    rng = np.random.default_rng(0)
    values = rng.multivariate_normal(np.zeros(len(matrix)), matrix, 40_000).T
    assert 1 / values.mean(axis=0).var() == pytest.approx(n_eff, rel=0.03)
    values[rng.random(values.shape) < 0.3] = np.nan
    observed = moments.pairwise_correlations(values)
    assert moments.effective_sample_size(observed) == pytest.approx(n_eff, rel=0.03)


@given(st.integers(0, 1000), st.floats(0, 0.7))
def test_correlations_match_a_loop_over_pairs(weather, seed, missing):
    values = 1e3 + weather(5, 90, seed=seed)
    values[np.random.default_rng(seed).random(values.shape) < missing] = np.nan
    slow = np.eye(5)
    for i, j in zip(*np.nonzero(1 - slow), strict=True):
        both = np.isfinite(values[i] + values[j])
        slow[i, j] = np.corrcoef(values[[i, j]][:, both])[0, 1] if both.sum() >= 24 else np.nan
    np.testing.assert_allclose(moments.pairwise_correlations(values), slow, atol=1e-10)


def test_a_station_constant_in_the_overlap_has_no_correlation(weather):
    values = weather(2, 100)
    values[0, :50], values[1, 50:] = 0.3, np.nan
    assert np.isnan(moments.pairwise_correlations(values)[0, 1])


def test_an_unknown_pair_takes_the_mean_of_the_others():
    matrix = [[1, 0.2, np.nan], [0.2, 1, 0.6], [np.nan, 0.6, 1]]
    assert moments.effective_sample_size(matrix) == pytest.approx(9 / (3 + 2 * 1.2))


def test_monthly_n_eff_counts_only_the_stations_present():
    present = np.arange(6)[:, None] < np.array([6, 2, 1, 0])
    found = monthly_sample_size(STRUCTURES["equal"][0], present)
    np.testing.assert_allclose(found, [2, 2 / 1.4, 1, np.nan])


@pytest.mark.parametrize(
    "matrix, cause",
    [
        ([[1, np.nan], [np.nan, 1]], "overlap"),
        ([[1, -1], [-1, 1]], "cancel"),
        ([[4, 1], [1, 4]], "diagonal"),
        ([1, 0.5], "square"),
        (0.5, "square"),
    ],
)
def test_undefined_n_eff_is_refused(matrix, cause):
    with pytest.raises(TempcoreError, match=cause):
        moments.effective_sample_size(matrix)


def test_distance_model_is_recovered_and_serves_unseen_boxes():
    rng, true = np.random.default_rng(0), moments.DistanceModel(length_km=600, at_zero=0.8)
    lat, lon = rng.uniform(40, 45, (12, 6)), rng.uniform(0, 5, (12, 6)) + 5 * np.arange(12)[:, None]
    values = [
        np.linalg.cholesky(true.correlations(*place)) @ rng.normal(size=(6, 732))
        for place in zip(lat, lon, strict=True)
    ]
    result = moments.fit(
        station_dataset(np.vstack(values), first_month="1950-01", lat=lat.ravel(), lon=lon.ravel())
    )
    model = moments.fit_distance_model(result.isel(box=slice(8)))
    assert model.length_km == pytest.approx(600, rel=0.1)
    assert model.at_zero == pytest.approx(0.8, abs=0.03)
    unseen = [moments.effective_sample_size(model.correlations(lat[k], lon[k])) for k in (9, 11)]
    np.testing.assert_allclose(unseen, result.n_eff[[9, 11]], rtol=0.08)


def test_bad_distance_models_are_refused(weather, in_boxes):
    with pytest.raises(TempcoreError, match="positive length"):
        moments.DistanceModel(-1)
    with pytest.raises(TempcoreError, match="position"):
        moments.DistanceModel(500).correlations([10, np.nan], [0, 0])
    lone = moments.fit(in_boxes(weather(1)), settings=moments.Settings(min_stations=1))
    with pytest.raises(TempcoreError, match="two stations"):
        moments.fit_distance_model(lone)
