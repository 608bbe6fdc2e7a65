"""The shipped files of countries and of states: a table, and each area's cells and outline."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

FORMAT = 1
# Outlines are stored as whole multiples of this many degrees.
OUTLINE_STEP = 0.002


@cache
def read_table(path: Path) -> dict[str, Any]:
    """The `names` of each area by its code, and its `parts`, which end in their counts of cells."""
    with np.load(path) as stored:
        return json.loads(stored["table"].tobytes())


@cache
def read_cells(path: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each part's surface cells, and numbers in proportion to its area in them."""
    ends = np.cumsum([part[-1] for part in read_table(path)["parts"]])[:-1]
    with np.load(path) as stored:
        cells, weights = stored["cell_steps"].cumsum(), stored["weights"]
    cells.flags.writeable = False
    return list(zip(np.split(cells, ends), np.split(weights, ends), strict=True))


def shared_out(parts: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    """Each part's share of its cells, such that the shares of any cell add up to 1."""
    total = np.bincount(*map(np.concatenate, zip(*parts, strict=True)))
    return [weights / total[cells] for cells, weights in parts]


@cache
def read_outlines(path: Path) -> dict[str, shapely.MultiPolygon]:
    """Each area's outline by its code."""
    with np.load(path) as stored:
        positions = np.ascontiguousarray(stored["outline_steps"].cumsum(axis=1).T * OUTLINE_STEP)
        offsets = stored["rings"], stored["polygons"], stored["outlines"]
    shapes = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, positions, offsets)
    return dict(zip(read_table(path)["names"], shapes, strict=True))
