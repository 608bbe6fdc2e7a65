"""The error bars on trial: fresh simulated Earths, and any gridded truths at GHCN's sites."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import berkeley, comparison, provenance, templs
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.comparison.calibration import AREAS, METHODS
from tempcore.comparison.gridded import GriddedEarth, longest_records, read_truth
from tempcore.errors import TempcoreError
from tempcore.plots.comparison import calibration_figure
from tempcore.runtime import cache
from tempcore.runtime.parallel import run_and_keep
from tempcore.simulate import SimulatedEarth, simulate_earth
from tempcore.stations import select_years

# Nothing in the error bars was chosen on these seeds, turns, years or sparse networks.
SIMULATED = {1001: "sparse", 1002: "sparse", 1003: "sparse", 1004: "dense", 1005: "dense"}
SIMULATED_STATIONS = {"sparse": 300, "dense": 1000}
TURNS_AND_STARTS = ((60, 1871), (180, 1911), (300, 1945))
SPARSE_STATIONS, DENSE_DEGREES = 700, 5
# A well-observed region, and a poorly observed one.
REGIONS = {"Europe": "40,60,-10,30", "Africa": "-15,20,10,40"}
NAMES = {"land": "Land", "globe": "Globe"}
SUMMARIES = {"trend": "Trends", "decades": "Decade differences"}
RECIPES = {
    "printed": "The paper as printed",
    "paper": "With Tukey's formula and Student's t",
    "total": "Our total",
}

Case = tuple[str, str, SimulatedEarth | GriddedEarth]


def write(inputs: Inputs, folder: Folder) -> None:
    """Every trial, and the shares that held: by era, by truth and network, and for changes."""
    tables = []
    for number, (truth, network, earth) in enumerate(_cases(inputs, folder)):
        provenance.log.info("  trying %s with a %s network", truth, network)
        key = cache.make_key("interval trials", earth.stations)
        labels = {"case": number, "truth": truth, "network": network}
        for found in run_and_keep(partial(_trials, earth), METHODS, key, executor=inputs.executor):
            tables.append(found.to_dataframe().assign(**labels).set_index(list(labels)))
    trials = pd.concat(tables)
    folder.csv("calibration_trials", trials)
    write_tables(trials.reset_index(), folder)


def write_tables(trials: pd.DataFrame, folder: Folder) -> None:
    """The tables and the figure that sum up the trials."""
    trials = trials.replace({"area": NAMES})
    years = trials[trials.summary == "year"]
    folder.table("calibration_eras", shares(years, ["method", "area"], "era"))
    folder.table("calibration_before", shares(years, ["method", "area"], "era", "paper"))
    folder.table("calibration_recipes", _recipes(trials))
    changes = trials[trials.summary != "year"].replace({"summary": SUMMARIES})
    folder.table("calibration_changes", shares(changes, ["method", "area"], "summary"))
    folder.table("calibration_cases", shares(years, ["method", "area", "truth", "network"], "era"))
    folder.table("calibration_facts", _facts(years))
    folder.figure("calibration", calibration_figure(years))


def _recipes(trials: pd.DataFrame) -> pd.DataFrame:
    """Berkeley's land, the one case that the paper treats, under each recipe for its error bar."""
    land = trials.query("method == 'Berkeley' and area == 'Land'")
    land = land.replace({"summary": {"year": "Years", **SUMMARIES}})
    tables = [
        shares(land.assign(recipe=name), ["recipe", "area"], "summary", width).droplevel("Area")
        for width, name in RECIPES.items()
    ]
    return pd.concat(tables)[["Years", *SUMMARIES.values()]]


def _facts(years: pd.DataFrame) -> pd.DataFrame:
    """What the page says of the table by truth and network."""
    held = comparison.held_shares(years, ["method", "area", "truth", "network", "era"]).held
    facts = {
        "Entries": held.size,
        "Held in every year": (held == 100).sum(),
        "Held in under 90 %": (held.round() < 90).sum(),
        "Lowest share (%)": round(held.min()),
        "Lowest entry": "{}, {}, {}, {}, {}".format(*held.idxmin()),
    }
    ours = years[years.method == "Berkeley"]
    growth = ours.total / np.sqrt(ours.total**2 - ours.homogenisation**2) - 1
    for name, each in growth.groupby(np.where(ours.truth == "simulated", "with", "without")):
        facts[f"Growth {name} steps (%)"] = round(100 * each.mean())
    return pd.DataFrame({"Value": {name: str(fact) for name, fact in facts.items()}})


def shares(
    trials: pd.DataFrame, rows: list[str], column: str, width: str = "total"
) -> pd.DataFrame:
    """The share that held, the number of trials and their spread, as a table of text."""
    held = comparison.held_shares(trials, [*rows, column], width)
    text = held.apply("{0.held:.0f} % of {0.trials:.0f} ({0.spread:.2f})".format, axis=1)
    table = text.unstack(column).reindex(trials.set_index(rows).index.unique())
    return table.rename(columns=str).rename_axis([name.capitalize() for name in rows])


def _trials(
    earth: SimulatedEarth | GriddedEarth, settings: berkeley.Settings | templs.Settings
) -> xr.Dataset:
    return comparison.interval_trials(earth, AREAS | REGIONS, [settings]).to_xarray()


def _cases(inputs: Inputs, folder: Folder) -> Iterator[Case]:
    fields = given_truths(inputs, folder)
    for seed, network in SIMULATED.items():
        earth = simulate_earth(SIMULATED_STATIONS[network], seed)
        folder.uses(f"simulated Earth {seed}, {earth.n_stations} stations", earth.stations)
        yield "simulated", network, earth
    if not fields:
        return
    stations = select_years(folder.uses("sites and gaps", inputs["stations"]), 1850, None)
    dense, count = longest_records(stations, DENSE_DEGREES), stations.sizes["station"]
    for number, (name, field) in enumerate(fields.items()):
        for turn, start in TURNS_AND_STARTS:
            seed = 1000 * number + turn
            chosen = np.sort(np.random.default_rng(seed).permutation(count)[:SPARSE_STATIONS])
            for network, sites in (("sparse", stations.isel(station=chosen)), ("dense", dense)):
                yield name, network, GriddedEarth(field, sites, start, turn, seed=seed)


def given_truths(inputs: Inputs, folder: Folder) -> dict[str, xr.DataArray]:
    """The fields of `--truth`, named by the parts of their files' names that differ."""
    if not (source := inputs.sources.get("truth")):
        return {}
    paths = sorted(Path(source).glob("*.nc")) if Path(source).is_dir() else [Path(source)]
    if not paths:
        raise TempcoreError(f"{source} holds no .nc file to serve as a truth")
    shared = set.intersection(*(set(path.stem.split("_")) for path in paths))
    fields = {}
    for path in paths:
        name = " ".join(part for part in path.stem.split("_") if part not in shared) or path.stem
        fields[name] = read_truth(path)
        about = {"inputs": json.dumps([provenance.describe_file(path)]), "simulated": 1}
        folder.uses(name, xr.Dataset(attrs=about))
    return fields
