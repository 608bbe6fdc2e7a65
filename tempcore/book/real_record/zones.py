"""Our zones and maps against GISTEMP's, and our countries against ERA5."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import fields, provenance, series
from tempcore.book.real_record.curves import RECENT
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.errors import TempcoreError
from tempcore.extract import by_country, extract
from tempcore.outputs.tables import series_tables
from tempcore.plots.real_record import map_differences_figure
from tempcore.uncertainty import trend_uncertainty
from tempcore.variables import without

# What the folder of `--benchmarks` must hold, and the columns that are read.
ZONAL = "national/ZonAnn.Ts+dSST.csv"
MAPS = "maps/gistemp_30yr_period_means.csv.gz"
ERA5 = "reanalysis/era5_country_annual_anomalies_owid.csv"
# name: the region, and GISTEMP's column
ZONES = {
    "Northern Hemisphere": ("0,90", "NHem"),
    "Southern Hemisphere": ("-90,0", "SHem"),
    "North of 64° N": ("64,90", "64N-90N"),
    "North of 24° N": ("24,90", "24N-90N"),
    "24° S to 24° N": ("-24,24", "24S-24N"),
    "South of 24° S": ("-90,-24", "90S-24S"),
    "South of 64° S": ("-90,-64", "90S-64S"),
}
COLUMNS = {
    ZONAL: ["Year", *(column for _, column in ZONES.values())],
    MAPS: ["climate", "lat", "lon", "avg_anomaly"],
    ERA5: ["Code", "Year", "Temperature anomaly"],
}
GISTEMP_BASE = "1951-1980"
LARGE_KM2 = 500_000


def write(inputs: Inputs, folder: Folder) -> None:
    """The zones' series, and the tables and the figure of the three checks."""
    root = Path(inputs.source("benchmarks"))
    theirs = {name: _read(root / name, columns) for name, columns in COLUMNS.items()}
    folder.compares_with(*(root / name for name in COLUMNS))
    fit = folder.uses("Berkeley's method", inputs.blend())

    zonal, rows, tables = theirs[ZONAL].set_index("Year"), {}, {}
    for name, (region, column) in ZONES.items():
        with provenance.quiet("tempcore"):
            zone = extract(fit, region=region)
        seen = series.annual_means(zone.constrained_share).to_series()
        tables[name] = series_tables(zone)["annual"].set_index("year").assign(constrained=seen)
        rows[name] = beside_gistemp(zone, zonal[column])
    wanted = pd.concat(tables, names=["zone"])[
        ["anomaly", "uncertainty", "n_stations", "constrained"]
    ]
    folder.csv("zones_annual", wanted, fit.attrs["baseline"])
    folder.table("zones", pd.DataFrame.from_dict(rows, "index"))

    maps = paired_maps(fit, theirs[MAPS])
    scores = [map_agreement(*pair, fit.weight, fit.land_fraction) for pair in maps.values()]
    table = pd.DataFrame(scores, list(maps))
    folder.table("maps_gistemp", table, {"Area (%)": ".0f", "Mean": "+.2f"})
    apart = {period: ours - other for period, (ours, other) in maps.items()}
    folder.figure("maps_gistemp", map_differences_figure(apart, "GISTEMP", GISTEMP_BASE))

    era5 = theirs[ERA5].pivot_table("Temperature anomaly", "Year", "Code")
    table = beside_era5(by_country(without(inputs.land(), "cells")), era5)
    formats = {"Countries": "d", "Mean trend less theirs": "+.2f"}
    folder.table("countries_era5", table, formats)


def beside_gistemp(zone: xr.Dataset, theirs: pd.Series) -> dict[str, str | float]:
    """A zone's annual means against GISTEMP's, in the years that the two share."""
    both = pd.DataFrame({"ours": zone.annual_anomaly.to_series(), "theirs": theirs}).dropna()
    first, last = both.index[[0, -1]]
    trend, recent = trend_uncertainty(zone, (RECENT, last)), both.loc[RECENT:]
    return {
        "Years": f"{first}–{last}",
        "SD": (both.ours - both.theirs).std(),
        f"SD since {RECENT}": (recent.ours - recent.theirs).std(),
        f"Our trend since {RECENT}": f"{trend.value:.2f} ± {trend.total:.2f}",
        "GISTEMP's": _trend(recent.theirs),
    }


def paired_maps(
    fit: xr.Dataset, table: pd.DataFrame
) -> dict[str, tuple[xr.DataArray, xr.DataArray]]:
    """Our map and GISTEMP's of each of its periods, but for the base period that both are from.

    Ours is the mean of those of the period's years that the blend has.
    """
    base, years = fields.period_map(fit, GISTEMP_BASE), fit.annual_anomaly.dropna("year").year
    maps = {}
    for period, cells in table[table.climate != GISTEMP_BASE].groupby("climate"):
        first, last = series.parse_period(str(period))
        have = (max(first, int(years[0])), min(last, int(years[-1])))
        name = f"{first}–{last}" + " (ours {}–{})".format(*have) * (have != (first, last))
        other = cells.set_index(["lat", "lon"]).avg_anomaly.to_xarray()
        maps[name] = fields.period_map(fit, have) - base, other.reindex_like(base)
    return maps


def map_agreement(
    ours: xr.DataArray, other: xr.DataArray, area: xr.DataArray, land: xr.DataArray
) -> dict[str, float]:
    """How two maps agree where both have values, weighted by `area`, of which `land` is a share."""
    apart = ours - other
    weights = area.where(apart.notnull(), 0)
    return {
        "Area (%)": float(100 * weights.sum() / area.sum()),
        "Mean": float(apart.weighted(weights).mean()),
        "rms": float((apart**2).weighted(weights).mean() ** 0.5),
        "rms on land": float((apart**2).weighted(weights * land).mean() ** 0.5),
        "Correlation": float(xr.corr(ours, other, weights=weights)),
    }


def beside_era5(countries: xr.Dataset, era5: pd.DataFrame) -> pd.DataFrame:
    """Countries' annual means since 1979 against ERA5's, which has a column for each ISO code."""
    ours = countries.anomaly.swap_dims(region="code").transpose("year", "code").to_pandas()
    apart = (ours - era5).loc[RECENT:].dropna(how="all").dropna(axis="columns")
    each = pd.DataFrame(
        {
            "correlation": ours.loc[apart.index, apart.columns].corrwith(era5),
            "sd": apart.std(),
            "trend": apart.apply(_trend),
            "area": pd.Series(countries.area.values, countries.code.values),
        }
    ).dropna()
    large = each.area >= LARGE_KM2
    groups = {"All": each, f"Over {LARGE_KM2:,} km²": each[large], "Smaller": each[~large]}
    rows = {
        name: {
            "Countries": len(group),
            "Median correlation": group.correlation.median(),
            "Median SD": group.sd.median(),
            "Mean trend less theirs": group.trend.mean(),
            "Its rms": np.sqrt((group.trend**2).mean()),
        }
        for name, group in groups.items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(f"{RECENT}–{apart.index[-1]}")


def _trend(annual: pd.Series) -> float:
    return float(100 * np.polyfit(annual.index, annual, 1)[0])


def _read(path: Path, columns: list[str]) -> pd.DataFrame:
    try:
        return pd.read_csv(path, usecols=columns, na_values=["***", "****"])
    except (OSError, EOFError, ValueError) as why:
        raise TempcoreError(f"{path} should be a table of {', '.join(columns)}: {why}") from why
