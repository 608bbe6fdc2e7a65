"""Our real series, and how they compare with other groups'."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import fields, series
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.cli.report import series_tables
from tempcore.plots import real_record as plots
from tempcore.plots.maps import anomaly_map
from tempcore.uncertainty import difference_uncertainty, trend_uncertainty

FIRST_YEAR = 1900
RECENT = 1979
DECADES = ("2000-2009", "1950-1959")


def write(inputs: Inputs, folder: Folder) -> None:
    """The two headline series, their tables and maps, and the comparisons."""
    land = folder.uses("Berkeley's method", inputs.land())
    globe = folder.uses("TempLS", inputs.globe(uncertainty=True))
    for stem, result in (("berkeley_land", land), ("templs_global", globe)):
        for name, table in series_tables(result).items():
            folder.csv(f"{stem}_{name}", table.set_index("year"))
    folder.figure("headline", plots.headline_figure(globe, land))
    ours = {"Land and ocean, TempLS": globe, "Land, Berkeley's method": land}
    folder.table("headline", pd.DataFrame({name: _headline(each) for name, each in ours.items()}))
    last = int(globe.annual_anomaly.dropna("year").year[-1])
    folder.figure("trend_map", anomaly_map(fields.trend_map(globe, (RECENT, last))))

    published = inputs["published"]
    templs_land = folder.uses("TempLS, land", inputs.globe(surface="land", field=False))
    for stem, surface, result, others in (
        ("global", "land and ocean", globe, {}),
        ("land", "land", land, {"tempcore, TempLS": templs_land.anomaly}),
    ):
        for each in published.values():
            if each.attrs["surface"] == surface:
                others[each.attrs["label"]] = folder.uses(each.attrs["label"], each).anomaly
        others = {name: series.anomalies(values) for name, values in others.items()}
        folder.figure(f"{stem}_comparison", plots.comparison_figure(result, others))
        folder.table(f"{stem}_comparison", compare(result.anomaly, others), {RMS: ".3f"})
    if "berkeley_land" in published:
        table = _uncertainties(land, published["berkeley_land"])
        folder.table("uncertainty_comparison", table, dict.fromkeys(list(table)[:-1], ".3f"))


def _headline(result: xr.Dataset) -> dict[str, str]:
    annual = result.annual_anomaly.dropna("year")
    last, warmest = int(annual.year[-1]), int(annual.idxmax())
    change = difference_uncertainty(result, *DECADES)
    rows = {
        "Last whole year": str(last),
        "Warmest year": f"{warmest}: {float(annual.max()):+.2f} "
        f"± {float(result.annual_uncertainty.sel(year=warmest)):.2f} °C",
        "2000s minus 1950s": f"{change.value:.2f} ± {change.total:.2f} °C",
    }
    for first in (FIRST_YEAR, RECENT):
        trend = trend_uncertainty(result, (first, last))
        rows[f"Trend since {first}"] = f"{trend.value:.2f} ± {trend.total:.2f} °C per century"
    return rows


RMS = "rms difference (°C)"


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


def _uncertainties(ours: xr.Dataset, theirs: xr.Dataset) -> pd.DataFrame:
    columns = {
        "Statistical": ours.annual_statistical_uncertainty,
        "Spatial": ours.annual_spatial_uncertainty,
        "Total": ours.annual_uncertainty,
        "Published": theirs.annual_uncertainty,
    }
    table = pd.DataFrame(
        {
            name: {
                f"{y}s": float(width.sel(year=slice(y, y + 9)).mean())
                for y in (1850, 1900, 1950, 2000)
            }
            for name, width in columns.items()
        }
    )
    return table.assign(Ratio=table.Total / table.Published).rename_axis("Decade")
