import numpy as np
import pytest

from tempcore import TempcoreError, moments
from tempcore.moments.higher_moments import correlations_averaging


@pytest.fixture(scope="module")
def higher():
    return moments.higher_moment_study()


def test_n_eff_is_exact_for_the_variance_of_every_field(higher):
    np.testing.assert_allclose(higher.ratio.sel(moment="variance"), 1, atol=0.002)
    wanted = 8 / (1 + 7 * higher.correlation)
    np.testing.assert_allclose(higher.n_eff / wanted, 1, atol=0.02)


def test_higher_moment_errors_match_the_cumulants(higher):
    lat, lon = np.random.default_rng(0).uniform(0, 5, (2, 8))
    for correlation in higher.correlation.values:
        n_eff = 8 / (1 + 7 * correlation)
        # Cumulant r of a mean of squared Gaussians goes as the trace of their covariance to the r.
        eigenvalues = np.linalg.eigvalsh(np.sqrt(correlations_averaging(correlation, lat, lon))) / 8
        for moment, r in (("skewness", 3), ("kurtosis", 4)):
            found = higher.ratio.sel(correlation=correlation, moment=moment).values
            kept = np.array([(eigenvalues**r).sum(), 1, 8.0 ** (1 - r)])
            assert found == pytest.approx(kept * n_eff ** (r - 1), rel=0.15, abs=0.06)


def test_closing_stations_fakes_a_trend_that_n_eff_removes(weather, in_boxes):
    boxes = [weather(6, correlation=0.5, seed=seed) for seed in range(60)]
    for box in boxes:
        box[2:, 492:] = np.nan
    study = moments.station_count_study(in_boxes(*boxes))
    np.testing.assert_allclose(study.n.sel(network="recorded")[[0, -1]], [6, 2])
    gridded = study.ratio.sel(estimate="gridded")
    np.testing.assert_allclose(gridded[:, [0, -1]], [[7 / 12, 3 / 4], [3 / 4, 1]], atol=0.03)
    np.testing.assert_allclose(study.ratio.sel(estimate="corrected"), 1, atol=0.04)
    trend, error = study.false_trend, study.false_trend_error
    assert (trend.sel(estimate="gridded") > 30).all()
    assert (abs(trend) < 3 * error).sel(estimate="corrected").all()
    slope = np.polyfit(study.year, gridded[0], 1)[0]
    assert trend[0, 0] == pytest.approx(100 * 100 * slope)


def test_a_true_change_in_variance_is_not_called_false(weather, in_boxes):
    growth = np.linspace(1, 2, 732)
    study = moments.station_count_study(in_boxes(*(growth * weather(3, seed=k) for k in range(40))))
    assert study.station_variance[-1] > 2.5 * study.station_variance[0]
    assert abs(study.false_trend.sel(network="recorded")).max() < 5


def test_impossible_studies_are_refused(weather, in_boxes):
    with pytest.raises(TempcoreError, match="12 years"):
        moments.station_count_study(in_boxes(weather(3, 120)))
    with pytest.raises(TempcoreError, match="temperatures"):
        moments.station_count_study(in_boxes(weather(3) ** 2, quantity="precipitation"))
    with pytest.raises(TempcoreError, match="two stations"):
        moments.higher_moment_study(n=1)
