import io

import numpy as np
import pytest
import xarray as xr

from tempcore import series
from tempcore.plots.series import compare_series, series_figure
from tempcore.stations import month_axis


def result(months=240, **attrs):
    anomaly = xr.DataArray(np.linspace(0, 1, months), {"time": month_axis("2000-01", months)})
    return xr.Dataset(
        {
            "anomaly": anomaly,
            "annual_anomaly": series.annual_means(anomaly),
            "ten_year_anomaly": series.ten_year_means(anomaly),
        },
        attrs={"domain": r"land in $\a$", "baseline": "2000-2009", **attrs},
    )


@pytest.mark.parametrize("simulated", [0, 1])
def test_simulated_series_are_labelled_and_real_ones_are_not(simulated):
    made = result(simulated=simulated)
    for figure in (series_figure(made), compare_series({"a": result(), "b": made})):
        assert [text.get_text() for text in figure.axes[0].texts] == ["simulated"] * simulated


def test_the_band_is_the_annual_mean_give_or_take_its_uncertainty():
    made = result()
    assert not series_figure(made).axes[0].collections
    ax = series_figure(made.assign(annual_uncertainty=made.annual_anomaly * 0 + 2)).axes[0]
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert heights.max() == pytest.approx(made.annual_anomaly.max() + 2)
    assert ax.get_ylim()[0] < heights.min() == pytest.approx(made.annual_anomaly.min() - 2)


def test_a_record_shorter_than_a_year_shows_its_months_alone():
    figure = series_figure(result(5))
    figure.savefig(io.BytesIO())
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["monthly"]


def test_names_are_not_read_as_mathematics_or_hidden():
    figure = compare_series({r"$\nosuch{$": result(), "_underscore": result().anomaly})
    figure.savefig(io.BytesIO())
    assert len(figure.axes[0].get_legend().get_texts()) == 2
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), result().annual_anomaly)
