"""Figures of TempLS's workings: meshes, weights and eigenvalues."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tempcore.plots import style
from tempcore.plots.maps import LON_LAT
from tempcore.plots.style import mark_simulated, new_figure, styled
from tempcore.sphere.geometry import lat_lon
from tempcore.sphere.triangulation import Triangulation

PIECES_PER_EDGE = 12
INK_FOR_WHOLE_WEIGHT = 2500


def draw_mesh(ax: Any, mesh: Triangulation, colour: str = style.BLUE) -> None:
    """Draw a triangulation's edges, as great circles, on axes from `map_axes`."""
    edges = np.stack([mesh.corners, np.roll(mesh.corners, 1, axis=1)], axis=-1).reshape(-1, 2)
    start, end = mesh.points[edges[edges[:, 0] < edges[:, 1]].T]
    along = np.linspace(0, 1, PIECES_PER_EDGE + 1)[:, None]
    lat, lon = lat_lon(start[:, None] * (1 - along) + end[:, None] * along)
    flat = ax.projection.transform_points(LON_LAT, lon, lat)[..., :2]
    pieces = np.stack([flat[:, :-1], flat[:, 1:]], axis=2).reshape(-1, 2, 2)
    # A piece that crosses the map's seam would be drawn right across the map.
    short = np.abs(pieces[:, 1, 0] - pieces[:, 0, 0]) < np.ptp(ax.projection.x_limits) / 4
    lines = LineCollection(list(pieces[short]), colors=colour, linewidths=0.35, zorder=3.5)
    ax.add_collection(lines, autolim=False)


def draw_weights(ax: Any, lat: np.ndarray, lon: np.ndarray, weights: np.ndarray) -> None:
    """Draw a disc for each station, whose area shows its weight; red if that is negative."""
    x, y, _ = ax.projection.transform_points(LON_LAT, np.asarray(lon), np.asarray(lat)).T
    colours = np.where(weights < 0, style.RED, style.BLUE)
    sizes = INK_FOR_WHOLE_WEIGHT * np.abs(weights)
    ax.scatter(x, y, s=sizes, c=colours, alpha=0.7, linewidths=0, zorder=4)


@styled
def eigenvalue_figure(models: dict[str, xr.Dataset]) -> Figure:
    """The eigenvalues of spatial models, largest first, and the first model's `eigcut`."""
    figure, ax = new_figure(height=3.2)
    for label, model in models.items():
        # Below this there is only rounding error.
        shown = model.eigenvalue.values[model.eigenvalue.values > 1e-12]
        ax.semilogy(np.arange(shown.size) + 1, shown, label=label)
    cut = next(iter(models.values())).attrs["eigcut"]
    ax.axhline(cut, color=style.INK, linewidth=0.9, linestyle="--", label=f"eigcut = {cut:g}")
    ax.set(
        xlabel="Combination of functions, best known first", ylabel="Eigenvalue over the largest"
    )
    ax.legend(loc="lower left")
    mark_simulated(ax, *models.values())
    return figure
