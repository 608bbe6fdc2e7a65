"""From a file's rows to a station dataset, with the checks that every format shares."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from tempcore import provenance
from tempcore.errors import TempcoreError
from tempcore.io import limits
from tempcore.stations import Quantity, station_dataset


class Site(NamedTuple):
    """Where a station is. NaN stands for what is not known."""

    lat: float = np.nan
    lon: float = np.nan
    elevation: float = np.nan
    name: str = ""


@dataclass(frozen=True)
class Rows:
    """A batch of rows, each the values of one station in consecutive months (one, or twelve)."""

    station: np.ndarray  # an index into the list of ids
    month: np.ndarray  # of the first value, counted from January of the year 0
    values: np.ndarray  # (row, month), NaN where missing
    where: Callable[[int], str]  # a row's file and line


def at_lines(label: str, lines: Sequence[int] | np.ndarray) -> Callable[[int], str]:
    """The `where` of rows that came from these lines of a file."""
    return lambda row: f"{label}, line {lines[row]}"


def month_name(month: int) -> str:
    """A month counted from January of the year 0, as text.

    >>> month_name(12 * 1990 + 2)
    '1990-03'
    """
    return f"{month // 12:04d}-{month % 12 + 1:02d}"


def require_years(years: np.ndarray, where: Callable[[int], str]) -> None:
    """Refuse a year that can only be a slip of the keyboard."""
    outside = (years < limits.FIRST_YEAR) | (years > limits.LAST_YEAR)
    if outside.any():
        row = int(outside.argmax())
        raise TempcoreError(
            f"{where(row)}: the year {years[row]:.0f} is outside the limits of "
            f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}; is it mistyped?"
        )


def require_monthly(
    station: np.ndarray, month: np.ndarray, day: np.ndarray, where: Callable[[int], str]
) -> None:
    """Refuse rows of one station on different days of one month."""
    if day.size == 0 or day.min() == day.max():
        return
    key = station.astype(np.int64) << 32 | month
    order = np.argsort(key, kind="stable")
    clash = (np.diff(key[order]) == 0) & (np.diff(day[order]) != 0)
    if clash.any():
        row = int(order[clash.argmax() + 1])
        raise TempcoreError(
            f"{where(row)}: a second date in {month_name(month[row])} for one station. These look "
            "like daily rows: average them to months first, leaving out months that lack many days"
        )


def known_elevation(metres: np.ndarray) -> np.ndarray:
    """NaN for every missing-value code (-999, 9999 and their like): no land is that low or high."""
    return np.where((metres > -500) & (metres < 8850), metres, np.nan)


def _conflict(batches: list[Rows], station: int, month: int, label: str) -> TempcoreError:
    places: dict[float, str] = {}
    for rows in batches:
        column = month - rows.month
        covering = (rows.station == station) & (column >= 0) & (column < rows.values.shape[1])
        for row in np.flatnonzero(covering)[:1000]:
            if np.isfinite(value := rows.values[row, column[row]]):
                places.setdefault(value, rows.where(row))
    listed = " and ".join(f"{value:g} ({place})" for value, place in list(places.items())[:2])
    return TempcoreError(
        f"station {label} has conflicting duplicates for {month_name(month)}: {listed}. "
        "Keep one of them; daily rows must be averaged to months first"
    )


def _survey(batches: list[Rows], n_stations: int) -> tuple[np.ndarray, int, int]:
    """Each station's count of values, and the first and last month with a value."""
    counts, ends = np.zeros(n_stations, int), []
    for rows in batches:
        require_years(rows.month // 12, rows.where)
        present = np.isfinite(rows.values)
        per_row = present.sum(axis=1)
        np.add.at(counts, rows.station, per_row)
        if per_row.any():
            for month in (rows.month[per_row > 0].min(), rows.month[per_row > 0].max()):
                ends += list(month + np.flatnonzero(present[rows.month == month].any(axis=0)))
    return counts, int(min(ends, default=0)), int(max(ends, default=0))


def assemble(
    batches: list[Rows],
    ids: Sequence[str],
    sites: Mapping[str, Site],
    *,
    source: str,
    dropped: Mapping[str, int],
    quantity: Quantity = "temperature",
) -> xr.Dataset:
    """Lay rows out by station and month, with the stations in the order of their ids.

    Exact repeats count once, and a station without coordinates or values is dropped and counted.
    """
    limits.require_within(len(ids), limits.MAX_STATIONS, "stations", source)
    counts, first, last = _survey(batches, len(ids))
    labels, found = np.array(ids, dtype=str), [sites.get(each, Site()) for each in ids]
    lat, lon, elevation = np.array([site[:3] for site in found], dtype=float).reshape(-1, 3).T
    unplaced = (counts > 0) & np.isnan(lat + lon)
    kept = np.flatnonzero((counts > 0) & ~unplaced)
    if kept.size == 0:
        lack = f"coordinates (the first is {labels[unplaced][0]})" if unplaced.any() else "a value"
        raise TempcoreError(f"{source}: no station has {lack}")
    kept = kept[np.argsort(labels[kept])]
    n_months = last - first + 1
    limits.require_table_fits(kept.size, n_months, source)

    row_of = np.full(len(ids), -1)
    row_of[kept] = np.arange(kept.size)
    table = np.full(kept.size * n_months, np.nan, np.float32)
    for rows in batches:
        row = row_of[rows.station]
        usable = np.isfinite(rows.values) & (row >= 0)[:, None]
        start = row * n_months + rows.month - first
        cell = (start[:, None] + np.arange(rows.values.shape[1]))[usable]
        values, before = rows.values[usable].astype(np.float32), table[cell]
        table[cell] = values
        clash = (table[cell] != values) | (np.isfinite(before) & (before != values))
        if clash.any():
            position, month = divmod(int(cell[clash.argmax()]), n_months)
            raise _conflict(batches, kept[position], first + month, labels[kept[position]])

    stations = station_dataset(
        table.reshape(kept.size, n_months),
        first_month=month_name(first),
        ids=labels[kept],
        lat=lat[kept],
        lon=lon[kept],
        elevation=known_elevation(elevation[kept]),
        names=[found[each].name or ids[each] for each in kept.tolist()],
        quantity=quantity,
        source=source,
    )
    losses = Counter(dropped) + Counter(
        {
            "values repeated exactly": counts[kept].sum() - np.count_nonzero(np.isfinite(table)),
            "stations without coordinates": unplaced.sum(),
            "values of stations without coordinates": counts[unplaced].sum(),
            "stations without a usable value": (counts == 0).sum(),
        }
    )
    if unplaced.any():
        names = sorted(labels[unplaced])
        listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")
        message = f"{source}: left out for want of coordinates: {listed}"
        stations = provenance.with_notice(stations, message)
    if np.datetime64(month_name(last)) > np.datetime64("today", "M"):
        message = f"{source}: values run to {month_name(last)}, in the future; is a year mistyped?"
        stations = provenance.with_notice(stations, message)
    return provenance.with_dropped(stations, losses)
