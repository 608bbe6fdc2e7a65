import numpy as np
import pytest

from tempcore import TempcoreError, moments
from tempcore.plots import moments as plots


@pytest.fixture(scope="module")
def stations(weather, in_boxes):
    return in_boxes(*(weather(n, seed=n) for n in (2, 3, 7)), simulated=True)


@pytest.fixture(scope="module")
def result(stations):
    return moments.fit(stations)


def test_densities_have_unit_area_and_the_average_s_is_tallest(result):
    curves = plots.density_figure(result, at=(42, 7)).axes[0].lines
    areas = [np.trapezoid(curve.get_ydata(), curve.get_xdata()) for curve in curves]
    assert areas == pytest.approx([1] * 4, abs=0.01)
    assert np.argmax([curve.get_ydata().max() for curve in curves]) == 3


def test_figure_4_takes_the_stations_to_grid_level(result):
    by_n, by_n_eff = plots.moments_figure(result, adjusted=True).axes[1].collections
    point, grid = result.point_moments[:, 1], result.grid_moments[:, 1]
    np.testing.assert_allclose(by_n.get_offsets().T, [point / result.n, grid])
    np.testing.assert_allclose(by_n_eff.get_offsets().T, [point / result.n_eff, grid])


def test_figure_5_has_the_paper_s_thresholds(result):
    labels = [ax.get_ylabel() for ax in plots.extremes_figure(result).axes[::3]]
    assert labels == ["lowest 1 %", "lowest 2.5 %", "highest 1 %", "highest 2.5 %"]
    with pytest.raises(TempcoreError, match="lowest 1 %"):
        plots.extremes_figure(result, ["hottest"])


def test_every_figure_says_that_it_is_simulated(stations, result):
    for figure in (
        plots.density_figure(result),
        plots.bootstrap_figure(moments.bootstrap(result, draws=20)),
        plots.moments_figure(result),
        plots.extremes_figure(result),
        plots.higher_moment_figure(moments.higher_moment_study(months=1000)),
        plots.station_count_figure(moments.station_count_study(stations)),
    ):
        assert "simulated" in [text.get_text() for ax in figure.axes for text in ax.texts]
