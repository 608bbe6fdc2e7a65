"""Files in, files out."""

from tempcore.io.breaks import read_breaks
from tempcore.io.csv_out import save_csv
from tempcore.io.downloads import fetch
from tempcore.io.indicators import read_igcc, read_sea_means
from tempcore.io.read import read_published, read_sst, read_sst_grid, read_stations
from tempcore.io.saved import open_result, save_result, save_stations

__all__ = [
    "fetch",
    "open_result",
    "read_breaks",
    "read_igcc",
    "read_published",
    "read_sea_means",
    "read_sst",
    "read_sst_grid",
    "read_stations",
    "save_csv",
    "save_result",
    "save_stations",
]
