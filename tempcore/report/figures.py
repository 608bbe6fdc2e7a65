"""A report's figures. They are narrow, so that their labels can be read on a phone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tempcore.plots import style
from tempcore.plots.maps import anomaly_map, map_axes, station_map
from tempcore.plots.regions import region_axes, region_map
from tempcore.report.numbers import Numbers, Report
from tempcore.series import FULL_MONTH_NAMES, MONTH_NAMES

WIDTH_INCHES = 5.2
# Each figure's alt text, and its caption as a template.
FIGURES = {
    "map": (
        "A map of the month's anomalies: red where it was warm, and blue where it was cold.",
        "The anomalies of {month_name}, against {baseline:period}.",
    ),
    "history": (
        "The anomaly of this calendar month by year, with the latest marked.",
        "This calendar month in each year that counts.",
    ),
    "year": (
        "Curves of the mean since January, for this year and the warmest earlier years.",
        "The mean since January, beside the warmest earlier years. A bar shows where the year "
        "is likely to end, if there is an outlook.",
    ),
    "stations": (
        "A map with a dot for each land station.",
        "The land stations that reported in {month_name}, and those that did not but had in the "
        "twelve months before.",
    ),
}


@style.styled
def draw_figures(report: Report) -> dict[str, Figure]:
    """Those of `FIGURES` that the report has the data for."""
    numbers, figures = report.numbers, {}
    title = numbers["month_name"] + " (provisional)" * numbers["provisional"]
    if report.map is not None and report.region:
        figures["map"] = region_map(report.map, report.region, title)
    elif report.map is not None:
        figures["map"] = anomaly_map(report.map, title=title)
    if report.stations is not None and report.stations.sizes["station"]:
        figures["stations"] = _stations(report, f"Land stations, {title}")
    for figure in figures.values():
        width, height = figure.get_size_inches()
        figure.set_size_inches(WIDTH_INCHES, (height - 0.9) * WIDTH_INCHES / width + 0.9)
    if len(numbers["history"]["year"]) > 1:
        figures["history"] = history_figure(numbers)
    if numbers["year_to_date"] is not None and numbers["warmest_years"]:
        figures["year"] = year_figure(numbers)
    return figures


def _stations(report: Report, title: str) -> Figure:
    assert report.stations is not None
    stations = report.stations.assign_attrs(simulated=report.numbers["simulated"])
    # A regional fit may draw on stations far outside its area.
    around = stations if report.map is None else report.map
    ax = region_axes(report.region) if report.region else map_axes(around=around)[1]
    size = float(np.clip(120 / np.sqrt(stations.sizes["station"]), 1, 20))
    for reported, label, colour in (
        (0, "did not report", style.ORANGE),
        (1, "reported", style.BLUE),
    ):
        some = stations.isel(station=stations.reported == reported)
        station_map(some, colour=colour, size=size, title=title, ax=ax)
        ax.collections[-1].set_label(label)
    ax.figure.legend(loc="outside lower center", ncols=2, reverse=True, markerscale=5 / size**0.5)
    return ax.figure


def _axes(numbers: Numbers, title: str) -> tuple[Figure, Axes]:
    figure, ax = style.new_figure(height=3)
    figure.set_figwidth(WIDTH_INCHES)
    ax.set(title=title, ylabel=f"Anomaly from {numbers['baseline'].replace('-', '–')} (°C)")
    style.mark_simulated(ax, numbers["simulated"])
    return figure, ax


@style.styled
def history_figure(numbers: Numbers) -> Figure:
    """The calendar month's anomaly in each year, up to the report's own."""
    figure, ax = _axes(numbers, f"{FULL_MONTH_NAMES[int(numbers['month'][-2:]) - 1]}, by year")
    known = dict(zip(*numbers["history"].values(), strict=True))
    years = np.arange(min(known), max(known) + 1)
    ax.plot(years, [known.get(year, np.nan) for year in years], ".-", lw=0.9, markersize=3)
    ax.axhline(numbers["anomaly"], color=style.RED, linewidth=0.7, linestyle=":")
    own = (numbers["year"], numbers["anomaly"], numbers["uncertainty"])
    ax.errorbar(*own, fmt="o", color=style.RED, label=numbers["month_name"])
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 2.5, 5, 10]))
    ax.set_xlabel("Year")
    figure.legend(loc="outside upper right")
    return figure


@style.styled
def year_figure(numbers: Numbers) -> Figure:
    """The mean since January, with the outlook, and the same for the warmest earlier years."""
    figure, ax = _axes(numbers, f"The mean since January: {numbers['year']}")
    own = numbers["running_mean"]
    ax.plot(own, "o-", color=style.RED, linewidth=2.2, zorder=3, label=numbers["year"])
    colours = (style.INK, style.BLUE, style.GREEN, style.PURPLE, style.SKY)
    for each, colour in zip(numbers["warmest_years"], colours, strict=False):
        ax.plot(each["running_mean"], color=colour, linewidth=1.1, label=each["year"])
    if numbers["expected_year_uncertainty"]:
        outlook = (numbers["expected_year"], numbers["expected_year_uncertainty"])
        ax.errorbar(11.3, *outlook, fmt="D", color=style.RED, capsize=3, label="outlook")
    ax.set_xticks(range(12), [name[0] for name in MONTH_NAMES])
    ax.set_xlabel("Month")
    figure.legend(loc="outside right center", handlelength=1.2)
    return figure
