"""NOAA's GHCN-Monthly v4 precipitation: a file a station, a line a month.

The files are comma-separated, but names hold commas, so they are read by their fixed columns.
"""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr

from tempcore.errors import TempcoreError
from tempcore.io.archives import members
from tempcore.io.assemble import Rows, Site, assemble, at_lines
from tempcore.io.fixed_width import BLANK, FixedWidth
from tempcore.provenance import with_notice

DATA_LINE = re.compile(rb"(?:\xef\xbb\xbf)?\s*[\w-]{11},.{40},.{9},.{10},.{8},\d{6},")
TRACE = -1


def _site(text: FixedWidth, row: int) -> Site:
    line = text.bytes[row].tobytes().decode("latin-1")
    try:
        lat, lon, elevation = float(line[53:62]), float(line[63:73]), float(line[74:82])
    except ValueError:
        problem = f"expected latitude, longitude and elevation, found {line[53:82]!r}"
        raise TempcoreError(f"{text.label}, line {text.line[row]}: {problem}") from None
    on_globe = abs(lat) <= 90 and abs(lon) <= 360
    return Site(lat, lon, elevation, line[12:52].strip(' "')) if on_globe else Site()


def read_precipitation(path: Path) -> xr.Dataset:
    """Monthly totals in mm. A trace is 0, and a station that moved takes its last position."""
    index: dict[str, int] = {}
    latest: dict[str, tuple[int, Site]] = {}
    batches, dropped, moved = [], Counter[str](), set()
    for member in members(path):
        if not DATA_LINE.match(member.head):
            dropped["files that are not station records"] += 1
            continue
        for first_line, lines in member.line_batches():
            text = FixedWidth(lines, first_line, 109, member.label)
            year, month = np.divmod(text.integers(83, 6)[:, 0], 100)
            text.refuse((month < 1) | (month > 12), "the month is not from 01 to 12")
            month += 12 * year - 1
            tenths = text.integers(90, 6)
            flagged = (text.bytes[:, 99:100] != BLANK) | (tenths < TRACE)
            dropped["values flagged by quality control"] += int(flagged.sum())
            values = np.where(flagged, np.nan, np.maximum(tenths, 0) / 10).astype(np.float32)

            ids, inverse = np.unique(text.text(0, 11), return_inverse=True)
            names = [each.decode("latin-1") for each in ids]
            position = text.text(53, 20)
            for number, name in enumerate(names):
                own = np.flatnonzero(inverse == number)
                last = own[month[own].argmax()]
                if name not in latest or month[last] > latest[name][0]:
                    latest[name] = (month[last], _site(text, last))
                if (position[own] != position[last]).any():
                    moved.add(name)
            numbers = np.array([index.setdefault(name, len(index)) for name in names], np.int32)
            batches.append(Rows(numbers[inverse], month, values, at_lines(member.label, text.line)))
    sites = {name: site for name, (_, site) in latest.items()}
    source = "GHCN-M v4 precipitation"
    stations = assemble(
        batches, list(index), sites, source=source, dropped=dropped, quantity="precipitation"
    )
    if moved:
        message = f"{source}: stations that moved, and take their last position: {len(moved):,}"
        return with_notice(stations, message)
    return stations
