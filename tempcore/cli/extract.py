"""`tempcore extract`: any region, place, season, base period, map or station, from a result."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from tempcore.cli import options
from tempcore.cli.options import option
from tempcore.errors import TempcoreError

if TYPE_CHECKING:
    import xarray as xr

    from tempcore.plots.printing import Printing
    from tempcore.sphere import domain

ALL_COUNTRIES = "countries"


class Surface(StrEnum):
    land = "land"
    ocean = "ocean"


def _check_region(region: str | None) -> str | None:
    return region if _is_all_countries(region) else options.check_region(region)


def _is_all_countries(region: str | None) -> bool:
    return region is not None and region.strip().lower() == ALL_COUNTRIES


def extract(
    result: options.Result,
    out: options.Out,
    region: Annotated[
        str | None,
        typer.Option(
            "--region",
            metavar="REGION",
            callback=_check_region,
            help=f"{options.REGION_FORMS} The word `countries` writes every country to "
            "regions.csv. By default the result's own area.",
        ),
    ] = None,
    surface: Annotated[
        Surface | None, option("--surface", None, "Average over only the land or the ocean.")
    ] = None,
    season: Annotated[
        str | None,
        option(
            "--season",
            "MONTHS",
            "Take annual means of these months alone: DJF, JJAS, Jul or Nov-Mar. December counts "
            "with the next January.",
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        option(
            "--baseline", "YEARS", "The years that anomalies are relative to, if not the fit's."
        ),
    ] = None,
    map_period: options.MapPeriod = None,
    trend_map: options.TrendMap = None,
    station: options.Station = None,
    absolute: Annotated[
        bool,
        option(
            "--absolute",
            None,
            "Add the columns `temperature` and `temperature_uncertainty`, at the region's or the "
            "place's own height.",
        ),
    ] = False,
    start: options.Start = None,
    end: options.End = None,
    figure_format: options.Format = options.Formats.png,
    title: options.Title = None,
    place: Annotated[
        str | None,
        option(
            "--place",
            "PLACE",
            "A city, such as Madrid or 'Madrid, ES', or LAT,LON, or LAT,LON,HEIGHT in metres. "
            "Also writes its normals and its nearest stations.",
        ),
    ] = None,
) -> None:
    """Answer from a stored result in seconds: a region, a place, a season, a map or a station."""
    from tempcore import extract as library
    from tempcore import provenance, results
    from tempcore.cli.report import Printing, report_result, result_folder
    from tempcore.extract.answers import opened
    from tempcore.extract.levels import PAPERS_CLIMATE
    from tempcore.io.saved import result_file
    from tempcore.outputs.place import place_lines
    from tempcore.outputs.summary import absolute_level, record_lines

    if place is not None and (region or surface or map_period or trend_map):
        raise TempcoreError(
            "a place is one point: --place cannot go with --region, --surface, --map or --trend-map"
        )
    if _is_all_countries(region):
        if surface == Surface.ocean or map_period or trend_map or station or absolute:
            raise TempcoreError(
                "--region countries writes one table of the land's anomalies: for a map, a "
                "station, the ocean or absolute temperatures, name one region"
            )
        return _write_countries(result, out, season, baseline, slice(start, end))
    chosen = cast("domain.Surface | None", surface and surface.value)
    printing = Printing(figure_format, title)
    with opened(result) as stored:
        folder = result_folder(
            out,
            [result_file(result)],
            trend_period=trend_map,
            uncertainty="ensemble" in stored,
            station=bool(station),
            more_files=[
                *("ranks.csv", *printing.files("stripes")),
                *["normals.csv"] * (absolute or place is not None),
                *["nearby.csv"] * (place is not None),
            ],
            printing=printing,
        )
        story = _story(stored, station, region) if station else None
        asked: dict[str, Any] = {"season": season, "baseline": baseline, "start": start, "end": end}
        if place is None:
            answer = library.extract(stored, region=region, surface=chosen, **asked)
        else:
            answer = library.at_place(stored, place, **asked)
    if absolute:
        answer = results.with_means(answer, "temperature", library.absolute(answer))
    if "climatology" in answer and "climate_error" not in answer:
        answer = provenance.with_notice(answer, PAPERS_CLIMATE)
    report_result(
        answer,
        folder,
        sources=[stored],
        map_period=map_period,
        trend_period=trend_map,
        region=region,
        more_lines=[
            *record_lines(answer),
            *absolute_level(answer, "Mean temperature"),
            *place_lines(answer),
        ],
        write_more=partial(_write_tables, answer, printing, absolute),
        story=story,
        printing=printing,
    )
    if not answer.attrs.get("converged", 1):
        raise typer.Exit(options.NOT_CONVERGED_STATUS)


def _story(result: "xr.Dataset", station: str, region: str | None) -> "xr.Dataset":
    from tempcore.berkeley.story import station_story
    from tempcore.extract import station_record
    from tempcore.extract.surfaces import has_land_part, land_part

    record = station_record(result, station, region)
    land = land_part(result) if has_land_part(result) else result
    return station_story(land, record, record.station.item()).compute()


def _write_tables(answer: "xr.Dataset", printing: "Printing", absolute: bool, folder: Path) -> None:
    from tempcore.extract import nearest_stations, normals_table, ranks
    from tempcore.io import save_csv
    from tempcore.plots.series import stripes_figure

    save_csv(table := ranks(answer), folder / "ranks.csv", decimals=4)
    if len(table):
        printing.save(stripes_figure(answer), folder, "stripes", answer)
    if absolute or "nearby" in answer.dims:
        save_csv(normals_table(answer).dropna(subset="normal"), folder / "normals.csv", decimals=2)
    if "nearby" in answer.dims:
        save_csv(nearest_stations(answer), folder / "nearby.csv", decimals=2)


def _write_countries(
    result: Path, out: Path, season: str | None, baseline: str | None, years: slice
) -> None:
    from tempcore.extract import by_country
    from tempcore.extract.answers import opened
    from tempcore.io import save_csv
    from tempcore.io.saved import result_file
    from tempcore.outputs import OutputFolder
    from tempcore.outputs.account import report_dropped
    from tempcore.outputs.tables import regions_table

    with opened(result) as stored:
        folder = OutputFolder(out, ["regions.csv"], inputs=[result_file(result)])
        table = by_country(stored, season=season, baseline=baseline, progress=True)
    if not (table := table.sel(year=years)).year.size:
        raise TempcoreError("this result has no values in the years asked for")
    report_dropped(table, stored)
    with folder.staged() as staged:
        save_csv(regions_table(table), staged / "regions.csv", decimals=4)
    simulated = "SIMULATED DATA. " * bool(table.attrs.get("simulated"))
    print(
        f"{simulated}Wrote {table.sizes['region']} countries and territories, against "
        f"{table.attrs['baseline']}, to {out / 'regions.csv'}"
    )
    if not table.attrs.get("converged", 1):
        raise typer.Exit(options.NOT_CONVERGED_STATUS)
