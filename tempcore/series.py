"""Monthly series: baselines, annual and ten-year means, and trends."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from tempcore.errors import TempcoreError
from tempcore.provenance import log

Period = tuple[int, int]

DEFAULT_BASELINE: Period = (1961, 1990)
# A baseline needs this share of its years in every calendar month.
BASELINE_COMPLETENESS = 0.5
# With under this share, which is WMO's for a normal, the user is told.
WHOLE_BASELINE = 0.8
ALL_YEAR = tuple(range(1, 13))
FULL_MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTH_NAMES = tuple(name[:3] for name in FULL_MONTH_NAMES)


def parse_period(period: str | Period) -> Period:
    """Read a period of years.

    Parameters:
        period: A text such as `1961-1990` or `1998`, or a pair of years.
    Returns:
        The first and the last year.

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


def period_text(period: str | Period) -> str:
    """A period as attributes and messages write it.

    Parameters:
        period: The years, in a form that `parse_period` reads.
    Returns:
        The first and the last year, joined by a hyphen.

    >>> period_text((1961, 1990)), period_text("1998")
    ('1961-1990', '1998-1998')
    """
    return "{}-{}".format(*parse_period(period))


def in_period(time: xr.DataArray, period: str | Period) -> np.ndarray:
    """Which months of a time axis lie in the period.

    Parameters:
        time: The dates of the months.
        period: The years, such as `1961-1990`. Both ends count.
    Returns:
        True or false for each month.
    """
    first, last = parse_period(period)
    years = time.dt.year.values
    return (years >= first) & (years <= last)


def reported_season(months: ArrayLike) -> tuple[int, ...]:
    """The calendar months that a record keeps to.

    This is the whole year, unless some months have three years or more and the others next to none.

    Parameters:
        months: The calendar month, from 1 to 12, of each of the record's dates.
    Returns:
        The months in order. A season that spans the new year starts in the old one.

    >>> reported_season([1, 2, 12] * 30 + [3]), len(reported_season([1, 2, 3]))
    ((12, 1, 2), 12)
    """
    counts = np.bincount(np.asarray(months, dtype=int), minlength=13)[1:]
    inside = counts > min(2, counts.max() / 10)
    if inside.all() or not inside.any() or counts[inside].min() < 3:
        return ALL_YEAR
    first = 12 - int(inside[::-1].argmin()) if inside[0] else 0
    return tuple(month % 12 + 1 for month in range(first, first + 12) if inside[month % 12])


def parse_season(text: str) -> tuple[int, ...]:
    """Read a season.

    Parameters:
        text: Its months' initials, one month, its first and last month, or `year`.
    Returns:
        Its calendar months in order, from 1 to 12.

    >>> parse_season("DJF"), parse_season("july"), parse_season("Nov-Feb"), parse_season("6-8")
    ((12, 1, 2), (7,), (11, 12, 1, 2), (6, 7, 8))
    """
    plain = text.strip().lower()
    ends = [_month_number(end.strip()) for end in re.split(r"[-–:]| to ", plain)]
    initials = "".join(name[0] for name in MONTH_NAMES).lower() * 2
    if plain in ("year", "annual"):
        return ALL_YEAR
    if len(ends) <= 2 and all(ends):
        first, length = ends[0], (ends[-1] - ends[0]) % 12 + 1
    elif 2 <= len(plain) <= 12 and plain in initials:
        first, length = initials.index(plain) + 1, len(plain)
    else:
        raise TempcoreError(
            f"cannot read the season {text!r}: give its months' initials (DJF, JJA), one month "
            "(Jul, 7), or its first and last month (Nov-Mar)"
        )
    return tuple((first - 1 + step) % 12 + 1 for step in range(length))


def _month_number(text: str) -> int:
    """The month with this number, or whose name starts so; 0 if there is none."""
    if text.isdecimal():
        return int(text) if 1 <= int(text) <= 12 else 0
    names = (name.lower() for name in FULL_MONTH_NAMES)
    return next(
        (n for n, name in enumerate(names, 1) if len(text) > 2 and name.startswith(text)), 0
    )


def season_mark(months: tuple[int, ...]) -> tuple:
    """The scalar coordinate `season`, which makes the "years" of a series that season.

    Parameters:
        months: The season's calendar months in order, from 1 to 12.
    Returns:
        The coordinate's dimensions, value and attributes, as `assign_coords` takes them.
    """
    about = {"long_name": "the calendar months over which annual means are taken"}
    return (), " ".join(MONTH_NAMES[month - 1] for month in months), about


def with_season(series: xr.DataArray) -> xr.DataArray:
    """Mark a series that keeps to some calendar months, so that its "years" are that season.

    Parameters:
        series: Monthly values on `time`.
    Returns:
        The series with its `season_mark`, which every variable of a result then shares, and with
        NaN for stray values outside the season. A series of the whole year is returned as it is.
    """
    month = series.time.dt.month
    if (months := reported_season(month.values[np.isfinite(series.values)])) == ALL_YEAR:
        return series
    return series.where(month.isin(months)).assign_coords(season=season_mark(months))


def season_of(values: xr.DataArray | xr.Dataset) -> tuple[int, ...]:
    """The season that `with_season` marked.

    Parameters:
        values: A series or a result.
    Returns:
        The calendar months in order; all twelve if there is no mark.
    """
    if "season" not in values.coords or values.coords["season"].ndim:
        return ALL_YEAR
    names = str(values.coords["season"].values).split()
    # xarray's own grouping by season leaves a coordinate of this name too.
    ours = set(names) <= set(MONTH_NAMES)
    return tuple(MONTH_NAMES.index(name) + 1 for name in names) if ours else ALL_YEAR


def season_name(months: tuple[int, ...]) -> str:
    """A season in words.

    Parameters:
        months: Its calendar months in order, from 1 to 12.
    Returns:
        The ends of an unbroken run of three months or more, or else every month's name.

    >>> season_name((12, 1, 2)), season_name((1, 7))
    ('Dec to Feb', 'Jan, Jul')
    """
    names = [MONTH_NAMES[month - 1] for month in months]
    unbroken = len(months) > 2 and (np.diff(months) % 12 == 1).all()
    return f"{names[0]} to {names[-1]}" if unbroken else ", ".join(names)


def season_notice(months: tuple[int, ...]) -> str:
    """What to tell the user of a record that keeps to one season.

    Parameters:
        months: The season's calendar months in order, from 1 to 12.
    Returns:
        A notice that annual means, trends and maps are of that season alone.
    """
    notice = (
        f"the record keeps to {season_name(months)}, so any other month is left out, and annual "
        "means, trends and maps are of that season alone"
    )
    return notice + ", dated by the year in which it ends" * (months[0] > months[-1])


def span_of(months: np.ndarray) -> str:
    """The first and the last of some dates, as months.

    Parameters:
        months: One or more dates, in order.
    Returns:
        A text such as `1899-11 to 1900-02`, or the one month if both ends lie in it.
    """
    return " to ".join(dict.fromkeys(str(month)[:7] for month in months[[0, -1]]))


def describe_months(months: np.ndarray) -> str:
    """How many months these are, and their unbroken runs.

    Parameters:
        months: One or more dates in order, each of another month.
    Returns:
        A phrase for a message. Of more than four runs, it names the first two and the last.

    >>> describe_months(np.array(["1899-11", "1899-12", "2023-01"], "datetime64[M]"))
    '3 months (1899-11 to 1899-12, 2023-01)'
    """
    steps = np.diff(months.astype("datetime64[M]").astype(int))
    runs = [span_of(run) for run in np.split(months, np.flatnonzero(steps > 1) + 1)]
    listed = ", ".join(runs if len(runs) <= 4 else [*runs[:2], "…", runs[-1]])
    return f"{months.size:,} month{'s' * (months.size > 1)} ({listed})"


def choose_baseline(
    series: xr.DataArray, requested: str | Period | None
) -> tuple[Period, str | None]:
    """Choose a base period that a series covers, with half of the years in each calendar month.

    A record of one season need cover only that season.

    Parameters:
        series: Monthly values on `time`.
        requested: The years asked for. If they are not covered, that is an error, unless they
            enclose the data. None asks for 1961-1990, which may always give way.
    Returns:
        The base period, named by the years in it that have data, and a notice if those are not all
        that were asked for, or else None.
    """
    time = series.time[np.isfinite(series.values)]
    if time.size == 0:
        raise TempcoreError("no month has enough data for an average")
    first, last = period = parse_period(requested or DEFAULT_BASELINE)
    counts = np.bincount(time.dt.month.values[in_period(time, period)], minlength=13)
    fewest, asked = counts[list(reported_season(time.dt.month))].min(), last - first + 1
    if fewest >= BASELINE_COMPLETENESS * asked:
        years = time.dt.year.values[in_period(time, period)]
        have = (int(years[0]), int(years[-1]))
        if have != period:
            return have, (
                f"the data cover only {period_text(have)} of the baseline {first}-{last}, so "
                f"anomalies are relative to {period_text(have)}"
            )
        gaps = f"some calendar months have only {fewest} years of the baseline {first}-{last}"
        return period, gaps if fewest < WHOLE_BASELINE * asked else None
    span = (int(time.dt.year[0]), int(time.dt.year[-1]))
    if requested and period[0] <= span[0] and period[1] >= span[1]:
        return span, f"the baseline {first}-{last} was cut to the data's {span[0]}-{span[1]}"
    problem = f"the data ({span[0]}-{span[1]}) cover under half of the baseline {first}-{last}"
    if requested:
        raise TempcoreError(f"{problem}: choose another with --baseline")
    return span, f"{problem}, so anomalies are relative to {span[0]}-{span[1]}"


def monthly_normals(values: xr.DataArray, baseline: str | Period) -> xr.DataArray:
    """The mean of each calendar month over a base period.

    Parameters:
        values: Monthly values on `time` and any other axes. NaN is skipped.
        baseline: The years to average, such as `1961-1990`.
    Returns:
        The means, with a `month` axis from 1 to 12 in place of `time`. The attribute `baseline`
        names the years that had data. A mean of under half of those asked for gets a warning.
    """
    if not (inside := in_period(values.time, baseline)).any():
        raise TempcoreError(f"no data in the baseline {baseline}")
    axis = values.get_axis_num("time")
    table, months = values.variable.isel(time=inside).values, values.time.dt.month.values[inside]
    normals, counts = [], []
    for month in ALL_YEAR:
        sample = table.compress(months == month, axis)
        count = (~np.isnan(sample)).sum(axis)
        counts += np.unique(count[count > 0])[:1].tolist()
        normals.append(np.nansum(sample, axis, float) / np.where(count > 0, count, np.nan))
    first, last = parse_period(baseline)
    if counts and min(counts) < BASELINE_COMPLETENESS * (last - first + 1):
        log.warning(f"some normals of {first}-{last} rest on as few as {min(counts)} of its years")
    others = tuple(each for each in range(table.ndim) if each != axis)
    years = values.time.dt.year.values[inside][~np.isnan(table).all(axis=others)]
    named = period_text((years.min(), years.max()) if years.size else baseline)
    coords = {name: each for name, each in values.coords.items() if "time" not in each.dims}
    return xr.DataArray(
        np.stack(normals, axis).astype(np.result_type(values.dtype, np.float32)),
        {**coords, "month": list(ALL_YEAR)},
        ["month" if dim == "time" else dim for dim in values.dims],
        values.name,
        values.attrs | {"baseline": named},
    )


def anomalies(values: xr.DataArray, baseline: str | Period = DEFAULT_BASELINE) -> xr.DataArray:
    """Each value less the baseline's mean for its calendar month.

    Parameters:
        values: Monthly values on `time` and any other axes.
        baseline: The years whose `monthly_normals` are taken away, such as `1961-1990`.
    Returns:
        The anomalies, on the same axes, with the normals' attribute `baseline`.
    """
    if isinstance(values, xr.Dataset):
        return values.map(anomalies, baseline=baseline)
    normals = monthly_normals(values, baseline)
    by_step = normals.values.take(values.time.dt.month.values - 1, values.get_axis_num("time"))
    return (values - xr.Variable(values.dims, by_step)).assign_attrs(baseline=normals.baseline)


def year_of(values: xr.DataArray | xr.Dataset) -> np.ndarray:
    """The year whose mean each month is part of.

    Parameters:
        values: Anything on `time`, which `with_season` may have marked.
    Returns:
        The years. A winter's December has the next one, and a month outside the season has 0.
    """
    month, season = values.time.dt.month.values, season_of(values)
    return np.isin(month, season) * (values.time.dt.year.values + (month > season[-1]))


def annual_means(values: xr.DataArray) -> xr.DataArray:
    """The means of the calendar years.

    Of a series that `with_season` marked, these are the season's means, by the year of its end.

    Parameters:
        values: Monthly values on `time` and any other axes.
    Returns:
        The means, with `year` in place of `time`. A year that lacks any month is NaN.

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
    if tuple(season := np.array(season_of(values))) != ALL_YEAR:
        table = table[..., season - 1]
        before = season > season[-1]
        table[..., 1:, before] = table[..., :-1, before]
        table[..., 0, before] = np.nan
    coords = {name: axis for name, axis in values.coords.items() if "time" not in axis.dims}
    means = xr.DataArray(
        table.mean(axis=-1), {**coords, "year": year_axis}, (*ordered.dims[:-1], "year")
    )
    return means.transpose(*("year" if dim == "time" else dim for dim in values.dims))


def ten_year_means(values: xr.DataArray) -> xr.DataArray:
    """Running means of ten whole years.

    Parameters:
        values: Monthly values on `time` and any other axes.
    Returns:
        The means, with `year` in place of `time`. The value at year Y covers Y - 4 to Y + 5.
    """
    annual = annual_means(values)
    years = annual.transpose(..., "year")
    padded = np.pad(years.values, [(0, 0)] * (years.ndim - 1) + [(4, 5)], constant_values=np.nan)
    total = sum(padded[..., lag : lag + years.shape[-1]] for lag in range(9, -1, -1))
    return years.copy(data=total / 10).transpose(*annual.dims)


def whole_years(values: xr.DataArray, period: str | Period | None, fewest: int) -> xr.DataArray:
    """The `annual_means` of a period's whole years.

    Parameters:
        values: Monthly values on `time` and any other axes.
        period: The years, such as `1979-2022`, or None for all.
        fewest: It is an error if there are fewer whole years than this.
    Returns:
        The means on `year`, without the years that are NaN throughout.
    """
    annual = annual_means(values)
    if period is not None:
        annual = annual.sel(year=slice(*parse_period(period)))
    annual = annual.dropna("year", how="all")
    if annual.sizes["year"] < fewest:
        where = "the data" if period is None else period_text(period)
        raise TempcoreError(f"need {fewest} whole years in {where}, found {annual.sizes['year']}")
    return annual


def period_mean(values: xr.DataArray, period: str | Period) -> xr.DataArray:
    """The mean over a period, every month of which must be present.

    Parameters:
        values: Monthly values on `time` and any other axes.
        period: The years to average, such as `1991-2020`.
    Returns:
        The mean, on the other axes.
    """
    first, last = parse_period(period)
    return whole_years(values, period, last - first + 1).mean("year", skipna=False)


def period_difference(
    values: xr.DataArray, later: str | Period, earlier: str | Period
) -> xr.DataArray:
    """The `period_mean` of one period less that of another.

    Parameters:
        values: Monthly values, with a `time` axis.
        later, earlier: The two periods, such as "2000-2009".
    Returns:
        The difference, without the `time` axis.
    """
    return period_mean(values, later) - period_mean(values, earlier)


def slope(values: xr.DataArray, period: str | Period | None = None) -> xr.DataArray:
    """The least-squares slope of the annual means.

    Parameters:
        values: Monthly values on `time` and any other axes.
        period: The years, such as `1979-2022`; by default all. Two or more must be whole.
    Returns:
        The change per century, on the other axes.
    """
    annual = whole_years(values, period, 2)
    centred = annual.year - annual.year.mean()
    return 100 * (annual * centred).sum("year", skipna=False) / (centred**2).sum()


@dataclass(frozen=True)
class Trend:
    """A linear trend, as `trend` gives it."""

    #: The change per century.
    slope: float
    #: The 95 % half-width that the scatter about the line implies, per century.
    uncertainty: float
    #: The first and the last whole year that were used.
    period: Period
    #: The residuals' correlation from one year to the next, corrected and kept from 0 to 0.99.
    autocorrelation: float


def trend(series: xr.DataArray, period: str | Period | None = None) -> Trend:
    """The trend of a monthly series' whole years, with an error that allows for autocorrelation.

    With a lag-one autocorrelation r in the residuals, n years count as n (1 - r) / (1 + r).
    The sample r is too low by about (2 + 4 r) / n after a line is removed, and is corrected.

    Parameters:
        series: Monthly values on `time`.
        period: The years, such as `1979-2022`; by default all. Three or more must be whole.
    Returns:
        The slope and its uncertainty, per century.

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
