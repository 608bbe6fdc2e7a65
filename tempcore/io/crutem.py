"""The station files of CRUTEM 3 and 4: `Key= value` lines, then `Obs:` and a line a year."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr

from tempcore.errors import TempcoreError
from tempcore.io.archives import Member, members
from tempcore.io.assemble import Rows, Site, assemble, at_lines

FIRST_LINE = re.compile(rb"(?:\xef\xbb\xbf)?\s*Number=")
ROW = re.compile(r"\d{1,6}( -?\d{1,3}(\.\d*)?){12}")
MISSING = -99


def _parse(member: Member) -> tuple[dict[str, str], np.ndarray, list[int]]:
    """A file's header, its rows of a year and twelve values, and their line numbers."""
    header, rows, numbers = {}, [], []
    lines = member.lines()
    for number, line in lines:
        if line.startswith("Obs:"):
            break
        key, equals, value = line.partition("=")
        if not equals:
            raise TempcoreError(f"{member.label}, line {number}: expected 'Key= value' or 'Obs:'")
        header[key.strip()] = value.strip()
    for number, line in lines:
        fields = line.split()
        try:
            # Version 4 follows the values with a source code for each.
            if len(fields) not in (13, 25) or not ROW.fullmatch(" ".join(fields[:13])):
                raise ValueError
            rows.append([int(fields[0]), *map(float, fields[1:13])])
        except ValueError:
            problem = f"expected a year and twelve values, found {line[:80]!r}"
            raise TempcoreError(f"{member.label}, line {number}: {problem}") from None
        numbers.append(number)
    return header, np.array(rows, dtype=float).reshape(-1, 13), numbers


def _number(header: dict[str, str], key: str, label: str) -> float:
    try:
        return float(header.get(key) or "nan")
    except ValueError:
        raise TempcoreError(f"{label}: {key}= {header[key]!r} is not a number") from None


def read_crutem(path: Path) -> xr.Dataset:
    """Read an archive, a folder or one file. Years before a station's first good year go."""
    index: dict[str, int] = {}
    sites, batches, dropped = {}, [], Counter[str]()
    for member in members(path):
        if not FIRST_LINE.match(member.head):
            dropped["files that are not station records"] += 1
            continue
        header, table, lines = _parse(member)
        lat, west, height, first_good = (
            _number(header, key, member.label)
            for key in ("Lat", "Long", "Height", "First Good year")
        )
        station = header.get("Number", "")
        # An unknown position is written -99.9, -199.9.
        if abs(lat) <= 90 and abs(west) <= 180:
            sites[station] = Site(lat, -west, height, header.get("Name", "").rstrip("- "))
        years, values = table[:, 0].astype(int), table[:, 1:]
        values[values <= MISSING] = np.nan
        suspect = years < first_good
        dropped["values before a station's first good year"] += np.isfinite(values[suspect]).sum()
        values[suspect] = np.nan
        rows = np.full(years.size, index.setdefault(station, len(index)))
        batches.append(Rows(rows, 12 * years, values, at_lines(member.label, lines)))
    return assemble(batches, list(index), sites, source="CRUTEM stations", dropped=dropped)
