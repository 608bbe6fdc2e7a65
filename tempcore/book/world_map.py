"""Outlines as SVG paths on Robinson's projection, in whole units from the map's centre."""

from typing import Any

import numpy as np
import pyproj
import shapely

# Along the equator. The map is 360 times as many units wide.
UNITS_PER_DEGREE = 40
SIMPLIFY_DEGREES = 0.06
SMALLEST_ISLAND_SQUARE_DEGREES = 0.03
# An area whose largest piece is smaller than this is also drawn as a dot.
DOT_SQUARE_DEGREES = 0.7
ROBINSON = pyproj.Proj("+proj=robin +R=1")


def frame() -> dict[str, Any]:
    """The map's `width` and `height`, and the `outline` of the globe."""
    corner = _projected(np.array([[180.0, 0], [0, -90]])).diagonal()
    width, height = (2 * corner).tolist()
    return {"width": width, "height": height, "outline": _path(shapely.box(-180, -90, 180, 90))}


def point(lat: float, lon: float) -> dict[str, Any]:
    """A position as a `centre` that is drawn as a `dot`."""
    return {"outline": "", "centre": _projected(np.array([[lon, lat]]))[0].tolist(), "dot": True}


def shape(outline: shapely.MultiPolygon) -> dict[str, Any]:
    """A coarse `outline`, the `centre` of its largest piece, and whether it needs a `dot` there."""
    pieces = shapely.get_parts(outline)
    largest = pieces[shapely.area(pieces).argmax()]
    seen = shapely.multipolygons(pieces[shapely.area(pieces) >= SMALLEST_ISLAND_SQUARE_DEGREES])
    drawn = {"outline": _path(seen.simplify(SIMPLIFY_DEGREES))}
    middle = largest.centroid
    return point(middle.y, middle.x) | drawn | {"dot": largest.area < DOT_SQUARE_DEGREES}


def _projected(lon_lat: np.ndarray) -> np.ndarray:
    x, y = ROBINSON(lon_lat[:, 0].clip(-180, 180), lon_lat[:, 1].clip(-90, 90))
    return np.rint(np.column_stack([x, -y]) * UNITS_PER_DEGREE / ROBINSON(1, 0)[0]).astype(int)


def _path(polygons: shapely.Geometry) -> str:
    # Long edges are cut up, as meridians are curved.
    rings = shapely.get_rings(shapely.get_parts(shapely.segmentize(polygons, 2)))
    steps = (np.diff(_projected(shapely.get_coordinates(x))[:-1], axis=0, prepend=0) for x in rings)
    text = (f"M{x} {y}l{' '.join(map(str, np.ravel(rest)))}z" for (x, y), *rest in steps)
    return "".join(text).replace(" -", "-")
