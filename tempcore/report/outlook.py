"""How a year is likely to end, judged from its first months and from the years before it."""

from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from tempcore import series
from tempcore.answer import Answer
from tempcore.errors import TempcoreError

# The regression takes the whole years among this many before, and needs so many of them.
YEARS_FITTED, FEWEST_YEARS = 50, 15


@dataclass(frozen=True)
class Outlook:
    """The end of a year, as `year_outlook` foresees it."""

    #: The year's expected anomaly.
    expected: float
    #: The half-width of its 95 % interval, from the weather of the months to come.
    uncertainty: float
    #: The anomaly of the warmest earlier year.
    record: float
    #: The chance, from 0 to 1, that the year ends at least as warm as that.
    chance: float


def by_year(monthly: xr.DataArray) -> pd.DataFrame:
    """A monthly series with a row for every year, and a column for every calendar month."""
    years, months = monthly.time.dt.year.values, monthly.time.dt.month.values
    table = np.full((np.ptp(years) + 1, 12), np.nan)
    table[years - years[0], months - 1] = monthly.values
    return pd.DataFrame(table, range(years[0], years[-1] + 1), series.ALL_YEAR)


def year_outlook(earlier: np.ndarray, so_far: np.ndarray) -> Outlook | None:
    """The chance that a year ends as the warmest of its record.

    Over the 50 years before, the mean of the months still to come is regressed on the year and on
    the latest month. The prediction's error follows Student's t, with the coefficients' own errors
    in its scale. The chance does not depend on the base period.

    Parameters:
        earlier: The anomalies of all the years before, in order, on `(year, month)`. A year with a
            NaN is passed over.
        so_far: This year's anomalies from January on.
    Returns:
        The outlook. It is None if `so_far` has a NaN, or if under 15 of the 50 years are whole.

    >>> earlier = np.random.default_rng(0).normal(0, 0.1, (40, 12))
    >>> [round(year_outlook(earlier, np.full(6, level)).chance, 2) for level in (-0.2, 0.4)]
    [0.0, 1.0]
    """
    earlier, known = np.asarray(earlier, float), len(so_far)
    if earlier.shape[1:] != (12,) or not 1 <= known <= 12:
        raise TempcoreError("give twelve months for each earlier year, and 1 to 12 for this one")
    whole = np.isfinite(earlier).all(axis=1)
    ago = np.arange(len(earlier), 0, -1)
    fitted = whole & (ago <= YEARS_FITTED)
    if fitted.sum() < FEWEST_YEARS or not np.isfinite(so_far).all():
        return None
    record, expected = float(earlier[whole].mean(axis=1).max()), float(np.sum(so_far) / 12)
    # The months to come enter as their part of the year's mean, which in December is nothing.
    rest = earlier[fitted, known:].sum(axis=1) / 12
    design = np.column_stack([np.ones(rest.size), ago[fitted], earlier[fitted, known - 1]])
    inverse, freedom = np.linalg.pinv(design), rest.size - design.shape[1]
    weights = np.array([1, 0, so_far[-1]]) @ inverse
    residuals = rest - design @ inverse @ rest
    scale = np.sqrt(residuals @ residuals / freedom * (1 + weights @ weights))
    expected += float(weights @ rest)
    chance = special.stdtr(freedom, (expected - record) / scale) if scale else expected >= record
    return Outlook(expected, float(scale * special.stdtrit(freedom, 0.975)), record, float(chance))


def hindcast(result: xr.Dataset, start: int = 1950) -> pd.DataFrame:
    """Try `year_outlook` on past years, from the end of each month but December.

    Each trial sees the series only up to its own month.

    Parameters:
        result: A result of either method, or an extract.
        start: The first year to try. Years that do not count, or have no outlook, are left out.
    Returns:
        A row for each `year` and `month`, with the fields of its `Outlook`, the year's `actual`
        anomaly, and whether it was the `warmest` until then.
    """
    table = by_year(Answer(result).counted.anomaly)
    values, rows = table.to_numpy(), []
    for row in np.flatnonzero((table.index >= start) & np.isfinite(values).all(axis=1)):
        for month in range(1, 12):
            if outlook := year_outlook(values[:row], values[row, :month]):
                rows.append(
                    (table.index[row], month, *asdict(outlook).values(), values[row].mean())
                )
    names = ["year", "month", *(each.name for each in fields(Outlook)), "actual"]
    trials = pd.DataFrame(rows, columns=names)
    return trials.assign(warmest=trials.actual >= trials.record)
