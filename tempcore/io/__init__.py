"""Files in, files out."""

from tempcore.io.csv_out import save_csv
from tempcore.io.read import read_sst, read_stations
from tempcore.io.saved import open_result, save_result, save_stations

__all__ = ["open_result", "read_sst", "read_stations", "save_csv", "save_result", "save_stations"]
