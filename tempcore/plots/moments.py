"""Figures 1 to 6 of Director and Bornn (2015), and those of our two further studies."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from scipy.ndimage import gaussian_filter1d

from tempcore.errors import TempcoreError
from tempcore.moments import to_grid_level
from tempcore.moments.analysis import one_box
from tempcore.moments.relations import MOMENTS
from tempcore.plots import style

N_EFF = r"$n_\mathrm{eff}$"
ADJUSTMENTS = {
    "unadjusted": ("unadjusted", style.GREY),
    "n": ("adjusted by $n$", style.ORANGE),
    "n_eff": (f"adjusted by {N_EFF}", style.BLUE),
}
# Counts of stations are pooled from these values up, so that a crowded network stays legible.
COUNT_CLASSES = np.array([1, 2, 3, 4, 6, 10, 20, 50])
FEWEST_FOR_A_BAR = 5


@style.styled
def density_figure(result: xr.Dataset, at: tuple[float, float] | None = None) -> Figure:
    """Figure 1: the densities of one box's stations and of their average, and where they stand.

    `at` is a (latitude, longitude) in the box; the default is the box with most stations.
    """
    box = one_box(result, at)
    figure, (left, right) = style.new_figure(1, 2, height=3.4, width_ratios=[2, 1])
    low, high = np.nanpercentile(box.station_value.values, [0.1, 99.9])
    # One bandwidth for every curve, so that only the data can make one wider than another.
    bandwidth = 0.25 * float(box.grid_moments.sel(moment="variance")) ** 0.5
    total = result.attrs["quantity"] == "precipitation"
    edges = np.linspace(0 if total else low - 3 * bandwidth, high + 3 * bandwidth, 400)
    step = edges[1] - edges[0]

    def draw(values: np.ndarray, **look: object) -> None:
        density = np.histogram(values[np.isfinite(values)], edges)[0] / np.isfinite(values).sum()
        # Reflection at the edge keeps a total's density from leaking below zero.
        left.plot(edges[1:] - step / 2, gaussian_filter1d(density / step, bandwidth / step), **look)

    for row, values in enumerate(box.station_value.values):
        draw(values, color=style.ORANGE, lw=0.9, alpha=0.8, label=None if row else "stations")
    draw(box.box_value.values, color=style.BLUE, lw=2.2, label="their average")
    unit = _unit(result)
    left.set(xlabel=f"{box.box_value.long_name} ({unit})", ylabel=f"density (per {unit})")
    left.set(ylim=(0, None), title=f"$n$ = {int(box.n)}, {N_EFF} = {float(box.n_eff):.2f}")
    left.legend(loc="upper right")
    half = result.attrs["box_degrees"] / 2 * np.array([-1, 1])
    right.scatter(box.station_lon, box.station_lat, color=style.ORANGE, s=22, clip_on=False)
    right.set(xlim=float(box.box_lon) + half, ylim=float(box.box_lat) + half, title=_place(box))
    right.set(xlabel="longitude (°E)", ylabel="latitude (°N)", box_aspect=1)
    right.spines[:].set_visible(True)
    right.grid(False)
    style.mark_simulated(right, result)
    return figure


@style.styled
def bootstrap_figure(draws: xr.Dataset) -> Figure:
    """Figure 2: the sampling distributions that `moments.bootstrap` returns."""
    figure, axes = style.new_figure(2, 2, height=4.8)
    for ax, moment in zip(axes.flat, MOMENTS, strict=True):
        one = draws.sel(moment=moment)
        ax.hist(one.adjusted_moments.values, bins=20, color=style.SKY, ec="white", lw=0.4)
        ax.axvline(float(one.estimate), color=style.INK, label="estimate from the whole record")
        ax.set(xlabel=_label(moment, draws), ylabel="draws")
        error = float(f"{float(one.standard_error):.3g}")
        ax.set_title(f"standard error {error:,g}", weight="normal")
    kind = "strings of blocks" if draws.attrs["joined"] else "blocks"
    figure.suptitle(
        f"Adjusted moments at {_place(draws)}, from {kind} of {draws.attrs['block_months']} months"
    )
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center")
    style.mark_simulated(ax, draws)
    return figure


@style.styled
def moments_figure(*results: xr.Dataset, adjusted: bool = False) -> Figure:
    """Figure 3: each box's gridded moments against its stations', with a row for each result.

    With `adjusted` it is Figure 4: the stations' are first taken to grid level by n and by n_eff.
    """
    if not results:
        raise TempcoreError("give at least one result to draw")
    height = (0.6 if adjusted else 0.3) + 1.9 * len(results)
    figure, axes = style.new_figure(len(results), 4, height=height, squeeze=False)
    for row, result in zip(axes, results, strict=True):
        point, grid = result.point_moments.values, result.grid_moments.values
        clouds = {"unadjusted": point}
        if adjusted:
            clouds = {size: to_grid_level(point, result[size].values) for size in ("n", "n_eff")}
        for k, (ax, moment) in enumerate(zip(row, MOMENTS, strict=True)):
            for name, cloud in clouds.items():
                label, colour = ADJUSTMENTS[name] if adjusted else (None, style.BLUE)
                ax.scatter(cloud[:, k], grid[:, k], s=7, color=colour, alpha=0.6, lw=0, label=label)
            _square(ax, np.concatenate([grid[:, k], *(each[:, k] for each in clouds.values())]))
            ax.set_title(_label(moment, result), size=9, weight="normal")
        row[0].set_ylabel(f"{result.attrs['quantity']}\nbox average")
        style.mark_simulated(row[-1], result)
    for ax in axes[-1]:
        ax.set_xlabel("stations, adjusted" if adjusted else "stations")
    if adjusted:
        entries = ax.get_legend_handles_labels()
        figure.legend(*entries, loc="outside upper center", ncols=2, markerscale=2.5)
    return figure


@style.styled
def extremes_figure(result: xr.Dataset, thresholds: Sequence[str] | None = None) -> Figure:
    """Figure 5 (temperature) or 6 (precipitation): each box's error against its station count.

    The default thresholds are the rarest four, as in the paper. The line is the least-squares
    fit of the error on the logarithm of n; the paper's is on n, which crowded boxes dominate.
    """
    if thresholds is None:
        rarest = np.argsort(-abs(result.percentile.values - 50), kind="stable")[:4]
        thresholds = result.threshold.values[np.sort(rarest)].tolist()
    if not thresholds or not set(thresholds) <= set(result.threshold.values):
        raise TempcoreError(f"choose thresholds from: {', '.join(result.threshold.values)}")
    rows, n = len(thresholds), result.n.values
    figure, axes = style.new_figure(rows, 3, height=1 + 1.55 * rows, sharex=True, squeeze=False)
    classes = np.digitize(n, COUNT_CLASSES)
    few = np.bincount(classes)[classes] < FEWEST_FOR_A_BAR
    groups = [classes == each for each in np.unique(classes[~few])]
    centres, log_n = [np.log2(n[group]).mean() for group in groups], np.log2(n)
    ends = [log_n.min(), log_n.max()]
    for row, threshold in zip(axes, thresholds, strict=True):
        errors = (result.observed - result.predicted).sel(threshold=threshold)
        for ax, (adjustment, (_, colour)) in zip(row, ADJUSTMENTS.items(), strict=True):
            error = errors.sel(adjustment=adjustment).values
            ax.axhline(0, color=style.INK, lw=0.7)
            ax.plot(log_n[few], error[few], "o", color=colour, ms=3.5)
            for group, centre in zip(groups, centres, strict=True):
                _bar(ax, centre, error[group], colour)
            if ends[0] < ends[1]:
                ax.plot(ends, np.polyval(np.polyfit(log_n, error, 1), ends), color=style.RED)
        row[2].sharey(row[0])
        row[0].autoscale(axis="y")
        row[0].set_ylabel(threshold)
    ticks = np.arange(np.floor(ends[0]), np.ceil(ends[1]) + 1)[:: 1 if ends[1] <= 6 else 2]
    for top, bottom, (label, _) in zip(axes[0], axes[-1], ADJUSTMENTS.values(), strict=True):
        top.set_title(label)
        bottom.set_xticks(ticks, [f"{2**tick:.0f}" for tick in ticks])
        bottom.set(xlabel="stations in the box, $n$", xlim=(ticks[0] - 0.4, np.ceil(ends[1]) + 0.4))
    figure.supylabel("observed − predicted (percentage points)", size=9.5)
    style.mark_simulated(axes[-1, -1], result)
    return figure


@style.styled
def higher_moment_figure(study: xr.Dataset) -> Figure:
    """What `moments.higher_moment_study` finds: adjusted over true moments, field by field."""
    figure, axes = style.new_figure(1, study.sizes["field"], height=3.3)
    for ax, field in zip(axes, study.field.values, strict=True):
        for moment, marker in zip(study.moment.values, "os^", strict=True):
            ratio = study.ratio.sel(field=field, moment=moment)
            ax.plot(study.correlation, ratio, marker=marker, label=moment)
        ax.set(title=field, xlabel="correlation between stations", xticks=study.correlation.values)
        ax.set_ylim(-0.04 * ax.get_ylim()[1], None)
    axes[0].set_ylabel("adjusted ÷ true (1 is exact)")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    style.mark_simulated(axes[0], study)
    return figure


@style.styled
def station_count_figure(study: xr.Dataset) -> Figure:
    """What `moments.station_count_study` finds: the count of stations and the variance it makes."""
    figure, axes = style.new_figure(2, 2, height=5, sharex=True, height_ratios=[1, 2.2])
    titles = {"recorded": "The network as recorded", "thinned": "Thinned to one station a box"}
    looks = {
        "gridded": ("gridded", style.RED, "o"),
        "corrected": (f"corrected by {N_EFF}", style.BLUE, "s"),
    }
    axes[1, 1].sharey(axes[1, 0])
    for (top, bottom), (network, title) in zip(axes.T, titles.items(), strict=True):
        one = study.sel(network=network)
        top.plot(one.year, one.n, color=style.INK, marker="o")
        top.set(title=title, ylim=(0, 1.15 * float(one.n.max())), ylabel="stations a box")
        bottom.axhline(1, color=style.INK, lw=0.7)
        for estimate, (label, colour, marker) in looks.items():
            trend = f"{float(one.false_trend.sel(estimate=estimate)):+z.1f}".replace("-", "−")
            label = f"{label}: {trend} % a century"
            ratio = one.ratio.sel(estimate=estimate)
            bottom.plot(one.year, ratio, color=colour, marker=marker, label=label)
        bottom.set(xlabel="year", ylabel="variance ÷ that of the stations")
        bottom.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        bottom.legend(loc="upper left", fontsize=8.5)
    low, high = bottom.get_ylim()
    bottom.set_ylim(low, high + 0.25 * (high - low))
    style.mark_simulated(bottom, study)
    return figure


def _bar(ax: Axes, position: float, values: np.ndarray, colour: str) -> None:
    ax.boxplot(
        values,
        positions=[position],
        widths=0.33,
        manage_ticks=False,
        patch_artist=True,
        showcaps=False,
        boxprops={"fc": colour, "ec": style.INK, "lw": 0.5, "alpha": 0.75},
        medianprops={"color": style.INK},
        whiskerprops={"lw": 0.6},
        flierprops={"marker": ".", "ms": 2.5, "mfc": style.GREY, "mec": "none"},
    )


def _square(ax: Axes, values: np.ndarray) -> None:
    """Give both axes the same scale, and draw the line on which the two moments are equal."""
    low, high = values.min(), values.max()
    if high > 30 and high > 20 * np.median(abs(values)):
        # One bad record can have a kurtosis in the hundreds, which would hide all the rest.
        ax.set_xscale("symlog", linthresh=1)
        ax.set_yscale("symlog", linthresh=1)
        limits = (low - 0.3, 1.4 * high)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_locator(NullLocator())
    else:
        margin = max(0.06 * (high - low), 0.1)
        limits = (low - margin, high + margin)
        ax.locator_params(nbins=4, steps=[1, 2, 5, 10])
    ax.plot(limits, limits, color=style.INK, lw=0.7, zorder=0)
    ax.set(xlim=limits, ylim=limits, box_aspect=1)
    ax.tick_params(labelsize=8)
    ax.grid(False)


def _unit(result: xr.Dataset) -> str:
    return "°C" if result.attrs["quantity"] == "temperature" else "mm"


def _label(moment: str, result: xr.Dataset) -> str:
    unit = _unit(result)
    labels = {"mean": f"mean ({unit})", "variance": f"variance ({unit}²)"}
    return labels.get(moment, "excess kurtosis" if moment == "kurtosis" else moment)


def _place(box: xr.Dataset) -> str:
    lat, lon = float(box.box_lat), float(box.box_lon)
    return f"{abs(lat):g}°{'NS'[lat < 0]}, {abs(lon):g}°{'EW'[lon < 0]}"
