"""The stations of a user's table: their ids, names and positions."""

import re
import unicodedata

import numpy as np

from tempcore.errors import TempcoreError
from tempcore.io import limits
from tempcore.io.assemble import Site
from tempcore.io.options import Options
from tempcore.io.table.column import Column
from tempcore.io.table.headings import split_heading
from tempcore.io.table.numbers import NumberReader
from tempcore.io.table.sheet import Sheet
from tempcore.sphere.geometry import chord_to_km, unit_vectors
from tempcore.sphere.surface import land_fraction_at

# Positions further apart than this are two stations under one id, not a move or a rounding.
SAME_STATION_KM = 50.0
LONGEST_LABEL = 200
FEET = 0.3048


def _labels(column: Column) -> list[str]:
    """Each distinct text on one line, without control characters, in one Unicode form."""
    for index, text in enumerate(column.texts):
        if len(text) > LONGEST_LABEL:
            raise column.error(index, f"is longer than {LONGEST_LABEL} characters")
    spaced = (re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text).strip() for text in column.texts)
    return [unicodedata.normalize("NFC", text) for text in spaced]


def station_ids(sheet: Sheet) -> tuple[list[str], np.ndarray]:
    """The distinct ids, and each row's place among them."""
    column = sheet["station"]
    limits.require_within(len(column.texts), limits.MAX_STATIONS, "stations", sheet.label)
    labels = _labels(column)
    if "" in labels:
        raise column.error(labels.index(""), "is empty: every row needs its station")
    ids, inverse = np.unique(labels, return_inverse=True)
    return ids.tolist(), inverse.astype(np.int32)[column.codes]


def _latest_rows(station: np.ndarray, month: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each station's latest row among the `known`, or -1."""
    latest = np.full(station.max() + 1, -1)
    np.maximum.at(latest, station[known], month[known].astype(int) << 32 | np.flatnonzero(known))
    return np.where(latest < 0, -1, latest & 0xFFFFFFFF)


def _swap_error(sheet: Sheet, evidence: str) -> TempcoreError:
    lat, lon = sheet["latitude"].heading, sheet["longitude"].heading
    return TempcoreError(
        f"{evidence}: latitude and longitude look swapped. "
        f'If they are, give --column "latitude={lon}" --column "longitude={lat}"'
    )


def _angles(sheet: Sheet, reader: NumberReader) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and the longitude of each distinct text of their columns."""
    angles = []
    for role, hemispheres, negative in (("latitude", "ns", "south"), ("longitude", "ew", "west")):
        unit = re.sub(r"deg(rees?)?|\W|_", "", split_heading(sheet[role].heading)[1])
        sign = -1 if unit in (negative, negative[0]) else 1
        angles.append(sign * reader.angles(sheet[role], hemispheres))
    lat, lon = angles
    if (beyond := np.abs(lat) > 90).any():
        error = sheet["latitude"].error(int(beyond.argmax()), "is beyond the poles")
        row = (sheet["latitude"].codes == beyond.argmax()).argmax()
        could_swap = abs(lon[sheet["longitude"].codes[row]]) <= 90 and abs(lat[beyond][0]) <= 360
        raise _swap_error(sheet, str(error)) if could_swap else error
    if (beyond := np.abs(lon) > 360).any():
        raise sheet["longitude"].error(int(beyond.argmax()), "is not from -360 to 360 degrees")
    return lat, lon


def _require_ashore(sheet: Sheet, lat: np.ndarray, lon: np.ndarray) -> None:
    """Refuse a network that is mostly at sea, yet would be all on land if it were swapped."""
    lat, lon = np.unique(np.c_[lat, lon][np.isfinite(lat + lon)], axis=0).T
    if lat.size >= 5 and np.abs(lon).max() <= 90:
        at_sea, swapped_at_sea = land_fraction_at(lat, lon) == 0, land_fraction_at(lon, lat) == 0
        if at_sea.mean() >= 0.5 and swapped_at_sea.mean() <= 0.05:
            error = _swap_error(
                sheet, f"{sheet.label}: {at_sea.sum()} of {lat.size} sites are at sea"
            )
            heading = sheet["latitude"].heading
            raise TempcoreError(f'{error}; if not, confirm with --column "latitude={heading}"')


def _positions(
    sheet: Sheet, reader: NumberReader, ids: list[str], station: np.ndarray, month: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each station's latest position, once its rows are seen to agree about it."""
    lats, lons = _angles(sheet, reader)
    lat_code, lon_code = sheet["latitude"].codes, sheet["longitude"].codes
    known = np.isfinite(lats)[lat_code] & np.isfinite(lons)[lon_code]
    row = _latest_rows(station, month, known)
    lat, lon = np.where(row >= 0, [lats[lat_code[row]], lons[lon_code[row]]], np.nan)
    differs = (lat_code != lat_code[row][station]) | (lon_code != lon_code[row][station])
    others = np.flatnonzero(known & differs)
    there = unit_vectors(lats[lat_code[others]], lons[lon_code[others]])
    km = chord_to_km(np.linalg.norm(there - unit_vectors(lat, lon)[station[others]], axis=-1))
    if (km > SAME_STATION_KM).any():
        far = others[km.argmax()]
        raise TempcoreError(
            f"{sheet.where(far)}: station {ids[station[far]]} is {km.max():,.0f} km from its "
            f"position on line {sheet.lines[row[station[far]]]}: correct it, or use two ids"
        )
    if moved := np.unique(station[others[km > 1e-3]]).size:
        sheet.notices.append(f"stations that moved, and take their last position: {moved:,}")
    return lat, lon


def sites_of(
    sheet: Sheet,
    reader: NumberReader,
    options: Options,
    ids: list[str],
    station: np.ndarray,
    month: np.ndarray,
) -> dict[str, Site]:
    """What a table says about each station, in the latest of its rows that says it."""
    lat, lon, elevation = np.full((3, len(ids)), np.nan)
    names = [""] * len(ids)
    if "latitude" in sheet and "longitude" in sheet:
        lat, lon = _positions(sheet, reader, ids, station, month)
        if "latitude" not in options.columns:
            _require_ashore(sheet, lat, lon)
    if "elevation" in sheet:
        column = sheet["elevation"]
        in_feet = split_heading(column.heading)[1] in ("ft", "feet")
        heights = reader.numbers(column, "ft" if in_feet else "m", thousands=True)
        heights *= FEET if in_feet else 1
        row = _latest_rows(station, month, np.isfinite(heights)[column.codes])
        elevation = np.where(row >= 0, heights[column.codes[row]], np.nan)
    if "name" in sheet:
        column, labels = sheet["name"], _labels(sheet["name"])
        rows = _latest_rows(station, month, column.matches(bool))
        names = [labels[column.codes[row]] if row >= 0 else "" for row in rows]
    return {each: Site(lat[i], lon[i], elevation[i], names[i]) for i, each in enumerate(ids)}


def joined(inline: dict[str, Site], listed: dict[str, Site]) -> dict[str, Site]:
    """The table's own sites, overruled by what the coordinates file knows of them."""
    # A spreadsheet may have stripped the leading zeros from the ids of one of the two files.
    unpadded: dict[str, list[Site]] = {}
    for name, site in listed.items():
        if name not in inline:
            unpadded.setdefault(name.lstrip("0"), []).append(site)
    sites = {}
    for name, own in inline.items():
        alike = unpadded.get(name.lstrip("0"), [])
        other = listed.get(name, alike[0] if len(alike) == 1 else Site())
        placed = own if np.isnan(other.lat) else other
        elevation = own.elevation if np.isnan(other.elevation) else other.elevation
        sites[name] = Site(placed.lat, placed.lon, elevation, other.name or own.name)
    return sites
