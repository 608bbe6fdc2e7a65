"""The house style: colours, sizes, and the labels that every figure shares."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import xarray as xr
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY = "#CC79A7", "#56B4E9"
INK, GREY, PALE = "#22272E", "#7A828C", "#D9DDE2"
PALETTE = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK)
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"

WIDTH_INCHES = 7.5
DOTS_PER_INCH = 170

STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlepad": 8,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "figure.constrained_layout.use": True,
    "figure.dpi": DOTS_PER_INCH,
    "figure.facecolor": "white",
    "figure.figsize": (WIDTH_INCHES, 3.8),
    "figure.titlesize": 10.5,
    "figure.titleweight": "bold",
    "font.family": "DejaVu Sans",
    "font.size": 9.5,
    "grid.color": "#E9EBEE",
    "grid.linewidth": 0.7,
    "image.cmap": SEQUENTIAL,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
    "text.color": INK,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Decorate a function that draws, so that the house style holds for the call and no longer."""

    @wraps(draw)
    def in_house_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawn:
        with mpl.rc_context(STYLE):
            return draw(*args, **kwargs)

    return in_house_style


@styled
def new_figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **subplots: Any
) -> tuple[Figure, Any]:
    """A figure as wide as a page, `height` inches tall, and its axes as from `plt.subplots`."""
    figure = Figure(figsize=(WIDTH_INCHES, height or 1.4 + 2.2 * rows))
    return figure, figure.subplots(rows, columns, **subplots)


def literal(text: object) -> str:
    r"""Text from a user's data, made safe for a label: dollar signs do not start mathematics.

    >>> print(literal("US$ 5 to US$ 6"))
    US\$ 5 to US\$ 6
    """
    return str(text).replace("$", r"\$")


def mark_simulated(ax: Axes, *data: xr.Dataset | xr.DataArray | bool) -> None:
    """Label the axes as simulated if any of `data` is true, or has attributes that say so."""
    if any(each if isinstance(each, bool) else each.attrs.get("simulated") for each in data):
        ax.text(
            0.99,
            0.02,
            "simulated",
            transform=ax.transAxes,
            ha="right",
            va="bottom",
            color=RED,
            size=8.5,
            weight="bold",
            zorder=20,
            bbox={"boxstyle": "round,pad=0.25", "fc": "white", "ec": RED, "lw": 0.6, "alpha": 0.9},
        )
