"""From the fitted model to its result: the land, then the sea, then the region."""

import numpy as np
import xarray as xr

from tempcore import mapping, provenance, results, variables
from tempcore.berkeley.absolute import add_climate, add_papers_climate
from tempcore.berkeley.areas import Areas
from tempcore.berkeley.errors.members import Members
from tempcore.berkeley.errors.observer import add_total_error
from tempcore.berkeley.errors.spatial import WeatherByCell, add_spatial_error
from tempcore.berkeley.maps import add_maps
from tempcore.berkeley.model import LEAST_COVERAGE, Model
from tempcore.berkeley.ocean.blend import Ocean, choose_sea_domain
from tempcore.berkeley.quadrature import Quadrature
from tempcore.berkeley.scalpel import CAUSES
from tempcore.extract import surfaces
from tempcore.extract.own_stations import count_inside
from tempcore.extract.regional import within
from tempcore.runtime.resources import return_freed_memory
from tempcore.series import Period
from tempcore.sphere.geometry import lat_lon
from tempcore.sphere.regions import Region
from tempcore.uncertainty.corrections import add_correction
from tempcore.uncertainty.intervals import add_intervals
from tempcore.uncertainty.regional import add_members
from tempcore.uncertainty.resampling import add_jackknife
from tempcore.uncertainty.tables import JACKKNIFE_CELL, cell_weights

METHOD = "Berkeley Earth kriging average"


def build_result(
    model: Model,
    members: Members | None,
    areas: Areas,
    sea: Ocean | None,
    baseline: str | Period | None,
    mapped: bool,
) -> xr.Dataset:
    """The whole result. It has errors if there are `members`, and maps if it is to be `mapped`."""
    result = add_papers_climate(_land_mean(model, areas, baseline), model)
    if members:
        result = add_jackknife(result, members.means, intervals=False)
        if members.correction is not None:
            result = add_correction(result, members.correction)
        # With the sea, the errors by cell come with the blend's, as they must take in the ice.
        by_cell = areas.mapped if mapped and not sea else None
        result = add_total_error(result, model, areas.land, by_cell).assign(members.table.variables)
    if areas.wanted is areas.land:
        result = _add_papers_measures(result, model, model.plan.land)
    return_freed_memory()
    if mapped:
        result = mapping.add_records(add_maps(result, model, areas), model.stations.value.values)
    result = add_climate(result, model, areas, mapped)
    if sea:
        result = surfaces.join(_blend(result, model, members, areas, sea, mapped), result)
    return_freed_memory()
    return _in_region(result, areas.region, model, areas) if areas.region else result


def _land_mean(model: Model, areas: Areas, baseline: str | Period | None) -> xr.Dataset:
    """θ, with the fragments, the outliers and the course of the iteration."""
    solved, land, (field, coverage) = model.solved, model.plan.land, model.on_land
    result = results.temperature_result(
        model.theta,
        solved.n_stations.values,
        provenance.with_dropped(model.stations, provenance.dropped(solved)),
        method=METHOD,
        settings=model.plan.settings,
        domain=areas.land.label,
        baseline=baseline,
    ).assign_attrs(scalpel=int(model.plan.scalpel), converged=solved.attrs["converged"])
    result = provenance.with_notice(result, results.not_converged(solved))
    result = result.assign_coords(results.station_coordinates(model.stations))
    found = {str(name): solved[name].values for name in solved if name in variables.TABLE}
    for name in ("fragment_start", "fragment_end", "outlier_time"):
        found[name] = solved.time.values[found[name]]
    # Eq. 20 asks that ∫WF be zero. Raising θ by one lowers it by about ∫F².
    overlap = land.weights @ ((field - found["theta"].astype(np.float32)) * coverage)
    shift = overlap / np.maximum(land.weights @ coverage**2, 1e-12)
    found |= {"theta": model.theta, "constraint_error": shift}
    found["constrained_share"] = land.weights.astype(np.float32) @ (coverage >= LEAST_COVERAGE)
    result = variables.add(result, **found)
    flags = {"flag_values": np.arange(len(CAUSES), dtype="i1"), "flag_meanings": " ".join(CAUSES)}
    result.fragment_cause.attrs |= flags
    return result.assign_coords(month=solved.month.values)


def _add_papers_measures(result: xr.Dataset, model: Model, region: Quadrature) -> xr.Dataset:
    """Add the mean coverage (eq. 18) and, beside other errors, the paper's spatial one."""
    cells, about = WeatherByCell.of(model, region), "mean coverage F (eq. 18)"
    coverage = variables.labelled("coverage", cells.region @ cells.coverage, long_name=about)
    result = result.assign(coverage=coverage)
    if "jackknife_anomaly" not in result:
        return result
    return add_intervals(add_spatial_error(result, cells, model.plan.settings))


def _blend(
    land: xr.Dataset, model: Model, members: Members | None, areas: Areas, sea: Ocean, mapped: bool
) -> xr.Dataset:
    """The result of land and ocean."""
    result, blend = sea.result(model, land), sea.blend()
    if members:
        weights = cell_weights(members.table[JACKKNIFE_CELL], *lat_lon(blend.points), blend.air.T)
        result = add_members(result.assign(members.table.variables), weights)
        result = add_total_error(result, model, areas.land, areas.mapped if mapped else None, sea)
    return_freed_memory()
    return sea.add_map(result, model) if mapped else result


def _in_region(result: xr.Dataset, region: Region, model: Model, areas: Areas) -> xr.Dataset:
    """The result cut from its maps, as an extract is."""
    blended = surfaces.has_land_part(result)
    land = surfaces.land_part(result) if blended else result
    if areas.wanted is not areas.land:
        land = count_inside(within(land, areas.wanted), region)
        land = _add_papers_measures(land, model, areas.wanted_cells)
    if not blended:
        return land
    whole = within(surfaces.without_land_part(result), choose_sea_domain(model.stations, region))
    return surfaces.join(count_inside(whole, region), land)
