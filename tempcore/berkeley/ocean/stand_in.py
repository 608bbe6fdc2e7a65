"""The globe's mean in months that the sea's grid lacks, from a published mean of the sea.

The blend is the land's air, the air over the ice, and the open water. A finished result holds the
first. The second is read from the nearest land in its map, and a published mean gives the third.
"""

import json
import re

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from tempcore import provenance, results, series, variables
from tempcore.errors import TempcoreError
from tempcore.extract.surfaces import has_land_part, land_part, without_land_part
from tempcore.mapping import BOX
from tempcore.sphere.geometry import unit_vectors
from tempcore.uncertainty.ensemble import add_errors

# The published mean's weight and the stand-in's error are learnt from this many years at least.
FEWEST_YEARS = 20
# What the land's errors and correction leave of the globe's is borrowed from this many years.
BORROWED_YEARS = 10
SEA_LACKS = re.compile("the sea temperatures lack")


def stand_in_parts(result: xr.Dataset, sea: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The air's part of the globe's anomaly, and the open water's if it follows the mean `sea`."""
    if not has_land_part(result) or result.attrs["domain"] != "global land and ocean":
        raise TempcoreError("a sea mean can stand in only in Berkeley's own fit of the whole globe")
    if "field" not in result:
        raise TempcoreError("the air over the ice comes from the map: fit with field=True")
    if (surface := sea.attrs.get("surface")) != "ocean":
        raise TempcoreError(f"the series that stands in must be of the ocean, not of {surface!r}")
    baseline, land = result.attrs["baseline"], land_part(result)
    mean = sea.anomaly.reindex(time=result.time)
    if mean[series.in_period(mean.time, baseline)].isnull().any():
        raise TempcoreError(f"the sea's mean lacks months of the base period {baseline}")

    dry, ice, water = _shares(result)
    field = land.field.values.reshape(land.sizes["time"], -1)
    mapped = np.flatnonzero(np.isfinite(field[land.anomaly.notnull().values.argmax()]))
    nearest = mapped[KDTree(_centres(land)[mapped]).query(_centres(result))[1]]
    weights = np.array([np.bincount(nearest, each, field.shape[1]) for each in ice])
    coast, month = weights.any(axis=0), result.time.dt.month.values - 1
    over_ice = (field[:, coast] * weights[:, coast][month]).sum(axis=1)
    air = series.anomalies(dry * land.anomaly + over_ice, baseline)
    return air, series.anomalies(mean, baseline) * water[month]


def with_sea_mean(result: xr.Dataset, sea: xr.Dataset) -> xr.Dataset:
    """The globe's series, with a published mean of the sea standing in where its grid is missing.

    Such a month is the land's mean, the nearest land's air over the ice, and the published mean
    over the open water. That mean may count water under ice, so its weight is fitted to the months
    that have the grid. What the stand-in misses in those months joins the coverage error.

    Parameters:
        result: Berkeley's fit of the globe with a sea, and with its map.
        sea: The sea's global mean, as `tempcore.io.read_sea_means` gives it.
    Returns:
        The series and their errors, without maps or the land's part. `stand_in` marks the months
        that were added. The others keep their values.
    """
    air, water = stand_in_parts(result, sea)
    whole, land = without_land_part(result), land_part(result)
    of_the_mean = variables.without(whole, "map", "cells", "records", "reports", "fit")
    # The paper's spatial uncertainty is the land's alone.
    of_the_mean = of_the_mean.drop_vars([name for name in whole if "spatial_" in str(name)])
    possible, gridded = (air + water).notnull().values, whole.anomaly.notnull().values
    added = possible & ~gridded
    extended = variables.add(of_the_mean, stand_in=added.astype(np.int8))
    if not added.any():
        return extended
    years = series.whole_years(air + water - whole.anomaly, None, FEWEST_YEARS).year.values
    shared = np.isin(result.time.dt.year, years)
    weight = float((water * (whole.anomaly - air))[shared].sum() / (water[shared] ** 2).sum())
    stand_in = air + weight * water
    extended = results.with_means(extended, "anomaly", whole.anomaly.fillna(stand_in))

    open_water = _shares(result)[2]
    air_share = 1 - open_water[result.time.dt.month.values - 1]
    lent = _nearest_months(shared)

    def carried(globes: xr.DataArray, lands: xr.DataArray) -> np.ndarray:
        from_land = air_share * lands.values
        return np.where(added, from_land + (globes.values - from_land)[..., lent], globes)

    if "correction" in whole:
        extended = variables.add(extended, correction=carried(whole.correction, land.correction))
    if "coverage_error" in whole:
        changes = carried(*(each.jackknife_anomaly - each.anomaly for each in (whole, land)))
        extended = variables.add(extended, jackknife_anomaly=extended.anomaly.values + changes)
        coverage = carried(whole.coverage_error, land.coverage_error)
        coverage += added * _misses((stand_in - whole.anomaly).values[shared], coverage.shape)
        seed = json.loads(whole.attrs["settings"])["jackknife_seed"]
        extended = add_errors(extended, coverage, open_water * ("sea_error" in whole), seed)

    notice = (
        f"{sea.attrs['label']} stands in for the sea's grid, with a weight of {weight:.2f}, in "
        f"{series.describe_months(result.time.values[added])}, which have no maps"
    )
    extended.attrs["inputs"] = provenance.inherited(whole, sea)["inputs"]
    return provenance.with_notice(provenance.without_notices(extended, SEA_LACKS), notice)


def _shares(result: xr.Dataset) -> tuple[float, np.ndarray, np.ndarray]:
    """The globe's share of land; of ice, by calendar month and box; and of open water, by month."""
    sea = (result.weight * (1 - result.land_fraction)).transpose(*BOX).values.ravel()
    water = sea * np.nan_to_num(result.water_share.transpose("month", *BOX).values.reshape(12, -1))
    return 1 - sea.sum(), sea - water, water.sum(axis=1)


def _centres(result: xr.Dataset) -> np.ndarray:
    return unit_vectors(*np.meshgrid(result.lat, result.lon, indexing="ij")).reshape(-1, 3)


def _nearest_months(known: np.ndarray) -> np.ndarray:
    """For each month, one like it in the nearest of the `known` whole years, which take turns.

    >>> _nearest_months(np.arange(600) // 12 >= 20)[[0, 227, 239]].tolist()
    [240, 347, 359]
    """
    steps, have, span = np.arange(known.size), np.flatnonzero(known), 12 * BORROWED_YEARS
    first = np.clip(np.searchsorted(have, steps) // 12 * 12, 0, have.size - span)
    return have[first + (steps - have[first]) % span]


def _misses(missed: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Series of the stand-in's error: what it `missed`, from starts spread over those years."""
    starts = 12 * np.linspace(0, missed.size // 12, shape[0], endpoint=False).astype(int)
    return missed[(starts[:, None] + np.arange(shape[1])) % missed.size]
