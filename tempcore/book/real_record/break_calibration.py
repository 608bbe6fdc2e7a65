"""The error bars on trial at GHCN's sites, where the stations have faults that lean one way."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import provenance
from tempcore.book.real_record.calibration import given_truths, shares
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.comparison import breaks
from tempcore.comparison.gridded import GriddedEarth
from tempcore.runtime import cache
from tempcore.runtime.parallel import run_and_keep
from tempcore.simulate import simulate_earth
from tempcore.stations import select_years

YEARS = (1850, 2009)
# The doubted share was chosen on other seeds, and on no model's weather.
FIRST_SEED, TURNS = 2000, (30, 150, 270)
# In each case, one country in so many has a changeover of its own.
CHANGING_ONE_IN = 4
SUMMARIES = {"warming": "The land's warming", "trend": "Countries' trends"}


def write(inputs: Inputs, folder: Folder) -> None:
    """Every trial, and the shares that held with the corrections' term and without."""
    stations = folder.uses("sites and gaps", inputs["stations"])
    network = breaks.early_network(select_years(stations, *YEARS))
    countries = breaks.observed_countries(network, YEARS[1] - breaks.CENTURY + 1)
    tables = []
    for number, (weather, field, turn) in enumerate(_weathers(inputs, folder)):
        changing = tuple(countries[number % CHANGING_ONE_IN :: CHANGING_ONE_IN])
        for seed, (kind, faults) in enumerate(breaks.FAULTS.items(), FIRST_SEED + 10 * number):
            provenance.log.info("  trying %s with %s", weather, kind.lower())
            earth = GriddedEarth(field, network, YEARS[0], turn, 0, seed, faults, changing)
            key = cache.make_key("break trials", earth.stations)
            job = partial(_trials, earth)
            found = run_and_keep(job, [countries], key, executor=inputs.executor)[0].to_dataframe()
            changed = found.area.isin(changing) & bool(faults.changeover_share)
            labels = {"seed": seed, "weather": weather, "faults": kind, "changed": 1 * changed}
            tables.append(found.assign(**labels).set_index(list(labels)))
    trials = pd.concat(tables)
    folder.csv("break_trials", trials)
    write_tables(trials.reset_index(), folder)


def write_tables(trials: pd.DataFrame, folder: Folder) -> None:
    """The shares that held, by kind of fault and over all that have breaks."""
    trials = trials.replace({"summary": SUMMARIES}).assign(
        faults=trials.faults + np.where(trials.changed, ": the countries that have it", ""),
        without=np.sqrt(trials.total**2 - trials.homogenisation**2),
    )
    trials.loc[trials.faults == "A changeover", "faults"] = "A changeover: elsewhere"
    broken = trials[trials.faults != "No breaks"].assign(faults="All with breaks")
    trials = pd.concat([trials, broken])
    parts = {
        "": shares(trials, ["faults"], "summary"),
        ", without the term": shares(trials, ["faults"], "summary", "without"),
    }
    table = {name + end: part[name] for name in SUMMARIES.values() for end, part in parts.items()}
    folder.table("break_shares", pd.DataFrame(table))
    growth = 100 * (trials.total / trials.without - 1)
    growth = growth.groupby([trials.faults.values, trials.summary.values], sort=False).mean()
    folder.table("break_growth", growth.unstack().loc[["No breaks", "All with breaks"]], ".0f")


def _trials(earth: GriddedEarth, countries: list[str]) -> xr.Dataset:
    return breaks.break_trials(earth, countries).to_xarray()


def _weathers(inputs: Inputs, folder: Folder) -> Iterator[tuple[str, xr.DataArray, float]]:
    """Our own weather, then any given fields joined end to end, with the coolest first."""
    yield "simulated", simulate_earth(10, FIRST_SEED, *YEARS).true_field(5), 0
    months = 12 * (YEARS[1] - YEARS[0] + 1)
    if fields := sorted(
        given_truths(inputs, folder).values(), key=lambda field: float(field.mean())
    ):
        joined = xr.concat([each.drop_vars("time", errors="ignore") for each in fields], "time")
        if joined.sizes["time"] >= months:
            yield from (("model", joined.isel(time=slice(-months, None)), turn) for turn in TURNS)
        else:
            provenance.log.warning(
                "the truths have under %d months in all, so are not used", months
            )
