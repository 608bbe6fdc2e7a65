"""The ensemble: equally likely series that hold every kind of error that we can estimate."""

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import provenance, series, variables
from tempcore.uncertainty.corrections import DOUBTED_SHARE
from tempcore.uncertainty.coverage import coverage_errors
from tempcore.uncertainty.histories import DRAWS
from tempcore.uncertainty.intervals import NORMAL_95, add_intervals, jackknife_deviations
from tempcore.uncertainty.observer import Observer
from tempcore.uncertainty.resampling import USUAL_GROUPS, group_stations
from tempcore.uncertainty.sea import sea_errors

DIMS = ("history", "time")


def add_ensemble(
    result: xr.Dataset,
    observer: Observer,
    stations: xr.Dataset,
    water: np.ndarray | float = 0.0,
    seed: int = 0,
    by_cell: bool = False,
) -> xr.Dataset:
    """Add the coverage error, the sea's, the `ensemble` and its intervals to a jackknifed result.

    `stations` and `seed` are the jackknife's. `water` is the share of the mean that
    comes from real sea temperatures, by calendar month. `by_cell` adds the tables from which any
    region's coverage error follows.
    """
    # What a jackknife finds hardly depends on its number of groups, so a few serve to measure it.
    groups = group_stations(stations, min(result.sizes["member"], USUAL_GROUPS), seed)
    for_histories = np.random.default_rng(seed).spawn(3)[0]
    coverage, tables = coverage_errors(result, observer, groups, for_histories, by_cell)
    if coverage is None:
        notice = "the record is too short for a coverage uncertainty, so the total has none"
        result = provenance.with_notice(result, notice)
    return add_errors(result.assign(tables.variables), coverage, water, seed)


def add_errors(
    result: xr.Dataset, coverage: np.ndarray | None, water: np.ndarray | float, seed: int
) -> xr.Dataset:
    """As `add_ensemble`, given the `coverage` errors on `(draw, time)`.

    With one `seed`, the sea's and the stations' errors are drawn alike for every region.
    """
    _, for_sea, for_stations = np.random.default_rng(seed).spawn(3)
    unseen = np.zeros((DRAWS, result.sizes["time"]))
    if coverage is not None:
        unseen += coverage
        result = variables.add(result, coverage_error=coverage.astype(np.float32))
    if np.any(water):
        share = np.broadcast_to(water, 12)[result.time.dt.month.values - 1]
        sea = share * sea_errors(result.time, DRAWS, for_sea)
        sea = xr.DataArray(sea, {"time": result.time}, DIMS).where(result.anomaly.notnull())
        sea = series.anomalies(sea, result.attrs["baseline"]).values
        unseen += sea
        result = variables.add(result, sea_error=sea.astype(np.float32))

    faults, doubt = station_errors(result.jackknife_anomaly.values, for_stations)
    centres = result.anomaly.values + faults
    if "correction" in result:
        doubted = np.outer(doubt, DOUBTED_SHARE * result.correction.values)
        centres += doubted
        result = variables.add(result, homogenisation_error=doubted.astype(np.float32))
    # Each history is used with both signs, so it cannot cancel the stations' errors by chance.
    members = np.vstack([centres + unseen, centres - unseen]).astype(np.float32)
    return add_intervals(variables.add(result, ensemble=members))


def station_errors(members: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Random mixtures of the jackknife's deviations, on `(draw, time)`, with just its covariance.

    They are widened from the normal's 1.96 to Student's t, as so few members give an unsure spread.
    With them comes one more number for each draw, of unit variance and uncorrelated with them.
    """
    deviations = jackknife_deviations(members) / NORMAL_95
    # That number comes first, so that it is the same for any count of members.
    shares = rng.standard_normal((len(members) + 1, DRAWS))
    shares -= shares.mean(axis=1, keepdims=True)
    spare = shares[0] / np.linalg.norm(shares[0])
    others = shares[1:].T - np.outer(spare, shares[1:] @ spare)
    left, _, right = np.linalg.svd(others, full_matrices=False)
    # With more members than draws, the mixtures span only this share of the deviations.
    rank = min(DRAWS - 2, len(members))
    mixtures = np.sqrt(DRAWS * len(members) / rank) * left[:, :rank] @ right[:rank]
    return mixtures @ deviations, np.sqrt(DRAWS) * spare


def ensemble_table(result: xr.Dataset) -> pd.DataFrame:
    """A result's ensemble, as in `ensemble.csv`.

    Parameters:
        result: A result with uncertainties.
    Returns:
        A table with a row a month, and a column a series after `year` and `month`.
    """
    members = result.ensemble.transpose("time", ...).dropna("time", how="all")
    names = [f"series_{number:03d}" for number in range(1, members.shape[1] + 1)]
    dates = pd.DataFrame({"year": members.time.dt.year, "month": members.time.dt.month})
    return dates.join(pd.DataFrame(members.values.astype(float), columns=names))
