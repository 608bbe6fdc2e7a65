"""The arguments and options that several commands share, as annotations for their parameters.

Each is checked as it is parsed, so that a slip is caught before a long fit and not after it.
The library is imported only when needed, which keeps `--help` quick.
"""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from tempcore.errors import TempcoreError

NOT_CONVERGED_STATUS = 3
REGION_FORMS = (
    "The area to average over: a country (Germany, DE), a continent, Contiguous US, globe, nh, sh, "
    "Arctic, Antarctic, Tropics, a band SOUTH,NORTH, a box SOUTH,NORTH,WEST,EAST, a GeoJSON file "
    "or a shapefile."
)


class Formats(StrEnum):
    png = "png"
    svg = "svg"
    pdf = "pdf"


def figure_files(*stems: str) -> list[str]:
    """The names that these figures may have, in any format."""
    return [f"{stem}.{kind}" for stem in stems for kind in Formats]


def option(name: str, metavar: str | None, text: str) -> Any:
    """A command's own option, with its help text."""
    return typer.Option(name, metavar=metavar, help=text)


def _check_years(period: str | None) -> str | None:
    if period is not None:
        from tempcore.series import parse_period

        parse_period(period)
    return period


def _check_map(period: str | None) -> str | None:
    if period is not None:
        from tempcore.fields import parse_month

        if parse_month(period) is None:
            _check_years(period)
    return period


def check_region(region: str | None) -> str | None:
    """Refuse a region that cannot be read."""
    if region is not None:
        from tempcore.sphere.regions import parse_region

        parse_region(region)
    return region


def _check_folder(folder: Path) -> Path:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise TempcoreError(f"cannot write to {folder}: {existing} is a file, not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise TempcoreError(f"cannot write to {folder}: no permission to write in {existing}")
    return folder


Stations = Annotated[
    str,
    typer.Argument(
        metavar="STATIONS",
        help="A file, folder or archive of station records, or a name: demo (simulated), ghcn "
        "or ghcn-adjusted.",
    ),
]
Result = Annotated[
    Path,
    typer.Argument(
        metavar="RESULT", help="The result.nc of `berkeley` or `templs`, or its folder."
    ),
]
Out = Annotated[
    Path,
    typer.Option("--out", metavar="DIR", callback=_check_folder, help="The folder to write to."),
]
Start = Annotated[
    int | None, typer.Option("--start", metavar="YEAR", help="The first year to use.")
]
End = Annotated[int | None, typer.Option("--end", metavar="YEAR", help="The last year to use.")]
Baseline = Annotated[
    str | None,
    typer.Option(
        "--baseline",
        metavar="YEARS",
        callback=_check_years,
        help="The years that anomalies are relative to. By default 1961-1990, or the data's own "
        "years if they miss that period.",
    ),
]
Region = Annotated[
    str | None,
    typer.Option(
        "--region",
        metavar="REGION",
        callback=check_region,
        help=f"{REGION_FORMS} By default the area that the stations cover.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="The address of a Dask scheduler to run the uncertainty's refits on.",
    ),
]
MapPeriod = Annotated[
    str | None,
    typer.Option(
        "--map",
        metavar="PERIOD",
        callback=_check_map,
        help="What the map shows: a month (2022-05), a year (1998) or the mean of a "
        "span (1991-2020). By default the latest year that counts.",
    ),
]
TrendMap = Annotated[
    str | None,
    typer.Option(
        "--trend-map",
        metavar="YEARS",
        callback=_check_years,
        help="Also map the trend of these years, such as 1979-2022.",
    ),
]
DropSuspect = Annotated[
    bool, option("--drop-suspect", None, "Leave out the values listed in suspect.csv.")
]
Station = Annotated[
    str | None,
    option("--station", "ID_OR_NAME", "Also write one station's story: station.png and .csv."),
]
Format = Annotated[Formats, option("--format", None, "The figures' file format.")]
Title = Annotated[str | None, option("--title", "TEXT", "A title to put over each figure.")]
