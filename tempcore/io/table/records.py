"""From the columns of a user's table to station records."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from tempcore import provenance
from tempcore.errors import TempcoreError
from tempcore.io import limits
from tempcore.io.assemble import Rows, Site, assemble, require_monthly, require_years
from tempcore.io.options import Options
from tempcore.io.table.column import Column
from tempcore.io.table.dates import MONTH_NAMES, looks_like_month, parse_dates, parse_whole
from tempcore.io.table.headings import VALUES, split_heading, stated_unit
from tempcore.io.table.numbers import NumberReader, is_blank
from tempcore.io.table.sheet import Sheet, read_sheet
from tempcore.io.table.sites import joined, sites_of, station_ids
from tempcore.io.units import PRECIPITATION_UNITS, standard_values, unit_named

SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
POSITION_ROLES = ("latitude", "longitude", "elevation", "name")


def _element_named(text: str) -> str | None:
    name = split_heading(text)[0]
    return next((element for element, aliases in VALUES.items() if name in aliases.split()), None)


def _choose_element(sheet: Sheet, offered: set[str], options: Options) -> str:
    wanted = options.element or ("PRCP" if options.units in PRECIPITATION_UNITS else None)
    element = wanted or (min(offered) if len(offered) == 1 else "TAVG")
    if offered and element not in offered:
        listed = " and ".join(sorted(offered))
        raise TempcoreError(f"{sheet.label} holds {listed}, not {element}: choose with --element")
    return element


def _value_columns(sheet: Sheet, options: Options) -> tuple[str, list[int]]:
    """The element to read and the columns that hold it. Rows of other elements are dropped."""
    layout = sheet.layout
    columns = [layout.roles["value"]] if "value" in sheet else layout.dated
    columns = columns or list(layout.calendar.values())
    if not columns and not layout.elements:
        raise sheet.lacks("value")
    if not columns:
        element = _choose_element(sheet, set(layout.elements), options)
        if (columns := layout.elements[element])[1:]:
            listed = " or ".join(repr(sheet.headings[column]) for column in columns)
            raise TempcoreError(
                f"{sheet.label}: the values may be {listed}: choose with --column value=NAME"
            )
        return element, columns
    if "element" in sheet:
        offered = {_element_named(text) or text for text in sheet["element"].texts}
        if offered & set(VALUES) or len(offered) > 1:
            element = _choose_element(sheet, offered, options)
            others = sheet["element"].matches(lambda text: _element_named(text) != element)
            sheet.drop(others, "rows of other elements")
            return element, columns
    heading = sheet.headings[columns[0]]
    in_mm = stated_unit(heading, sheet.label) in PRECIPITATION_UNITS
    named = "PRCP" if in_mm else _element_named(heading)
    return _choose_element(sheet, {named} if named else set(), options), columns


def _drop_undated(sheet: Sheet, columns: list[int]) -> None:
    """Drop rows that have no date and no value, and a spreadsheet's row of totals."""
    if roles := [role for role in ("date", "year", "month") if role in sheet]:
        first = next(iter(sheet.columns.values()))
        summary = first.matches(SUMMARY.fullmatch)
        if "station" in sheet and first is sheet["station"]:
            summary &= sheet[roles[0]].matches(lambda text: not re.search(r"\d{4}", text))
        sheet.drop(summary, "rows of totals")
        undated = np.all([sheet[role].matches(is_blank) for role in roles], axis=0)
        if undated.any():
            empty = np.all([sheet.columns[each].matches(is_blank) for each in columns], axis=0)
            sheet.drop(undated & empty, "rows without a date or a value")
    if not sheet.lines.size:
        raise TempcoreError(f"{sheet.label} has no row with a date and a value")


def _dates(sheet: Sheet, column: Column, options: Options) -> tuple[np.ndarray, np.ndarray]:
    dates, notice = parse_dates(column, options.date_order)
    sheet.notices += [notice] if notice else []
    year, month, day = dates.astype(np.int32).T
    return (12 * year + month - 1)[column.codes], day.astype(np.int8)[column.codes]


def _calendar(sheet: Sheet, options: Options) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """Each row's month and its day, if it has one, and each value column's months after that."""
    layout, none = sheet.layout, np.zeros(1, int)
    if layout.dated:
        texts = [sheet.headings[column] for column in layout.dated]
        header = Column("the header", texts, np.arange(len(texts)), lambda _: sheet.label)
        months, days = _dates(sheet, header, options)
        require_years(months // 12, header.where)
        require_monthly(np.zeros_like(months), months, days, header.where)
        return np.full(sheet.lines.size, months.min()), None, months - months.min()
    if "year" in sheet and (layout.calendar or "month" in sheet):
        january = 12 * parse_whole(sheet["year"], "year", 999_999)
        if layout.calendar:
            return january, None, np.array(list(layout.calendar)) - 1
        if "date" not in options.columns and not looks_like_month(sheet["month"].texts[0]):
            day = parse_whole(sheet["day"], "day", 31) if "day" in sheet else None
            if "date" in sheet and all(map(looks_like_month, sheet["date"].texts)):
                # The full dates can show that the rows are daily, and their order is known.
                day = sheet["date"].codes
            return january + parse_whole(sheet["month"], "month", 12) - 1, day, none
    if layout.calendar:
        raise sheet.lacks("year")
    for role in ("date", "month"):
        if role in sheet:
            return *_dates(sheet, sheet[role], options), none
    raise sheet.lacks("date", ", or give columns for the year and the month")


def _unit(sheet: Sheet, columns: list[Column], options: Options) -> str | None:
    """The unit given by the user, or else by the headings or a column of units."""
    if options.units:
        return options.units
    stated = {stated_unit(column.heading, sheet.label) for column in columns}
    for index, text in enumerate(sheet["units"].texts if "units" in sheet else []):
        if not (is_blank(text) or unit_named(text)):
            raise sheet["units"].error(index, "is not a unit that is known: give --units")
        stated.add(unit_named(text))
    if len(units := sorted(filter(None, stated))) > 1:
        raise TempcoreError(f"{sheet.label} mixes {' and '.join(units)}: convert to one unit")
    return units[0] if units else None


def _number_reader(sheet: Sheet, values: list[Column], options: Options) -> NumberReader:
    angles = [sheet[role] for role in ("latitude", "longitude") if role in sheet]
    heights = [sheet["elevation"]] if "elevation" in sheet else []
    return NumberReader.of(options, angles, values + heights)


def _require_columns(sheet: Sheet, options: Options, has_site_file: bool) -> None:
    for role, name in options.columns.items():
        elsewhere = has_site_file and role in (*POSITION_ROLES, "station")
        found = role in sheet and split_heading(sheet[role].heading)[0] == split_heading(name)[0]
        if not (found or elsewhere):
            raise TempcoreError(f"--column {role}={name}: {sheet.label} has no column {name!r}")
    if "station" not in sheet:
        raise sheet.lacks("station")
    for role in ("latitude", "longitude"):
        if role not in sheet and not has_site_file:
            raise sheet.lacks(role, ", or give a file of positions with --coordinates")


def read_sites(path: Path, options: Options) -> dict[str, Site]:
    """The stations in a table of positions."""
    sheet = read_sheet(path, options, for_sites=True)
    for role in ("station", "latitude", "longitude"):
        if role not in sheet:
            raise sheet.lacks(role)
    ids, station = station_ids(sheet)
    reader = _number_reader(sheet, [], options)
    sites = sites_of(sheet, reader, options, ids, station, np.zeros_like(station))
    for notice in sheet.notices:
        provenance.log.warning(f"{sheet.label}: {notice}")
    return sites


def read_table(path: Path, listed: dict[str, Site] | None, options: Options) -> xr.Dataset:
    """Read a table of monthly values. `listed` holds the sites of a second file, if any."""
    sheet = read_sheet(path, options)
    _require_columns(sheet, options, listed is not None)
    element, positions = _value_columns(sheet, options)
    _drop_undated(sheet, positions)
    columns = [sheet.columns[position] for position in positions]
    ids, station = station_ids(sheet)
    month, day, offsets = _calendar(sheet, options)
    require_years(month // 12, sheet.where)
    reader = _number_reader(sheet, columns, options)
    sites = sites_of(sheet, reader, options, ids, station, month)

    unit = _unit(sheet, columns, options)
    if unit in PRECIPITATION_UNITS and not options.element:
        element = "PRCP"
    limits.require_within(
        station.size * (int(offsets.max()) + 1), limits.MAX_CELLS, "station-months", sheet.label
    )
    values = np.full((station.size, offsets.max() + 1), np.nan)
    # A cell may repeat the unit of its column, but not bring in another.
    suffix = {"PRCP": unit or "mm"}.get(element, f"°{unit or 'C'}?")
    for offset, column in zip(offsets, columns, strict=True):
        values[:, offset] = reader.numbers(column, suffix, thousands=element == "PRCP")[
            column.codes
        ]
    if day is not None:
        require_monthly(station, month, day, sheet.where)
    values = standard_values(values, station, unit, element, sheet.where)
    stations = assemble(
        [Rows(station, month, values, sheet.where)],
        ids,
        joined(sites, listed) if listed else sites,
        source=path.name + f" ({element})" * (element in ("TMAX", "TMIN")),
        dropped=sheet.dropped,
        quantity="precipitation" if element == "PRCP" else "temperature",
    )
    reported = stations.time.dt.month.values[np.isfinite(stations.value.values).any(axis=0)]
    if stations.sizes["time"] > 12 and (absent := sorted({*range(1, 13)} - {*reported})):
        listed_months = ", ".join(MONTH_NAMES[each - 1].split()[0].title() for each in absent)
        sheet.notices.append(f"no station has a value for {listed_months}, so no year is whole")
    for notice in sheet.notices:
        stations = provenance.with_notice(stations, f"{sheet.label}: {notice}")
    return stations
