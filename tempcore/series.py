"""Monthly series: baselines, annual and ten-year means, and trends."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from tempcore.errors import TempcoreError

Period = tuple[int, int]

DEFAULT_BASELINE: Period = (1961, 1990)
# A baseline needs this share of its years in every calendar month.
BASELINE_COMPLETENESS = 0.5


def parse_period(period: str | Period) -> Period:
    """The first and last year of a period.

    >>> parse_period("1961-1990"), parse_period("1998")
    ((1961, 1990), (1998, 1998))
    """
    if isinstance(period, str):
        match = re.fullmatch(r"\s*(\d{4})\s*(?:[-–:]\s*(\d{4})\s*)?", period)
        if not match:
            raise TempcoreError(f"cannot read the period {period!r}: write it like 1961-1990")
        period = (int(match[1]), int(match[2] or match[1]))
    first, last = period
    if first > last:
        raise TempcoreError(f"the period {first}-{last} ends before it starts")
    return int(first), int(last)


def in_period(time: xr.DataArray, period: str | Period) -> np.ndarray:
    """Which months of a time axis lie in the period."""
    first, last = parse_period(period)
    years = time.dt.year.values
    return (years >= first) & (years <= last)


def choose_baseline(
    series: xr.DataArray, requested: str | Period | None
) -> tuple[Period, str | None]:
    """The baseline to use, and a notice when the default had to give way to the data's own years.

    A requested baseline that the series does not cover is an error.
    """
    time = series.time[np.isfinite(series.values)]
    if time.size == 0:
        raise TempcoreError("no month has enough data for an average")
    first, last = period = parse_period(requested or DEFAULT_BASELINE)
    counts = np.bincount(time.dt.month.values[in_period(time, period)], minlength=13)[1:]
    if counts.min() >= BASELINE_COMPLETENESS * (last - first + 1):
        return period, None
    span = (int(time.dt.year[0]), int(time.dt.year[-1]))
    if requested and period[0] <= span[0] and period[1] >= span[1]:
        return span, f"the baseline {first}-{last} was cut to the data's {span[0]}-{span[1]}"
    problem = f"the data ({span[0]}-{span[1]}) cover under half of the baseline {first}-{last}"
    if requested:
        raise TempcoreError(f"{problem}: choose another with --baseline")
    return span, f"{problem}, so anomalies are relative to {span[0]}-{span[1]}"


def monthly_normals(values: xr.DataArray, baseline: str | Period) -> xr.DataArray:
    """The mean of each calendar month over the baseline, on a `month` axis from 1 to 12."""
    inside = values.isel(time=in_period(values.time, baseline))
    if inside.sizes["time"] == 0:
        raise TempcoreError(f"no data in the baseline {baseline}")
    return inside.groupby("time.month").mean("time").reindex(month=np.arange(1, 13))


def anomalies(values: xr.DataArray, baseline: str | Period = DEFAULT_BASELINE) -> xr.DataArray:
    """Each value less the baseline's mean for its calendar month."""
    normals = monthly_normals(values, baseline)
    return values - normals.sel(month=values.time.dt.month).drop_vars("month")


def annual_means(values: xr.DataArray) -> xr.DataArray:
    """Calendar-year means on a `year` axis. A year that lacks any month is NaN.

    >>> from tempcore.stations import month_axis
    >>> series = xr.DataArray(np.arange(18.0), {"time": month_axis("2000-01", 18)})
    >>> annual_means(series).values.tolist()
    [5.5, nan]
    """
    years, months = values.time.dt.year.values, values.time.dt.month.values
    year_axis = np.arange(years.min(), years.max() + 1)
    ordered = values.transpose(..., "time")
    table = np.full(
        (*ordered.shape[:-1], year_axis.size, 12), np.nan, np.result_type(values.dtype, np.float32)
    )
    table[..., years - year_axis[0], months - 1] = ordered.values
    coords = {name: axis for name, axis in values.coords.items() if "time" not in axis.dims}
    means = xr.DataArray(
        table.mean(axis=-1), {**coords, "year": year_axis}, (*ordered.dims[:-1], "year")
    )
    return means.transpose(*("year" if dim == "time" else dim for dim in values.dims))


def ten_year_means(values: xr.DataArray) -> xr.DataArray:
    """Running means of ten whole years. The value at year Y covers Y - 4 to Y + 5."""
    annual = annual_means(values)
    total = sum((annual.shift(year=lag) for lag in range(-5, 5)), xr.zeros_like(annual))
    return total / 10


def whole_years(values: xr.DataArray, period: str | Period | None, fewest: int) -> xr.DataArray:
    """The annual means of the period's whole years; an error if there are too few."""
    annual = annual_means(values)
    if period is not None:
        annual = annual.sel(year=slice(*parse_period(period)))
    annual = annual.dropna("year", how="all")
    if annual.sizes["year"] < fewest:
        where = "the data" if period is None else "{}-{}".format(*parse_period(period))
        raise TempcoreError(f"need {fewest} whole years in {where}, found {annual.sizes['year']}")
    return annual


def period_mean(values: xr.DataArray, period: str | Period) -> xr.DataArray:
    """The mean over a period, every month of which must be present."""
    first, last = parse_period(period)
    return whole_years(values, period, last - first + 1).mean("year", skipna=False)


def slope(values: xr.DataArray, period: str | Period | None = None) -> xr.DataArray:
    """The least-squares slope of the annual means, per century, along any other axes."""
    annual = whole_years(values, period, 2)
    centred = annual.year - annual.year.mean()
    return 100 * (annual * centred).sum("year", skipna=False) / (centred**2).sum()


@dataclass(frozen=True)
class Trend:
    """A linear trend and the 95 % half-width that its scatter implies, both per century."""

    slope: float
    uncertainty: float
    period: Period
    autocorrelation: float


def trend(series: xr.DataArray, period: str | Period | None = None) -> Trend:
    """The trend of a monthly series' whole years, with an error that allows for autocorrelation.

    With a lag-one autocorrelation r in the residuals, n years count as n (1 - r) / (1 + r).
    The sample r is too low by about (2 + 4 r) / n after a line is removed, and is corrected.

    >>> from tempcore.stations import month_axis
    >>> series = xr.DataArray(np.arange(240) / 1200, {"time": month_axis("2000-01", 240)})
    >>> round(trend(series).slope, 6)
    1.0
    """
    annual = whole_years(series, period, 3)
    years, count = annual.year.values, annual.size
    centred = years - years.mean()
    per_century = float(slope(series, period))
    residual = annual.values - annual.values.mean() - per_century / 100 * centred
    scatter = float(residual @ residual)
    lagged = float((residual[1:] * residual[:-1])[np.diff(years) == 1].sum())
    sample = lagged / scatter if scatter > 0 else 0.0
    correlation = float(np.clip(sample + (2 + 4 * sample) / count, 0, 0.99))
    freedom = max(count * (1 - correlation) / (1 + correlation) - 2, 1)
    error = np.sqrt(scatter / freedom / (centred @ centred))
    half_width = float(100 * special.stdtrit(freedom, 0.975) * error)
    return Trend(per_century, half_width, (int(years[0]), int(years[-1])), correlation)
