"""The long runs whose series, tables and figures the book keeps in `book/results/`."""

import logging
from collections.abc import Sequence
from pathlib import Path

from tempcore.book.real_record import (
    adjustments,
    break_calibration,
    calibration,
    climate,
    curves,
    headline,
    homogenising,
    methods,
    my_country,
    national,
    papers,
    year_chance,
    zones,
)
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.homogenising import over_correction
from tempcore.book.real_record.inputs import Inputs
from tempcore.errors import TempcoreError
from tempcore.outputs import OutputFolder

log = logging.getLogger("tempcore")

PARTS = {
    "headline": headline.write,
    "curves": curves.write,
    "my_country": my_country.write,
    "national": national.write,
    "zones": zones.write,
    "climate": climate.write,
    "adjustments": adjustments.write,
    "homogenising": homogenising.write,
    "over_correction": over_correction.write,
    "berkeley_paper": papers.write_berkeley,
    "templs_posts": papers.write_templs,
    "moments_paper": papers.write_moments,
    "methods": methods.write_comparison,
    "calibration": calibration.write,
    "break_calibration": break_calibration.write,
    "year_chance": year_chance.write,
}


def write_results(inputs: Inputs, out: Path, only: Sequence[str] = ()) -> None:
    """Compute each part and put its files in `out`, with a JSON file that says how it was made."""
    if unknown := sorted(set(only) - set(PARTS)):
        raise TempcoreError(f"there is no part {unknown[0]!r}: choose from {', '.join(PARTS)}")
    for name in only or PARTS:
        log.info("Computing %s", name)
        with OutputFolder(out).staged() as path:
            folder = Folder(path)
            PARTS[name](inputs, folder)
            folder.write_provenance(name)
    (out / ".tempcore.lock").unlink(missing_ok=True)
