"""What averaging stations into grid boxes does to their distribution, and how to undo it.

Director and Bornn (2015), J. Climate, doi:10.1175/JCLI-D-14-00571.1. `fit` does the whole
analysis of a set of stations; most other functions here take its result.
"""

from tempcore.moments.analysis import fit
from tempcore.moments.correlation import (
    DistanceModel,
    effective_sample_size,
    fit_distance_model,
    pairwise_correlations,
)
from tempcore.moments.extremes import tail_probability
from tempcore.moments.higher_moments import higher_moment_study
from tempcore.moments.paper import PAPER_TABLES, compare_with_paper
from tempcore.moments.relations import sample_moments, to_grid_level, to_point_level
from tempcore.moments.resampling import bootstrap
from tempcore.moments.settings import Settings
from tempcore.moments.station_count import station_count_study
from tempcore.moments.tables import box_table, extremes_table, variance_ratios

__all__ = [
    "PAPER_TABLES",
    "DistanceModel",
    "Settings",
    "bootstrap",
    "box_table",
    "compare_with_paper",
    "effective_sample_size",
    "extremes_table",
    "fit",
    "fit_distance_model",
    "higher_moment_study",
    "pairwise_correlations",
    "sample_moments",
    "station_count_study",
    "tail_probability",
    "to_grid_level",
    "to_point_level",
    "variance_ratios",
]
