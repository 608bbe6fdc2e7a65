"""A temperature result in a few lines."""

import calendar
from contextlib import suppress

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import series
from tempcore.answer import Answer
from tempcore.errors import TempcoreError
from tempcore.extract import ranks
from tempcore.extract.surfaces import has_land_part, land_part
from tempcore.results import surface_of
from tempcore.uncertainty import difference_uncertainty, trend_uncertainty

RECENT_TREND_START = 1979
COMPARED_DECADES = ((2000, 2009), (1950, 1959))
PREINDUSTRIAL = (1850, 1900)
# ERSST starts in 1854, so a record that does stands for the period, under its own years' name.
LATEST_PREINDUSTRIAL_START = 1854


def summarise(result: xr.Dataset) -> list[str]:
    """What was averaged, the latest month, the years that count, the trends and the warming."""
    answer, attrs = Answer(result), result.attrs
    first, last = (str(day)[:7] for day in result.anomaly.dropna("time").time.values[[0, -1]])
    simulated = "SIMULATED DATA. " if attrs.get("simulated") else ""
    element = f"{answer.element}, " if answer.element else ""
    early = (station := answer.first_station or 0) > series.parse_period(attrs["baseline"])[0]
    return [
        f"{simulated}Mean of {element}{attrs['domain']}, {first} to {last}, "
        f"against {attrs['baseline']} ({attrs['method']})",
        *_latest_month(answer),
        answer.rule,
        *[f"Caution: the base period starts before the area's first station ({station})"] * early,
        *_trends(answer),
        *_decades(answer.counted),
        *_warming(result),
        *_land_alone(result),
    ]


def warming_periods(result: xr.Dataset) -> list[tuple[series.Period, series.Period]]:
    """The last whole year and the last ten, each with the years of 1850-1900 to measure it from.

    A pair is left out unless every year of both counts.
    """
    years = Answer(result).years.tolist()
    first = min((year for year in years if year >= PREINDUSTRIAL[0]), default=PREINDUSTRIAL[1])
    if first > LATEST_PREINDUSTRIAL_START:
        return []
    earlier = (first, PREINDUSTRIAL[1])
    return [
        ((start, years[-1]), earlier)
        for start in (years[-1], years[-1] - 9)
        if start > earlier[1]
        and {*range(first, earlier[1] + 1), *range(start, years[-1] + 1)} <= set(years)
    ]


def difference(result: xr.Dataset, later: series.Period, earlier: series.Period) -> str:
    """One period's mean less another's, with its uncertainty if the result has one."""
    value = series.period_difference(result.anomaly, later, earlier)
    error = ""
    if "uncertainty" in result:
        with suppress(TempcoreError):
            total = difference_uncertainty(result, later, earlier).total
            error = f" ± {total:.2f}" if np.isfinite(total) else ""
    return f"{float(value):+.2f}{error} °C"


def _change(
    result: xr.Dataset, later: series.Period, earlier: series.Period, when: str = ""
) -> str:
    text = difference(result, later, earlier) + when
    if "correction" in result:
        added = float(series.period_difference(result.correction, later, earlier))
        text += f" (corrections add {added:+.2f})"
    return text


def record_lines(result: xr.Dataset) -> list[str]:
    """The rank of the latest year or season, and the warmest and coldest of all."""
    if len(table := ranks(result)) < 2:
        return []
    season = series.season_of(result)
    what = "year" if season == series.ALL_YEAR else series.season_name(season)
    latest = table.iloc[int(table.year.argmax())]
    line = (
        f"{latest.year:.0f}: {latest.anomaly:+.2f} °C, the {_rank(int(latest['rank']))} {what} of "
        f"{len(table)} since {table.year.min()}"
    )
    if pd.notna(since := latest.warmest_since) and since < latest.year - 2:
        line += f", and the warmest since {since:.0f}"
    warmest, coldest = (
        ", ".join(f"{row.year} ({row.anomaly:+.2f})" for row in rows.itertuples())
        for rows in (table[:3], table[::-1][:3])
    )
    if "chance" in table:
        warmest += f"; {table.year[0]} is first in {table.chance[0]:.0%} of the ensemble"
    last = result.annual_anomaly.dropna("year")[-1]
    unranked = f"{int(last.year)}: {float(last):+.2f} °C, but that year does not count"
    return [
        *[unranked] * bool(int(last.year) > latest.year),
        line,
        f"Warmest: {warmest}",
        f"Coldest: {coldest}",
    ]


def absolute_level(result: xr.Dataset, name: str) -> list[str]:
    """The mean temperature of the base period's whole years, if the result has one."""
    if not np.isfinite(mean := float(result.get("absolute_mean", np.nan))):
        return []
    level = f"{name} over {result.attrs['baseline']}: {mean:.2f}"
    if "absolute_mean_uncertainty" in result:
        level += f" ± {float(result.absolute_mean_uncertainty):.2f}"
    return [f"{level} °C" + " (all months)" * (series.season_of(result) != series.ALL_YEAR)]


def _latest_month(answer: Answer) -> list[str]:
    """The latest month of the answer's season, with its change, its stations and its rank."""
    result = answer.result
    values, months = result.anomaly.values, result.time.dt.month.values
    i = int(np.flatnonzero(np.isfinite(values) & (series.year_of(result) > 0))[-1])
    name = calendar.month_name[months[i]]
    when = f"{name} {result.time.dt.year.values[i]}"
    line = f"{when}: {values[i]:+.3f}"
    if "uncertainty" in result and np.isfinite(error := result.uncertainty.values[i]):
        line += f" ± {error:.3f}"
    line += " °C"
    if i > 0 and np.isfinite(change := values[i] - values[i - 1]):
        line += f", {'down' if change < 0 else 'up'} {abs(change):.3f}"
        line += f" from {calendar.month_name[months[i - 1]]}"
    peers = values[(months == months[i]) & answer.months]
    if answer.months[i] and peers.size > 1:
        line += f"; the {_rank(1 + int((peers > values[i]).sum()))} {name} of {peers.size}"
    lines = [line]
    if answer.stations is not None and surface_of(result) != "ocean":
        count = int(answer.stations[i])
        lines.append(
            f"{count:,} station{'s' * (count > 1)} in the area reported in {when}"
            if count
            else f"No station in the area reported in {when}, so its value rests on data elsewhere"
        )
    if (flagged := np.flatnonzero(answer.provisional & (series.year_of(result) > 0))).size:
        last = flagged[-1]
        lines.append(
            f"Caution: {calendar.month_name[months[last]]} {result.time.dt.year.values[last]} has "
            f"{answer.shortfall(last) or 'too few reports to trust'}. Provisional, and not ranked: "
            + series.span_of(result.time.values[flagged])
        )
    return lines


def ordinal(place: int) -> str:
    """A place in a ranking, in words.

    >>> [ordinal(place) for place in (1, 2, 12, 23, 111)]
    ['1st', '2nd', '12th', '23rd', '111th']
    """
    ending = "th" if 10 < place % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"{place}{ending}"


def _rank(place: int) -> str:
    return "warmest" if place == 1 else f"{ordinal(place)} warmest"


def _season(result: xr.Dataset) -> str:
    season = series.season_of(result)
    return "" if season == series.ALL_YEAR else f", {series.season_name(season)}"


def _trends(answer: Answer) -> list[str]:
    result, years = answer.counted, answer.years
    if years.size < 3:
        return ["No trend: it needs three years that count"]
    periods = [(int(years[0]), int(years[-1]))]
    if years[0] <= RECENT_TREND_START - 20 and (years >= RECENT_TREND_START).sum() >= 20:
        periods.append((RECENT_TREND_START, int(years[-1])))
    lines = []
    for period in periods:
        trend = series.trend(result.anomaly, period)
        line = "Trend {}-{}{}: ".format(*trend.period, _season(result))
        line += (
            f"{trend.slope:+.2f} ± {trend.uncertainty:.2f} °C per century (95 %, from the scatter"
        )
        if "uncertainty" in result:
            with suppress(TempcoreError):
                measured = trend_uncertainty(result, trend.period).total
                line += f"; ± {measured:.2f} from the data's errors" * bool(np.isfinite(measured))
        if "correction" in result:
            added = series.slope(result.correction.where(result.anomaly.notnull()), trend.period)
            line += f"; corrections add {float(added):+.2f}"
        lines.append(line + ")")
    if result.attrs.get("scalpel") and "correction" not in result:
        lines.append("How much the corrections add is known only from a new fit with uncertainties")
    return lines


def _decades(result: xr.Dataset) -> list[str]:
    try:
        return [f"The 2000s minus the 1950s{_season(result)}: {_change(result, *COMPARED_DECADES)}"]
    except TempcoreError:
        return []


def _warming(result: xr.Dataset) -> list[str]:
    if pairs := warming_periods(result):
        amounts = [
            _change(result, later, earlier, f" in {'-'.join(map(str, dict.fromkeys(later)))}")
            for later, earlier in pairs
        ]
        return [
            "Above the mean of {}-{}{}: ".format(*pairs[0][1], _season(result)) + ", ".join(amounts)
        ]
    # Only a global mean is expected to give the figure.
    if result.attrs["domain"].startswith("global"):
        return [
            "No warming since 1850-1900 is given: all of 1854-1900 must count, and a later year"
        ]
    return []


def _land_alone(result: xr.Dataset) -> list[str]:
    if not has_land_part(result):
        return []
    heading, *lines = summarise(land_part(result))
    return [heading, *(f"  {line}" for line in lines)]
