import numpy as np
import pytest
from scipy import stats

from tempcore import TempcoreError, moments


@pytest.mark.parametrize(
    "name, law", [("gaussian", stats.norm(3, 2)), ("gamma", stats.gamma(1.7, scale=20))]
)
def test_tails_match_scipy(name, law):
    levels = np.array([-1, 0, 2, 9, 90])
    for upper, wanted in ((True, law.sf), (False, law.cdf)):
        found = moments.tail_probability(levels, *law.stats(), distribution=name, upper=upper)
        np.testing.assert_allclose(found, wanted(levels), atol=1e-14)


@pytest.mark.parametrize("mean, variance, name", [(1, 0, "gaussian"), (0, 1, "gamma"), (1, 1, "t")])
def test_impossible_distributions_are_refused(mean, variance, name):
    with pytest.raises(TempcoreError):
        moments.tail_probability(1, mean, variance, distribution=name)


def test_rates_match_a_count_and_the_three_adjustments(weather, in_boxes):
    gappy = 2 * weather(4, seed=1)
    gappy[0, :50] = np.nan
    result = moments.fit(
        in_boxes(weather(3), gappy), settings=moments.Settings(percentiles=(5, 90))
    )
    assert result.threshold.values.tolist() == ["lowest 5 %", "highest 10 %"]
    values, (low, high), box = result.station_value.values, result.level.values, result.isel(box=1)
    np.testing.assert_allclose([low, high], np.nanpercentile(values, [5, 90]), atol=0.01)
    own = values[3:][np.isfinite(values[3:])]
    np.testing.assert_allclose(box.observed, [100 * (own < low).mean(), 100 * (own > high).mean()])
    average = np.nanmean(values[3:], axis=0)
    law = stats.norm(average.mean(), np.sqrt(average.var() * np.array([1, 4, box.n_eff])))
    np.testing.assert_allclose(box.predicted / 100, [law.cdf(low), law.sf(high)], rtol=1e-4)


@pytest.mark.parametrize("quantity", ["temperature", "precipitation"])
def test_n_eff_predicts_extremes_when_the_model_is_true(weather, in_boxes, quantity):
    boxes = [weather(6, correlation=0.4, seed=seed) for seed in range(30)]
    if quantity == "precipitation":
        boxes = [-40 * stats.norm.logsf(box) for box in boxes]  # A gamma of shape 1.
    result = moments.fit(in_boxes(*boxes, quantity=quantity))
    error = moments.extremes_table(result).difference.unstack()
    assert abs(error.n_eff).max() < 0.25
    assert error.unadjusted.min() > 0.8
    assert error.n["highest 2.5 %"] < -3


def test_the_comparison_marks_what_could_not_be_read(weather, in_boxes):
    result = moments.fit(in_boxes(weather(3)))
    table = moments.compare_with_paper(result)
    assert table.ours.equals(moments.extremes_table(result).difference.loc[table.index])
    assert table.paper["highest 2.5 %", "n"] == -14.63
    assert table.index[table.paper.isna()].tolist() == [("lowest 5 %", "n_eff")]
    assert set(table.index[table.note != ""].get_level_values(0)) == {"lowest 5 %"}
    other = moments.fit(in_boxes(weather(3)), settings=moments.Settings(percentiles=(90,)))
    with pytest.raises(TempcoreError, match="default percentiles"):
        moments.compare_with_paper(other)
