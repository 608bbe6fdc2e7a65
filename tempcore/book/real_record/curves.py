"""Our real series, and how they compare with other groups'."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import fields, series
from tempcore.berkeley import land_part
from tempcore.book.country_data import year_runs
from tempcore.book.real_record import gap, hot_spot
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.plots import real_record as plots
from tempcore.plots.maps import anomaly_map

FIRST_YEAR = 1900
RECENT = 1979
DECADES = ("2000-2009", "1950-1959")
RMS = "rms difference (°C)"
UNCERTAINTY_PARTS = ("Statistical", "Coverage", "Homogenisation", "Sea")


def write(inputs: Inputs, folder: Folder) -> None:
    """TempLS's series, the trend map and the comparisons, in the years of the sea's grid."""
    globe = folder.uses("Berkeley's method", inputs.blend())
    land = land_part(globe)
    templs = folder.uses("TempLS", inputs.globe(uncertainty=True))
    folder.series("templs_global", templs)
    last = int(globe.annual_anomaly.dropna("year").year[-1])
    folder.figure("trend_map", anomaly_map(fields.trend_map(globe, (RECENT, last))))
    hot_spot.write(inputs["stations"], folder, globe, templs, (RECENT, last))

    published = inputs["published"]
    templs_land = folder.uses("TempLS, land", inputs.globe(surface="land", field=False))
    for stem, surface, result, by_templs in (
        ("global", "land and ocean", globe, templs),
        ("land", "land", land, templs_land),
    ):
        others = {"tempcore, TempLS": by_templs.anomaly}
        for each in published.values():
            if each.attrs["surface"] == surface:
                others[each.attrs["label"]] = folder.uses(each.attrs["label"], each).anomaly
        others = {name: series.anomalies(values) for name, values in others.items()}
        folder.figure(f"{stem}_comparison", plots.comparison_figure(result, others))
        for kind, row in (("comparison", pairwise), ("outside", outside_band)):
            rows = [row(result, each) for each in others.values()]
            folder.table(f"{stem}_{kind}", pd.DataFrame(rows, list(others)), ".3f")

    for stem, result, name in (("global_", globe, "berkeley"), ("", land, "berkeley_land")):
        if name in published:
            table = uncertainties(result, published[name])
            formats = dict.fromkeys(list(table)[:-1], ".3f")
            folder.table(f"{stem}uncertainty_comparison", table, formats)
    gap.write(inputs, folder, globe, templs, [(FIRST_YEAR, last), (RECENT, last)])


def pairwise(ours: xr.Dataset, other: xr.DataArray) -> dict[str, str | float]:
    """Another series against ours, over all the whole years that the two share."""
    apart = series.whole_years(other - ours.anomaly, None, 2)
    years, squared = apart.year.values, apart**2
    both = (other - ours.anomaly).notnull()
    row: dict[str, str | float] = {
        "Years": f"{years[0]}–{years[-1]}",
        "rms": float(squared.mean() ** 0.5),
    }
    if ours.annual_anomaly.dropna("year").year[0] < FIRST_YEAR:
        row[f"rms since {FIRST_YEAR}"] = float(squared[years >= FIRST_YEAR].mean() ** 0.5)
    for name, first in (("Trend (ours)", years[0]), (f"Since {RECENT} (ours)", RECENT)):
        slopes = (
            series.slope(each.where(both), (first, years[-1])) for each in (other, ours.anomaly)
        )
        row[name] = "{:.2f} ({:.2f})".format(*map(float, slopes))
    return row


def outside_band(ours: xr.Dataset, other: xr.DataArray) -> dict[str, str]:
    """The shared years in which another series is above our 95 % band, and below it."""
    apart, width = xr.align(
        series.whole_years(other - ours.anomaly, None, 2), ours.annual_uncertainty.dropna("year")
    )
    above, below = (apart.year.values[side] for side in (apart > width, apart < -width))
    return {
        "Outside": f"{above.size + below.size} of {apart.size}",
        "Above our band": spans(above),
        "Below it": spans(below),
    }


def spans(years: np.ndarray) -> str:
    """Years as their unbroken runs.

    >>> spans(np.array([1901, 1903, 1904, 1905, 2024])), spans(np.array([]))
    ('1901, 1903–1905, 2024', 'none')
    """
    return ", ".join("–".join(map(str, dict.fromkeys(run))) for run in year_runs(years)) or "none"


def compare(ours: xr.DataArray, others: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """Annual differences and trends, over the whole years since 1900 that every series has."""
    everyone = {"tempcore": ours, **others}
    last = min(int(series.annual_means(each).dropna("year").year[-1]) for each in everyone.values())

    def row(values: xr.DataArray) -> dict[str, float]:
        gap = series.whole_years(values - ours, (FIRST_YEAR, last), 1)
        return {
            RMS: np.nan if values is ours else float(np.sqrt((gap**2).mean())),
            f"Trend {FIRST_YEAR}–{last}": float(series.slope(values, (FIRST_YEAR, last))),
            f"Trend {RECENT}–{last}": float(series.slope(values, (RECENT, last))),
        }

    return pd.DataFrame({name: row(values) for name, values in everyone.items()}).T


def uncertainties(ours: xr.Dataset, theirs: xr.Dataset) -> pd.DataFrame:
    """The mean annual uncertainties of each decade since 1850, over the years that both have."""
    parts = {part: f"annual_{part.lower()}_uncertainty" for part in UNCERTAINTY_PARTS}
    widths = {part: ours[name] for part, name in parts.items() if name in ours}
    widths |= {"Total": ours.annual_uncertainty, "Published": theirs.annual_uncertainty}
    annual = pd.DataFrame({name: each.to_series() for name, each in widths.items()})
    annual = annual.dropna(subset=["Total", "Published"]).loc[plots.FIRST_YEAR :]
    table = annual.groupby(lambda year: f"{year // 10 * 10}s").mean()
    return table.assign(Ratio=table.Total / table.Published).rename_axis("Decade")
