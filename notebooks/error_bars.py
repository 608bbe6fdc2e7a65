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
# nobody can check that. On a simulated one we can simply count.
#
# Everything in this chapter is simulated, whatever data the rest of the book runs on.

# %% tags=["parameters"]
seed = 0

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from tempcore import berkeley, comparison, series
from tempcore.book import chapter
from tempcore.book.sources import find_sources
from tempcore.plots import style
from tempcore.plots.series import decimal_years
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import make_domain

data = chapter.load(n_stations=300, seed=seed)

# %% [markdown]
# ## One Earth
#
# Let $\delta_y$ be the error of year $y$'s anomaly, and $U_y$ the half-width that the method gives.
# It adds the two parts of the last two chapters:
#
# $$
# U_y = \sqrt{(2.36\,\sigma_\text{jackknife})^2 + (1.96\,\sigma_\text{spatial})^2}.
# $$ (bars-total)
#
# The *hit rate* is the share of years with $|\delta_y| \le U_y$. We find it for one small network.

# %%
coarse = berkeley.Settings(cell_degrees=5)
result = chapter.cached(berkeley.fit, data.stations, field=False, settings=coarse)
truth = series.anomalies(data.earth.true_mean(make_domain("land")))

error = result.annual_anomaly - series.annual_means(truth)
width = np.hypot(result.annual_statistical_uncertainty, result.annual_spatial_uncertainty)
hit = abs(error) <= width

np.testing.assert_allclose(width, result.annual_uncertainty, rtol=1e-6)

# %% tags=["hide-input"]
chapter.quote("one_rate", 100 * hit.mean(), ".0f")
years = decimal_years(error)
fig, ax = style.new_figure()
ax.fill_between(years, -width, width, color=style.SKY, alpha=0.4, lw=0, label="95 % interval")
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
# little. Errors persist for decades, and so does a jackknife that happens to be too narrow. So the
# misses come in runs, and one Earth gives only a handful of independent trials.
#
# ## Thirty Earths
#
# `comparison.calibration_study` repeats the trial with other seeds: new weather, a new network of
# 800 stations, new faults. That is 270 fits, so the book reads their outcome from a file, which
# `tempcore results --only calibration` writes. No constant of the method was chosen on these seeds.

# %%
stored = pd.read_csv(find_sources() / "book" / "results" / "simulated_calibration.csv")
study = stored.set_index(["seed", "year"]).to_xarray()
rates = comparison.hit_rates(study)

by_hand = (abs(study.error) <= np.hypot(study.statistical, study.spatial)).sel(
    year=slice(1960, None)
)
np.testing.assert_allclose(100 * by_hand.mean(), rates.iloc[2, 2])

# %% tags=["hide-input"]
eras = list(rates)[::2]
shown = {
    era: rates.apply(lambda x, e=era: f"{x[e]:.1f} ± {x[e + ', ±']:.1f}", axis=1) for era in eras
}
chapter.table(pd.DataFrame(shown).rename_axis("Hit rate (%) ± standard error, simulated"))
for name, row in (("paper", 1), ("ours", 2)):
    chapter.quote(name, "{:.0f} % and {:.0f} %".format(*rates.iloc[row][eras]))

# %% [markdown]
# Read the table from the top.
#
# - **As printed**, the jackknife is three times too wide, and the interval almost never misses. An
#   error bar that always holds tells us little.
# - **With the misprints mended**, and the usual $1.96\,\sigma$, it holds in {glue:text}`paper` of
#   the years. That is too few, above all late on. The jackknife's $\sigma$ comes from eight
#   numbers, and is often too small by luck.
# - **Student's $t$** allows for that luck, and gives {glue:text}`ours`. It is what `tempcore`
#   reports.
#
# The last two rows show what each part does alone. {numref}`bars-sizes` compares their sizes with
# the real errors.

# %% tags=["hide-input"]
sizes = np.sqrt((study.assign(total=np.hypot(study.statistical, study.spatial)) ** 2).mean("seed"))
years = decimal_years(sizes.error)
fig, ax = style.new_figure()
ax.plot(years, 1.96 * sizes.error, color=style.INK, linewidth=1, label="1.96 × the true error")
for part, colour in (("total", style.RED), ("statistical", style.GREEN), ("spatial", style.BLUE)):
    ax.plot(years, sizes[part], color=colour, label=f"{part} half-width")
ax.set(xlabel="Year", ylabel="rms over the Earths (°C)", ylim=(0, None))
ax.legend()
style.mark_simulated(ax, True)
chapter.figure(
    fig,
    "bars-sizes",
    caption="The size of the true errors of annual anomalies, and of the error bars, over thirty "
    "simulated Earths.",
    alt="Four curves by year. The total half-width follows the true error down from 1850.",
)
worst = abs(study.error) <= np.hypot(study.statistical, study.spatial)
chapter.quote("worst", 100 * worst.mean("year").min(), ".0f")

# %% [markdown]
# All the curves fall as the network grows. They rise again after 1990, although the network stays
# dense, because errors in the baselines pile up with the distance from the baseline years.
#
# ## Where the promise ends
#
# The rate is an average over Earths, and we live on one. On the unluckiest of the thirty the
# interval holds in only {glue:text}`worst` % of all years.
#
# The simulated faults also lean neither way. Here is an Earth where most steps are downward, as
# when stations move out of towns, fitted with and without the scalpel.

# %%
leaning = simulate_earth(n_stations=300, seed=seed, start=1951, end=2010, step_mean=-0.6)
truth = series.annual_means(series.anomalies(leaning.true_mean(make_domain("land"))))
for scalpel in (False, True):
    fit = chapter.cached(
        berkeley.fit, leaning.stations, scalpel=scalpel, field=False, settings=coarse
    )
    holds = abs(fit.annual_anomaly - truth) <= fit.annual_uncertainty
    print(f"scalpel={scalpel}: holds in {float(holds.mean()):.0%} of the simulated years")

# %% [markdown]
# No error bar of this kind covers a bias that the stations share. The paper calls that *structural*
# uncertainty, and leaves it out. The way to gauge it is to compare methods and data sets, as
# {doc}`/book/real_record/adjustments` does.
#
# ## Take-aways
#
# - An error bar is a claim, and a simulation can test it by counting.
# - With only eight groups, the jackknife needs Student's $t$.
# - The intervals cover chance errors and missing land. They do not cover shared biases.
#
# ## Exercises
#
# **1.** Suppose that the jackknife is the whole error, and that its estimate of $\sigma$ is sound.
# How often does $\pm 1.96\,\sigma$ hold with eight groups?

# %% tags=["solution"]
from scipy import stats

print(f"{1 - 2 * stats.t.sf(1.96, 7):.1%}")

# %% [markdown]
# **2.** The table's standard errors come from the scatter between Earths. Why not use
# $\sqrt{0.95 \times 0.05 / n}$, with $n$ the number of years counted?
#
# ```{admonition} Solution
# :class: dropdown
#
# That formula needs independent trials. Years on one Earth share their stations, their baselines
# and their jackknife groups, so it would make the rates look far surer than they are. Different
# Earths share nothing.
# ```
