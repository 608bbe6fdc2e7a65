"""Regions: hemispheres, bands, boxes, countries, states, continents and files of polygons."""

import logging
import os
from pathlib import Path

import numpy as np

from tempcore.errors import TempcoreError
from tempcore.sphere.cities import cities
from tempcore.sphere.countries import named_region, similar_names
from tempcore.sphere.names import fitting, similar
from tempcore.sphere.polygons import read_polygons
from tempcore.sphere.states import states
from tempcore.sphere.surface import SURFACE_GRID, Region

log = logging.getLogger("tempcore")

NAMED_BANDS = {
    "globe": ("the globe", -90, 90),
    "nh": ("the Northern Hemisphere", 0, 90),
    "sh": ("the Southern Hemisphere", -90, 0),
    "arctic": ("the Arctic (north of 66.5°N)", 66.5, 90),
    "antarctic": ("the Antarctic (south of 66.5°S)", -90, -66.5),
    "tropics": ("the tropics (23.5°S–23.5°N)", -23.5, 23.5),
}
ALIASES = {"global": "globe", "north": "nh", "northern": "nh", "south": "sh", "southern": "sh"}
FORMS = (
    "a country or continent, a state, globe, nh, sh, Arctic, Antarctic, Tropics, SOUTH,NORTH for "
    "a band, SOUTH,NORTH,WEST,EAST for a box, a GeoJSON file or a shapefile"
)


def parse_region(region: str | Path | Region) -> Region:
    """Read a region, as every argument called `region` is read.

    Parameters:
        region: `globe`, `nh`, `sh`, `Arctic`, `Antarctic` or `Tropics`; `SOUTH,NORTH` for a band or
            `SOUTH,NORTH,WEST,EAST` for a `box`; the path of GeoJSON or a shapefile, zipped or not;
            a country, its ISO code, a continent or `Contiguous US`; or a state, with its country
            after a comma if needed. They are tried in order.
    Returns:
        The region's name, and its share of each 0.25° surface cell.

    >>> parse_region("-10,10,170,190").name
    '10°S–10°N, 170°E–170°W'
    >>> parse_region("de").name
    'Germany'
    >>> parse_region("Georgia, US").name
    'Georgia (United States)'
    """
    if isinstance(region, Region):
        return region
    text = str(region).strip()
    key = ALIASES.get(text.lower(), text.lower())
    # A file's name meant the file before the zones had names.
    if key in NAMED_BANDS and (key in ALIASES.values() or not os.path.isfile(text)):
        name, south, north = NAMED_BANDS[key]
        return Region(name, box(south, north).inside)
    try:
        edges = [float(edge) for edge in text.split(",")]
    except ValueError:
        edges = []
    if len(edges) in (2, 4):
        return box(*edges)
    if not edges and os.path.isfile(text):
        return Region(Path(text).stem, read_polygons(Path(text)))
    # A missing file must not pass for the country that it is named after.
    is_path = "/" in text or os.sep in text
    if not is_path and (named := _named(text)):
        return named
    advice = f"give {FORMS}" if edges or is_path else _advice(text)
    raise TempcoreError(f"the region {text!r} is neither a file nor a known form: {advice}")


def _named(text: str) -> Region | None:
    """A country or a continent, or else the largest state of that name. Namesakes are told of."""
    others = fitting(text, states())
    named = named_region(text) or (others.pop(0).region if others else None)
    if named and others:
        rest = " or ".join(repr(each.label) for each in others)
        log.warning("%r is taken as %s. The name also fits %s", text, named.name, rest)
    return named


def _advice(text: str) -> str:
    near = [*similar_names(text), *similar(text, states())][:5]
    advice = [f"did you mean {' or '.join(near)}?"] if near else []
    if towns := fitting(text, cities()):
        advice.append(f"for the city {towns[0].label}, use `extract --place`")
    return " Or, ".join(advice) or f"give {FORMS}"


def box(south: float, north: float, west: float = -180, east: float = 180) -> Region:
    """The region between two latitudes and two longitudes.

    Parameters:
        south, north: Its edges, in degrees north.
        west, east: Its edges, in degrees east. It runs eastwards from `west`, so `170, -170` and
            `170, 190` both cross the date line.
    Returns:
        The box, named after its edges.
    """
    if not -90 <= south < north <= 90:
        raise TempcoreError(
            f"a region needs -90 <= SOUTH < NORTH <= 90, got {south:g} and {north:g}: give {FORMS}"
        )
    if not (abs(west) <= 360 and abs(east) <= 360) or west == east:
        raise TempcoreError(
            f"a region needs two different longitudes within ±360, got {west:g} and {east:g}"
        )
    width = (east - west) % 360 or 360
    step = SURFACE_GRID.degrees

    def overlap(centres: np.ndarray, low: float, high: float) -> np.ndarray:
        shared = np.minimum(centres + step / 2, high) - np.maximum(centres - step / 2, low)
        return np.maximum(shared, 0) / step

    start = (west + 180) % 360 - 180
    columns = sum(overlap(SURFACE_GRID.lon + turn, start, start + width) for turn in (0, 360))
    name = f"{_angle(south, 'SN')}–{_angle(north, 'SN')}"
    if width < 360:
        name += f", {_angle(start, 'WE')}–{_angle(180 - (180 - east) % 360, 'WE')}"
    return Region(name, np.outer(overlap(SURFACE_GRID.lat, south, north), columns).ravel())


def _angle(degrees: float, sides: str) -> str:
    return f"{abs(degrees):g}°{sides[degrees > 0] if degrees else ''}"
