"""An area's normals and its absolute level, with their errors, from the climate of its boxes."""

import numpy as np
import xarray as xr

from tempcore import variables
from tempcore.uncertainty.intervals import NORMAL_95

PAPERS_CLIMATE = (
    "this result is from an earlier version, so an area's absolute temperatures rest on eq. 24 "
    "alone. They are too cold on high ground, and their interval is too narrow: fit again"
)


def with_level_errors(result: xr.Dataset) -> xr.Dataset:
    """Add the uncertainties of the area's normals and of their mean, if its boxes have errors."""
    if "climate_error" not in result:
        return result
    inside = result.weight.values > 0
    weight = result.weight.values[inside]
    draws, ratio = (result[x].values[:, inside] for x in ("climate_error", "climate_error_ratio"))
    widths = NORMAL_95 * (np.vstack([weight, ratio * weight]) @ draws.T).std(axis=1)
    return variables.add(result, absolute_mean_uncertainty=widths[0], normal_uncertainty=widths[1:])
