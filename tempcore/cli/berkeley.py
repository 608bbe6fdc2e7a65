"""`tempcore berkeley`: the kriging average of the land, from station records to tables and maps."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tempcore.cli import options
from tempcore.cli.options import option
from tempcore.cli.reading import Reading, with_reading_options
from tempcore.errors import TempcoreError

if TYPE_CHECKING:
    import xarray as xr

    from tempcore.berkeley import Correlation

NOT_CONVERGED_STATUS = 3


@with_reading_options
def berkeley(
    stations: options.Stations,
    out: options.Out,
    start: options.Start = None,
    end: options.End = None,
    baseline: options.Baseline = None,
    region: options.Region = None,
    scalpel: Annotated[
        bool, option("--scalpel/--no-scalpel", None, "Cut records at gaps and at steps.")
    ] = True,
    breaks: Annotated[
        Path | None,
        option("--breaks", "FILE", "A CSV of station,date: further cuts, each before that month."),
    ] = None,
    uncertainty: Annotated[
        bool,
        option("--uncertainty/--no-uncertainty", None, "Add error bars, which take eight refits."),
    ] = True,
    scheduler: options.Scheduler = None,
    map_period: options.MapPeriod = None,
    trend_map: options.TrendMap = None,
    station: Annotated[
        str | None,
        option("--station", "ID_OR_NAME", "Also write one station's story: station.png and .csv."),
    ] = None,
    correlation: Annotated[
        str,
        option("--correlation", "MODEL", "paper, fit (to these stations) or ALPHA,D_MAX,MU."),
    ] = "paper",
    min_stations: Annotated[
        int, option("--min-stations", "N", "Drop months with fewer reports than this.")
    ] = 5,
    tolerance: Annotated[
        float, option("--tolerance", "DEGREES", "Stop when no month moves by this much.")
    ] = 0.001,
    max_passes: Annotated[
        int, option("--max-passes", "N", "Give up, with exit status 3, after so many passes.")
    ] = 150,
    *,
    reading: Reading,
) -> None:
    """Average land stations by Berkeley Earth's kriging, with uncertainties."""
    from tempcore import berkeley as library
    from tempcore.cli.report import report_input, report_result
    from tempcore.io import read_breaks, read_stations
    from tempcore.parallel import open_executor
    from tempcore.stations import find_station, select_years

    if scheduler and not uncertainty:
        raise TempcoreError("--scheduler runs the uncertainty's refits, which were switched off")
    known = read_breaks(breaks) if breaks else None
    data = read_stations(stations, **reading)
    report_input(data)
    if station:
        find_station(data, station)  # a slip is caught before the fit
    settings = library.Settings(
        correlation=_model(correlation, select_years(data, start, end)),
        min_stations=min_stations,
        tolerance=tolerance,
        max_passes=max_passes,
    )
    with open_executor(scheduler) as executor:
        result = library.fit(
            data,
            start=start,
            end=end,
            baseline=baseline,
            region=region,
            scalpel=scalpel,
            breaks=known,
            uncertainty=uncertainty,
            settings=settings,
            executor=executor,
            progress=True,
        )
    report_result(
        result,
        out,
        sources=[data],
        map_period=map_period,
        trend_period=trend_map,
        region=region,
        more_lines=_fit_lines(result),
    )
    if station:
        _write_story(library.station_story(result, data, station), out)
    if not result.attrs["converged"]:
        raise typer.Exit(NOT_CONVERGED_STATUS)


def _model(text: str, stations: "xr.Dataset") -> "Correlation":
    from tempcore.berkeley import Correlation, fit_correlation, sample_pairs

    if text == "paper":
        return Correlation()
    if text == "fit":
        return fit_correlation(sample_pairs(stations))
    try:
        alpha, d_max, mu = map(float, text.split(","))
    except ValueError as error:
        raise TempcoreError(
            f"--correlation takes paper, fit or three numbers like 0.87,3163,0.02, not {text!r}"
        ) from error
    return Correlation(alpha, d_max, mu)


def _fit_lines(result: "xr.Dataset") -> list[str]:
    level = f"Mean temperature over {result.attrs['baseline']}: {float(result.absolute_mean):.2f}"
    if "absolute_mean_uncertainty" in result:
        level += f" ± {float(result.absolute_mean_uncertainty):.2f}"
    outcome = "converged" if result.attrs["converged"] else "NOT CONVERGED"
    return [
        f"{level} °C",
        f"{result.sizes['fragment']:,} fragments, {result.sizes['outlier']:,} values weighted "
        f"down, typical misfit {float(result.typical_misfit):.2f} °C; "
        f"{outcome} after {result.sizes['iteration']} passes",
    ]


def _write_story(story: "xr.Dataset", out: Path) -> None:
    from tempcore.cli.report import staged
    from tempcore.io import save_csv
    from tempcore.plots.berkeley import story_figure

    table = story.drop_dims("fragment").to_dataframe().reset_index(drop=True)
    table.insert(0, "year", story.time.dt.year.values)
    table.insert(1, "month", story.time.dt.month.values)
    with staged(out) as folder:
        story_figure(story).savefig(folder / "station.png")
        save_csv(table, folder / "station.csv", decimals=3)
    print(f"Wrote the story of {story.attrs['station']} to station.png and station.csv")
