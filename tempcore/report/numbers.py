"""Every number of a month's report. Later months play no part in its ranks or its outlook."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tempcore import fields, mapping, provenance, series
from tempcore.answer import Answer
from tempcore.errors import TempcoreError
from tempcore.extract import extract
from tempcore.extract.answers import Source, opened
from tempcore.extract.own_stations import own_rows
from tempcore.extract.surfaces import has_land_part
from tempcore.report.outlook import by_year, year_outlook
from tempcore.results import surface_of
from tempcore.sphere.domain import Surface
from tempcore.sphere.regions import Region, parse_region
from tempcore.uncertainty.intervals import half_widths
from tempcore.version import __version__

REPORT_FORMAT = 1
# Anomalies that agree in all the decimals kept are tied. In all those shown, they are "level".
SHOWN_DECIMALS, KEPT_DECIMALS = 3, 6
WARMEST_YEARS = 5
STANDING = (
    *("anomaly", "uncertainty", "rank", "rank_of", "rank_best", "rank_worst"),
    *("first_year", "last_year", "tied_with", "level_with", "warmest_since", "coolest_since"),
    *("record", "record_year"),
)

Numbers = dict[str, Any]


@dataclass(frozen=True)
class Report:
    """A month's report, as `monthly_report` gives it."""

    #: What `report.json` holds. A number that cannot be given is None.
    numbers: Numbers
    #: The extract that the numbers come from.
    result: xr.Dataset
    #: The region that was asked for, if any.
    region: Region | None
    #: The month's anomalies on `(lat, lon)`, or None if there is no map of it.
    map: xr.DataArray | None
    #: The stations of this month and the twelve before, and whether each `reported` in this one.
    #: It is None for the ocean, and if the result does not say.
    stations: xr.Dataset | None


def monthly_report(
    result: Source,
    *,
    region: str | Path | Region | None = None,
    month: str | None = None,
    published: Mapping[str, xr.Dataset] | None = None,
    surface: Surface | None = None,
    baseline: str | series.Period | None = None,
) -> Report:
    """How warm a month was, with the last season, the year so far and the year's outlook.

    Ranks are among the years up to that month, and keep to the months that count, as `Answer` says.

    Parameters:
        result: A result of either method, or its file or folder.
        region, surface, baseline: As for `extract`.
        month: Such as `2022-05`; by default the latest that the area has.
        published: Other groups' series, as from `read_published`.
    Returns:
        The report, for `report_text` or `write_report`.

    >>> from tempcore import templs
    >>> from tempcore.simulate import simulate_earth
    >>> stations = simulate_earth(200, start=1981, end=1990).stations
    >>> result = templs.fit(stations, method="grid", field=False, stored_weights=False)
    >>> numbers = monthly_report(result, month="1988-05").numbers
    >>> numbers["month"], numbers["rank_of"], numbers["season_name"]
    ('1988-05', 8, 'March to May 1988')
    """
    wanted = None if month is None else parse_month(month)
    area = None if region is None else parse_region(region)
    with opened(result) as stored:
        # The globe of a global result is that result, whose errors need not be summed again.
        if area and area.inside.all() and area.has_sea and stored.domain.startswith("global "):
            area = None
        found = extract(stored, region=area, surface=surface, baseline=baseline)
        with_sea = has_land_part(stored) and surface_of(found) != "land"
        land = _months_known(stored.land_anomaly) if with_sea else np.empty(0, "datetime64[M]")
    # A report is of calendar months and years, whatever season an extract was made for.
    answer = Answer(found := found.drop_vars("season", errors="ignore"))
    step = _step_of(answer, wanted, land)
    when = found.time.values[step].astype("datetime64[M]")
    try:
        field, no_map = fields.period_map(found, str(when)), None
    except TempcoreError as error:
        field, no_map = None, str(error)
    later_land = land.size and land[-1] > when == _months_known(found.anomaly)[-1]
    numbers = {
        **_about(answer),
        **_month(answer, step),
        **_season(answer, step),
        **_year(answer, step),
        **_published(answer, when, published),
        "land_until": str(land[-1]) if later_land else None,
        "no_map": no_map,
        "notices": provenance.notices(found),
    }
    return Report(_plain(numbers), found, area, field, _stations(found, step, area))


def parse_month(month: str) -> np.datetime64:
    """The month that a text such as `2022-05` names."""
    if not (match := re.fullmatch(r"\s*([0-9]{4})-(0?[1-9]|1[0-2])\s*", str(month))):
        raise TempcoreError(f"cannot read the month {month!r}: write it like 2022-05")
    return np.datetime64(f"{match[1]}-{int(match[2]):02}")


def standing(answer: Answer, last: int, length: int = 1) -> Numbers:
    """The mean of the `length` months that end at the step `last`, beside earlier years' means.

    It is ranked if all its months count, and so do those of an earlier year. `warmest_since` is the
    last year that was at least as warm, provided that none since then is missing.
    """
    result = answer.result
    found: Numbers = dict.fromkeys(STANDING)
    runs = np.arange(last, length - 2, -12)[::-1, None] - np.arange(length)
    means = result.anomaly.values[runs].mean(axis=1, dtype=float)
    if not means.size or np.isnan(means[-1]):
        return found
    found.update(anomaly=means[-1], uncertainty=_uncertainty(result, runs[-1], 1 / length))
    counts = answer.months[runs].all(axis=1)
    if not counts[-1] or counts.sum() < 2:
        return found
    runs, means = runs[counts], means[counts]
    years = result.time.dt.year.values[runs[:, 0]]
    kept = _plain(means)
    shown = np.array([round(mean, SHOWN_DECIMALS) for mean in kept])
    above, year, best = np.subtract(kept[:-1], kept[-1]), years[-1], np.argmax(kept[:-1])
    found.update(level_with=years[:-1][(shown[:-1] == shown[-1]) & (above != 0)])
    found.update(
        rank=1 + (above > 0).sum(), rank_of=years.size, first_year=years[0], last_year=year
    )
    found.update(tied_with=years[:-1][above == 0], record=means[best], record_year=years[best])
    unbroken = (year - years == np.arange(years.size)[::-1])[:-1]
    for name, matches in (("warmest_since", above >= 0), ("coolest_since", above <= 0)):
        found[name] = max(years[:-1][matches & unbroken], default=None)
    if "ensemble" in result:
        members = result.ensemble.transpose(..., "time").values[:, runs].mean(axis=2)
        ranks = 1 + (members > members[:, -1:]).sum(axis=1)
        low, high = np.quantile(ranks, [0.025, 0.975], method="nearest")
        if np.isfinite(members[:, -1]).all():
            found.update(rank_best=min(low, found["rank"]), rank_worst=max(high, found["rank"]))
    return found


def _uncertainty(result: xr.Dataset, steps: np.ndarray, weights: Any) -> float | None:
    """The 95 % half-width of a weighted sum of months."""
    if "uncertainty" not in result:
        return None
    if steps.size == 1:
        return result.uncertainty.values[steps[0]]
    each = xr.DataArray(np.broadcast_to(weights, steps.shape), dims="time")

    def summary(values: xr.DataArray) -> xr.DataArray:
        return (values.isel(time=steps) * each).sum("time", skipna=False)

    return float(half_widths(result, summary, float((each**2).sum()))["total"])


def _months_known(monthly: xr.DataArray) -> np.ndarray:
    return monthly.time.values[np.isfinite(monthly.values)].astype("datetime64[M]")


def _step_of(answer: Answer, month: np.datetime64 | None, land: np.ndarray) -> int:
    """The month's place on the time axis. `land` holds the months that the land alone has."""
    result = answer.result
    known = _months_known(result.anomaly)
    if month is not None and month not in known:
        why = "has a gap there, and runs" if known[0] < month < known[-1] else "runs"
        raise TempcoreError(
            f"this result has no value for {month}: its mean of {result.attrs['domain']} {why} "
            f"from {series.span_of(known)}"
            + ". The land alone has that month: give --surface land"
            * (month in land)
        )
    axis = result.time.values.astype("datetime64[M]")
    return int(np.searchsorted(axis, known[-1] if month is None else month))


def _about(answer: Answer) -> Numbers:
    about = answer.result.attrs
    return {
        "format": REPORT_FORMAT,
        "tempcore_version": __version__,
        "area": answer.title,
        "surface": surface_of(answer.result),
        "caption": answer.caption,
        "baseline": about["baseline"],
        "simulated": bool(about.get("simulated")),
        "converged": bool(about.get("converged", 1)),
        "rule": answer.rule,
    }


def _month(answer: Answer, step: int) -> Numbers:
    result, values = answer.result, answer.result.anomaly.values
    month = result.time.values[step].astype("datetime64[M]")
    before = values[step - 1] if step else np.nan
    pair = np.array([step, step - 1])
    same = np.arange(step % 12, step + 1, 12)
    same = same[answer.months[same]]
    return {
        "month": str(month),
        "month_name": _name(month),
        **standing(answer, step),
        "previous_anomaly": before,
        "change": values[step] - before,
        "change_uncertainty": _uncertainty(result, pair, [1, -1]) if np.isfinite(before) else None,
        "correction": result.correction.values[step] if "correction" in result else None,
        "n_stations": None if answer.stations is None else answer.stations[step],
        "constrained_share": answer.constrained[step],
        "provisional": answer.provisional[step],
        "counts": answer.months[step],
        "shortfall": answer.shortfall(step) or None,
        "history": {"year": result.time.dt.year.values[same], "anomaly": values[same]},
    }


def _prefixed(name: str, numbers: Numbers) -> Numbers:
    return {name if key == "anomaly" else f"{name}_{key}": each for key, each in numbers.items()}


def _season(answer: Answer, step: int) -> Numbers:
    """The last to have ended of December to February, March to May, and so on."""
    since = (int(answer.result.time.dt.month[step]) + 1) % 3
    last = answer.result.time.values[step].astype("datetime64[M]") - since
    return _prefixed("season", {"name": _name(last, 3), **standing(answer, step - since, 3)})


def _year(answer: Answer, step: int) -> Numbers:
    time = answer.result.time[step]
    year, month = int(time.dt.year), int(time.dt.month)
    table = by_year(answer.counted.anomaly)
    earlier, so_far = table.loc[: year - 1], table.loc[year].to_numpy()[:month]
    outlook = year_outlook(earlier.to_numpy(), so_far)
    to_date = standing(answer, step, month)
    chance = outlook and outlook.chance
    if month == 12 and to_date["rank"]:  # a finished year needs no regression
        chance = float(to_date["rank"] == 1)
    running = earlier.dropna().cumsum(axis=1) / np.array(series.ALL_YEAR)
    own = by_year(answer.result.anomaly).loc[year].to_numpy()[:month]
    return {
        "year": year,
        **_prefixed("year_to_date", {"name": _name(time.values, month), **to_date}),
        "running_mean": own.cumsum() / np.arange(1, month + 1),
        "expected_year": outlook and outlook.expected,
        "expected_year_uncertainty": outlook and outlook.uncertainty,
        "chance_warmest_year": chance,
        "warmest_years": [
            {"year": each, "anomaly": row[12], "to_date": row[month], "running_mean": row.values}
            for each, row in running.nlargest(WARMEST_YEARS, 12).iterrows()
        ],
    }


def _name(last: Any, length: int = 1) -> str:
    """
    >>> _name("2022-05"), _name("2022-05", 3), _name("2022-02", 3)
    ('May 2022', 'March to May 2022', 'December 2021 to February 2022')
    """
    months = np.asarray(last, "datetime64[M]").astype(int) - np.array([length - 1, 0])
    first, end = (f"{series.FULL_MONTH_NAMES[x % 12]} {1970 + x // 12}" for x in months)
    return end if length == 1 else f"{first.removesuffix(end[-5:])} to {end}"


def _published(
    answer: Answer, month: np.datetime64, published: Mapping[str, xr.Dataset] | None
) -> Numbers:
    """Other groups' values of the same area on our base period, or why one cannot be given."""
    if published is None:
        return {"published": None}
    about, rows = answer.result.attrs, []
    first, last = series.parse_period(about["baseline"])
    base = np.array([f"{year}{str(month)[4:]}" for year in range(first, last + 1)], "datetime64[M]")
    for each in published.values():
        if answer.element or about["domain"] != f"global {each.attrs['surface']}":
            continue
        values = each.anomaly.reindex(time=np.unique([*base, month]).astype(each.time.dtype))
        anomaly, missing = None, None
        if month not in (known := _months_known(each.anomaly)):
            missing = f"has only {series.span_of(known)}"
        elif values.isnull().any():
            missing = "does not cover the base period"
        else:
            anomaly = float(series.anomalies(values, (first, last)).sel(time=month))
        rows.append({"name": each.attrs["label"], "anomaly": anomaly, "missing": missing})
    return {"published": rows}


def _stations(result: xr.Dataset, step: int, region: Region | None) -> xr.Dataset | None:
    if "reporting" not in result or surface_of(result) == "ocean":
        return None
    rows = own_rows(result, region) if region else np.arange(result.sizes["station"])
    flags = mapping.reporting(result, rows)[:, max(step - 12, 0) : step + 1]
    places = {name: ("station", result[f"station_{name}"].values[rows]) for name in ("lat", "lon")}
    stations = xr.Dataset({"reported": ("station", flags[:, -1])}, places)
    return stations.isel(station=flags.any(axis=1))


def _plain(value: Any) -> Any:
    """The same in JSON's own types, which have no NaN."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return round(value, KEPT_DECIMALS) if np.isfinite(value) else None
    return value
