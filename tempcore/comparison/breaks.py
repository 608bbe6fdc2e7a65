"""Do the error bars hold where the stations have the faults that the search sees least?"""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import berkeley, series
from tempcore.comparison.calibration import SETTINGS
from tempcore.comparison.gridded import GriddedEarth, longest_records
from tempcore.comparison.methods import failure
from tempcore.extract import extract
from tempcore.outputs.summary import PREINDUSTRIAL
from tempcore.simulate import Faults
from tempcore.sphere.countries import country_at
from tempcore.sphere.domain import make_domain
from tempcore.uncertainty import difference_uncertainty, trend_uncertainty

# Steps about as frequent, as large and as short-lived as those that the search finds in GHCN.
LIKE_GHCN: dict[str, float] = {
    "noise": 0.25,
    "wander": 0.08,
    "step_share": 1,
    "step_interval": 15,
    "step_spread": 0.6,
    "step_passing": 0.9,
    "drift_share": 0,
    "outlier_share": 0,
}
REPAIRED: dict[str, float] = {
    "drift_share": 1,
    "drift_mean": 0.4,
    "drift_spread": 0.2,
    "drift_undone": 1,
}
FAULTS = {
    "No breaks": Faults(**LIKE_GHCN | {"step_share": 0, "wander": 0}),
    "Small leaning steps": Faults(**LIKE_GHCN | {"step_mean": -0.06, "step_spread": 0.3}),
    "Drift that repairs undo": Faults(**LIKE_GHCN | REPAIRED),
    "A changeover": Faults(**LIKE_GHCN, changeover_share=0.7),
}
# Every station that had opened by this year is used, and the longest record in each such box.
EARLY, LATER_DEGREES = 1880, 3
CENTURY, FEWEST_STATIONS = 100, 8


def early_network(stations: xr.Dataset) -> xr.Dataset:
    """A real network, whole in its early years and thinned in the later ones."""
    early = stations.value.values[:, stations.time.dt.year.values <= EARLY]
    long = np.isin(stations.station, longest_records(stations, LATER_DEGREES).station)
    return stations.isel(station=long | np.isfinite(early).any(axis=1))


def observed_countries(stations: xr.Dataset, year: int) -> list[str]:
    """The codes of the countries that have several stations in this year."""
    there = np.isfinite(stations.value.values[:, stations.time.dt.year.values == year]).any(axis=1)
    codes = country_at(stations.lat.values[there], stations.lon.values[there])
    codes, counts = np.unique(codes[codes != ""], return_counts=True)
    return codes[counts >= FEWEST_STATIONS].tolist()


def break_trials(
    earth: GriddedEarth, countries: Sequence[str], settings: berkeley.Settings = SETTINGS
) -> pd.DataFrame:
    """The `error` and `Estimate` of the land's warming, and of each country's last century."""
    result = berkeley.fit(earth.stations, region="globe", settings=settings)
    failure("the land", result)
    last = int(result.year[-1])
    decade, century = (last - 9, last), (last - CENTURY + 1, last)

    error = series.anomalies(result.anomaly - earth.true_mean(make_domain("land")))
    missed = series.period_difference(error, decade, PREINDUSTRIAL)
    rows = [("warming", "land", missed, difference_uncertainty(result, decade, PREINDUSTRIAL))]
    for code in countries:
        answer = extract(result, region=code)
        error = series.anomalies(answer.anomaly - earth.true_mean(make_domain("land", code)))
        rows.append(
            ("trend", code, series.slope(error, century), trend_uncertainty(answer, century))
        )
    return pd.DataFrame(
        {"summary": summary, "area": area, "error": float(error), **asdict(estimate)}
        for summary, area, error, estimate in rows
    ).drop(columns=["spatial", "sea"])
