"""Do the error bars hold? Berkeley's intervals against the truth, over many simulated Earths."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from tempcore import berkeley, cache, series
from tempcore.parallel import run_and_keep
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import make_domain
from tempcore.uncertainty.intervals import NORMAL_95

ERAS = {"Sparse, 1850–1899": (1850, 1899), "Dense, 1960–2024": (1960, 2024)}
SETTINGS = berkeley.Settings(cell_degrees=5)


def calibration_study(
    seeds: Sequence[int],
    *,
    n_stations: int = 800,
    executor: Executor | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """By seed and year: the true `error` of the annual anomaly, and its two 95 % half-widths."""
    earths = run_and_keep(
        partial(_one_earth, n_stations),
        list(seeds),
        cache.make_key("calibration", n_stations),
        executor=executor,
        label="Simulated Earths",
        progress=progress,
    )
    study = xr.concat(earths, pd.Index(seeds, name="seed"))
    return study.assign_attrs(simulated=1, n_stations=n_stations)


def _one_earth(n_stations: int, seed: int) -> xr.Dataset:
    earth = simulate_earth(n_stations, seed)
    result = berkeley.fit(earth.stations, field=False, settings=SETTINGS)
    truth = series.annual_means(series.anomalies(earth.true_mean(make_domain("land"))))
    annual = {
        "error": result.annual_anomaly - truth,
        "statistical": result.annual_statistical_uncertainty,
        "spatial": result.annual_spatial_uncertainty,
    }
    return xr.Dataset(annual).drop_attrs()


def hit_rates(study: xr.Dataset) -> pd.DataFrame:
    """The percentage of years whose 95 % interval holds the truth, by recipe and era.

    Each era has a standard error too, from the scatter between Earths.
    """
    sigma = study.statistical / special.stdtrit(SETTINGS.jackknife_groups - 1, 0.975)
    printed = sigma * SETTINGS.jackknife_groups / np.sqrt(SETTINGS.jackknife_groups - 1)
    recipes = {
        "The paper as printed": np.hypot(NORMAL_95 * printed, study.spatial),
        "The paper, misprints mended": np.hypot(NORMAL_95 * sigma, study.spatial),
        "With Student's t (our default)": np.hypot(study.statistical, study.spatial),
        "Statistical part alone": study.statistical,
        "Spatial part alone": study.spatial,
    }
    rows: dict[str, dict[str, float]] = {name: {} for name in recipes}
    for name, width in recipes.items():
        for era, years in ERAS.items():
            by_earth = 100 * (abs(study.error) <= width).sel(year=slice(*years)).mean("year")
            rows[name][era] = float(by_earth.mean())
            rows[name][f"{era}, ±"] = float(by_earth.std(ddof=1) / np.sqrt(by_earth.size))
    return pd.DataFrame(rows).T
