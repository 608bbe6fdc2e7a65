"""95 % intervals for any linear summary of a series, from the errors that a result carries.

A result holds whole series of errors: `jackknife_anomaly` by member and `spatial_error` by draw.
Summarising each series first, and then taking the spread, allows for errors that persist.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from scipy import special

from tempcore import series
from tempcore.errors import TempcoreError
from tempcore.results import celsius

Summary = Callable[[xr.DataArray], xr.DataArray]

NORMAL_95 = 1.96


@dataclass(frozen=True)
class Estimate:
    """A value and the half-widths of its 95 % intervals. `spatial` is NaN if not estimated."""

    value: float
    statistical: float
    spatial: float
    total: float


def jackknife_half_width(members: xr.DataArray) -> xr.DataArray:
    """Student's t times the jackknife's standard error (eq. 37 and 38, corrected).

    The pseudo-values g θ - (g - 1) θ_k have a sample variance that, divided by g, equals
    (g - 1) times the mean square deviation of the θ_k.

    >>> members = xr.DataArray([1.0, 3.0], dims="member")
    >>> round(float(jackknife_half_width(members)), 1)  # a standard error of 1, and t = 12.7
    12.7
    """
    count = members.notnull().sum("member")
    count = count.where(count > 1)
    deviation = members - members.sum("member") / count
    variance = (members.sizes["member"] - 1) * (deviation**2).sum("member") / count
    return special.stdtrit(count - 1, 0.975) * np.sqrt(variance)


def half_widths(result: xr.Dataset, summary: Summary, white_gain: float) -> dict[str, xr.DataArray]:
    """The statistical, spatial (if the result has one) and total uncertainty of a summary.

    `white_gain` is the sum of the squares of the weights that the summary gives the months.
    """
    if "jackknife_anomaly" not in result:
        raise TempcoreError("this result has no uncertainties: fit it with uncertainty=True")
    parts = {"statistical": jackknife_half_width(summary(result.jackknife_anomaly))}
    if "spatial_error" in result:
        # An anomaly's error includes that of the baseline it is measured from.
        draws = summary(series.anomalies(result.spatial_error, result.attrs["baseline"]))
        variance = (draws**2).mean("draw", skipna=False) + white_gain * result.unseen_error**2
        parts["spatial"] = NORMAL_95 * variance**0.5
    return {**parts, "total": xr.concat(parts.values(), "part").reduce(np.hypot.reduce, "part")}


def add_intervals(result: xr.Dataset) -> xr.Dataset:
    """Add the uncertainties of the monthly, annual and ten-year means."""
    means: dict[str, tuple[Summary, int]] = {
        "": (xr.DataArray.copy, 1),
        "annual_": (series.annual_means, 12),
        "ten_year_": (series.ten_year_means, 120),
    }
    added = {}
    for prefix, (summary, months) in means.items():
        for kind, width in half_widths(result, summary, 1 / months).items():
            name = "uncertainty" if kind == "total" else f"{kind}_uncertainty"
            width.attrs = celsius(f"half-width of the 95 % interval, {kind}")
            added[prefix + name] = width
    return result.assign(added)


def _estimate(result: xr.Dataset, summary: Summary, white_gain: float) -> Estimate:
    widths = half_widths(result, summary, white_gain)
    statistical, spatial, total = (
        float(widths.get(kind, np.nan)) for kind in ("statistical", "spatial", "total")
    )
    return Estimate(float(summary(result.anomaly)), statistical, spatial, total)


def trend_uncertainty(result: xr.Dataset, period: str | series.Period | None = None) -> Estimate:
    """The trend in °C per century, and how far errors in the data could have moved it.

    This is not the scatter of the climate about a straight line: `series.trend` gives that.
    """
    years = series.whole_years(result.anomaly, period, 2).year
    gain = 100**2 / (12 * float(((years - years.mean()) ** 2).sum()))
    return _estimate(result, partial(series.slope, period=period), gain)


def difference_uncertainty(
    result: xr.Dataset, later: str | series.Period, earlier: str | series.Period
) -> Estimate:
    """The mean of one period less that of another, in °C, with its uncertainty."""
    first, second = (series.in_period(result.time, period) for period in (later, earlier))
    weights = first / max(first.sum(), 1) - second / max(second.sum(), 1)

    def difference(values: xr.DataArray) -> xr.DataArray:
        return series.period_mean(values, later) - series.period_mean(values, earlier)

    return _estimate(result, difference, float(weights @ weights))
