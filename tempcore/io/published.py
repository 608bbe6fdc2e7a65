"""The published global series that our results are compared with."""

import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from tempcore.errors import TempcoreError
from tempcore.io.archives import Member, describe_input, files_in, members
from tempcore.io.assemble import at_lines, month_name, require_years
from tempcore.io.saved import inspecting, is_netcdf
from tempcore.io.table.rows import text_lines
from tempcore.provenance import log
from tempcore.results import celsius
from tempcore.stations import month_axis

LAND, GLOBE = "land", "land and ocean"
# name: label, surface, and the baseline unless the file says otherwise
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
SEA_MEANS = {
    "ersst": ("ERSST's mean", "ocean", "1971-2000"),
    "hadsst": ("HadSST4's mean", "ocean", "1961-1990"),
}
INDICATORS = {"igcc": ("IGCC", GLOBE, "1850-1900"), "igcc_land": ("IGCC land", LAND, "1850-1900")}
# The global records all start by the first of these years, and run past the second.
RECORD_YEARS = (1880, 2020)
Found = Iterator[tuple[str, xr.Dataset]]


def _numbers(member: Member, width: int, end_mark: str | None = None) -> np.ndarray:
    """The first `width` numbers of each line that starts with a year, up to any `end_mark`."""
    rows: list[np.ndarray] = []
    numbers = []
    for number, line in enumerate(map(str.rstrip, text_lines(member, None, [])), 1):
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
    series = xr.Dataset(coords={"time": month_axis(month_name(months[0]), np.ptp(months) + 1)})
    for name, values in columns.items():
        filled = np.full(series.sizes["time"], np.nan)
        filled[months - months[0]] = values[known]
        series[name] = ("time", filled, celsius(name.replace("_", " ")))
    return series


def _berkeley(name: str, member: Member) -> Found:
    # The land-and-ocean file's second table takes water temperatures under sea ice.
    table = _numbers(member, 10, end_mark="%")
    year, month = table[:, 0], table[:, 1]
    series = _series(member.label, year, month, anomaly=table[:, 2], uncertainty=table[:, 3])
    # Moving means stand at their middle: June for a calendar year, and December of Y for the
    # years Y - 4 to Y + 5.
    years = np.arange(year.min(), year.max() + 1).astype(int)
    for mean, middle, column in (("annual_uncertainty", 6, 5), ("ten_year_uncertainty", 12, 9)):
        values = np.full(years.size, np.nan)
        values[year[month == middle].astype(int) - years[0]] = table[month == middle, column]
        series[mean] = xr.DataArray(values, {"year": years}, attrs=celsius(mean.replace("_", " ")))
    if period := re.search(r"relative to the Jan (\d{4})-Dec (\d{4})", _opening(member)):
        series.attrs["baseline"] = f"{period[1]}-{period[2]}"
    yield name, series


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
    series = _series(member.label, year, month, anomaly=anomaly)
    # The file does not state its baseline, which moved in version 6.1.
    if version := re.search(r"90N\.v(\d+)\.(\d+)", member.label):
        has_moved = (int(version[1]), int(version[2])) >= (6, 1)
    else:
        old, new = (anomaly[(year >= first) & (year < first + 30)] for first in (1971, 1991))
        has_moved = old.size == new.size == 360 and abs(np.nanmean(new)) < abs(np.nanmean(old))
    yield name, series.assign_attrs(baseline="1991-2020") if has_moved else series


def _hadsst(member: Member) -> Found:
    year, month, anomaly = _numbers(member, 3).T
    yield "hadsst", _series(member.label, year, month, anomaly=anomaly)


def _igcc(member: Member) -> Found:
    """Annual means, each dated by its July. The first edition lacks the land's column."""
    has_land = ",GMST,Land" in _opening(member)
    _, year, _, *columns = _numbers(member, 4 + has_land).T
    for name, values in zip(INDICATORS, columns, strict=False):
        yield name, _series(member.label, year, np.full(year.size, 7), anomaly=values)


def _ersst_mean(member: Member) -> Found:
    """NCEI's monthly files, joined and averaged over the sea, as by `cdo fldmean`."""
    if member.path is None:
        return
    with inspecting(member.path) as file:
        if "ssta" not in file or file.ssta.size != file.sizes.get("time"):
            return
        try:
            dates = xr.coders.CFDatetimeCoder(use_cftime=True).decode(file.time.variable).values
            year, month = np.array([(date.year, date.month) for date in dates]).T
        except (ValueError, AttributeError) as error:
            raise TempcoreError(f"{member.label}: its times are not dates") from error
        anomaly = file.ssta.values.ravel().astype(float)
    yield "ersst", _series(member.label, year, month, anomaly=anomaly)


def _opening(member: Member) -> str:
    """A file's start, with any heading in Berkeley Earth's comments joined into one line."""
    return re.sub(r"\s*\n%\s*", " ", member.head.decode("utf-8-sig", "replace"))


# Berkeley Earth's headings share their phrases, so a monthly file is known by what it says it is.
BERKELEY = r"(?s)^\s*%(?!.*(brief summary|regional summary|TMAX|TMIN))"
WITH_OCEAN = r"(?=.*Earth's global average surface temperature)(?=.*(combining|with) .{0,200}ocean)"
LAND_ALONE = r".*(Global Land-Surface TAVG|summary of the land-surface average)"
# What a file's opening must hold, and its name too where the content does not say what it is.
PARSERS: list[tuple[str, str, Callable[[Member], Found]]] = [
    (BERKELEY + WITH_OCEAN, "", partial(_berkeley, "berkeley")),
    (BERKELEY, r"Land_TAVG_monthly[^/\\]*$", partial(_berkeley, "berkeley_land")),
    (BERKELEY + LAND_ALONE, "", partial(_berkeley, "berkeley_land")),
    (r"Land-Ocean: Global Means", "", _gistemp_table),
    (r"Year\+Month,Station,Land\+Ocean,Land_Only", "", _gistemp_graph),
    (r"Time,Anomaly.*\s+\d{4}-\d\d,", r"(hadcrut|crutem)(?!.*(hemisphere|northern))", _met_office),
    (r"^\s*\d{4} +\d+ +-?\d", r"aravg\.mon\.land(_ocean)?\.90S\.90N", _noaa),
    (r"^year,month,anomaly,total_uncertainty", r"hadsst.*monthly_globe", _hadsst),
    (r"^time,timebound_lower,timebound_upper,GMST.*\s+\d{4}\.5,", "", _igcc),
]


def _stops_in_a_row(text: bytes) -> bool:
    """Whether a file's last line has no line break, and is less than the rows before it."""
    *before, last = text.splitlines()[-7:]
    rows = [re.split(rb",| +", row.strip()) for row in before if re.match(rb"\s*\d{4}", row)]
    if text.endswith((b"\n", b"\r")) or not rows:
        return False
    cells = re.split(rb",| +", last.strip())
    return all((len(cells), len(cells[-1])) < (len(row), len(row[-1])) for row in rows)


def series_in(member: Member) -> dict[str, xr.Dataset]:
    """The global series that one file holds: none, if it is not one that we know."""
    if is_netcdf(member.head):
        return dict(_ersst_mean(member)) if "ersst" in member.label.lower() else {}
    opening = _opening(member)
    for content, name, parse in PARSERS:
        if re.search(content, opening) and re.search(name, member.label, re.IGNORECASE):
            if _stops_in_a_row(text := b"".join(member.blocks())):
                raise TempcoreError(
                    f"{member.label} seems to be cut short in its last line: get it again or, "
                    "if it is whole, end that line with a line break"
                )
            return dict(parse(Member(member.label, io.BytesIO(text))))
    return {}


def ends_early(series: xr.Dataset) -> bool:
    """Whether a series starts as a whole record does, but stops long ago."""
    first, last = series.time.dt.year.values[[0, -1]]
    return first <= RECORD_YEARS[0] and last < RECORD_YEARS[1]


def read_series(
    path: Path, kinds: Mapping[str, tuple[str, str, str]] = SERIES
) -> dict[str, xr.Dataset]:
    """The series of these `kinds` in a folder or file. Of two editions, the later is kept."""
    found: dict[str, list[tuple[xr.Dataset, Path]]] = {}
    for file in files_in(path):
        for member in members(file):
            for name, series in series_in(member).items():
                found.setdefault(name, []).append((series, file))
    if not found.keys() & kinds.keys():
        labels = ", ".join(label for label, _, _ in kinds.values() if not label.endswith(" land"))
        raise TempcoreError(
            f"{path} holds no global series of these: {labels}. Some are known by the "
            "publishers' file names, so keep those"
        )
    return {name: _latest(found[name], *kinds[name]) for name in kinds if name in found}


def _latest(
    editions: list[tuple[xr.Dataset, Path]], label: str, surface: str, baseline: str
) -> xr.Dataset:
    # Of editions that end together, the higher version has the later name.
    series, file = max(reversed(editions), key=lambda each: each[0].time.values[-1])
    if len(editions) > 1:
        log.info(f"{label}: of {len(editions)} editions, took {file.name}, which runs latest")
    if ends_early(series):
        log.warning(f"{file} ends in {str(series.time.values[-1])[:7]}: is it cut short?")
    return series.assign_attrs(
        label=label,
        surface=surface,
        baseline=series.attrs.get("baseline", baseline),
        source=label,
        inputs=json.dumps([describe_input(file)]),
    )
