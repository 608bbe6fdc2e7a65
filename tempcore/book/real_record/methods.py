"""The methods judged: on real networks, over long records, and on withheld stations."""

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import berkeley, comparison
from tempcore.book.chapter import cached
from tempcore.book.real_record.calibration import given_truths
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.comparison.gridded import longest_records
from tempcore.plots import comparison as plots
from tempcore.simulate import simulate_earth
from tempcore.stations import select_years

METHODS = (*comparison.METHODS, "unweighted")
FIRST_YEAR, LAST_YEAR = 1921, 2020
# The long trials keep the longest record in each box of this size.
LONG_DEGREES = 4
LONG_SEEDS = tuple(range(6))
TURNS_OF_A_MODEL = 3


def write_comparison(inputs: Inputs, folder: Folder) -> None:
    """The trials of the chapter that compares the methods, with the real networks and records."""
    stations = folder.uses("stations", inputs["stations"])
    write_ranking(stations, folder)
    write_long_trials(long_trials(stations, given_truths(inputs, folder)), folder)
    _write_d_max(inputs, folder)


def write_ranking(stations: xr.Dataset, folder: Folder) -> None:
    """Every method on fifteen years of known truths, and at withheld stations."""
    errors = cached(
        comparison.known_truth_errors,
        stations,
        span=15,
        degrees=4,
        thin_degrees=2,
        methods=METHODS,
        records=["faulty"],
    )
    folder.figure("real_networks", plots.network_figure(errors))
    withheld = cached(comparison.withheld_errors, stations, start=2011, end=2020, methods=METHODS)
    folder.figure("withheld", plots.withheld_figure(withheld))
    scores = {
        title: errors[name].sel(records="faulty") for name, title in plots.SCORE_TITLES.items()
    }
    scores["Withheld stations"] = withheld.error
    table = pd.DataFrame({title: plots.ratio_text(score) for title, score in scores.items()})
    folder.table("ranking", table.rename(plots.NAMES).rename_axis("Method"))


def long_trials(stations: xr.Dataset, models: dict[str, xr.DataArray]) -> dict[str, xr.Dataset]:
    """The long trials by name, each with one kind of records."""
    sites = longest_records(select_years(stations, FIRST_YEAR, LAST_YEAR), LONG_DEGREES)
    years = {"start": FIRST_YEAR, "end": LAST_YEAR}
    real = cached(comparison.long_record_errors, sites, **years, seeds=LONG_SEEDS)
    trials = {f"Real sites, {kind}": real.sel(records=kind) for kind in real.records.values}
    trials["Clustered sites, faulty"] = cached(
        comparison.long_record_errors,
        simulate_earth().stations,
        **years,
        seeds=LONG_SEEDS,
        records=["faulty"],
    ).squeeze("records")
    for number, (name, field) in enumerate(models.items()):
        trials[f"Model {name}, faulty"] = comparison.long_record_errors(
            sites,
            max(LAST_YEAR + 1 - field.sizes["time"] // 12, FIRST_YEAR),
            LAST_YEAR,
            truth=field,
            seeds=range(number * TURNS_OF_A_MODEL, (number + 1) * TURNS_OF_A_MODEL),
            records=["faulty"],
        ).squeeze("records")
    return trials


def write_long_trials(trials: dict[str, xr.Dataset], folder: Folder) -> None:
    """The figure and the table of `long_trials`."""
    for name, errors in trials.items():
        folder.uses(name, errors)
    folder.figure("long_records", plots.long_record_figure(trials))
    folder.table("long_records", plots.long_record_table(trials), ".3f")


def _write_d_max(inputs: Inputs, folder: Folder) -> None:
    stations = inputs["stations"]
    early = {"start": 1850, "end": 1920, "baseline": "1850-1920"}
    default = cached(berkeley.fit, stations, **early, uncertainty=False, field=False)
    sensitivity = cached(comparison.d_max_sensitivity, stations, folder.uses("d_max", default))
    width = folder.uses("uncertainty", inputs.land()).annual_uncertainty.sel(year=default.year)
    folder.figure("d_max", plots.sensitivity_figure(sensitivity, width))
    change = (sensitivity.annual_anomaly - default.annual_anomaly).sel(factor=[0.5, 2])
    summary = {
        "rms change (°C)": np.sqrt((change**2).mean("year")).values,
        "Years within the uncertainty (%)": 100 * (abs(change) < width).mean("year").values,
    }
    formats = dict(zip(summary, (".3f", ".0f"), strict=True))
    folder.table("d_max", pd.DataFrame(summary, ["Halved", "Doubled"]), formats)
