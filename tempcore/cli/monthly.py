"""`tempcore report`: one month's page, from a stored result."""

from typing import TYPE_CHECKING, Annotated, cast

import typer

from tempcore.cli import options
from tempcore.cli.extract import Surface
from tempcore.cli.options import option

if TYPE_CHECKING:
    from tempcore.sphere import domain


def report(
    result: options.Result,
    out: options.Out,
    region: Annotated[
        str | None,
        option("--region", "REGION", f"{options.REGION_FORMS} By default the result's own area."),
    ] = None,
    month: Annotated[
        str | None, option("--month", "YYYY-MM", "By default the latest that the area has.")
    ] = None,
    published: Annotated[
        str | None,
        option(
            "--published",
            "PATH",
            "Add other groups' values for a global mean, from a file, a folder or the name "
            "`published`.",
        ),
    ] = None,
    surface: Annotated[
        Surface | None, option("--surface", None, "Report on only the land or the ocean.")
    ] = None,
    baseline: Annotated[
        str | None,
        option(
            "--baseline", "YEARS", "The years that anomalies are relative to, if not the fit's."
        ),
    ] = None,
    figure_format: Annotated[
        options.Formats | None, option("--format", None, "Also write the figures as such files.")
    ] = None,
    title: Annotated[str | None, option("--title", "TEXT", "A heading for the page.")] = None,
) -> None:
    """Report on one month: a page that needs no other file, and its numbers as JSON."""
    from tempcore.io import read_published
    from tempcore.io.saved import result_file
    from tempcore.outputs.account import input_paths, report_dropped
    from tempcore.report import monthly_report, report_text, write_report

    made = monthly_report(
        result,
        region=region,
        month=month,
        published=None if published is None else read_published(published, progress=True),
        surface=cast("domain.Surface | None", surface and surface.value),
        baseline=baseline,
    )
    report_dropped(made.result, made.result)
    inputs = input_paths(result_file(result), published)
    write_report(made, out, title=title, figure_format=figure_format, inputs=inputs)
    print(report_text(made), f"Wrote index.html and report.json to {out}", sep="\n")
    if not made.numbers["converged"]:
        raise typer.Exit(options.NOT_CONVERGED_STATUS)
