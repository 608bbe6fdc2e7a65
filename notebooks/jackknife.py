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
# # The jackknife
#
# Every station has faults that no method can fully remove. How much would the answer change if we
# had happened to have other stations, with other faults?
#
# We cannot order a second network. But we can leave out a part of the one we have, fit again, and
# see how far the answer moves. The *jackknife* does this for each part in turn, and turns the
# movements into a standard error. It needs to know nothing about the method, so it serves
# Berkeley's kriging and TempLS alike.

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
import xarray as xr
from scipy import stats

from tempcore import series, templs, uncertainty
from tempcore.book import chapter
from tempcore.plots import style
from tempcore.plots.series import decimal_years
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import make_domain
from tempcore.uncertainty.resampling import group_stations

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
# ## Eight thermometers
#
# Start where we know the answer. Eight thermometers read the same air, and $\hat\theta$ is their
# mean. Let $\hat\theta_k$ be the mean without thermometer $k$.

# %%
readings = np.array([14.2, 13.6, 14.9, 14.0, 13.1, 14.4, 13.8, 14.8])
theta = readings.mean()
without = np.array([np.delete(readings, k).mean() for k in range(8)])
without

# %% [markdown]
# These hardly differ, as any two share most of their data. To undo the sharing, work out the value
# that the missing part must have had. That is Tukey's *pseudo-value* (compare eq. 37):
#
# $$
# \theta^\dagger_k = 8\,\hat\theta - 7\,\hat\theta_k.
# $$ (jackknife-pseudo)
#
# For a plain mean it gives back the reading exactly. For a method that is nearly linear in the data
# it gives eight nearly independent estimates. We take their standard error, as we would that of
# eight readings (compare eq. 38):
#
# $$
# \sigma = \sqrt{\frac{1}{8 \cdot 7} \sum_k \left(\theta^\dagger_k - \bar\theta^\dagger\right)^2}.
# $$ (jackknife-error)

# %%
pseudo = 8 * theta - 7 * without
sigma = pseudo.std(ddof=1) / np.sqrt(8)

np.testing.assert_allclose(pseudo, readings)
print(f"{sigma:.3f} °C")

# %% [markdown]
# That is the textbook standard error of a mean. It rests on only eight numbers, so a 95 % interval
# is $\pm 2.36\,\sigma$, from Student's $t$ with 7 degrees of freedom, and not $\pm 1.96\,\sigma$.
#
# ## The paper's form
#
# Our copy of the appendix of {cite:t}`rohde2013` has the two estimates the other way round in
# eq. 37, and divides by 8 in eq. 38 where we have $\sqrt{8 \cdot 7}$:
#
# $$
# \theta^\dagger_k = 8\,\hat\theta_k - 7\,\hat\theta, \qquad
# \sigma = \frac{1}{8} \sqrt{\sum_k \left(\theta^\dagger_k - \bar\theta^\dagger\right)^2}.
# $$

# %%
swapped = 8 * without - 7 * theta
printed = np.sqrt(np.sum((swapped - swapped.mean()) ** 2)) / 8

np.testing.assert_allclose(printed / sigma, np.sqrt(8 / 7))
print(f"{printed:.3f} °C, or {printed / sigma:.2f} times the standard error")

# %% [markdown]
# The swap widens the spread by $8/7$, and the divisor narrows it by $\sqrt{7/8}$. So the printed
# form is $\sqrt{8/7}$ times ours, whatever the readings, and the difference matters little.
# Berkeley Earth's Matlab code of 2012 uses Tukey's form, as we do.
#
# ## A whole fit, eight times
#
# For a network, the part left out is a random eighth of the stations. Each station draws its group
# by lot from its position, so a new name or a new neighbour moves none. Everything is then done
# again: the cuts, the baselines and the weights. Each run has its own zero, so we measure each from
# the same base period before we compare them. Here it is by hand, with TempLS on a small
# simulated network.

# %%
earth = simulate_earth(n_stations=400, seed=seed, start=1961, end=1990)
network = earth.stations
group = group_stations(network, groups=8, seed=0)


def annual_means(subset):
    options = {"method": "infill", "region": "globe", "field": False}
    return templs.fit(subset, **options).annual_anomaly


full = annual_means(network)
subsets = [network.isel(station=group != k) for k in range(8)]
members = xr.concat(map(annual_means, subsets), "member")
sigma = (8 * full - 7 * members).std("member", ddof=1) / np.sqrt(8)
by_hand = stats.t.ppf(0.975, 7) * sigma

# %% [markdown]
# `uncertainty=True` does the same, and calls it the *statistical* uncertainty.

# %%
library = templs.fit(network, method="infill", field=False, uncertainty=True)

found = library.annual_statistical_uncertainty
np.testing.assert_allclose(found, by_hand, rtol=0.01)

# %% [markdown]
# ## Why not split the network in eight?
#
# It looks simpler to fit each eighth on its own, as those fits are truly independent. But an eighth
# of a network is a different kind of network. It has holes that the whole does not have, which
# the method must fill from far away. We compare both kinds of run with the truth.

# %%
subsets = [network.isel(station=group == k) for k in range(8)]
eighths = xr.concat(map(annual_means, subsets), "member")
truth = earth.true_mean(make_domain("land"))
truth = series.annual_means(series.anomalies(truth))

# %% tags=["hide-input"]
fig, axes = style.new_figure(1, 2, height=3.2, sharey=True)
titles = ("Each without one eighth", "Each eighth alone")
for ax, runs, title in zip(axes, (members, eighths), titles, strict=True):
    ax.plot(decimal_years(truth), (runs - truth).T, color=style.SKY, linewidth=0.8)
    ax.plot(decimal_years(truth), full - truth, color=style.INK, label="all stations")
    ax.set(title=title, xlabel="Year")
axes[0].set_ylabel("Estimate minus truth (°C)")
axes[0].legend()
style.mark_simulated(axes[1], True)
chapter.figure(
    fig,
    "jackknife-subsamples",
    caption="The errors of eight jackknife runs, and of eight separate subsamples.",
    alt="Left, eight error curves hug that of the full network. Right, eight scatter widely.",
)
for name, values in {"full": full, "eighths": eighths.mean("member")}.items():
    chapter.quote(f"error_{name}", np.sqrt(((values - truth) ** 2).mean()), ".3f")

# %% [markdown]
# The jackknife's runs stay close to the full fit ({numref}`jackknife-subsamples`), so they test
# the method on nearly the network that it really has. The mean of the subsamples misses the truth
# by {glue:text}`error_eighths` °C rms, and the full fit by {glue:text}`error_full` °C. So their
# scatter describes another estimate than the one that we report.
#
# ## On the chosen data
#
# Berkeley's method gives the jackknife by default. Its result keeps all the series, in
# `jackknife_anomaly`. For an annual mean, a trend or anything else, we first take that summary of
# each series and then apply equation {eq}`jackknife-error`. That allows for errors that persist.

# %%
result = data.berkeley()

# %% tags=["hide-input"]
fig, ax = style.new_figure()
for prefix, label, colour in (
    ("", "a month", style.PALE),
    ("annual_", "a year", style.BLUE),
    ("ten_year_", "ten years", style.RED),
):
    width = result[f"{prefix}statistical_uncertainty"]
    ax.plot(
        decimal_years(width),
        width,
        color=colour,
        linewidth=1.2 if prefix else 0.6,
        label=label,
    )
ax.set(xlabel="Year", ylabel="Statistical uncertainty, 95 % (°C)", yscale="log")
ax.yaxis.set_major_formatter("{x:g}")
ax.legend(title="The mean of")
style.mark_simulated(ax, result)
chapter.figure(
    fig,
    "jackknife-widths",
    caption="The jackknife's uncertainty in Berkeley's mean, on a logarithmic scale.",
    alt="Three curves of uncertainty by year, for monthly, annual and ten-year means.",
)
gain = (
    result.statistical_uncertainty.median()
    / result.annual_statistical_uncertainty.median()
)
chapter.quote("gain", gain, ".1f")
trend = uncertainty.trend_uncertainty(result)
rows = {
    "Trend of the whole record (°C per century)": (trend.value, trend.statistical),
}
chapter.table(pd.DataFrame(rows, ["Value", "Statistical uncertainty"]).T.astype(float))

# %% [markdown]
# If errors were independent from month to month, a year's would be $\sqrt{12} = 3.5$ times smaller
# than a month's. In {numref}`jackknife-widths` it is {glue:text}`gain` times smaller. Errors that
# persist, such as a wrong baseline or a missed step, do not average out within a year.
#
# ## Where it breaks
#
# The jackknife sees only what differs between stations. Suppose that every thermometer drifts by
# 1 °C a century.

# %%
centuries = np.arange(network.sizes["time"]) / 1200
drift = xr.DataArray(1.0 * centuries, dims="time")
drifting = network.assign(value=network.value + drift)
fooled = templs.fit(drifting, method="infill", field=False, uncertainty=True)
for each in (library, fooled):
    found = uncertainty.trend_uncertainty(each)
    print(f"{found.value:.2f} ± {found.statistical:.2f} °C per century")

# %% [markdown]
# The trend moves by the whole degree, and the error bar stays the same. Nor does the jackknife
# measure the error from land that no station represents: that is the subject of
# {doc}`spatial_uncertainty` and {doc}`ensemble`.
#
# ## Take-aways
#
# - The jackknife refits without each group of stations, and scales up how far the answer moves.
# - Take the mean or the trend of each run first, and the spread afterwards.
# - It measures errors that differ between stations, and no error that they share.
#
# ## Exercises
#
# **1.** The library deals the stations into eight groups. What would forty groups gain, and what
# would they cost?
#
# ```{admonition} Solution
# :class: dropdown
#
# The error bar would itself be surer. With 39 degrees of freedom its relative error falls from
# about 27 % to 11 %, and Student's $t$ from 2.36 to 2.02. It would take five times as long.
# `berkeley.Settings(jackknife_groups=40)` asks for it, and `--scheduler` shares out the runs.
# Berkeley's method refits a small network quickly, so up to 96 stations take 16 groups by default,
# and up to 48 are left out one at a time.
# ```
#
# **2.** Find the statistical uncertainty of the last whole year less the first, from
# `result.jackknife_anomaly`. Compare it with `uncertainty.difference_uncertainty`.

# %% tags=["solution"]
first, last = result.annual_anomaly.dropna("year").year.values[[0, -1]]
annual = series.annual_means(result.jackknife_anomaly)
change = annual.sel(year=last) - annual.sel(year=first)
sigma = np.sqrt(change.size - 1) * change.std()
width = stats.t.ppf(0.975, int(change.count()) - 1) * sigma
found = uncertainty.difference_uncertainty(result, str(last), str(first))
print(f"{width:.2f} and {found.statistical:.2f} °C")

# %% [markdown]
# ## Further reading
#
# - {cite:t}`miller1974` reviews the jackknife, with groups and with Student's $t$, and says where
#   it fails.
# - {cite:t}`efron1982` relates it to the bootstrap, and shows why its variance tends to be too
#   large.
# - {cite:t}`kunsch1989` leaves out blocks, for data that are correlated in time.
