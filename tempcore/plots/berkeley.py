"""Figures of the Berkeley Earth method: the paper's three, and one station's story."""

import textwrap
from collections.abc import Mapping

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tempcore.berkeley import Correlation
from tempcore.berkeley.correlation import ALONG_DEGREES
from tempcore.plots import style
from tempcore.plots.series import decimal_years
from tempcore.plots.style import literal, mark_simulated, new_figure, styled

# The colour and dashes of a cut, by the name of its cause.
CUT_LINES = {
    "gap": (style.GREY, ":"),
    "known_break": (style.GREEN, "-."),
    "step": (style.PURPLE, "--"),
}
# The inner shares of the pairs that Figure 1 shades, in per cent.
INNER_SHARES = {80: "#CFE6F5", 50: "#94C8E9", 20: "#4C9FD3"}
FARTHEST_KM = 5000
BIN_KM = 100
PALE_LINE = "#C3C9D1"


@styled
def story_figure(story: xr.Dataset) -> Figure:
    """A `berkeley.station_story`: the record and its region, their difference, and its weight."""
    figure, (top, middle, bottom) = new_figure(3, height=6.6, sharex=True, height_ratios=[3, 3, 1])
    years = decimal_years(story.record)
    top.plot(years, story.record, color=PALE_LINE, lw=0.45, label="station, monthly")
    top.plot(years, _smooth(story.record), color=style.BLUE, lw=1.2, label="station, 12 months")
    top.plot(years, _smooth(story.expected), color=style.INK, lw=1, label="region, 12 months")
    top.set_ylabel("Without seasons (°C)")
    top.set_title(literal(textwrap.fill(story.attrs["station"], 78)))
    _frame(top, story.record.values)

    difference = story.record - story.expected
    middle.plot(years, difference, color=PALE_LINE, lw=0.45)
    middle.plot(years, _smooth(difference), color=style.BLUE, lw=1.2)
    middle.set_ylabel("Station minus region (°C)")
    low, high = _frame(middle, difference.values, story.offset.values)
    if (wild := story.outlier_weight.values < 1).any():
        # An outlier beyond the frame is shown on its edge.
        shown = difference.values[wild].clip(low, high)
        middle.plot(years[wild], shown, "x", color=style.RED, ms=3, clip_on=False, label="outlier")

    starts = story.fragment_start.values
    fragment = np.searchsorted(starts, story.time.values, side="right") - 1
    for number in range(starts.size):
        own = (fragment == number) & story.offset.notnull().values
        label = None if number else "fragment's offset"
        middle.plot(years[own], story.offset[own], color=style.ORANGE, lw=2.2, label=label)
        bottom.plot(years[own], story.reliability[own], color=style.INK, lw=1.6)
    bottom.set(xlabel="Year", ylabel="Reliability", ylim=(0, 2.1), yticks=[0, 1, 2])
    bottom.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 2.5, 5, 10]))

    causes = np.array(story.fragment_cause.attrs["flag_meanings"].split())[story.fragment_cause]
    cuts = 1970 + starts.astype("datetime64[M]").astype(int) / 12
    for ax in (top, middle, bottom):
        ax.margins(x=0.01)
        for cause, (colour, dashes) in CUT_LINES.items():
            for number, year in enumerate(cuts[causes == cause]):
                name = f"cut at a {cause.replace('_', ' ')}" if ax is bottom and not number else ""
                ax.axvline(year, color=colour, ls=dashes, lw=1.2, label=name)
    figure.legend(loc="outside lower center", ncols=4, fontsize=8.5, columnspacing=1.4)
    figure.align_ylabels()
    mark_simulated(top, story)
    return figure


@styled
def correlation_figure(pairs: xr.Dataset, model: Correlation | None = None) -> Figure:
    """The paper's Figure 1: `berkeley.sample_pairs` by distance, with its curve and `model`'s."""
    figure, ax = new_figure(height=4.0)
    km, binned = _by_distance(pairs)
    for share, colour in INNER_SHARES.items():
        low, high = (binned.quantile(0.5 + sign * share / 200) for sign in (-1, 1))
        ax.fill_between(km, low, high, color=colour, lw=0, label=f"inner {share} % of pairs")
    ax.plot(km, binned.mean(), "o", color=style.INK, ms=2.5, label="mean of pairs", zorder=4)
    line = np.linspace(0, FARTHEST_KM, 300)
    if model is not None:
        ax.plot(line, model.fitted(line), color=style.RED, lw=1.8, label="fitted curve")
    ax.plot(line, Correlation().fitted(line), "--", color=style.INK, label="the paper's curve")
    _distance_axes(ax)
    ax.set(ylabel="Correlation", title=f"{pairs.sizes['pair']:,} pairs of stations")
    ax.legend(loc="upper right")
    mark_simulated(ax, pairs)
    return figure


@styled
def band_figure(
    by_longitude: Mapping[str, Correlation],
    by_latitude: Mapping[str, Correlation],
    whole: Correlation,
    *,
    simulated: bool = False,
) -> Figure:
    """The paper's Figure 2: the curves fitted in named bands, with that of the `whole` network."""
    figure, axes = new_figure(1, 2, height=3.9, sharey=True)
    km = np.linspace(0, FARTHEST_KM, 300)
    panels = {"Longitude bands": by_longitude, "Latitude bands": by_latitude}
    for ax, (title, bands) in zip(axes, panels.items(), strict=True):
        colours = mpl.colormaps[style.SEQUENTIAL](np.linspace(0.08, 0.9, len(bands)))
        for number, (name, model) in enumerate(bands.items()):
            dashes = "--" if number % 2 else "-"
            ax.plot(km, model.fitted(km), dashes, c=colours[number], lw=1.2, label=literal(name))
        ax.plot(km, whole.fitted(km), color=style.INK, lw=2.2, label="all stations")
        _distance_axes(ax)
        ax.set_title(title)
        ax.legend(loc="upper right", fontsize=8, labelspacing=0.3)
    axes[0].set_ylabel("Fitted correlation")
    mark_simulated(axes[1], simulated)
    return figure


@styled
def direction_figure(pairs: xr.Dataset, east_west: Correlation, north_south: Correlation) -> Figure:
    """The curves of `berkeley.fit_anisotropy`, with the mean of the pairs that lie along each."""
    figure, ax = new_figure(height=3.8)
    line = np.linspace(0, FARTHEST_KM, 300)
    axes = {
        "east–west": (east_west, 90, style.RED, "o", "-"),
        "north–south": (north_south, 0, style.BLUE, "s", "--"),
    }
    for name, (model, bearing, colour, marker, dashes) in axes.items():
        km, binned = _by_distance(pairs.isel(pair=abs(pairs.bearing - bearing) < ALONG_DEGREES))
        ax.plot(km, binned.mean(), marker, color=colour, ms=2.5, label=f"pairs lying {name}")
        label = f"fitted, with a range of {model.d_max:,.0f} km"
        ax.plot(line, model.fitted(line), dashes, color=colour, label=label)
    _distance_axes(ax)
    ax.set_ylabel("Correlation")
    ax.legend(loc="upper right")
    mark_simulated(ax, pairs)
    return figure


@styled
def climatology_figure(result: xr.Dataset) -> Figure:
    """The paper's Figure 3: a fit's baselines by latitude and by height, and what C leaves.

    A fit by version 0.3.0 or earlier did not keep G, which then stays in the dots.
    """
    used = result.station_baseline.notnull().values
    names = ("station_lat", "station_height", "station_baseline", "latitude_term", "elevation_term")
    lat, metres, baseline, by_latitude, by_height = (result[name].values[used] for name in names)
    less = " - G" * ("geographic_term" in result)
    if less:
        baseline = baseline - result.geographic_term.values[used]
    figure, (left, centre, right) = new_figure(1, 3, height=3.3, width_ratios=[1.25, 1.1, 1])
    size = float(np.clip(120 / np.sqrt(lat.size), 0.8, 14))
    panels = ((left, lat, by_latitude, by_height), (centre, metres / 1000, by_height, by_latitude))
    for ax, x, curve, other in panels:
        ax.scatter(x, baseline - other, s=size, color=style.BLUE, alpha=0.5, linewidths=0)
        ax.plot(np.sort(x), curve[np.argsort(x)], color=style.RED)
    for knot in result.latitude_knots.values:
        left.axvline(knot, color=style.PALE, lw=0.7, zorder=0)
    left.grid(False)
    left.set(xlabel="Latitude (°N)", ylabel=f"$b - h{less}$ (°C)", title=r"Latitude, $\lambda$")
    centre.set(xlabel="Elevation (km)", ylabel=rf"$b - \lambda{less}$ (°C)")
    centre.set_title("Elevation, $h$")

    rest = baseline - by_latitude - by_height
    mean, spread = rest.mean(), max(rest.std(), 0.01)
    edges = mean + spread * np.linspace(-4, 4, int(np.clip(np.sqrt(rest.size), 12, 60)))
    right.hist(rest.clip(edges[0], edges[-1]), edges, color=style.SKY)
    for sigmas in (-2, -1, 1, 2):
        right.axvline(mean + sigmas * spread, color=style.INK, lw=0.7, ls="-:"[abs(sigmas) - 1])
    right.set(xlabel=rf"$b - \lambda - h{less}$ (°C)", ylabel="Stations", title="What is left")
    mark_simulated(left, result)
    return figure


@styled
def normals_figure(km: np.ndarray, misses: np.ndarray, errors: np.ndarray) -> Figure:
    """How far estimated normals miss, by site and month: against height, and in standard errors."""
    figure, (left, right) = new_figure(1, 2, height=3.3)
    left.scatter(km, misses.mean(axis=1), s=5, color=style.BLUE, alpha=0.5, linewidths=0)
    left.axhline(0, color=style.INK, lw=0.7)
    left.set(xlabel="Elevation (km)", ylabel="Ours less theirs (°C)", title="Annual normals")
    edges = np.linspace(-4, 4, 49)
    right.hist((misses / errors).clip(-4, 4).ravel(), edges, density=True, color=style.SKY)
    right.plot(edges, np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi), color=style.INK, lw=1)
    right.set(xlabel="Miss, in its own standard errors", ylabel="Density", title="Monthly normals")
    return figure


def _smooth(values: xr.DataArray) -> xr.DataArray:
    return values.rolling(time=min(12, values.size), center=True, min_periods=6).mean()


def _frame(ax: Axes, noisy: np.ndarray, *whole: np.ndarray) -> tuple[float, float]:
    """Set limits that a few wild values of `noisy` cannot stretch, and that hold the rest."""
    values = np.concatenate([np.nanpercentile(noisy, [1, 99]), *whole])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.25 * (high - low) or 1.0
    return ax.set_ylim(low - margin, high + margin)


def _by_distance(pairs: xr.Dataset) -> tuple[pd.Series, "pd.api.typing.SeriesGroupBy"]:
    """The mean distance in each bin, and the bins of correlations."""
    table = pd.DataFrame({"km": pairs.distance.values, "r": pairs.correlation.values})
    table = table[table.km < FARTHEST_KM]
    bins = table.groupby(table.km // BIN_KM)
    return bins["km"].mean(), bins["r"]


def _distance_axes(ax: Axes) -> None:
    ax.axhline(0, color=style.GREY, lw=0.7, zorder=1)
    ax.set(xlabel="Distance (km)", xlim=(0, FARTHEST_KM), ylim=(-0.25, 1))
