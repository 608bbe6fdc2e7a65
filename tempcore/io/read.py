"""Recognise what a source is, and hand it to its reader."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from tempcore.errors import TempcoreError
from tempcore.io import crutem, ghcn, precipitation, saved, sst
from tempcore.io.archives import describe_input, members


def read_stations(source: str | Path, **options: Any) -> xr.Dataset:
    """Read station records."""
    if source == "demo":
        from tempcore.simulate import simulate_earth

        return simulate_earth().stations
    path = Path(source)
    inputs = [describe_input(path)]
    for member in members(path):
        if saved.is_netcdf(member.head):
            return saved.open_stations(path)
        if ghcn.DATA_LINE.match(member.head):
            beside = ghcn.inventory_beside(path)
            sites = ghcn.read_inventory(next(m := members(beside))) if beside else None
            stations = ghcn.read_ghcn(path, sites, options.get("element"))
        elif crutem.FIRST_LINE.match(member.head):
            stations = crutem.read_crutem(path)
        elif precipitation.DATA_LINE.match(member.head):
            stations = precipitation.read_precipitation(path)
        else:
            continue
        return stations.assign_attrs(inputs=json.dumps(inputs))
    raise TempcoreError(f"{path} is in no known format")


def read_sst(source: str | Path, *, spacing_km: float = sst.DEFAULT_SPACING_KM, **options: Any) -> xr.Dataset:
    """Read sea temperatures."""
    if source == "demo":
        from tempcore.simulate import simulate_earth

        return simulate_earth().sst
    inputs = [describe_input(Path(source))]
    return sst.read_ersst(Path(source), spacing_km).assign_attrs(inputs=json.dumps(inputs))
