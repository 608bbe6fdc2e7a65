"""Telling the formats apart by their content."""

from pathlib import Path
from typing import Literal

from tempcore.errors import TempcoreError
from tempcore.io import crutem, ghcn, precipitation
from tempcore.io.archives import members
from tempcore.io.saved import is_netcdf

Format = Literal["netcdf", "ghcn", "crutem", "precipitation", "table"]


def recognise(path: Path) -> Format:
    """The format of the first station file in `path`. What is none of the others is a table."""
    has_inventory = False
    for member in members(path):
        if is_netcdf(member.head):
            if member.label != path.name:
                raise TempcoreError(f"{path} holds NetCDF: name the .nc file itself, unpacked")
            return "netcdf"
        if ghcn.DATA_LINE.match(member.head):
            return "ghcn"
        if crutem.FIRST_LINE.match(member.head):
            return "crutem"
        if precipitation.DATA_LINE.match(member.head):
            return "precipitation"
        has_inventory |= bool(ghcn.INVENTORY_LINE.match(member.head))
    if has_inventory:
        raise TempcoreError(f"{path} is a station inventory without values: give the .dat file")
    return "table"
