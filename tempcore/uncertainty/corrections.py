"""What the corrections add to a series, and the share of that which is left in doubt.

The correction is the fit less one of the same stations with no cuts. It changes slowly, so it is
kept as one value a year.
"""

import numpy as np
import xarray as xr

from tempcore import series, variables
from tempcore.uncertainty.observer import Calendar

#: The standard error of a correction, as a share of it. It is about the least that held 85 % of
#: countries' trends on simulated truths with the faults of `comparison.breaks`.
DOUBTED_SHARE = 0.75


def by_year(monthly: np.ndarray, time: xr.DataArray) -> np.ndarray:
    """The mean of each calendar year's months, along the last axis. A year of none has zero."""
    known = np.isfinite(monthly)
    starts = [year.start for year in Calendar.of(time).years()]
    total = np.add.reduceat(np.where(known, monthly, 0), starts, axis=-1)
    return total / np.add.reduceat(known, starts, axis=-1, dtype=np.int8).clip(1)


def add_correction(result: xr.Dataset, yearly: np.ndarray) -> xr.Dataset:
    """Add the `correction`, from the base period, given one value a year with any zero."""
    monthly = result.anomaly.copy(data=yearly[Calendar.of(result.time).year])
    monthly = monthly.where(result.anomaly.notnull())
    return variables.add(result, correction=series.anomalies(monthly, result.attrs["baseline"]))
