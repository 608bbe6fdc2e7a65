"""The Berkeley average on a coarse copy of the network, for the coverage error.

A cell's stations act as one, which has their mean weight and less noise the more they are. Its
record is cut wherever no fragment carries its level from one year to the next, and `relevelling`
adds what slips at the other cuts.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from scipy import linalg, sparse

from tempcore.berkeley.errors.relevelling import Year, slips
from tempcore.berkeley.model import Model
from tempcore.berkeley.ocean import Ocean
from tempcore.sphere.domain import Domain
from tempcore.sphere.geometry import EARTH_RADIUS_KM, distances_km, lat_lon
from tempcore.sphere.grids import EqualAreaGrid
from tempcore.uncertainty.cells import CoarseCells, coarse_grid
from tempcore.uncertainty.ensemble import add_ensemble
from tempcore.uncertainty.observer import Calendar

# The mean distance from the middle of a square to a point in it, over its side.
MEAN_OFFSET = 0.38
# Holds the level of records that overlap no others.
RIDGE = 1e-6


def add_total_error(
    result: xr.Dataset,
    model: Model,
    land: Domain,
    mapped: Domain | None = None,
    sea: Ocean | None = None,
) -> xr.Dataset:
    """Add the ensemble and its intervals to a jackknifed `result`, the mean of `land` or of `sea`.

    With a `sea` the stations answer for the land and the ice, and the water has an error of its own
    unless it is simulated. If some land is `mapped`, the errors are also added cell by cell.
    """
    wanted = land if sea is None else sea.domain
    grid = coarse_grid(max(land.area, wanted.area, mapped.area if mapped else 0))
    areas, water = wanted.areas_on(grid) / wanted.area, np.zeros(12)
    if sea is not None:
        blend = sea.blend()
        cell = grid.cell_of(*lat_lon(blend.points))
        areas = np.array([np.bincount(cell, air, len(grid.points)) for air in blend.air.T])
        if not sea.sites.origin.attrs.get("simulated"):
            water = (1 - areas.sum(axis=1)).round(6)
    on_land = land.areas_on(grid) / land.area
    also = mapped.areas_on(grid) > 0 if mapped else False
    observer = CoarseKriging(model, grid, on_land, areas, also)
    seed = model.plan.settings.jackknife_seed
    return add_ensemble(result, observer, model.stations, water, seed, by_cell=mapped is not None)


class CoarseKriging:
    """An `Observer` for a fitted `model`.

    θ is the mean with the weights `land` on the grid's cells. `wanted` weights the mean that is
    asked for, and may differ by calendar month. The maps cover those cells, and any others `also`.
    """

    def __init__(
        self,
        model: Model,
        grid: EqualAreaGrid,
        land: np.ndarray,
        wanted: np.ndarray,
        also: np.ndarray | bool = False,
    ) -> None:
        points, solved, settings = model.points, model.solved, model.plan.settings
        self.cells = CoarseCells.over(grid, points, np.zeros(len(points), bool), wanted, also=also)
        self.values, self.calendar = model.stations.value.values, Calendar.of(solved.time)
        self.level, self.settings = model.theta, settings
        self.estimated = np.isfinite(self.level)

        self.station = solved.fragment_station.values
        self.first, self.last = solved.fragment_start.values, solved.fragment_end.values
        self.years = _years_of(self.station, self.first, self.last, self.calendar)
        # An outlier is held at the limit, so it does not follow a change in the weather at all.
        starts = self.station.astype(int) * (months := self.estimated.size) + self.first
        outliers = solved.outlier_station.values.astype(int) * months + solved.outlier_time.values
        held = np.bincount(np.searchsorted(starts, outliers, "right") - 1, minlength=starts.size)
        following = 1 - held / (solved.fragment_months.values + 1)
        self.fragment_weights = solved.fragment_reliability.values * following

        kernel, centres = settings.correlation, self.cells.points
        targets = np.union1d(np.flatnonzero(land), self.cells.numbers)
        self.to_targets = kernel(distances_km(centres, grid.points[targets])).astype(np.float32)
        self.correlation = self.to_targets[:, np.searchsorted(targets, self.cells.numbers)].copy()
        self.areas = np.empty((12, 2, targets.size), np.float32)
        self.areas[:, 0], self.areas[:, 1] = land[targets], wanted[..., targets]
        offset = MEAN_OFFSET * np.radians(grid.degrees) * EARTH_RADIUS_KM
        self.nugget = 1 - float(kernel(offset))

        self.reports = np.zeros((self.estimated.size, len(centres)), np.float32)
        self.total_weights = np.zeros_like(self.reports)
        self.station_weights = np.zeros((self.calendar.year[-1] + 1, len(points)), np.float32)
        members = sparse.eye_array(len(centres), dtype=np.float32).tocsc()[:, self.cells.of_station]
        for year, steps in enumerate(self.calendar.years()):
            rows, weights = self._value_weights(steps)
            by_cell = members[:, rows]
            self.reports[steps] = (by_cell @ (weights > 0)).T
            self.total_weights[steps] = (by_cell @ weights).T
            self.station_weights[year, rows] = weights.max(axis=1)

    def readings(self, months: slice) -> np.ndarray:
        """A copy of the values, uncut: the cuts take away some of the very warming to be learnt."""
        return self.values[:, months].copy()

    def monthly_weights(self) -> np.ndarray:
        """Each cell's weight in the wanted mean, on `(time, cell)`."""
        weights = np.zeros(self.reports.shape)
        for step in np.flatnonzero(self.reports.any(axis=1)):
            seen, q, root = self._system(self.reports[step], self.total_weights[step])
            solve = partial(linalg.cho_solve, (root, True), check_finite=False)
            areas = self.areas[self.calendar.month[step]]
            weights[step, seen] = self._weights(seen, q, solve, areas)[1]
        return weights

    def observe(
        self, reporting: np.ndarray, fields: np.ndarray, rough: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weights, and the baselines at which eq. 7 comes to rest. `rough` allows no slips."""
        reporting, reports, total_weights = self._yearly_totals(reporting)
        record = self._records(reporting.sum(axis=0) > 0, reports > 0)
        size, weights = record.max() + 1, np.zeros(fields.shape[:2])
        matrix = np.zeros((size, size), np.float32)
        right = np.zeros((size, fields.shape[2]), np.float32)
        influence, areas, years = np.zeros(size, np.float32), self.areas.mean(axis=0), {}
        for year in np.flatnonzero(reports.any(axis=1)).tolist():
            seen, q, root = self._system(reports[year], total_weights[year])
            root = linalg.lapack.strtri(root, lower=True, overwrite_c=True)[0]
            inverse, rows = root.T @ root, record[year, seen]
            theta, weights[year, seen] = self._weights(seen, q, inverse.__matmul__, areas)
            # This takes readings to their errors d - θ - W, each times its influence.
            errors, z = inverse * q, inverse @ (q - 1)
            errors.ravel()[:: seen.size + 1] -= z
            errors *= q[:, None]
            denominator = q - self.nugget / reports[year, seen] * z
            denominator = denominator.clip(self.settings.smallest_denominator)
            influence[rows] += total_weights[year, seen] * denominator / self.nugget
            errors -= np.outer(errors.sum(axis=1), theta)
            matrix.ravel()[(size * rows[:, None] + rows).ravel()] += errors.ravel()
            right[rows] += errors @ fields[year, seen]
            if not rough:
                years[year] = self._year(year, reporting[year], seen, errors, denominator)
        # As in the fit, an error common to all baselines is set aside, which also fixes their zero.
        matrix += np.outer(influence, influence / max(influence.sum(), 1))
        matrix[np.diag_indices(size)] += RIDGE * (influence + 1)
        if rough:
            return weights, linalg.lu_solve(linalg.lu_factor(matrix), right)[record]
        inverse = np.linalg.inv(matrix)
        baselines = (inverse @ right)[record]
        left = [each.errors @ (fields[y] - baselines[y])[each.cells] for y, each in years.items()]
        baselines[reports > 0] += slips(
            list(years.values()), np.vstack(left), record[reports > 0], inverse
        )
        return weights, baselines

    def monthly_map(self, step: int, values: np.ndarray) -> np.ndarray:
        """θ + W in every cell, from a month's readings less baselines on `(cell, draw)`."""
        return self._map(self.reports[step], self.total_weights[step], values)

    def yearly_maps(self, reporting: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The same for each year, from the stations `reporting`."""
        return np.array(list(map(self._map, *self._yearly_totals(reporting)[1:], values)))

    def _map(
        self, reports: np.ndarray, total_weights: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        if not reports.any():
            return np.full_like(values, np.nan)
        seen, q, root = self._system(reports, total_weights)
        solve = partial(linalg.cho_solve, (root, True), check_finite=False)
        level = self._weights(seen, q, solve, self.areas[0])[0] @ values[seen]
        sides = np.column_stack([q - 1, q[:, None] * (values[seen] - level)])
        kriged = self.correlation[seen].T @ solve(sides)
        denominator = np.maximum(1 + kriged[:, :1], self.settings.smallest_denominator)
        return level + kriged[:, 1:] / denominator  # eq. 13 with eq. 35

    def _yearly_totals(self, reporting: np.ndarray) -> tuple[np.ndarray, ...]:
        """The stations that the fit used, and each cell's count of them and sum of weights."""
        reporting = reporting & (self.station_weights > 0)
        total_weights = self.cells.totals((reporting * self.station_weights).T).T
        return reporting, self.cells.totals(reporting.T).T, total_weights

    def _year(
        self,
        year: int,
        reporting: np.ndarray,
        seen: np.ndarray,
        errors: np.ndarray,
        denominator: np.ndarray,
    ) -> Year:
        first, stop = self.years
        fragments = np.flatnonzero((first <= year) & (stop > year) & reporting[self.station])
        place = np.searchsorted(seen, self.cells.of_station[self.station[fragments]])
        q = self.fragment_weights[fragments]
        stiffness = q * denominator[place] / self.nugget
        return Year(seen, errors, fragments, place, q / np.bincount(place, q)[place], stiffness)

    def _value_weights(self, months: slice) -> tuple[np.ndarray, np.ndarray]:
        """The stations of these months, and their values' weights: the fragment's, or none."""
        inside = np.flatnonzero((self.first < months.stop) & (self.last >= months.start))
        rows, row = np.unique(self.station[inside], return_inverse=True)
        present = np.isfinite(self.values[rows, months]) & self.estimated[months]
        fragment = np.zeros(present.shape, np.int32)
        starts = np.maximum(self.first[inside] - months.start, 0)
        fragment[row, starts] = inside + 1
        np.maximum.accumulate(fragment, axis=1, out=fragment)
        last = np.append(-1, self.last).astype(np.int32)[fragment]
        fragment *= present & (last >= np.arange(months.start, months.stop))
        return rows, np.append(0, self.fragment_weights).astype(np.float32)[fragment]

    def _system(self, reports: np.ndarray, total_weights: np.ndarray) -> tuple[np.ndarray, ...]:
        """The cells that report, their weights q = φω, and the Cholesky factor of their K."""
        seen = np.flatnonzero(reports)
        matrix = self.correlation[seen].take(seen, axis=1)
        matrix.ravel()[:: seen.size + 1] += self.nugget / reports[seen]
        root = linalg.lapack.spotrf(matrix.T, lower=True, overwrite_a=True)[0]
        return seen, total_weights[seen] / reports[seen], root

    def _weights(
        self, seen: np.ndarray, q: np.ndarray, solve: Callable, areas: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weights in θ (eq. 22, 35), and in a mean that takes θ for the unseen (eq. 17)."""
        to_targets = self.to_targets[seen]
        denominator = np.maximum(1 + solve(q - 1) @ to_targets, self.settings.smallest_denominator)
        on_land, direct = q * solve(to_targets @ (areas / denominator).T).T
        theta = on_land / on_land.sum() if on_land.sum() > 0 else q / q.sum()
        return theta, direct + (areas[1].sum() - direct.sum()) * theta

    def _records(self, kept: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The number of the record that each year and cell belongs to."""
        ours = kept[self.station]
        first, stop = self.years[:, ours]
        cell = self.cells.of_station[self.station[ours]]
        bridges = np.zeros((len(seen) + 2, seen.shape[1]), int)
        np.add.at(bridges, (first + 1, cell), 1)
        np.add.at(bridges, (np.maximum(stop, first + 1), cell), -1)
        cuts = (bridges.cumsum(axis=0)[: len(seen)] == 0).cumsum(axis=0)
        labels = cuts + (len(seen) + 1) * np.arange(seen.shape[1])
        record = np.zeros(seen.shape, int)
        record[seen] = np.unique(labels[seen], return_inverse=True)[1]
        return record


def _years_of(
    station: np.ndarray, first: np.ndarray, last: np.ndarray, calendar: Calendar
) -> np.ndarray:
    """Each fragment's first year and the one after its last. A cut moves to the nearest January."""
    start, stop = calendar.year[first], calendar.year[last] + 1
    cut = np.flatnonzero((station[1:] == station[:-1]) & (start[1:] < stop[:-1])) + 1
    start[cut] += calendar.month[first[cut]] > 6
    stop[cut - 1] = start[cut]
    return np.array([start, stop])
