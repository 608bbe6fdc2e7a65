"""Figures of our real series, alone and beside others."""

from collections.abc import Mapping

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tempcore.plots import style
from tempcore.plots.maps import anomaly_map, map_axes
from tempcore.plots.series import compare_series, decimal_years
from tempcore.plots.style import mark_simulated, new_figure, styled

FIRST_YEAR = 1850


def _band(ax: Axes, result: xr.Dataset, centre: xr.DataArray | float, colour: str) -> None:
    width = result.annual_uncertainty
    ax.fill_between(
        decimal_years(width), centre - width, centre + width, color=colour, alpha=0.25, lw=0
    )


@styled
def headline_figure(globe: xr.Dataset, land: xr.Dataset) -> Figure:
    """The annual means of the globe and of the land, each with its 95 % band.

    The globe's curve is dotted in the years in which a published mean stands in for the sea's grid.
    """
    figure, ax = new_figure(height=3.9)
    for result, colour, label in (
        (land, style.RED, "Land"),
        (globe, style.BLUE, "Land and ocean"),
    ):
        result = result.sel(year=slice(FIRST_YEAR, None))
        annual, years = result.annual_anomaly, decimal_years(result.annual_anomaly)
        _band(ax, result, annual, colour)
        marked = annual.year.isin(
            result.time.dt.year[result.get("stand_in", 0 * result.anomaly) > 0]
        )
        ax.plot(years, annual.where(~marked), color=colour, label=label)
        if marked.any():
            # A dotted stretch runs on to the first year of the grid.
            joined = marked.rolling(year=3, center=True, min_periods=1).max() > 0
            label = "The same, with a published sea mean standing in"
            ax.plot(years, annual.where(joined), color=colour, linestyle=(0, (1, 0.7)), label=label)
    ax.axhline(0, color=style.GREY, linewidth=0.7, zorder=1)
    ax.set(
        title="The Earth's temperature: annual means with 95 % uncertainty",
        xlabel="Year",
        ylabel=f"Anomaly from {globe.attrs['baseline'].replace('-', '–')} (°C)",
    )
    ax.margins(x=0.01)
    ax.legend(loc="upper left")
    mark_simulated(ax, globe, land)
    return figure


@styled
def comparison_figure(
    ours: xr.Dataset, others: Mapping[str, xr.DataArray], label: str = "tempcore"
) -> Figure:
    """Annual means above, and below each other series less ours, over our 95 % band."""
    figure, (top, bottom) = new_figure(2, height=6, sharex=True)
    years = ours.annual_anomaly.dropna("year").year.values
    first, last = max(FIRST_YEAR, int(years[0])), int(years[-1])
    ours = ours.sel(time=slice(str(first), str(last)), year=slice(first, last))
    others = {name: values.reindex(time=ours.time) for name, values in others.items()}
    compare_series({label: ours, **others}, reference=label, ax=top)
    _band(bottom, ours, 0.0, style.GREY)
    gaps = {name: values - ours.anomaly for name, values in others.items()}
    compare_series(gaps, ylabel="Difference from the black curve (°C)", ax=bottom)
    bottom.get_legend().remove()
    top.set_xlabel("")
    return figure


@styled
def map_differences_figure(maps: Mapping[str, xr.DataArray], other: str, baseline: str) -> Figure:
    """Our maps less another group's, by period, on one scale."""
    figure, axes = map_axes(rows=-(-len(maps) // 2), columns=2)
    for ax, (period, apart) in zip(axes.flat, maps.items(), strict=False):
        anomaly_map(apart, title=period, limit=1, colorbar=False, ax=ax, smooth=False)
    label = f"Our blend less {other} (°C), both against {baseline.replace('-', '–')}; grey: no pair"
    scale = axes.flat[0].images[-1]
    figure.colorbar(scale, ax=axes, label=label, location="bottom", shrink=0.6, extend="both")
    return figure


@styled
def hot_spot_figure(
    trends: xr.DataArray, records: Mapping[str, xr.DataArray], base_period: tuple[int, int]
) -> Figure:
    """Antarctica's part of a trend map, beside the annual anomalies of some stations there."""
    south = trends.where(trends.lat < -60)
    figure, (left, right) = map_axes(columns=2, around=south, height=3.9)
    anomaly_map(trends, title=f"TempLS, {trends.period}", limit=8, ax=left)
    ax = figure.add_subplot(right.get_subplotspec())
    right.remove()
    compare_series(records, ylabel="Anomaly from {}–{} (°C)".format(*base_period), ax=ax)
    return figure
