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
# # Do the error bars hold?
#
# A 95 % interval makes a promise: the truth lies inside it in 95 years of 100. On the real Earth
# nobody can check that. With a known truth we can simply count.
#
# Everything in this chapter is simulated, whatever data the rest of the book runs on.

# %% tags=["parameters"]
seed = 0

# %% tags=["hide-input"]
from functools import partial

import numpy as np
import pandas as pd

from tempcore import berkeley, comparison, series
from tempcore.book import chapter
from tempcore.book.sources import find_sources
from tempcore.plots import style
from tempcore.plots.comparison import calibration_figure
from tempcore.plots.series import decimal_years
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import make_domain

data = chapter.load(n_stations=300, seed=seed, start=1901)

# %% [markdown]
# ## One Earth
#
# Let $\delta_y$ be the error of year $y$'s anomaly, and $U_y$ the half-width of {doc}`ensemble`.
# Over $n$ years, the *hit rate* $H$ and the *spread* $S$ are
#
# $$
# H = \frac{1}{n} \sum_y \big[\,|\delta_y| \le U_y\big], \qquad
# S = 1.96 \sqrt{\frac{1}{n} \sum_y \left(\delta_y / U_y\right)^2}.
# $$ (bars-rate)
#
# A sound error bar has $H$ near 95 % and $S$ near one. The spread is informative even when every
# year is held: at 0.5, the bar is twice as wide as it need be. We try one small network.

# %%
coarse = berkeley.Settings(cell_degrees=5)
fit = partial(chapter.cached, berkeley.fit, field=False, settings=coarse)
result = fit(data.stations)
truth = series.anomalies(data.earth.true_mean(make_domain("land")))

error = result.annual_anomaly - series.annual_means(truth)
width = result.annual_uncertainty
hit = abs(error) <= width

# %% tags=["hide-input"]
chapter.quote("one_rate", 100 * hit.mean(), ".0f")
years = decimal_years(error)
fig, ax = style.new_figure()
ax.fill_between(
    years, -width, width, color=style.SKY, alpha=0.4, lw=0, label="95 % interval"
)
ax.plot(years, error, color=style.INK, linewidth=1, label="true error")
ax.plot(years[~hit], error[~hit], "o", color=style.RED, label="a miss")
ax.set(xlabel="Year", ylabel="Estimate minus truth (°C)")
ax.legend()
style.mark_simulated(ax, True)
chapter.figure(
    fig,
    "bars-one",
    caption="The true error of each annual anomaly on one simulated Earth, within its interval.",
    alt="An error curve inside a band that narrows with time. Dots mark years outside the band.",
)

# %% [markdown]
# The interval holds in {glue:text}`one_rate` % of the years of {numref}`bars-one`. That proves
# little. Errors are autocorrelated over decades, and a jackknife that happens to be too narrow
# stays so for as long. So the years of one Earth are not independent trials.
#
# ## Many truths
#
# Our simulated Earth may also be too easy a test, as we made both it and the error bars.
# `comparison.GriddedEarth` takes any complete field as the truth, such as a climate model's, and
# reads it at a real network's sites and gaps. Turning the field in longitude and shifting it in
# time gives more cases. `comparison.interval_trials` fits a truth of either kind, and sets every
# year, trend and difference of decades beside its interval.
#
# That takes many fits, so we read their outcome from a file. {doc}`/book/real_record/calibration`
# describes the cases, and how far they are independent of those used to design the error bars.

# %%
stored = find_sources() / "book" / "results" / "calibration_trials.csv"
trials = pd.read_csv(stored)
years = trials[trials.summary == "year"]

held = abs(years.error) <= years.total
by_hand = 100 * held.groupby(years.method).mean()

shares = comparison.held_shares(years, ["method"])
np.testing.assert_allclose(shares.held, by_hand)

# %% tags=["hide-input"]
chapter.figure(
    calibration_figure(years.replace({"area": {"land": "Land", "globe": "Globe"}})),
    "bars-eras",
    caption="The hit rate by area and era. The grey band runs from 90 to 99 %.",
    alt="Four panels of hit rates. Hollow marks for bars without the ensemble lie mostly below a "
    "grey band, and filled marks for our total lie in or near it.",
)
chapter.quote("cases", trials.case.nunique(), "d")
wide = trials[trials.area.isin(["land", "globe"])]
tables = {
    label: comparison.held_shares(wide, ["method", "summary"], column)
    for label, column in (("No ensemble", "paper"), ("Our total", "total"))
}
columns = {"Trials": tables["Our total"].trials}
for label, each in tables.items():
    columns |= {f"{label}: H (%)": each.held, f"{label}: S": each.spread}
shown = pd.DataFrame(columns).rename(
    {"year": "years", "trend": "trends", "decades": "decade differences"}
)
chapter.table(
    shown.rename_axis(["Land and globe", "Simulated"]),
    {name: ".0f" for name in shown if name.endswith("(%)")},
)

# %% [markdown]
# In {numref}`bars-eras` and the table, "no ensemble" means the jackknife alone, except that
# Berkeley's means of land add the paper's spatial uncertainty. Those bars are too narrow, and more
# so for trends and differences than for single years.
#
# The trials are many, but they come from only {glue:text}`cases` cases, and a case's errors
# persist. So a rate that is a few points from 95 % may be luck.
#
# ## Where the promise ends
#
# The rate is an average over many truths, and the real Earth is only one. Here is the lowest rate
# of any one case, by method and area.

# %%
by_case = comparison.held_shares(years, ["method", "area", "case"])
worst = by_case.held.groupby(["area", "method"]).min().unstack()
chapter.table(worst.rename_axis("Years held (%)"), ".0f")

# %% [markdown]
# The simulated faults are also as likely to warm as to cool. Here is an Earth where most steps are
# downward, as when stations move out of towns, fitted with and without the scalpel.

# %%
leaning = simulate_earth(300, seed, 1951, 2010, step_mean=-0.6)
truth = series.anomalies(leaning.true_mean(make_domain("land")))
for scalpel in (False, True):
    found = fit(leaning.stations, scalpel=scalpel)
    error = series.annual_means(found.anomaly - truth)
    rate = float((abs(error) <= found.annual_uncertainty).mean())
    print(f"scalpel={scalpel}: holds in {rate:.0%} of the simulated years")

# %% [markdown]
# The scalpel removes most of such a bias, and its interval allows for the rest in proportion to
# that part. An uncut fit has neither defence. The paper counts this error with the *structural*
# uncertainty, which comes from a method's design, and leaves it out. A bias that no search can see
# shows only when data sets are compared, as in {doc}`/book/real_record/adjustments`.
#
# ## Take-aways
#
# - An error bar is a claim, and a known truth can test it by counting.
# - Test it on weather that you did not make, in every era, and on trends as well as years.
# - The intervals cover chance errors, unseen area, uneven warming and doubt in the corrections,
#   but no bias that the search cannot see.
#
# ## Exercises
#
# **1.** Suppose that the jackknife is the whole error, and that its estimate of $\sigma$ is sound.
# How often does $\pm 1.96\,\sigma$ hold with eight groups?

# %% tags=["solution"]
from scipy import stats

print(f"{1 - 2 * stats.t.sf(1.96, 7):.1%}")

# %% [markdown]
# **2.** Is $\sqrt{0.95 \times 0.05 / n}$ the standard error of a hit rate over $n$ years? Compare
# it with the one from the scatter between cases, for Berkeley's land.

# %% tags=["solution"]
cases = by_case.loc["Berkeley", "land"]
naive = 100 * np.sqrt(0.95 * 0.05 / cases.trials.sum())
print(f"{naive:.1f} against {cases.held.sem():.1f} points")

# %% [markdown]
# ## Further reading
#
# - {cite:t}`rohde2013` set out, in section 3 of their appendix, which errors their intervals cover
#   and which they leave out.
# - {cite:t}`brohan2006` build an error model term by term, with the biases that stations share.
# - {cite:t}`venema2012` test homogenisation blind, on truths that the methods' authors did not
#   make.
