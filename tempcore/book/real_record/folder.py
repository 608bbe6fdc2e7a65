"""Writing one part's tables and figures, and noting what they were made from."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tempcore import io, provenance
from tempcore.book.chapter import markdown_table
from tempcore.book.sources import find_sources
from tempcore.outputs.tables import series_tables
from tempcore.series import annual_means, ten_year_means
from tempcore.version import __version__

RESULTS_FORMAT = 1
DOTS_PER_INCH = 150
MEANS: dict[str, Callable[[xr.DataArray], xr.DataArray]] = {
    "monthly": xr.DataArray.copy,
    "annual": annual_means,
    "ten_year": ten_year_means,
}


def expected_files(parts: Iterable[str]) -> list[str]:
    """The files that these parts write, as the book's own results list them."""
    names = []
    for listing in (find_sources() / "book" / "results" / f"{part}.json" for part in parts):
        names.append(listing.name)
        with suppress(OSError, ValueError, LookupError, TypeError):  # a new part has no list yet
            names += json.loads(listing.read_text(encoding="utf-8"))["files"]
    return names


class Folder:
    """The files of one part of the results."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.runs: dict[str, dict[str, Any]] = {}

    def uses(self, label: str, dataset: xr.Dataset) -> xr.Dataset:
        """Record a dataset's inputs and settings, and hand it back."""
        about = {name: dataset.attrs.get(name) for name in ("method", "domain", "baseline")}
        self.runs[label] = {
            **{name: value for name, value in about.items() if value},
            "simulated": bool(dataset.attrs.get("simulated")),
            "settings": json.loads(dataset.attrs.get("settings", "{}")),
            "inputs": provenance.inputs(dataset),
            "dropped": provenance.dropped(dataset),
        }
        return dataset

    def compares_with(self, *paths: Path) -> None:
        """Record the files of other people's figures that ours are set beside."""
        self.runs["comparisons"] = {"inputs": [provenance.describe_file(path) for path in paths]}

    def csv(self, name: str, rows: pd.DataFrame, baseline: str | None = None) -> None:
        """A table for programs. Its index gives the first columns, and a `baseline` the last."""
        rows = rows.assign(baseline=baseline) if baseline else rows
        io.save_csv(rows.reset_index(), self.path / f"{name}.csv", decimals=4)

    def series(self, stem: str, result: xr.Dataset) -> None:
        """A result's monthly, annual and ten-year tables, with any stand-in marked."""
        for name, table in series_tables(result).items():
            if "stand_in" in result:
                marks = MEANS[name](result.stand_in.astype(float)).values[table.index]
                table["stand_in"] = (marks > 0).astype(int)
            self.csv(f"{stem}_{name}", table.set_index("year"), result.attrs["baseline"])

    def table(self, name: str, rows: pd.DataFrame, format: str | Mapping[str, str] = ".2f") -> None:
        """A table for a page to include."""
        (self.path / f"{name}.md").write_text(markdown_table(rows, format) + "\n", encoding="utf-8")

    def figure(self, name: str, drawn: Figure) -> None:
        """A figure for a page to show."""
        drawn.savefig(self.path / f"{name}.png", dpi=DOTS_PER_INCH, bbox_inches="tight")

    def write_provenance(self, part: str) -> None:
        """Say which files the part wrote, from which inputs, with which settings and version."""
        record = {
            "format": RESULTS_FORMAT,
            "tempcore_version": __version__,
            "date": date.today().isoformat(),
            "files": sorted(path.name for path in self.path.iterdir()),
            "runs": self.runs,
        }
        (self.path / f"{part}.json").write_text(
            json.dumps(record, indent=1) + "\n", encoding="utf-8"
        )
