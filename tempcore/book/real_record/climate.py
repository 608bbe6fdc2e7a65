"""Absolute temperatures against the Japan Meteorological Agency's normals, and eq. 24's fault."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import mapping, series
from tempcore.berkeley import Settings
from tempcore.berkeley.climatology import Climatology
from tempcore.berkeley.quadrature import Quadrature
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.errors import TempcoreError
from tempcore.extract.climate import HEIGHT, LocalClimate, Sites
from tempcore.extract.normals import field_near, stored_normals
from tempcore.plots.berkeley import normals_figure
from tempcore.sphere.domain import Domain, make_domain
from tempcore.sphere.geometry import chord_to_km
from tempcore.sphere.grids import EqualAreaGrid
from tempcore.sphere.surface import surface_cells
from tempcore.uncertainty.intervals import NORMAL_95

# What the folder of `--benchmarks` must hold.
NORMALS, THEIR_YEARS = "normals/jma_world_normals_1991_2020.csv", "1991-2020"
WITHHELD_KM, HIGH_KM = 25.0, 2.0
# The obvious methods move a station's normal by this many °C a km.
FIXED_LAPSE = -5.5
ICE_SHEETS = ("Antarctica", "Greenland")
GRID = EqualAreaGrid(2)


def write(inputs: Inputs, folder: Folder) -> None:
    """The tables and the figure of the page on absolute temperatures."""
    if not (path := Path(inputs.source("benchmarks")) / NORMALS).is_file():
        raise TempcoreError(f"{path.parents[1]} must hold {NORMALS}")
    folder.compares_with(path)
    fit = folder.uses("Berkeley's method", inputs.land())
    # The design was chosen on the odd numbers.
    theirs = pd.read_csv(path).dropna().query("wmo % 2 == 0")
    normals = stored_normals(fit, np.arange(fit.sizes["station"]))
    climate = normals.climate(mapping.stations_of(fit))
    sites, truth = sites_and_truth(fit, theirs)

    rows, high = {}, sites.traits[:, HEIGHT] > HIGH_KM
    for stations, km in (("All stations", 0.0), (f"None within {WITHHELD_KM:.0f} km", WITHHELD_KM)):
        found = climate.at(sites, km)
        for name, count in (("Nearest station", 1), ("Nine nearest", 9)):
            guess = obvious(climate, normals.values, sites, found.rows[:, :count])
            rows[stations, name] = scores(guess - truth, high)
        rows[stations, "Local kriging"] = scores(found.normals - truth, high, found.errors)
    table = pd.DataFrame(rows).T.rename_axis(["", f"At {len(truth):,} stations"])
    folder.table("climate_normals", table, {"In interval (%)": ".1f"})
    figure = normals_figure(sites.traits[:, HEIGHT], found.normals - truth, found.errors)
    folder.figure("climate_normals", figure)
    months = np.bincount(fit.fragment_station, fit.fragment_months, fit.sizes["station"]).clip(1)
    folder.table("climate_height", high_ground(climate, normals.values, months), ".1f")


def sites_and_truth(fit: xr.Dataset, theirs: pd.DataFrame) -> tuple[Sites, np.ndarray]:
    """Their stations, and their normals less our anomaly in their years: those of our baseline."""
    sites = Sites.at(*(theirs[name].to_numpy() for name in ("lat", "lon", "height")))
    field, cell = field_near(fit, sites.points)
    by_box = xr.DataArray(field, {"time": fit.time.values}, ("box", "time"))
    anomaly = series.monthly_normals(by_box, THEIR_YEARS).values[cell]
    return sites, theirs.filter(regex=r"t\d\d").to_numpy() - anomaly


def obvious(
    climate: LocalClimate, normals: np.ndarray, sites: Sites, rows: np.ndarray
) -> np.ndarray:
    """These stations' normals, moved by a fixed lapse rate and weighted by 1 / distance²."""
    stations = climate.sites[np.argsort(climate.rows)][np.searchsorted(np.sort(climate.rows), rows)]
    km = chord_to_km(np.linalg.norm(stations.points - sites.points[:, None], axis=-1))
    rise = sites.traits[:, None, HEIGHT] - stations.traits[..., HEIGHT]
    weights = km.clip(0.1)[..., None] ** -2
    return (weights * (normals[rows] + FIXED_LAPSE * rise[..., None])).sum(1) / weights.sum(1)


def scores(misses: np.ndarray, high: np.ndarray, errors: np.ndarray | None = None) -> dict:
    """How large the `misses` are, and how often the 95 % intervals of these `errors` hold them."""
    return {
        "Rms (°C)": np.sqrt(np.mean(misses**2)),
        "Median (°C)": np.median(abs(misses)),
        f"Rms above {HIGH_KM:.0f} km": np.sqrt(np.mean(misses[high] ** 2)),
        "In interval (%)": np.nan
        if errors is None
        else 100 * np.mean(abs(misses) < NORMAL_95 * errors),
    }


def high_ground(climate: LocalClimate, normals: np.ndarray, months: np.ndarray) -> pd.DataFrame:
    """Eq. 24's slope and China's mean, with the ice sheets in eq. 27's integral and without."""
    land, china = make_domain("land"), make_domain("land", "China")
    ice = sum(make_domain("land", name).areas for name in ICE_SHEETS)
    bare, cells = Domain("bare land", (land.areas - ice).clip(0)), Quadrature.over(china, GRID)
    points, metres = climate.sites.points, 1000 * climate.sites.traits[:, HEIGHT]
    known = (
        points,
        metres,
        normals[climate.rows].mean(axis=1, keepdims=True),
        months[climate.rows],
    )
    rows = {}
    for name, area in (("Eq. 24", land), ("Eq. 24, fitted without the ice sheets", bare)):
        fitted = Climatology(*known, Quadrature.over(area, GRID), Settings())
        falls = -np.diff(fitted.parts(points[:6], 1000.0 * np.arange(6))[1][:, 0])
        rows[name] = (
            *falls[[0, -1]],
            cells.weights @ fitted.at(cells.points, cells.elevation)[:, 0],
        )
    box = np.unique(surface_cells(GRID)[china.cells], return_inverse=True)[1]
    local = climate.at(Sites.typical(china.cells, china.shares, box)).normals.mean(axis=1)
    rows["Local kriging"] = (np.nan, np.nan, np.bincount(box, china.shares) @ local)
    columns = ["Fall in the first km", "Fall in the fifth", "China's mean"]
    return pd.DataFrame(rows, columns).T
