"""What a command leaves behind: its account of the input, its files and its summary.

A temperature command calls `result_folder`, reads its data, calls `report_input`, fits, and calls
`report_result`.
"""

import logging
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import xarray as xr

from tempcore import fields
from tempcore.cli.options import figure_files
from tempcore.errors import TempcoreError
from tempcore.io import save_csv, save_result
from tempcore.outputs import OutputFolder
from tempcore.outputs.account import input_paths, report_dropped
from tempcore.outputs.summary import summarise
from tempcore.outputs.tables import series_tables
from tempcore.plots.printing import Printing
from tempcore.screening import suspect_table
from tempcore.sphere.regions import parse_region
from tempcore.uncertainty import ensemble_table

log = logging.getLogger("tempcore")

USUAL_FILES = ("monthly.csv", "annual.csv", "ten_year.csv", "result.nc", "map.nc", "suspect.csv")
# Written by some runs only, and so removed when they would be left beside another run's results.
OPTIONAL_FILES = (
    *figure_files("series", "map", "trend_map", "station", "stripes"),
    *("map.nc", "trend_map.nc", "station.csv", "ranks.csv", "ensemble.csv", "suspect.csv"),
    *("land_monthly.csv", "land_annual.csv", "normals.csv", "nearby.csv"),
)
AS_PNG = Printing()


def result_folder(
    out: Path,
    inputs: Iterable[str | Path | None],
    *,
    trend_period: str | None = None,
    uncertainty: bool = True,
    station: bool = False,
    more_files: Iterable[str] = (),
    printing: Printing = AS_PNG,
) -> OutputFolder:
    """The folder for `report_result`. Raises if a file of the user's is in the way."""
    writes = [*USUAL_FILES, *printing.files("series", "map"), *more_files]
    writes += ["trend_map.nc", *printing.files("trend_map")] * bool(trend_period)
    writes += ["station.csv", *printing.files("station")] * station + ["ensemble.csv"] * uncertainty
    return OutputFolder(out, writes, clears=OPTIONAL_FILES, inputs=input_paths(*inputs))


def report_result(
    result: xr.Dataset,
    out: OutputFolder | Path,
    *,
    sources: Iterable[xr.Dataset | None] = (),
    map_period: str | None = None,
    trend_period: str | None = None,
    region: str | None = None,
    maps: Mapping[str, xr.DataArray] | None = None,
    more_lines: Iterable[str] = (),
    write_more: Callable[[Path], None] | None = None,
    story: xr.Dataset | None = None,
    printing: Printing = AS_PNG,
) -> None:
    """Write a temperature result's tables, NetCDF files and figures to `out`; print its summary.

    `sources` are the datasets given to `report_input`. The figures zoom in on `region`. `maps`
    holds fields on `(lat, lon)` by file stem, which add to or replace `map` and `trend_map`.
    `write_more` writes a command's own files into the folder that it is given, and `story` is a
    station's.
    """
    if isinstance(out, Path):
        out = OutputFolder(out, clears=OPTIONAL_FILES)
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
    with out.staged() as folder:
        for stem, table in series_tables(result).items():
            save_csv(table, folder / f"{stem}.csv", decimals=4)
        if "ensemble" in result:
            save_csv(ensemble_table(result), folder / "ensemble.csv", decimals=4)
        save_suspects(result, folder)
        with ThreadPoolExecutor(1) as writer:  # compression leaves the interpreter free to draw
            saving = writer.submit(save_result, result, folder / "result.nc")
            _write_figures(result, drawn, region, folder, printing)
            if story is not None:
                _write_story(story, folder, printing)
            if write_more:
                write_more(folder)
            saving.result()
    print(*lines, f"Wrote the tables, result.nc and the figures to {out.path}", sep="\n")
    if story is not None:
        files = f"{printing.files('station')[0]} and station.csv"
        print(f"Wrote the story of {story.attrs['station']} to {files}")
    if failures:
        raise TempcoreError(f"{'; '.join(failures)}. The other results were written")


def save_suspects(result: xr.Dataset, folder: Path) -> None:
    """Write `suspect.csv`, if the result lists any suspect values."""
    if len(suspects := suspect_table(result)):
        save_csv(suspects, folder / "suspect.csv", decimals=2)


def _write_story(story: xr.Dataset, folder: Path, printing: Printing) -> None:
    from tempcore.plots.berkeley import story_figure

    table = story.drop_dims("fragment").to_dataframe().reset_index(drop=True)
    table.insert(0, "year", story.time.dt.year.values)
    table.insert(1, "month", story.time.dt.month.values)
    printing.save(story_figure(story), folder, "station", story)
    save_csv(table, folder / "station.csv", decimals=3)


def _write_figures(
    result: xr.Dataset,
    maps: Mapping[str, xr.DataArray],
    region: str | None,
    folder: Path,
    printing: Printing,
) -> None:
    from tempcore.plots.maps import anomaly_map
    from tempcore.plots.regions import region_map
    from tempcore.plots.series import series_figure

    printing.save(series_figure(result), folder, "series", result)
    for stem, field in maps.items():
        field = field.assign_attrs(simulated=int(result.attrs.get("simulated", 0)))
        area = result.attrs["domain"].partition(" (")[0]
        title = f"{area[:1].upper()}{area[1:]}: {field.attrs.get('title', stem)}"
        if region and not (chosen := parse_region(region)).inside.all():
            printing.save(region_map(field, chosen, title), folder, stem, result)
        else:
            printing.save(anomaly_map(field, title=title), folder, stem, result)
        dataset = field.to_dataset(name=field.name or stem).assign_attrs(result.attrs)
        save_result(dataset, folder / f"{stem}.nc")
