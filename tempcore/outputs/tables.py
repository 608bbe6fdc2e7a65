"""A temperature result's series as tables."""

import pandas as pd
import xarray as xr

from tempcore.answer import Answer
from tempcore.extract import absolute_uncertainty
from tempcore.variables import TABLE

COLUMNS = [name for name, row in TABLE.items() if row.averaged]


def series_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The monthly, annual and ten-year tables of a result, by file stem."""
    tables, answer = {}, Answer(result)
    # A result that did not keep its area's count leaves that column empty.
    about = {"n_stations": answer.stations, "provisional": answer.provisional.astype(int)}
    by_year = {k: v if v is None else answer.most_in_year(v) for k, v in about.items()}
    months = {"year": result.time.dt.year.values, "month": result.time.dt.month.values}
    years = {"year": result.year.values}
    widths = absolute_uncertainty(result) if "temperature" in result else xr.Dataset()
    for stem, prefix, keys, more in (
        ("monthly", "", months, about),
        ("annual", "annual_", years, by_year),
        ("ten_year", "ten_year_", years, {}),
    ):
        columns = {
            name: result[prefix + name].values.astype(float)
            for name in COLUMNS
            if prefix + name in result
        }
        if "temperature" in columns:
            more = more | {"temperature_uncertainty": widths[stem].values}
        tables[stem] = pd.DataFrame(keys | columns | more).dropna(subset="anomaly")
    return tables


def regions_table(by_region: xr.Dataset) -> pd.DataFrame:
    """The table of `regions.csv`, from what `extract.by_country` gives."""
    table = by_region.drop_dims("period", errors="ignore").to_dataframe(["region", "year"])
    columns = ["region", "year", "anomaly", "uncertainty", "n_stations", "provisional"]
    return table.reset_index().reindex(columns=columns).dropna(subset="anomaly")
