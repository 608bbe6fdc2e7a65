import numpy as np
import pytest
import xarray as xr
from scipy import stats

from tempcore import TempcoreError, moments, provenance


@pytest.fixture(scope="module")
def result(weather, in_boxes):
    return moments.fit(in_boxes(weather(2, seed=1), weather(4)))


def test_each_draw_is_the_estimate_from_one_run_of_months(result):
    draws = moments.bootstrap(result, draws=10)
    values, possible = result.station_value.values[2:].astype(float), []
    for first in range(732 - 95):
        block = values[:, first : first + 96]
        x, n_eff = block.mean(axis=0), 16 / np.corrcoef(block).sum()
        shape = [stats.skew(x) * np.sqrt(n_eff), stats.kurtosis(x) * n_eff]
        possible.append([x.mean(), x.var() * n_eff, *shape])
    gaps = abs(draws.adjusted_moments.values[:, None] - np.array(possible)).max(axis=2)
    assert gaps.min(axis=1).max() < 1e-9
    assert len(set(gaps.argmin(axis=1))) > 5


def test_single_blocks_give_the_error_of_a_block_and_joined_ones_that_of_the_record(
    weather, in_boxes
):
    result = moments.fit(in_boxes(*(weather(4, seed=seed) for seed in range(16))))
    average_variance = (1 + 3 * 0.6) / 4
    for joined, months in ((False, 96), (True, 732)):
        errors = [
            moments.bootstrap(result, (42, lon), draws=60, joined=joined).standard_error[:2]
            for lon in result.box_lon.values
        ]
        # Of the variance, by the delta method: the adjusted one follows the stations' mean one.
        truth = np.sqrt(np.array([average_variance, 2 * (1 + 3 * 0.6**2) / 4]) / months)
        np.testing.assert_allclose(np.mean(errors, axis=0), truth, rtol=0.25)


def test_the_seed_decides_the_draws(result):
    first, again, other = (moments.bootstrap(result, draws=5, seed=seed) for seed in (1, 1, 2))
    xr.testing.assert_identical(first, again)
    assert not first.equals(other)


def test_blocks_that_fall_in_a_gap_are_counted(weather, in_boxes):
    values = weather(2)
    values[:, 600:670] = np.nan
    draws = moments.bootstrap(moments.fit(in_boxes(values)), block_months=36)
    assert 0 < provenance.dropped(draws)["draws with too few values"] == 250 - draws.sizes["draw"]
    assert np.isfinite(draws.adjusted_moments).all()


def test_a_short_record_gets_shorter_blocks(weather, in_boxes):
    assert moments.bootstrap(moments.fit(in_boxes(weather(2, 120))), draws=5).block_months == 36


@pytest.mark.parametrize(
    "bad",
    [{"at": (0, 0)}, {"at": (95, 0)}, {"block_months": 732}, {"block_months": 3}, {"draws": 1}],
)
def test_bad_requests_are_refused(result, bad):
    with pytest.raises(TempcoreError):
        moments.bootstrap(result, **bad)
