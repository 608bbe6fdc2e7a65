"""`tempcore results`: the real-record series, tables and figures that the book shows."""

from pathlib import Path
from typing import Annotated

from tempcore.cli import options
from tempcore.cli.options import option


def results(
    stations: Annotated[str, option("--stations", "PATH", "Unadjusted GHCN.")] = "ghcn",
    adjusted: Annotated[str, option("--adjusted", "PATH", "Adjusted GHCN.")] = "ghcn-adjusted",
    sst: Annotated[str, option("--sst", "PATH", "ERSST.")] = "ersst",
    published: Annotated[str, option("--published", "DIR", "Other groups' series.")] = "published",
    precipitation: Annotated[
        str, option("--precipitation", "PATH", "GHCN precipitation.")
    ] = "ghcn-precipitation",
    crutem: Annotated[
        str | None, option("--crutem", "PATH", "CRUTEM station files, for the part moments_paper.")
    ] = None,
    only: Annotated[
        list[str] | None, option("--only", "PART", "Compute this part alone. Repeatable.")
    ] = None,
    scheduler: options.Scheduler = None,
    out: options.Out = Path("book/results"),
    benchmarks: Annotated[
        str | None,
        option("--benchmarks", "DIR", "Truths and series to judge the results by."),
    ] = None,
    truth: Annotated[
        str | None,
        option("--truth", "PATH", "A global NetCDF field, or a folder of them, for the trials."),
    ] = None,
    sea_means: Annotated[
        str,
        option("--sea-means", "PATH", "HadSST4's global mean, and ERSST's if --sst lacks years."),
    ] = "hadsst",
    igcc: Annotated[str, option("--igcc", "PATH", "IGCC's annual means.")] = "igcc",
) -> None:
    """Rerun everything on the real record, and write the book's stored results."""
    from tempcore.cli.book import require_book_extra

    require_book_extra()
    from tempcore.book.real_record import PARTS, write_results
    from tempcore.book.real_record.folder import expected_files
    from tempcore.book.real_record.inputs import Inputs
    from tempcore.outputs import OutputFolder
    from tempcore.outputs.account import input_paths
    from tempcore.provenance import log
    from tempcore.runtime.parallel import open_executor

    if not only:
        only = list(PARTS)
        for part, flag, given in (
            ("moments_paper", "--crutem", crutem),
            ("homogenising", "--benchmarks", benchmarks),
            ("methods", "--truth", truth),
            ("national", "--benchmarks", benchmarks),
            ("zones", "--benchmarks", benchmarks),
            ("climate", "--benchmarks", benchmarks),
            ("calibration", "--truth", truth),
            ("break_calibration", "--truth", truth),
        ):
            if not given:
                log.warning("without %s, the part %s is left as it is", flag, part)
                only.remove(part)
    sources = {
        "stations": stations,
        "adjusted": adjusted,
        "sst": sst,
        "published": published,
        "precipitation": precipitation,
        "crutem": crutem,
        "benchmarks": benchmarks,
        "truth": truth,
        "sea_means": sea_means,
        "igcc": igcc,
    }
    OutputFolder(out, inputs=input_paths(*sources.values())).require_free(expected_files(only))
    with open_executor(scheduler) as executor:
        write_results(Inputs(sources, executor), out, only)
    print(f"Wrote the results to {out}")
