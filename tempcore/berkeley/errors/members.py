"""The jackknife's members (eq. 37 and 38): the whole fit again, without some of the stations.

One more refit keeps every station and makes no cuts, which shows what the corrections add.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from tempcore import provenance, results
from tempcore.berkeley import fragments
from tempcore.berkeley.areas import Areas
from tempcore.berkeley.model import Model
from tempcore.berkeley.ocean import Ocean
from tempcore.berkeley.quadrature import Quadrature, cell_size
from tempcore.berkeley.solver import solving
from tempcore.errors import TempcoreError
from tempcore.runtime import cache
from tempcore.runtime.code_version import code_version
from tempcore.sphere.domain import Domain
from tempcore.sphere.geometry import lat_lon
from tempcore.sphere.grids import EqualAreaGrid
from tempcore.sphere.surface import SURFACE_GRID
from tempcore.uncertainty.corrections import by_year
from tempcore.uncertainty.resampling import USUAL_GROUPS, leave_out_groups
from tempcore.uncertainty.tables import (
    JACKKNIFE_CELL,
    STEP,
    cell_axis,
    jackknife_table,
    packed,
    table,
)

# Members need only be close compared with their own scatter.
MEMBER_SLACK = 10
# Refits of few stations are cheap, so up to each of these sizes of network takes so many groups.
MORE_GROUPS = {48: 48, 96: 16}
# All that a member takes from the full fit: its first guess, and which months to estimate.
START = ["n_stations", *solving.FIRST_GUESS]


@dataclass(frozen=True, eq=False)
class Members:
    """Each member's `means` of the land, and the `table` of their fields, which may be empty.

    If records were cut, `correction` is what that adds to the land's mean, by year.
    """

    means: list[xr.Dataset]
    table: xr.Dataset
    correction: np.ndarray | None


def jackknife(
    model: Model,
    areas: Areas,
    sea: Ocean | None,
    mapped: bool,
    executor: Executor | None,
    progress: bool,
) -> Members:
    """Refit without each group in turn. The table is made if the fit is `mapped`, or has a sea."""
    solved, settings, by_cell = model.solved, model.plan.settings, mapped or sea is not None
    grid, air = _air_cells(areas, sea)
    asked = air if by_cell else None
    rows = model.stations[["lat", "lon"]].assign(row=("station", range(len(model.points))))
    refits = leave_out_groups(
        rows,
        partial(refit, model.stations, model.plan, solved[START], asked),
        groups=group_count(len(model.points), settings.jackknife_groups),
        seed=settings.jackknife_seed,
        executor=executor,
        progress=progress,
    )
    uncut, correction, tables = None, None, xr.Dataset()
    if model.plan.scalpel or "known_break" in model.stations:
        whole = model.stations.drop_vars("known_break", errors="ignore")
        uncut = refit(whole, replace(model.plan, scalpel=False), solved[START], asked, rows)
        refits[0] = provenance.with_notice(refits[0], *provenance.notices(uncut))
        correction = by_year(solved.theta.values - uncut.anomaly.values, solved.time)
    if by_cell:
        own, *fields = (each.by_cell.values for each in (_summary(model, air), *refits))
        axis = cell_axis(JACKKNIFE_CELL, grid, np.sort(air.cells), "air")
        tables = jackknife_table(own, fields, axis, settings.jackknife_seed)
        if uncut is not None:
            added = np.where(solved.theta.notnull(), own - uncut.by_cell.values, np.float32(np.nan))
            tables = tables.assign(
                table("cell_correction", packed(STEP * by_year(added, solved.time)))
            )
    means = [each.drop_vars("by_cell", errors="ignore") for each in refits]
    return Members(means, tables, correction)


def group_count(n_stations: int, asked: int) -> int:
    """The number of groups `asked` for or, if that is the usual one, more for a small network."""
    more = (groups for most, groups in MORE_GROUPS.items() if n_stations <= most)
    return next(more, asked) if asked == USUAL_GROUPS else asked


def refit(
    stations: xr.Dataset,
    plan: solving.Plan,
    start: xr.Dataset,
    cells: Quadrature | None,
    chosen: xr.Dataset,
) -> xr.Dataset:
    """The `_summary` of the stations whose `row` is in `chosen`, starting from the full fit.

    The fit itself is kept in the cache, where a run that asks something else finds it.
    """
    rows, settings = chosen.row.values, plan.settings
    # A thin month of the full network is thinner here, and must still get an estimate.
    loose = replace(settings, min_stations=1, tolerance=MEMBER_SLACK * settings.tolerance)
    plan = replace(plan, settings=loose)

    def prepare() -> fragments.Records:
        unused = start.n_stations.values == 0
        try:
            return fragments.prepare(stations, plan.scalpel, loose, rows=rows, unused_months=unused)
        except TempcoreError as error:
            raise TempcoreError(
                f"the network is too small for the jackknife; use --no-uncertainty ({error})"
            ) from error

    key = plan.key(start.attrs["key"], rows, code_version(__name__))
    solved = cache.remember(key, lambda: solving.solve(prepare(), plan, (start, rows)))
    member = _summary(Model(stations.drop_dims("time").isel(station=rows), solved, plan), cells)
    return provenance.with_notice(member, results.not_converged(solved, "In the jackknife"))


def _air_cells(areas: Areas, sea: Ocean | None) -> tuple[EqualAreaGrid, Quadrature]:
    """The cells in which the members give their fields: land, and any sea ice."""
    coarsest = cell_size(areas.mapped) if areas.mapped.area > areas.land.area else 0
    grid = EqualAreaGrid(max(areas.degrees, coarsest, sea.degrees if sea else 0))
    air = areas.mapped.areas.copy()
    if sea is not None:  # with next to no weight, as the weights serve the land's mean
        air[SURFACE_GRID.cell_of(*lat_lon(sea.blend().points))] += 1e-20
    return grid, Quadrature.over(Domain("air", air), grid)


def _summary(model: Model, cells: Quadrature | None) -> xr.Dataset:
    """A fit's θ and its `packed` temperatures θ + W in any `cells`."""
    # The solver's own θ is close enough here, and needs no field.
    member = xr.Dataset({"anomaly": model.solved.theta})
    if cells is None:
        return member
    temperatures = model.at(cells.points)[0]
    return member.assign(by_cell=(("cell", "time"), packed(temperatures)[np.argsort(cells.cells)]))
