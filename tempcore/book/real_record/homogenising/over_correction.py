"""Whether the scalpel adds too much warming: four tests, each with another kind of evidence."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import berkeley, series
from tempcore.book.real_record.curves import FIRST_YEAR, RMS, compare
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.homogenising.countries import COUNTRIES, stations_of
from tempcore.book.real_record.homogenising.truths import FIRST_SEED, quick_fit
from tempcore.book.real_record.inputs import Inputs
from tempcore.comparison.breaks import LIKE_GHCN, REPAIRED
from tempcore.comparison.gridded import longest_records
from tempcore.homogenise import break_table, homogenise
from tempcore.homogenise.scores import annual_trend
from tempcore.homogenise.search import LARGEST_TYPICAL_STEP
from tempcore.provenance import log, quiet
from tempcore.simulate import Faults, simulate_earth
from tempcore.simulate.faults import draw_faults
from tempcore.simulate.regional import simulate_network
from tempcore.stations import select_years

STRICT_THRESHOLD = 8.5
LEANS = {"Steps that do not lean": 0.0, "Steps that lean by −0.04 °C": -0.04}
TRIAL_YEARS, TRIAL_DEGREES, TRIAL_SEEDS = (1880, 2024), 1, 3
# The Climate Reference Network names a station by its distance and bearing from a town.
REFERENCE_NAME = r"\d[ _][NSEW]{1,3}$"
REFERENCE_OPENED, REFERENCE_YEARS, REFERENCE_MONTHS = 2001, (2006, 2025), 150
ERA_YEARS = 20


def write(inputs: Inputs, folder: Folder) -> None:
    """The tables of the page on over-correction."""
    land = _against_berkeley(inputs, folder)
    folder.table("over_correction_land", land, {RMS: ".3f"})
    with quiet(log.name):
        folder.table("over_correction_trial", trial(inputs["stations"]), "+.3f")
        raw, adjusted = (stations_of(inputs[k], "Contiguous US") for k in ("stations", "adjusted"))
        signed = {"Trend less the reference's": "+.2f", "Stations": ".0f"}
        folder.table("over_correction_reference", _against_reference(raw, adjusted), signed)
        signed = {"Steps": ",.0f", "Mean step": "+.2f", "Per century of age": "+.2f"}
        folder.table("over_correction_ages", _ages(inputs["stations"]), signed)


def _against_berkeley(inputs: Inputs, folder: Folder) -> pd.DataFrame:
    """The land's distance from Berkeley Earth's, under each treatment of the steps."""
    simple = berkeley.Settings(step_search="simple")
    strict = berkeley.Settings(step_threshold=STRICT_THRESHOLD)
    fits = {
        "No scalpel": inputs.plain_land("stations", scalpel=False),
        "Simple scalpel": inputs.plain_land("stations", scalpel=True, settings=simple),
        "Strict scalpel": inputs.plain_land("stations", scalpel=True, settings=strict),
        "NOAA's adjusted, no scalpel": inputs.plain_land("adjusted", scalpel=False),
        "Scalpel": inputs.land(),
    }
    ours = {label: folder.uses(label, fit).anomaly for label, fit in fits.items()}
    theirs = folder.uses("Berkeley Earth", inputs["published"]["berkeley_land"]).anomaly
    theirs = series.anomalies(theirs)
    table = compare(theirs, ours).rename(index={"tempcore": "Berkeley Earth"})
    return table.iloc[:, :2]


def trial(stations: xr.Dataset) -> pd.DataFrame:
    """The error of the land's trend on simulated Earths with a real network's sites and gaps."""
    sites = longest_records(select_years(stations, *TRIAL_YEARS), TRIAL_DEGREES)
    years = sites.time.dt.year.values[[0, -1]].tolist()

    def trend(values: np.ndarray, search: str | None, **settings: Any) -> float:
        readings = sites.value.copy(data=values.astype(np.float32)).where(sites.value.notnull())
        network = sites.assign(value=readings).assign_attrs(simulated=1)
        fit = quick_fit(network, search, cell_degrees=5, **settings)
        return float(series.slope(fit.anomaly, (FIRST_YEAR, years[1])))

    rows = {}
    for seed in range(FIRST_SEED, FIRST_SEED + TRIAL_SEEDS):
        earth = simulate_earth(10, seed, *years)
        sound = earth.anomaly_at(sites.lat, sites.lon).sel(time=sites.time).values
        planted = {
            label: draw_faults(
                np.random.default_rng(seed), Faults(**LIKE_GHCN, step_mean=lean), sound.shape
            )
            for label, lean in LEANS.items()
        }
        sound = sound + next(iter(planted.values()))["noise"]
        ideal = trend(sound, None)
        for label, errors in planted.items():
            faulty = sound + errors["step"]
            rows[label, seed] = {
                "Uncut": trend(faulty, None) - ideal,
                "Strict scalpel": trend(faulty, "pairwise", step_threshold=STRICT_THRESHOLD)
                - ideal,
                "Scalpel": trend(faulty, "pairwise") - ideal,
            }
    order = sorted(rows, key=lambda key: -LEANS[key[0]])
    named = {f"{k[0]}, Earth {k[1] - FIRST_SEED + 1} (simulated)": rows[k] for k in order}
    return pd.DataFrame.from_dict(named, orient="index")


def reference_stations(stations: xr.Dataset) -> np.ndarray:
    """Which are long records of the US Climate Reference Network, by id, name and first year."""
    present = stations.value.notnull().values
    named = pd.Series(stations["name"].values).str.strip().str.contains(REFERENCE_NAME).to_numpy()
    opened = stations.time.dt.year.values[present.argmax(axis=1)]
    federal = stations.station.values.astype("U3") == "USW"
    return federal & named & (opened >= REFERENCE_OPENED) & (present.sum(axis=1) > REFERENCE_MONTHS)


def _against_reference(raw: xr.Dataset, adjusted: xr.Dataset) -> pd.DataFrame:
    """The trend of the other stations' field at the reference stations, less those ones' own."""
    reference = raw.isel(station=reference_stations(raw))
    where = {"lat": reference.lat, "lon": reference.lon}
    rows = {}
    for label, stations, search in (
        ("Raw", raw, None),
        ("NOAA's adjusted", adjusted, None),
        ("Scalpel", raw, "pairwise"),
    ):
        others = stations.drop_sel(station=reference.station.values, errors="ignore")
        fit = quick_fit(others, search, field=True, cell_degrees=1)
        gap = fit.field.reset_coords(drop=True).sel(where, method="nearest") - reference.value
        gap = gap.sel(time=slice(*map(str, REFERENCE_YEARS))).dropna("station", how="all")
        gap = gap.groupby("time.month") - gap.groupby("time.month").mean()
        trends = gap.groupby("time.year").mean().transpose("year", ...).to_pandas()
        trends = trends.apply(annual_trend)
        rows[label] = {
            "Stations": trends.size,
            "Trend less the reference's": trends.mean(),
            "Standard error": trends.sem(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _ages(stations: xr.Dataset) -> pd.DataFrame:
    networks = {country: stations_of(stations, country) for country in COUNTRIES}
    for label, faults in {
        "Leaning steps": {"step_mean": -0.06},
        "Repaired drift": REPAIRED,
    }.items():
        simulated = simulate_network(1000, FIRST_SEED, 1901, 2020, 60, **LIKE_GHCN | faults)
        networks[f"{label} (simulated)"] = simulated
    rows = {label: size_by_age(homogenise(network)) for label, network in networks.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def size_by_age(corrected: xr.Dataset) -> dict[str, float]:
    """How a step's size depends on the centuries since its station's last break, era by era."""
    breaks = break_table(corrected).query("cause != 'drift'")
    months = pd.Series(breaks.date.to_numpy("datetime64[M]").astype(int), breaks.index)
    first = corrected.time.values[corrected.value.notnull().argmax("time")]
    opened = pd.Series(first.astype("datetime64[M]").astype(int), corrected.station.values)
    age = (
        months - months.groupby(breaks.station).shift().fillna(breaks.station.map(opened))
    ) / 1200
    found = breaks.cause == "step"
    size = breaks["size"].clip(-LARGEST_TYPICAL_STEP, LARGEST_TYPICAL_STEP)
    steps = pd.DataFrame({"size": size, "age": age})[found]
    y, x = (steps - steps.groupby(months[found] // (12 * ERA_YEARS)).transform("mean")).values.T
    slope = x @ y / (x @ x)
    return {
        "Steps": len(steps),
        "Mean step": steps["size"].mean(),
        "Per century of age": slope,
        "Standard error": np.std(y - slope * x) / np.sqrt(x @ x),
    }
