"""Each station's normals: its latest reports, less the fitted anomaly in the months of each."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from tempcore import mapping
from tempcore.extract.climate import LocalClimate
from tempcore.sphere.geometry import unit_vectors

# A station's position and height are those of its last site, so only its last reports are used.
LATEST_REPORTS = 360
# A report counts for a quarter if it is this many °C from its normal, and for ever less beyond.
WILD_REPORT = 3.0


@dataclass(frozen=True, eq=False)
class Normals:
    """By station: `values` and the reports' `scatter` by calendar month, and the years `closed`."""

    values: np.ndarray
    scatter: np.ndarray
    closed: np.ndarray

    @classmethod
    def of(
        cls, reports: np.ndarray, field: np.ndarray, cell: np.ndarray, time: xr.DataArray
    ) -> "Normals":
        """From `reports` by station and month, a `field` by cell and month, and their `cell`s."""
        month, size = time.dt.month.values - 1, 12 * len(reports)
        steps = [np.flatnonzero(np.isfinite(row))[-LATEST_REPORTS:] for row in reports]
        last = np.array([each[-1] if each.size else 0 for each in steps])
        row, step = np.repeat(np.arange(len(steps)), [*map(len, steps)]), np.concatenate(steps)
        rest, slot = reports[row, step] - field[cell[row], step], 12 * row + month[step]
        rest, slot = rest[known := np.isfinite(rest)], slot[known]
        weight = np.ones(rest.size)
        for _ in range(3):
            total = np.where((total := np.bincount(slot, weight, size)) > 0, total, np.nan)
            values = np.bincount(slot, weight * rest, size) / total
            squares = (rest - values[slot]) ** 2
            weight = (1 + squares / WILD_REPORT**2) ** -2
        count = np.bincount(slot, minlength=size)
        squares = np.bincount(slot, np.minimum(squares, (2 * WILD_REPORT) ** 2), size)
        scatter = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
        return cls(values.reshape(-1, 12), scatter.reshape(-1, 12), (month.size - 1 - last) / 12)

    def climate(self, stations: xr.Dataset) -> LocalClimate:
        """The climate that follows from these normals of these `stations`."""
        lat, lon, metres = (stations[name].values for name in ("lat", "lon", "elevation"))
        return LocalClimate(lat, lon, metres, self.values, self.closed)


def stored_normals(result: xr.Dataset, rows: np.ndarray) -> Normals:
    """The normals of some `rows` of a mapped fit's stations, in rising order, for its baseline."""
    present, month = mapping.reporting(result, rows), result.time.dt.month.values - 1
    points = unit_vectors(result.station_lat.values[rows], result.station_lon.values[rows])
    field, cell = field_near(result, points)
    if "record" in result:
        return Normals.of(stored_records(result, rows, present), field, cell, result.time)
    # TempLS keeps no records, but an offset is the mean of one less the whole area's anomaly.
    local = np.where(present, field[cell] - result.anomaly.values, np.nan)
    by_month = xr.DataArray(local, {"month": ("time", month)}, ("station", "time"))
    by_month = by_month.groupby("month").mean().reindex(month=range(12))
    values = result.offset.values[:, rows].T - by_month.values
    # An offset is of the whole record, so it is as old as latest reports with the same middle.
    ago = np.arange(month.size)[::-1]
    middle = present @ ago / present.sum(axis=1).clip(1)
    closed = np.maximum(present[:, ::-1].argmax(axis=1), middle - LATEST_REPORTS / 2) / 12
    return Normals(values, np.full(values.shape, np.nan), closed)


def stored_records(result: xr.Dataset, rows: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The records of these `rows` by station and month, given the months that are `present`."""
    counts = np.bitwise_count(result.reporting[: rows[-1] + 1].values).sum(axis=1, dtype=int)
    ends, values = np.cumsum(counts), np.full(present.shape, np.nan, np.float32)
    for record, flags, row in zip(values, present, rows, strict=True):
        record[flags] = result.record.variable[ends[row] - counts[row] : ends[row]].values
    return values


def field_near(result: xr.Dataset, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The field by box and month in the mapped boxes nearest these points, and each one's box."""
    last = np.flatnonzero(np.isfinite(result.anomaly.values))[-1]
    boxes = np.argwhere(np.isfinite(result.field.variable[last].values))
    centres = unit_vectors(result.lat.values[boxes[:, 0]], result.lon.values[boxes[:, 1]])
    nearest, cell = np.unique(KDTree(centres).query(points)[1], return_inverse=True)
    first, last = boxes[nearest].min(axis=0), boxes[nearest].max(axis=0)
    window = result.field.variable[:, first[0] : last[0] + 1, first[1] : last[1] + 1].values
    return window[:, *(boxes[nearest] - first).T].T, cell
