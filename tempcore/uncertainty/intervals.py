"""95 % intervals for any linear summary of a series, from the errors that a result carries.

A result holds whole series: the `ensemble`, and the parts that it is made of. Summarising each
series first, and then taking the spread, allows for errors that persist.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy import special

from tempcore import series, variables
from tempcore.errors import TempcoreError

Summary = Callable[[xr.DataArray], xr.DataArray]

NORMAL_95 = 1.96
# Each kind of uncertainty's name in a result, and the series whose spread it is.
NAMES = {
    name.rpartition("_")[0] or "total": name
    for name, row in variables.TABLE.items()
    if row.spread_of
}
SERIES = {kind: variables.TABLE[name].spread_of for kind, name in NAMES.items()}


@dataclass(frozen=True)
class Estimate:
    """A value and the half-widths of its 95 % intervals. A part that was not estimated is NaN."""

    #: The trend, or the difference.
    value: float
    #: The part from the jackknife.
    statistical: float
    #: The paper's estimate of what `coverage` stands for. It is not in the total.
    spatial: float
    #: From all the errors together.
    total: float
    #: The part from uneven sampling.
    coverage: float = np.nan
    #: The part from the sea temperatures.
    sea: float = np.nan
    #: The part that the corrections leave in doubt.
    homogenisation: float = np.nan
    #: No half-width, but how much of the `value` the corrections add.
    correction: float = np.nan


def jackknife_deviations(members: np.ndarray) -> np.ndarray:
    """Each member's deviation, scaled so that their squares add up to the half-width's.

    A missing member counts for nothing, and fewer than two give NaN.
    """
    count = np.isfinite(members).sum(axis=0)
    count = np.where(count > 1, count, np.nan)
    deviations = np.nan_to_num(members - np.nansum(members, axis=0) / count)
    return deviations * np.sqrt((len(members) - 1) / count) * special.stdtrit(count - 1, 0.975)


def jackknife_half_width(members: xr.DataArray) -> xr.DataArray:
    """Student's t times Tukey's standard error. Eq. 37 and 38 give √(g / (g - 1)) times as much.

    The pseudo-values g θ - (g - 1) θ_k have a sample variance that, divided by g, equals
    (g - 1) times the mean square deviation of the θ_k.

    >>> members = xr.DataArray([1.0, 3.0], dims="member")
    >>> round(float(jackknife_half_width(members)), 1)  # a standard error of 1, and t = 12.7
    12.7
    """

    def half_width(values: np.ndarray, axis: int) -> np.ndarray:
        return np.hypot.reduce(jackknife_deviations(np.moveaxis(values, axis, 0)), axis=0)

    return members.reduce(half_width, "member", keep_attrs=False)


def half_widths(result: xr.Dataset, summary: Summary, white_gain: float) -> dict[str, xr.DataArray]:
    """The total uncertainty of a summary, and whichever of its parts the result has.

    `white_gain`, the sum of the squares of the weights that the summary gives the months, serves
    the paper's spatial uncertainty. Without an ensemble, the total is the paper's too.
    """
    if "jackknife_anomaly" not in result:
        raise TempcoreError("this result has no uncertainties: fit it with uncertainty=True")

    tables = {kind: result[name] for kind, name in SERIES.items() if name in result}
    if "spatial" in tables and tables["spatial"].attrs.get("baseline") != result.attrs["baseline"]:
        # An anomaly's error includes that of the base period it is measured from.
        tables["spatial"] = series.anomalies(tables["spatial"], result.attrs["baseline"])
    if "total" in tables:
        tables["total"] = tables["total"] - result.anomaly.variable
    members, *others = _summarise([tables.pop("statistical"), *tables.values()], summary)

    widths = {"statistical": jackknife_half_width(members)}
    for kind, each in zip(tables, others, strict=True):
        variance = np.mean(each.values**2, axis=0)
        if kind == "spatial":
            variance += white_gain * float(result.unseen_error) ** 2
        widths[kind] = widths["statistical"].copy(data=NORMAL_95 * np.sqrt(variance))
    if "total" not in widths:
        widths["total"] = xr.concat(widths.values(), "part").reduce(np.hypot.reduce, "part")
    return widths


def _summarise(tables: list[xr.DataArray], summary: Summary) -> list[xr.DataArray]:
    """The summary of every series of each table, taken in one call."""
    rows = [each.transpose(..., "time").values for each in tables]
    stacked = xr.DataArray(np.vstack(rows), tables[0].time.coords, ("member", "time"))
    found = summary(stacked).transpose("member", ...)
    edges = np.cumsum([0, *map(len, rows)])
    return [found[first:stop] for first, stop in pairwise(edges)]


def add_intervals(result: xr.Dataset) -> xr.Dataset:
    """Add the uncertainties of the monthly, annual and ten-year means."""
    in_year = len(series.season_of(result))
    means: dict[str, tuple[Summary, int]] = {
        "": (xr.DataArray.copy, 1),
        "annual_": (series.annual_means, in_year),
        "ten_year_": (series.ten_year_means, 10 * in_year),
    }
    for prefix, (summary, months) in means.items():
        widths = half_widths(result, summary, 1 / months)
        result = variables.add(result, **{prefix + NAMES[kind]: widths[kind] for kind in widths})
    return result


def _estimate(result: xr.Dataset, summary: Summary, white_gain: float) -> Estimate:
    widths = {kind: float(each) for kind, each in half_widths(result, summary, white_gain).items()}
    if "correction" in result:
        widths["correction"] = float(summary(result.correction))
    return Estimate(float(summary(result.anomaly)), **{"spatial": np.nan, **widths})


def trend_uncertainty(result: xr.Dataset, period: str | series.Period | None = None) -> Estimate:
    """The trend in °C per century, and how far errors in the data could have moved it.

    This is not the scatter of the climate about a straight line: `series.trend` gives that.

    Parameters:
        result: A result with uncertainties.
        period: The years of the trend, by default all the whole ones.
    Returns:
        The trend of the annual means, and its intervals.
    """
    years = series.whole_years(result.anomaly, period, 2).year
    gain = 100**2 / (len(series.season_of(result)) * float(((years - years.mean()) ** 2).sum()))
    known = result.anomaly.notnull().variable
    return _estimate(result, lambda values: series.slope(values.where(known), period), gain)


def difference_uncertainty(
    result: xr.Dataset, later: str | series.Period, earlier: str | series.Period
) -> Estimate:
    """The mean of one period less that of another.

    Parameters:
        result: A result with uncertainties.
        later, earlier: The two periods, such as "2000-2009". Each must have all its months.
    Returns:
        The difference in °C, and its intervals.
    """
    in_season = np.isin(result.time.dt.month, series.season_of(result))
    first, second = (series.in_period(result.time, each) & in_season for each in (later, earlier))
    weights = first / max(first.sum(), 1) - second / max(second.sum(), 1)

    def difference(values: xr.DataArray) -> xr.DataArray:
        return series.period_difference(values, later, earlier)

    return _estimate(result, difference, float(weights @ weights))
