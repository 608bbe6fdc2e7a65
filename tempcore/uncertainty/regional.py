"""Any region's jackknife, coverage error and ensemble, from a result's errors cell by cell."""

import numpy as np
import xarray as xr

from tempcore import series
from tempcore.sphere.domain import Domain
from tempcore.uncertainty.corrections import add_correction
from tempcore.uncertainty.coverage import unfound_share
from tempcore.uncertainty.ensemble import add_errors
from tempcore.uncertainty.histories import DRAWS
from tempcore.uncertainty.observer import Calendar
from tempcore.uncertainty.resampling import add_jackknife
from tempcore.uncertainty.tables import COARSE_CELL, JACKKNIFE_CELL, cell_weights, fold


def add_regional_errors(
    result: xr.Dataset, domain: Domain, water: np.ndarray, real_water: np.ndarray
) -> xr.Dataset:
    """Add the errors of `result`, the mean of `domain`, and cut its errors by cell to that.

    `water` is the weight of open water in each of the domain's cells, by calendar month or in one
    row, and `real_water` the part of the mean that comes from real sea temperatures.
    """
    air = domain.shares - water
    axes = [axis for axis in (JACKKNIFE_CELL, COARSE_CELL) if axis in result.dims]
    weights = {x: cell_weights(result[x], domain.lat, domain.lon, air, water) for x in axes}
    result = add_members(result, weights[JACKKNIFE_CELL])
    coverage = _coverage(result, weights[COARSE_CELL]) if COARSE_CELL in weights else None
    result = add_errors(result, coverage, real_water, int(result.cell_jackknife.attrs["seed"]))
    return result.isel({axis: each.any(axis=0) for axis, each in weights.items()})


def add_members(result: xr.Dataset, weights: np.ndarray) -> xr.Dataset:
    """Add the jackknife, and any correction, of the mean that gives the cells these `weights`."""
    if "cell_correction" in result:
        result = add_correction(result, fold(result.cell_correction, weights))
    changes = fold(result.cell_jackknife, weights)
    by_month = xr.DataArray(changes, {"time": result.time.values}, ("member", "time"))
    members = xr.Dataset({"anomaly": by_month + result.anomaly.variable})
    if "absolute_mean" in result and "climate_error" not in result:
        normals = series.monthly_normals(by_month, result.attrs["baseline"])
        members["absolute_mean"] = normals.mean("month") + float(result.absolute_mean)
    return add_jackknife(result, members, intervals=False)


def _coverage(result: xr.Dataset, weights: np.ndarray) -> np.ndarray:
    calendar = Calendar.of(result.time)
    warming = fold(result.cell_warming_error, weights)[:, calendar.year]
    parts = np.vstack([fold(result.cell_coverage_error, weights) - warming, warming])
    parts[:, result.anomaly.isnull().values] = np.nan
    by_month = xr.DataArray(parts, {"time": result.time.values}, ("draw", "time"))
    parts = series.anomalies(by_month, result.attrs["baseline"]).values

    trials = np.full((result.sizes["network"], calendar.year[-1] + 1, 2 * DRAWS), np.nan)
    years = result.trial_year.values - result.time.dt.year.values[0]
    trials[:, years] = fold(result.cell_trial_error, weights)
    unfound = unfound_share(trials[0], trials[0] + trials[1:])[calendar.year]
    return (parts.reshape(2, DRAWS, -1) * np.sqrt(unfound.T[:, None])).sum(axis=0)
