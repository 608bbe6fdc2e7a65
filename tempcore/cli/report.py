"""What a command leaves behind: its account of the input, its files and its summary.

A temperature command reads its data, calls `report_input`, fits, and calls `report_result`.
"""

import logging
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from filelock import FileLock

from tempcore import fields, provenance
from tempcore.cli.summary import summarise
from tempcore.errors import TempcoreError
from tempcore.io import save_csv, save_result
from tempcore.sphere.regions import parse_region
from tempcore.sphere.surface import SURFACE_GRID
from tempcore.stations import describe

log = logging.getLogger("tempcore")

COLUMNS = ("anomaly", "uncertainty", "statistical_uncertainty", "spatial_uncertainty")
# Written by some runs only, and so removed when they would be left beside another run's results.
OPTIONAL_FILES = (
    "map.png",
    "map.nc",
    "trend_map.png",
    "trend_map.nc",
    "station.png",
    "station.csv",
)
SCRATCH_PREFIX = ".partial-tempcore-"
ABANDONED_SECONDS = 24 * 3600


def report_input(*datasets: xr.Dataset | None) -> None:
    """Say on standard error what was read, and what was dropped on the way and why."""
    for dataset in datasets:
        if dataset is not None:
            log.info("Read %s", describe(dataset))
            report_dropped(dataset)


def report_dropped(dataset: xr.Dataset, *sources: xr.Dataset | None) -> None:
    """Give a dataset's notices, and what it dropped beyond what its `sources` had dropped."""
    earlier = [provenance.dropped(source) for source in sources if source is not None]
    for reason, total in provenance.dropped(dataset).items():
        if (count := total - sum(each.get(reason, 0) for each in earlier)) > 0:
            log.info("  dropped %s %s", f"{count:,}", reason)
    for notice in provenance.notices(dataset):
        log.warning(notice)


def report_result(
    result: xr.Dataset,
    out: Path,
    *,
    sources: Iterable[xr.Dataset | None] = (),
    map_period: str | None = None,
    trend_period: str | None = None,
    region: str | None = None,
    maps: Mapping[str, xr.DataArray] | None = None,
    more_lines: Iterable[str] = (),
) -> None:
    """Write a temperature result's tables, NetCDF files and figures to `out`; print its summary.

    `sources` are the datasets given to `report_input`. The figures zoom in on `region`. `maps`
    holds fields on `(lat, lon)` by file stem, which add to or replace `map` and `trend_map`.
    """
    report_dropped(result, *sources)
    drawn, failures = dict(maps or {}), []
    wanted: dict[str, tuple[Callable[..., xr.DataArray], str | None]] = {}
    if "field" in result or map_period:
        wanted["map"] = (fields.period_map, map_period)
    if trend_period:
        wanted["trend_map"] = (fields.trend_map, trend_period)
    for stem, (make_map, period) in wanted.items():
        try:
            if stem not in drawn:
                drawn[stem] = make_map(result, period)
        except TempcoreError as error:
            # A long fit is worth keeping even when one map cannot be made from it.
            if period is None:
                log.warning("no map was written: %s", error)
            else:
                failures.append(str(error))
    lines = [*summarise(result), *more_lines]
    with staged(out, obsolete=OPTIONAL_FILES) as folder:
        for stem, table in series_tables(result).items():
            save_csv(table, folder / f"{stem}.csv", decimals=4)
        save_result(result, folder / "result.nc")
        _write_figures(result, drawn, region, folder)
    print(*lines, f"Wrote the tables, result.nc and the figures to {out}", sep="\n")
    if failures:
        raise TempcoreError(f"{'; '.join(failures)}. The other results were written")


@contextmanager
def staged(out: Path, obsolete: Iterable[str] = ()) -> Iterator[Path]:
    """Give a scratch folder, whose files move into `out` together once the block has succeeded.

    Until then `out` keeps what it held, so a failure, a kill or a full disk costs nothing. Runs
    take turns to move their files, so two at once leave one's results and not a mixture.
    """
    with scratch_folder(out) as folder:
        yield folder
        names = [path.name for path in folder.iterdir()]
        for name in names:
            if (out / name).is_dir():
                raise TempcoreError(f"cannot write {out / name}: a folder has that name")
            with (folder / name).open("rb+") as file:
                os.fsync(file.fileno())
        with FileLock(out / ".tempcore.lock"):
            for name in names:
                (folder / name).replace(out / name)
            for name in set(obsolete).difference(names):
                (out / name).unlink(missing_ok=True)


@contextmanager
def scratch_folder(out: Path) -> Iterator[Path]:
    """A hidden folder in `out` for the length of the block. Clears those that killed runs left."""
    out.mkdir(parents=True, exist_ok=True)
    for left in out.glob(f"{SCRATCH_PREFIX}*"):
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > ABANDONED_SECONDS:
                shutil.rmtree(left)
    with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=out) as folder:
        yield Path(folder)


def series_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The monthly, annual and ten-year tables of a result, by file stem."""
    tables = {}
    months = {"year": result.time.dt.year.values, "month": result.time.dt.month.values}
    years = {"year": result.year.values}
    for stem, prefix, keys in (
        ("monthly", "", months),
        ("annual", "annual_", years),
        ("ten_year", "ten_year_", years),
    ):
        columns = {
            name: result[prefix + name].values.astype(float)
            for name in COLUMNS
            if prefix + name in result
        }
        tables[stem] = pd.DataFrame(keys | columns).dropna(subset="anomaly")
    return tables


def _write_figures(
    result: xr.Dataset, maps: Mapping[str, xr.DataArray], region: str | None, folder: Path
) -> None:
    from tempcore.plots.maps import anomaly_map, map_axes
    from tempcore.plots.series import series_figure

    series_figure(result).savefig(folder / "series.png")
    for stem, field in maps.items():
        field = field.assign_attrs(simulated=int(result.attrs.get("simulated", 0)))
        ax = None
        if region and not (inside := parse_region(region).inside > 0).all():
            rows, columns = np.nonzero(inside.reshape(SURFACE_GRID.shape))
            ax = map_axes(around=(SURFACE_GRID.lat[rows], SURFACE_GRID.lon[columns]))[1]
        anomaly_map(field, ax=ax).savefig(folder / f"{stem}.png")
        dataset = field.to_dataset(name=field.name or stem).assign_attrs(result.attrs)
        save_result(dataset, folder / f"{stem}.nc")
