# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # An ensemble of errors
#
# The last two chapters gave the paper's error bar. Tried on a known truth, it is too narrow. What
# does it miss, and how can we put each missing part in?
#
# We simulate whole histories of the temperature field, and let the method itself observe them. The
# outcome is an *ensemble*: a set of equally likely series, whose spread gives the uncertainty of
# any summary. This chapter is our own addition to the papers, and it serves both methods.

# %% tags=["parameters"]
stations = "demo"
n_stations = 1500
seed = 0
start = None
end = None
baseline = None
region = None

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from tempcore import berkeley, series, templs, uncertainty
from tempcore.book import chapter
from tempcore.comparison.offsets import mean_without_offsets
from tempcore.plots import style
from tempcore.plots.series import decimal_years
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import make_domain
from tempcore.uncertainty.completion import complete
from tempcore.uncertainty.corrections import DOUBTED_SHARE

data = chapter.load(
    stations=stations,
    n_stations=n_stations,
    seed=seed,
    start=start,
    end=end,
    baseline=baseline,
    region=region,
)

# %% [markdown]
# ## Where the error comes from
#
# A method's mean is $\sum_i w_i (T_i - b_i)$, with weights $w_i$ and baselines $b_i$. It can be
# wrong in three ways: the readings have faults, the weights miss some of the area, and the
# baselines are off. On a simulated Earth we can switch these on one at a time. We use TempLS for
# land and ocean, and give it perfect anomalies. Then we let it fit its own baselines, and last we
# give it the faulty records.

# %%
earth = simulate_earth(n_stations=400, seed=seed, start=1911, end=2020)
truth = earth.true_mean(make_domain("land and ocean"))


def perfect(part):
    exact = series.anomalies(earth.anomaly_at(part.lat, part.lon))
    return part.assign(value=0 * part.value + exact.values)


land, sea = perfect(earth.stations), perfect(earth.sst)
means = [
    mean_without_offsets(land, sea),
    templs.fit(land, sea, field=False).anomaly,
    templs.fit(earth.stations, earth.sst, field=False).anomaly,
]

# %% tags=["hide-input"]
levels = [series.annual_means(series.anomalies(each)) for each in (truth, *means)]
causes = ("Unseen area", "Baselines", "Stations' faults")
fig, ax = style.new_figure()
for cause, before, after in zip(causes, levels, levels[1:], strict=False):
    ax.plot(decimal_years(after), after - before, linewidth=1.2, label=cause)
    slope = 100 * np.polyfit(after.year, after - before, 1)[0]
    chapter.quote(f"slope_{cause[:4].lower()}", slope, "+.3f")
ax.set(xlabel="Year", ylabel="Error of the annual mean (°C)")
ax.legend()
style.mark_simulated(ax, True)
chapter.figure(
    fig,
    "ensemble-causes",
    caption="The error of TempLS's global mean on a simulated Earth, split into its causes.",
    alt="Three curves by year: a jagged one for unseen area, a smooth drift for the baselines, "
    "and a small wandering one for the stations' faults.",
)

# %% [markdown]
# In {numref}`ensemble-causes` the unseen area makes most of the error from year to year. The
# baselines make a smooth drift. In the trend, the three are worth {glue:text}`slope_unse`,
# {glue:text}`slope_base` and {glue:text}`slope_stat` °C per century.
#
# The baselines' drift comes from uneven warming. A station that opens late is levelled against a
# mean that warms at another rate than its own place does. Berkeley's method has the same fault at
# every cut of the scalpel. Its reliabilities can add to it, since an isolated station with
# variable weather is rated poorly ({doc}`berkeley_reliability`), and the Arctic has both that and
# the fastest warming. The paper has no term for any of this.
#
# It does have one for the unseen area. But that takes the kriged field as its truth, and kriging
# fades to zero just where the stations are missing.
#
# ## Weather for the holes
#
# Take a strip of twenty cells, of which we see eight. With $C$ the covariance, kriging fills the
# holes $h$ from the seen cells $s$ with $C_{hs} C_{ss}^{-1} z_s$. That is the best single estimate,
# but it varies too little. *Conditional simulation* draws random fields that agree with the data
# and have the full covariance. It takes a free field $u$ with covariance $C$, and adds to the
# kriged value what kriging would have missed in $u$:
#
# $$
# z_h = C_{hs} C_{ss}^{-1} z_s + \left(u_h - C_{hs} C_{ss}^{-1} u_s\right).
# $$ (ensemble-conditional)

# %%
x = np.arange(20)
C = 0.98 * np.exp(-((x[:, None] - x) ** 2) / 12) + 0.02 * np.eye(20)
shocks = np.random.default_rng(seed).normal(size=(20, 2001))
free = np.linalg.cholesky(C) @ shocks
z, u = free[:, :1], free[:, 1:]
seen = (x < 6) | (x > 17)

gain = C[:, seen] @ np.linalg.inv(C[seen][:, seen])
kriged = gain @ z[seen]
drawn = kriged + u - gain @ u[seen]

gappy = np.where(seen[:, None], z, np.nan)
library = complete(gappy, C, shocks[None, :, 1:])[0]
np.testing.assert_allclose(library, drawn, atol=1e-9)

# %% tags=["hide-input"]
fig, ax = style.new_figure(height=3.2)
ax.plot(
    x, drawn[:, :6], color=style.SKY, linewidth=0.9, label=["six draws"] + [None] * 5
)
ax.plot(x, kriged, color=style.RED, label="kriged")
ax.plot(x[seen], z[seen], "o", color=style.INK, label="seen")
ax.set(xlabel="Cell", ylabel="Anomaly (standard deviations)", xticks=x[::2])
ax.legend(ncols=3)
style.mark_simulated(ax, True)
chapter.figure(
    fig,
    "ensemble-strip",
    caption="Kriging fades to zero inside a hole. The draws agree with the data, and keep "
    "their variance.",
    alt="Six curves pass through eight points and fan out in the gap between them, around a "
    "flatter kriged curve.",
)

# %% [markdown]
# `tempcore` does this on cells of 7.5°, or finer ones for a regional network, with the stations'
# own readings in the sample years, which here are the best-covered 50. It learns and completes
# three things.
#
# - **The pattern of warming** is each cell's slope on the smoothed mean. Where it is not seen, it
#   is predicted from the weather's standard deviation there. That carries the Arctic's fast warming
#   out over the ice.
# - **Each year's weather** is what the pattern leaves. Where stations saw it, it keeps the real
#   correlations between far places, such as El Niño's.
# - **Each month's departure** from its year has a variance for every place and season.
#
# The covariance is fitted to pairs of cells by their distance. Stations round one city show no
# distant pairs, so beyond their reach the correlation is taken to halve in about 1,100 km, as it
# does over the world's land {cite:p}`rohde2013`.
#
# A *history* is a pattern times the record's own smoothed mean, plus weather that is strung
# together from runs of ten of those years, so that it persists. There are fifty histories.
#
# ## Passing the histories through the method
#
# Once their weights are fixed, both methods are linear. So all the histories $f$ can pass through
# at once, seen by the real network with its real gaps, cuts and weights, and with the baselines
# fitted anew. With $a_c$ the cells' areas, the error is
#
# $$
# e(t) = \sum_c w_c(t) \left[f_c(t) - b_c(t)\right] - \sum_c a_c f_c(t).
# $$ (ensemble-error)
#
# Some of this is in the jackknife already: leaving out an isolated station also leaves its weather
# unseen. Adding the two would count that twice. So we run the same jackknife on the histories,
# where the truth is known, and keep only the share of the variance that it does not find. That is
# the *coverage error*:
#
# $$
# e_\text{coverage}(t) = e(t) \sqrt{1 - \sigma^2_\text{found}(t) / \sigma^2_e(t)}.
# $$ (ensemble-once)
#
# The share is measured through time, for the weather and for the warming apart, and is never taken
# below zero.
#
# ## The sea's own error
#
# Sea temperatures arrive already gridded, and their errors are shared between places, so no
# jackknife can see them. We *borrow* them from HadSST4 {cite:p}`kennedy2019`, which rests on much
# the same ships and buoys as ERSST. It gives the size of four kinds of error in the global mean.
# We simulate each as an {term}`AR(1)` series, whose autocorrelation is our own assumption.
#
# | Kind | Its autocorrelation halves in |
# |:--|:--|
# | Chance errors of single readings | At once: months are independent |
# | Seas that no ship visited | Three months |
# | The faults of single ships | A year |
# | Buckets and engine rooms | Fifty years, as the slow spread of HadCRUT5's members does |
#
# These are scaled by the open water's share of the area. A simulated sea has no such error, and
# gets none.
#
# ## What the corrections leave in doubt
#
# Berkeley's scalpel corrects steps, and where most steps lean one way it moves the whole mean.
# Every jackknife member makes that move, so the jackknife cannot tell whether it is right. We
# measure it by fitting once more with no cuts. The *correction* is the difference, year by year:
#
# $$
# c(t) = \theta_\text{cut}(t) - \theta_\text{uncut}(t).
# $$ (ensemble-correction)
#
# Here is a simulated Earth whose stations take small steps, most of them downward.

# %%
faults = {"step_mean": -0.15, "step_spread": 0.3, "step_share": 1, "step_interval": 15}
leaning = simulate_earth(300, seed, 1951, 2010, **faults)
quick = {"field": False, "settings": berkeley.Settings(cell_degrees=10)}
cut = berkeley.fit(leaning.stations, **quick)
uncut = berkeley.fit(leaning.stations, scalpel=False, uncertainty=False, **quick)

c = cut.annual_anomaly - uncut.annual_anomaly
np.testing.assert_allclose(series.annual_means(cut.correction), c, atol=0.02)

# %% [markdown]
# The search misses the smallest steps, so it corrects too little here. It corrects too much where
# the steps are repairs, which undo a drift that all the stations share. The stations cannot tell us
# which of the two we have. So each series of the ensemble draws one number $z$, with mean zero and
# variance one, and keeps it for all years and all regions. Its *homogenisation error* is
#
# $$
# e_\text{homogenisation}(t) = z \, s \, c(t).
# $$ (ensemble-doubt)
#
# The share $s$ is {glue:text}`doubted_share`. It is the one factor in the ensemble that was tuned,
# on simulated truths with both those faults, and {doc}`/book/real_record/calibration` tries it on
# others. Since $1.96\,s$ is above one, the interval always holds the uncut fit.

# %%
doubt = 1.96 * DOUBTED_SHARE * abs(c)
np.testing.assert_allclose(cut.annual_homogenisation_uncertainty, doubt, atol=0.03)

# %% tags=["hide-input"]
chapter.quote("doubted_share", DOUBTED_SHARE, ".2f")
true_land = series.annual_means(
    series.anomalies(leaning.true_mean(make_domain("land")))
)
missed, years = cut.annual_anomaly - true_land, decimal_years(c)
total = cut.annual_uncertainty
rest = np.sqrt(total**2 - cut.annual_homogenisation_uncertainty**2)
fig, ax = style.new_figure()
for width, colour, label in (
    (total, style.PALE, "95 % interval"),
    (rest, style.SKY, "without this term"),
):
    ax.fill_between(years, missed - width, missed + width, color=colour, label=label)
ax.plot(years, missed, color=style.INK, label="cut")
ax.plot(years, missed - c, color=style.RED, label="uncut")
ax.axhline(0, color=style.INK, linewidth=0.6)
ax.set(xlabel="Year", ylabel="Estimate minus truth (°C)")
ax.legend()
style.mark_simulated(ax, True)
chapter.figure(
    fig,
    "ensemble-corrections",
    caption="The error of Berkeley's land mean where steps lean. The correction is the gap "
    "between the two curves, and the interval widens with it.",
    alt="Two error curves fall with time, the uncut one more steeply. Around the other lie a "
    "narrow band and a wider one.",
)

# %% [markdown]
# A summary says how much of each trend and each warming is correction, which is the gap in
# {numref}`ensemble-corrections`. TempLS makes no cuts, so it has no such term.
#
# ## A hundred series
#
# Each series of the `ensemble` is the estimate, plus a random mixture of the jackknife's
# deviations, plus a homogenisation error, plus or minus one history's coverage and sea errors. The
# mixtures are widened from 1.96 to Student's $t$. Every interval is then 1.96 standard deviations
# over the ensemble.

# %%
result = data.berkeley()

trends = series.slope(result.ensemble)
found = uncertainty.trend_uncertainty(result)
np.testing.assert_allclose(1.96 * trends.std(), found.total, rtol=1e-3)
print(f"{found.value:.2f} ± {found.total:.2f} °C per century")

# %% tags=["hide-input"]
years = decimal_years(result.annual_anomaly)
fig, (top, bottom) = style.new_figure(2, height=5.8, sharex=True)
some = series.ten_year_means(result.ensemble[::4]).T
top.plot(years, some, color=style.SKY, linewidth=0.6)
top.plot(years, result.ten_year_anomaly, color=style.INK)
top.set(title="A quarter of the ensemble, as ten-year means", ylabel="Anomaly (°C)")
widths = {
    "statistical": (result.annual_statistical_uncertainty, style.GREEN),
    "coverage": (result.get("annual_coverage_uncertainty", 0 * years), style.BLUE),
    "homogenisation": (result.annual_homogenisation_uncertainty, style.RED),
    "total": (result.annual_uncertainty, style.INK),
}
for label, (width, colour) in widths.items():
    bottom.plot(years, width, color=colour, linewidth=1.1, label=label)
bottom.set(title="A year's uncertainty", xlabel="Year", ylabel="95 % half-width (°C)")
bottom.set_ylim(bottom=0)
bottom.legend()
style.mark_simulated(top, result)
chapter.figure(
    fig,
    "ensemble-series",
    caption="Equally likely series of Berkeley's mean, and the uncertainty that they give.",
    alt="Above, a bundle of curves that narrows towards the base period. Below, the "
    "total uncertainty and its three parts by year.",
)

# %% [markdown]
# The commands write the series of {numref}`ensemble-series` to `ensemble.csv`. To find the
# uncertainty of anything at all, compute it for each series and look at the spread.
#
# Equation {eq}`ensemble-error` is linear, and so is a mean over any region. So a result with maps
# keeps these errors, and the jackknife's deviations, for every cell. `tempcore.extract` sums them
# with a region's areas, and gives that region its own ensemble without a new fit.
#
# ## Where it breaks
#
# - The past is taken to be like the sample years. A change that neither follows the mean nor
#   shows in those years is missed. A record of under four years gets no coverage term, and says so.
# - The weights are held fixed, but Berkeley's cuts and outlier weights respond to the weather.
# - The field is even within a cell. So a region much smaller than a cell gets that cell's coverage
#   error, which leaves out the differences within it. For a very small network or a short record,
#   the bar tends to be too wide.
# - The sea's error is that of the global mean, so it is too small for a small sea.
# - A fault that the search does not see at all brings no correction, and so no doubt. A change of
#   thermometers across a whole country is nearly such a fault.
# - A bias is counted with both signs. The ensemble is centred on the estimate even where we know
#   which way that leans.
#
# {doc}`error_bars` counts how often the result holds.
#
# ## Take-aways
#
# - A kriged field is a good estimate, but varies too little to stand for the truth.
# - Uneven warming biases the baselines, which matters most for trends.
# - A correction can be too small or too large, so a share of it belongs in the error bar.
# - With an ensemble, any question has an error bar.
#
# ## Exercises
#
# **1.** In the middle of the strip's hole, how much do the draws vary? Compare that with the true
# standard deviation of one, and with the kriged value's over many fields.

# %% tags=["solution"]
print(f"{drawn[12].std():.2f} and {(gain @ u[seen])[12].std():.2f}")

# %% [markdown]
# **2.** How sure are we which year was the warmest? Count the winner in each series.

# %% tags=["solution"]
winners = series.annual_means(result.ensemble).idxmax("year")
pd.Series(winners).astype(int).value_counts().head(3).to_dict()

# %% [markdown]
# ## Further reading
#
# - {cite:t}`morice2012` give HadCRUT4's errors as an ensemble, and explain why persistent errors
#   need one.
# - {cite:t}`morice2021` fill HadCRUT5's gaps with draws from a Gaussian process, as we fill our
#   holes.
# - {cite:t}`lenssen2019` find GISTEMP's coverage error by running its own method on complete
#   fields.
# - {cite:t}`kennedy2019` are the source of the sea's four kinds of error.
