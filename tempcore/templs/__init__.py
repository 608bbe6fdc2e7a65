"""TempLS, Nick Stokes's least-squares average: a reading is a local offset plus a global term."""

from tempcore.templs.fitting import fit
from tempcore.templs.settings import Settings
from tempcore.templs.spatial import fit_anomaly_map, fit_trend_map
from tempcore.templs.weightings import METHODS, integration_weights, interpolate

__all__ = [
    "METHODS",
    "Settings",
    "fit",
    "fit_anomaly_map",
    "fit_trend_map",
    "integration_weights",
    "interpolate",
]
