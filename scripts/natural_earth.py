"""Read Natural Earth's polygons, measure how much of each 0.25° cell they cover, and store them."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from tempcore.sphere.borders import FORMAT, OUTLINE_STEP
from tempcore.sphere.geometry import unit_vectors
from tempcore.sphere.surface import SURFACE_GRID


def features(path: Path) -> list[tuple[dict[str, Any], shapely.Geometry]]:
    """Each feature of a GeoJSON file: its properties and its shape."""
    return [
        (feature["properties"], shapely.geometry.shape(feature["geometry"]).buffer(0))
        for feature in json.loads(path.read_bytes())["features"]
    ]


def topojson_countries(path: Path) -> dict[str, list[shapely.MultiPoint]]:
    """The corners of each island of each country in a world-atlas file, by ISO numeric code."""
    topology = json.loads(path.read_bytes())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    found = defaultdict(list)
    for country in topology["objects"]["countries"]["geometries"]:
        polygons = [country["arcs"]] if country["type"] == "Polygon" else country["arcs"]
        rings = [
            np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in polygon[0]])
            for polygon in polygons
        ]
        found[country.get("id")] += [shapely.multipoints(ring) for ring in rings]
    return found


def cover(shape: shapely.Geometry) -> np.ndarray:
    """The share of each cell of the surface grid that a shape covers."""
    covered = np.zeros(SURFACE_GRID.shape)
    half, lat, lon = SURFACE_GRID.degrees / 2, SURFACE_GRID.lat, SURFACE_GRID.lon
    for polygon in shapely.get_parts(shape):
        west, south, east, north = polygon.bounds
        columns = np.flatnonzero((lon + half > west) & (lon - half < east))
        for row in np.flatnonzero((lat + half > south) & (lat - half < north)):
            low, high = lat[row] - half, lat[row] + half
            strip = polygon & shapely.box(-181, low, 181, high)
            cells = shapely.box(lon[columns] - half, low, lon[columns] + half, high)
            shapely.prepare(strip)
            shares = shapely.covers(strip, cells).astype(float)
            cut = shapely.intersects(strip, cells) & (shares == 0)
            shares[cut] = shapely.area(shapely.intersection(strip, cells[cut])) / (2 * half) ** 2
            covered[row, columns] += shares
    return covered.ravel().clip(max=1)


def nearest_shape(shapes: list[shapely.Geometry], cells: np.ndarray) -> tuple[np.ndarray, ...]:
    """The chord from each of these surface cells to the nearest outline, and that one's number."""
    coasts = [shapely.get_coordinates(shapely.segmentize(shape, 0.05)) for shape in shapes]
    lon, lat = np.concatenate(coasts).T
    owners = np.repeat(np.arange(len(shapes)), [len(coast) for coast in coasts])
    distance, nearest = KDTree(unit_vectors(lat, lon)).query(SURFACE_GRID.points[cells])
    return distance, owners[nearest]


def on_lattice(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """A shape whose points are those that the files can store."""
    return shapely.MultiPolygon(list(shapely.get_parts(shapely.set_precision(shape, OUTLINE_STEP))))


def write_borders(
    path: Path,
    names: dict[str, list[str]],
    outlines: list[shapely.MultiPolygon],
    parts: dict[tuple, tuple[np.ndarray, np.ndarray]],
) -> None:
    """Write a file for `tempcore.sphere.borders`. Each part has its cells and their weights."""
    cells, weights = zip(*parts.values(), strict=True)
    rows = [[*part, len(own)] for part, own in zip(parts, cells, strict=True)]
    table = {"format": FORMAT, "names": names, "parts": rows}
    _, positions, (rings, polygons, wholes) = shapely.to_ragged_array(outlines)
    # Steps from one number to the next compress far better than the numbers.
    lattice = np.rint(positions.T / OUTLINE_STEP)
    np.savez_compressed(
        path,
        table=np.frombuffer(json.dumps(table).encode(), np.uint8),
        cell_steps=np.diff(np.concatenate(cells), prepend=0).astype(np.int32),
        weights=np.concatenate(weights).astype(np.uint16),
        outline_steps=np.diff(lattice, prepend=0).astype(np.int32),
        rings=rings,
        polygons=polygons,
        outlines=wholes,
    )
