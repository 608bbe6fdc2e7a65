"""The published global series that our results are compared with."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from tempcore.errors import TempcoreError
from tempcore.io.archives import Member, describe_input, files_in, members
from tempcore.io.assemble import at_lines, month_name, require_years
from tempcore.results import celsius
from tempcore.stations import month_axis

LAND, GLOBE = "land", "land and ocean"
# name: label, surface, baseline
SERIES = {
    "berkeley_land": ("Berkeley Earth land", LAND, "1951-1980"),
    "berkeley": ("Berkeley Earth", GLOBE, "1951-1980"),
    "gistemp": ("GISTEMP", GLOBE, "1951-1980"),
    "gistemp_land": ("GISTEMP land", LAND, "1951-1980"),
    "hadcrut": ("HadCRUT5", GLOBE, "1961-1990"),
    "crutem": ("CRUTEM5", LAND, "1961-1990"),
    "noaa": ("NOAAGlobalTemp", GLOBE, "1971-2000"),
    "noaa_land": ("NOAAGlobalTemp land", LAND, "1971-2000"),
}
Found = Iterator[tuple[str, xr.Dataset]]


def _numbers(member: Member, width: int, end_mark: str | None = None) -> np.ndarray:
    """The first `width` numbers of each line that starts with a year, up to any `end_mark`."""
    rows: list[np.ndarray] = []
    numbers = []
    for number, line in member.lines():
        if rows and end_mark and line.startswith(end_mark):
            break
        if not re.match(r"\s*\d{4}\b", line):
            continue
        line = re.sub(r"^(\d{4})-", r"\1,", line)
        cells = (line.split(",") if "," in line else line.split())[:width]
        try:
            row = np.array([float(cell.strip(" *") or "nan") for cell in cells]).reshape(width)
        except ValueError:
            problem = f"expected {width} numbers, found {line[:80]!r}"
            raise TempcoreError(f"{member.label}, line {number}: {problem}") from None
        rows.append(np.where(np.isfinite(row) & (row > -99), row, np.nan))
        numbers.append(number)
    table = np.array(rows).reshape(-1, width)
    require_years(table[:, 0], at_lines(member.label, numbers))
    return table


def _series(label: str, year: np.ndarray, month: np.ndarray, **columns: np.ndarray) -> xr.Dataset:
    """Columns on an unbroken time axis, from the first anomaly to the last."""
    known = np.isfinite(columns["anomaly"])
    if not known.any() or not np.isin(month, np.arange(1, 13)).all():
        raise TempcoreError(f"{label} holds no monthly series")
    months = (12 * year + month - 1).astype(int)[known]
    if (np.diff(months) <= 0).any():
        raise TempcoreError(f"{label}: the months repeat or are out of order")
    series = xr.Dataset(
        coords={"time": month_axis(month_name(months[0]), months[-1] - months[0] + 1)}
    )
    for name, values in columns.items():
        filled = np.full(series.sizes["time"], np.nan)
        filled[months - months[0]] = values[known]
        series[name] = ("time", filled, celsius(name.replace("_", " ")))
    return series


def _berkeley(member: Member) -> Found:
    # The land-and-ocean file's second table takes water temperatures under sea ice.
    table = _numbers(member, 10, end_mark="%")
    year, month = table[:, 0], table[:, 1]
    series = _series(member.label, year, month, anomaly=table[:, 2], uncertainty=table[:, 3])
    # Moving means stand at their middle: June for a calendar year, and December of Y for the
    # years Y - 4 to Y + 5.
    years = np.arange(year.min(), year.max() + 1).astype(int)
    for name, middle, column in (("annual_uncertainty", 6, 5), ("ten_year_uncertainty", 12, 9)):
        values = np.full(years.size, np.nan)
        values[year[month == middle].astype(int) - years[0]] = table[month == middle, column]
        series[name] = xr.DataArray(values, {"year": years}, attrs=celsius(name.replace("_", " ")))
    yield "berkeley" if b"ocean" in member.head[:400] else "berkeley_land", series


def _gistemp_table(member: Member) -> Found:
    table = _numbers(member, 13, end_mark="Year")
    year, month = np.repeat(table[:, 0], 12), np.tile(np.arange(1, 13), len(table))
    yield "gistemp", _series(member.label, year, month, anomaly=table[:, 1:].ravel())


def _gistemp_graph(member: Member) -> Found:
    table = _numbers(member, 4)
    year, fraction = np.divmod(table[:, 0], 1)
    for name, column in (("gistemp", 2), ("gistemp_land", 3)):
        yield name, _series(member.label, year, fraction * 12 // 1 + 1, anomaly=table[:, column])


def _met_office(member: Member) -> Found:
    year, month, anomaly, lower, upper = _numbers(member, 5).T
    series = _series(member.label, year, month, anomaly=anomaly, uncertainty=(upper - lower) / 2)
    yield "crutem" if "crutem" in member.label.lower() else "hadcrut", series


def _noaa(member: Member) -> Found:
    year, month, anomaly = _numbers(member, 3).T
    name = "noaa" if "land_ocean" in member.label else "noaa_land"
    yield name, _series(member.label, year, month, anomaly=anomaly)


# What a file's first bytes must hold, and its name too where the content does not say what it is.
PARSERS: list[tuple[bytes, str, Callable[[Member], Found]]] = [
    (rb"Global Land-Surface TAVG|Earth's global average\s+% surface temperature", "", _berkeley),
    (rb"Land-Ocean: Global Means", "", _gistemp_table),
    (rb"Year\+Month,Station,Land\+Ocean,Land_Only", "", _gistemp_graph),
    (rb"Time,Anomaly.*\s+\d{4}-\d\d,", r"(hadcrut|crutem)(?!.*(hemisphere|northern))", _met_office),
    (rb"^\s*\d{4} +\d+ +-?\d", r"aravg\.mon\.land(_ocean)?\.90S\.90N", _noaa),
]


def series_in(member: Member) -> dict[str, xr.Dataset]:
    """The global series that one file holds: none, if it is not one that we know."""
    for content, name, parse in PARSERS:
        if re.search(content, member.head) and re.search(name, member.label, re.IGNORECASE):
            return dict(parse(member))
    return {}


def read_series(path: Path) -> dict[str, xr.Dataset]:
    """Every series in a folder or file. Of two editions, the one that runs later is kept."""
    found: dict[str, xr.Dataset] = {}
    for file in files_in(path) if path.is_dir() else [path]:
        for member in members(file):
            for name, series in series_in(member).items():
                if name not in found or series.time[-1] > found[name].time[-1]:
                    label, surface, baseline = SERIES[name]
                    found[name] = series.assign_attrs(
                        label=label,
                        surface=surface,
                        baseline=baseline,
                        source=label,
                        inputs=json.dumps([describe_input(file)]),
                    )
    if not found:
        raise TempcoreError(
            f"{path} holds no global monthly series of Berkeley Earth, GISTEMP, HadCRUT, CRUTEM or "
            "NOAAGlobalTemp. The last three are known by the publishers' file names: keep those"
        )
    return {name: found[name] for name in SERIES if name in found}
