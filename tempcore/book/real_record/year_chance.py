"""The report's chance of a warmest year, tried on every year since 1950."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tempcore import templs
from tempcore.book.chapter import cached
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.extract import extract
from tempcore.plots import style
from tempcore.report import hindcast, year_outlook
from tempcore.report.outlook import by_year
from tempcore.templs import least_squares
from tempcore.templs.fitting import fit_network
from tempcore.templs.network import choose_domains, usable_network

CONTINENTS = ("Africa", "Asia", "Europe", "North America", "Oceania", "South America")
EDGES = (0, 1, 10, 30, 70, 90, 100)
FIRST_FITTED, FIRST_TRIED = 1880, 1950


def write(inputs: Inputs, folder: Folder) -> None:
    """The trials' reliability and skill, for the globe, the land and the continents."""
    stations, sst = inputs["stations"], folder.uses("sea", inputs["sst"])
    land = folder.uses("land", cached(templs.fit, stations, start=FIRST_FITTED))
    parts = (hindcast(extract(land, region=name), FIRST_TRIED) for name in CONTINENTS)
    areas = {
        "Globe": refitted_trials(usable_network(stations, sst, FIRST_FITTED, None), FIRST_TRIED),
        "Land": refitted_trials(usable_network(stations, None, FIRST_FITTED, None), FIRST_TRIED),
        "Continents": pd.concat(parts),
    }
    folder.table("year_chance_bins", reliability(areas))
    folder.table("year_chance_scores", scores(areas), {"Inside the 95 % interval (%)": ".0f"})
    folder.figure("year_chance", trials_figure(areas["Globe"]))


def refitted_trials(network: xr.Dataset, start: int) -> pd.DataFrame:
    """As `hindcast`, but TempLS's offsets too are fitted to no later month than each trial's.

    A month's weights need no other month, and the calendar months share no unknown. So the series
    as of May is January to May of a fit to this year's end, and the rest of one to last year's.
    """
    settings, years = templs.Settings(), network.time.dt.year.values
    fit = fit_network(network, choose_domains(network, None, None), "fem", settings, True, False)

    def as_of(year: int) -> pd.DataFrame:
        stop = np.searchsorted(years, year, "right")
        values, weights = fit.anomalies[:stop].copy(), fit.weights[:stop]
        offsets = least_squares.fit_offsets(values, weights, years[:stop], settings)
        for first in range(12):
            values[first::12] -= offsets[first]
        level = least_squares.integrate(values, weights)
        table = by_year(xr.DataArray(level, {"time": network.time[:stop]}))
        return table - table.loc[start - 30 : start - 1].mean()

    rows, before = [], as_of(start - 1)
    for year in range(start, years[-1] + int(network.time.dt.month[-1] == 12)):
        now = as_of(year)
        means = now.mean(axis=1, skipna=False)
        outcome = {"actual": means[year], "warmest": means[year] >= means.max()}
        for month in range(1, 12):
            earlier = np.hstack([now.values[:-1, :month], before.values[:, month:]])
            if outlook := year_outlook(earlier, now.values[-1, :month]):
                rows.append({"year": year, "month": month, **asdict(outlook), **outcome})
        before = now
    return pd.DataFrame(rows)


def reliability(areas: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """For each range of chances, the records that they promised and those that came."""
    names = [f"{low} to {high} %" for low, high in zip(EDGES, EDGES[1:], strict=False)]
    columns = {}
    for area, trials in areas.items():
        ranges = pd.cut(100 * trials.chance, EDGES, labels=names, include_lowest=True)
        columns[area] = {
            name: f"{each.warmest.sum()} ({each.chance.sum():.0f}) of {len(each):,}"
            for name, each in trials.groupby(ranges.values, observed=False)
        }
    return pd.DataFrame(columns).rename_axis("Chance given")


def scores(areas: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """How often the interval held, and Brier's skill against always giving the records' rate."""
    rows = {}
    for area, trials in areas.items():
        missed, usual = (trials.chance - trials.warmest) ** 2, trials.warmest.var(ddof=0)
        held = abs(trials.actual - trials.expected) <= trials.uncertainty
        rows[area] = {
            "Years": f"{trials.year.min()}–{trials.year.max()}",
            "Records": int(trials.warmest[trials.month == 1].sum()),
            "Inside the 95 % interval (%)": 100 * held.mean(),
        } | {
            f"Skill in {name}": 1 - missed[trials.month == month].mean() / usual
            for name, month in (("January", 1), ("May", 5), ("September", 9))
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Area")


@style.styled
def trials_figure(trials: pd.DataFrame) -> Figure:
    """The chance given in each month of each year, with a mark over the years that set a record."""
    chances = 100 * trials.pivot(index="month", columns="year", values="chance")
    figure, ax = style.new_figure(height=3.2)
    mesh = ax.pcolormesh(chances.columns, chances.index, chances, cmap="Oranges", vmin=0, vmax=100)
    records = np.unique(trials.year[trials.warmest])
    ax.plot(records, np.full(records.size, 12.1), "v", color=style.INK, label="set a record")
    ax.set(xlabel="Year", ylabel="Months known", ylim=(0.5, 12.7), yticks=range(1, 12, 2))
    ax.set_title("Global land and ocean: TempLS on GHCN v4 and ERSST v5")
    ax.grid(False)
    figure.colorbar(mesh, label="Chance of the warmest year (%)", pad=0.02)
    figure.legend(loc="outside lower right")
    return figure
