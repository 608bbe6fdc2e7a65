"""Error bars for any method's series: the jackknife, and their use for means and trends."""

from tempcore.uncertainty.intervals import Estimate, difference_uncertainty, trend_uncertainty
from tempcore.uncertainty.resampling import jackknife

__all__ = ["Estimate", "difference_uncertainty", "jackknife", "trend_uncertainty"]
