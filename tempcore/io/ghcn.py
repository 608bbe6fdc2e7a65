"""NOAA's GHCN-Monthly temperatures, versions 3 and 4: a data file and a station inventory.

A data line is an id (11 columns), a year (4), an element (4), then twelve times a value in
hundredths of a degree (5) and three flags, of which the second is quality control's.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from tempcore.errors import TempcoreError
from tempcore.io.archives import Member, members
from tempcore.io.assemble import Rows, Site, assemble, at_lines
from tempcore.io.fixed_width import FixedWidth

DATA_LINE = re.compile(rb"(?:\xef\xbb\xbf)?\s*[\w-]{11}\d{4}[A-Z]{4}[ \d-]{4}\d")
INVENTORY_LINE = re.compile(rb"(?:\xef\xbb\xbf)?\s*[\w-]{11} [ \d.-]{7}\d [ \d.-]{8}\d [ \d.-]{6}")
ELEMENTS = ("TAVG", "TMAX", "TMIN")
MISSING = -9999
# Flag A only says that the adjusted file used another method of adjustment.
BLANK, ADJUSTED_OTHERWISE = b" A"


def read_inventory(member: Member) -> dict[str, Site]:
    """The stations of an inventory. Version 3 has more columns, after the ones read here."""
    sites: dict[str, Site] = {}
    for number, line in member.lines():
        try:
            lat, lon = float(line[12:20]), float(line[21:30])
            site = Site(lat, lon, float(line[31:37].strip() or -999), line[38:68].strip())
        except ValueError:
            problem = f"expected an id, latitude, longitude and elevation, found {line[:37]!r}"
            raise TempcoreError(f"{member.label}, line {number}: {problem}") from None
        if not (abs(lat) <= 90 and abs(lon) <= 360):
            site = Site()
        if sites.setdefault(line[:11].strip(), site)[:2] != site[:2]:
            raise TempcoreError(f"{member.label}, line {number}: {line[:11]} has two positions")
    return sites


def inventory_beside(path: Path) -> Path | None:
    """The inventory that goes by the name of a bare data file, if there is one."""
    stem = re.sub(r"\.dat(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    beside = (path.parent / f"{stem}{suffix}" for suffix in (".inv", ".INV", ".inv.gz"))
    return next((file for file in beside if file.is_file()), None)


def _parse(member: Member, index: dict[str, int]) -> Iterator[tuple[str, Rows, int]]:
    """Batches of one element each, with their counts of flagged values. New ids join `index`."""
    for first_line, lines in member.line_batches():
        text = FixedWidth(lines, first_line, 115, member.label)
        if not text.line.size:
            continue
        month = 12 * text.integers(11, 4)[:, 0]
        hundredths = text.integers(19, 5, count=12, step=8)
        flag, present = text.bytes[:, 25::8], hundredths != MISSING
        flagged = present & (flag != BLANK) & (flag != ADJUSTED_OTHERWISE)
        values = hundredths.astype(np.float32) / np.float32(100)
        values[flagged | ~present] = np.nan

        ids = text.text(0, 11)
        starts = np.flatnonzero(np.r_[True, ids[1:] != ids[:-1]])
        numbers = [index.setdefault(i.decode("latin-1").strip(), len(index)) for i in ids[starts]]
        station = np.repeat(np.array(numbers, np.int32), np.diff(starts, append=ids.size))
        elements = text.text(15, 4)
        unknown = ~np.isin(elements, [name.encode() for name in ELEMENTS])
        text.refuse(unknown, "the element is not TAVG, TMAX or TMIN")
        for name in ELEMENTS:
            if (rows := elements == name.encode()).any():
                where = at_lines(member.label, text.line[rows])
                batch = Rows(station[rows], month[rows], values[rows], where)
                yield name, batch, int(flagged[rows].sum())


def read_ghcn(path: Path, sites: dict[str, Site] | None, element: str | None) -> xr.Dataset:
    """Read an archive, a folder or a data file. `sites` takes the place of its inventory."""
    index: dict[str, int] = {}
    batches: dict[str, list[Rows]] = {}
    flagged: Counter[str] = Counter()
    inventory: dict[str, Site] = {}
    labels = []
    for member in members(path):
        if DATA_LINE.match(member.head):
            labels.append(member.label)
            for name, rows, count in _parse(member, index):
                batches.setdefault(name, []).append(rows)
                flagged[name] += count
        elif INVENTORY_LINE.match(member.head):
            inventory |= read_inventory(member)
        elif member.label.lower().endswith((".dat", ".inv")):
            raise TempcoreError(f"{member.label}, line 1: this is not a line of a GHCN file")
    if not (sites or inventory):
        raise TempcoreError(
            f"{path} has no station inventory: put the .inv file beside it, under the same name, "
            "or give it with --coordinates"
        )
    chosen = (element or (next(iter(batches)) if len(batches) == 1 else "TAVG")).upper()
    if chosen not in batches:
        raise TempcoreError(f"{path} holds {', '.join(batches)}, not {chosen}: use --element")
    others = [rows for name in batches if name != chosen for rows in batches[name]]
    dropped = {
        "values flagged by quality control": flagged[chosen],
        "values of other elements": sum(np.isfinite(rows.values).sum() for rows in others),
    }
    source = _title(" ".join(labels), chosen, is_v3=all(each.isdigit() for each in index))
    return assemble(
        batches[chosen], list(index), sites or inventory, source=source, dropped=dropped
    )


def _title(file_names: str, element: str, is_v3: bool) -> str:
    words = ["GHCN-M", "v3" if is_v3 else "v4"] + ([] if element == "TAVG" else [element])
    if kind := re.search(r"\.(qcu|qcf|qca|qfe)\b", file_names):
        words.append("unadjusted" if kind[1] == "qcu" else "adjusted")
    if date := re.search(r"\.v\d\.\d+\.\d+\.(\d{4})(\d\d)(\d\d)", file_names):
        words.append(f"({'-'.join(date.groups())})")
    return " ".join(words)
