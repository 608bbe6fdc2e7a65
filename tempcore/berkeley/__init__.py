"""Berkeley Earth's kriging average of land temperatures (Rohde et al. 2013, appendix).

`fit` takes the paper's steps, which stand in these modules, in this order:

1. ``settings``, ``correlation``: the constants, and correlation with distance (eq. 14).
2. ``kriging``, ``quadrature``: one month's coefficients, and integrals over land (eq. 8 to 18).
3. ``scalpel``, ``simple_search``, ``fragments``: where the records are cut, and their pieces.
4. ``solver``: θ, the baselines and the weights, found together (eq. 7, 21, 22, 29 to 36).
5. ``model``, ``climatology``: θ + W, the coverage and the climate at any points (eq. 23 to 27).
6. ``ocean``, ``errors``: the blend with the sea, and the uncertainties (eq. 37 to 43).
7. ``areas``, ``result``, ``maps``, ``absolute``, ``story``: the result, and one station's part.
"""

from tempcore.berkeley.correlation import fit_anisotropy, fit_bands, fit_correlation, sample_pairs
from tempcore.berkeley.fitting import fit
from tempcore.berkeley.kriging import kriging_coefficients, network_coverage
from tempcore.berkeley.ocean.stand_in import with_sea_mean
from tempcore.berkeley.settings import Correlation, Settings
from tempcore.berkeley.story import station_story
from tempcore.extract.surfaces import land_part

__all__ = [
    "Correlation",
    "Settings",
    "fit",
    "fit_anisotropy",
    "fit_bands",
    "fit_correlation",
    "kriging_coefficients",
    "land_part",
    "network_coverage",
    "sample_pairs",
    "station_story",
    "with_sea_mean",
]
