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
# # Where it warms: the spatial models
#
# A global mean hides as much as it shows. Where has the warming been fastest, and what did one
# particular year look like?
#
# Version 2 of TempLS {cite:p}`stokes_v2` answers by letting the global term vary from place to
# place. The map is fitted together with the station offsets, so short and broken records can still
# take part.

# %% tags=["parameters"]
stations = "demo"
sst = ""
n_stations = 1500
seed = 0
start = None
end = None
baseline = None
region = None

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from tempcore import fields, series, templs
from tempcore.book import chapter
from tempcore.plots.maps import anomaly_map, map_axes
from tempcore.plots.templs import eigenvalue_figure
from tempcore.sphere.domain import make_domain
from tempcore.stations import station_dataset

data = chapter.load(
    stations=stations,
    sst=sst,
    n_stations=n_stations,
    seed=seed,
    start=start,
    end=end,
    baseline=baseline,
    region=region,
)

# %% [markdown]
# ## A pattern times a shape in time
#
# We cannot give every place its own term for every month: there would be more unknowns than
# readings. So we fix how the change goes in time, $J$, and fit only its pattern in space. The
# pattern is a sum of smooth functions $P_k$ with unknown coefficients $H_k$:
#
# $$
# T_{smy} \approx L_{sm} + J_{my} \sum_k P_{sk} H_k.
# $$ (templs-spatial-model)
#
# Stokes calls the fit of {doc}`templs_model` model 1, and has two choices of $J$.
#
# - **Model 2.** $J$ is the year. The pattern is a map of trends.
# - **Model 3.** $J$ is one in a chosen month or year, and zero otherwise. The pattern is a map of
#   its anomaly.
#
# The weights and the sum of squares are as before, and again the offsets can be eliminated. Let
# $\bar J_{sm}$ be the weighted mean of $J$ over the years in which station $s$ reports month $m$.
# What is left is
#
# $$
# \begin{gathered}
# P^\top \operatorname{diag}(c)\, P\, H = P^\top r,
# \\
# c_s = \sum_{my} w\, (J - \bar J)^2,
# \qquad
# r_s = \sum_{my} w\, (J - \bar J)\, T.
# \end{gathered}
# $$ (templs-spatial-normal)
#
# In model 2, $r_s / c_s$ is the station's own trend. So {eq}`templs-spatial-normal` is a regression
# of the stations' trends on the functions, in which a station counts by $c_s$. That grows with its
# area, and as the cube of its record's length. A short record counts for very little, as it should.
#
# ## A small case
#
# Sixty stations report for ten to twenty years each. We plant a trend of 2 °C per century at the
# equator, which rises to 5 at the North Pole, and fit four functions: $1$, $x$, $y$ and $z$.

# %%
rng = np.random.default_rng(0)
lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, 60))), rng.uniform(-180, 180, 60)
north, east = np.radians(lat), np.radians(lon)
P = np.c_[np.ones(60), np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]

J = np.arange(20) / 100  # centuries
T = rng.normal(10, 8, (60, 1)) + np.outer(P @ [2, 0, 0, 3], J) + rng.normal(0, 0.05, (60, 20))
reports = np.arange(20) >= rng.choice([0, 10], (60, 1))

land, w = make_domain("land"), np.zeros((60, 20))
for years in (slice(0, 10), slice(10, 20)):
    open_then = reports[:, years.start]
    weights = templs.integration_weights(lat[open_then], lon[open_then], domain=land)
    w[open_then, years] = abs(weights)[:, None]
w /= w.sum(axis=0)

centred = J - (w @ J / w.sum(axis=1))[:, None]
c, r = (w * centred**2).sum(axis=1), (w * centred * T).sum(axis=1)
H = np.linalg.solve(P.T * c @ P, P.T @ r)
H.round(1) + 0

# %% [markdown]
# The planted 2, 0, 0 and 3 come back, to within the noise. The library gives the same map.

# %%
values = np.repeat(np.where(reports, T, np.nan), 12, axis=1)
toy = station_dataset(values, first_month="2001-01", lat=lat, lon=lon)
library = templs.fit_trend_map(toy, period="2001-2020", num_orthogs=2, region="globe").trend

north, east = np.radians(library.lat), np.radians(library.lon)
by_hand = H[0] + np.cos(north) * (H[1] * np.cos(east) + H[2] * np.sin(east)) + H[3] * np.sin(north)
assert abs(library - by_hand).max() < 1e-4

# %% [markdown]
# ## The functions
#
# Our four functions were the first *spherical harmonics*, the waves that fit on a sphere. For a
# region there are products of cosines on the rectangle around it, with $u$ and $v$ running from
# zero to one across it:
#
# $$
# \begin{gathered}
# P_{lm} = Y_{lm}(\text{latitude}, \text{longitude}), \quad l < n;
# \\ \text{or} \quad
# P_{jk} = \cos(j \pi u) \cos(k \pi v), \quad j, k < n.
# \end{gathered}
# $$ (templs-bases)
#
# Either way there are $n^2$ functions, where $n$ is the option `num_orthogs`. With the default of
# 12, the smallest warm or cold patch on a global map is about 1,800 km across.
#
# ## Maps of this chapter's data
#
# We map the trend since 1979, or over the whole record if that starts later or ends before 2000,
# and the last whole year. Beside each we put a second opinion: the same thing from model 1's
# monthly FEM maps.

# %%
result = data.templs()
whole = result.annual_anomaly.dropna("year").year.values
first, last = int(whole[0]), int(whole[-1])
period = (max(first, 1979) if last >= 2000 else first, last)

both = (data.stations, data.sst)
model_2 = chapter.cached(templs.fit_trend_map, *both, period=period, region=data.region)
model_3 = chapter.cached(
    templs.fit_anomaly_map, *both, period=last, baseline=data.baseline, region=data.region
)


# %% tags=["hide-input"]
def area_mean(field):
    return float(field.weighted(np.cos(np.radians(field.lat))).mean())


pairs = {
    "Model 2": (model_2.trend, fields.trend_map(result, period)),
    "Model 3": (model_3.anomaly, fields.period_map(result, last)),
}
fig, axes = map_axes(2, 2, around=model_2.trend)
fig.set_figheight(fig.get_figheight() + 0.6)
for row, (name, pair) in zip(axes, pairs.items(), strict=True):
    limit = float(np.ceil(abs(pair[0]).quantile(0.95)))
    for ax, source, field in zip(row, (name, "Monthly maps"), pair, strict=True):
        anomaly_map(field, title=f"{source}, {field.period}", limit=limit, ax=ax)
chapter.quote("spatial_mean", area_mean(model_2.trend), ".1f")
chapter.quote("spatial_low", model_2.trend.min(), ".1f")
chapter.quote("spatial_high", model_2.trend.max(), ".1f")
chapter.quote("spatial_kept", model_2.attrs["functions_kept"])
chapter.figure(
    fig,
    "templs-spatial-maps",
    caption="Trends (above) and one year's anomaly (below). Spatial models are on the left, and "
    "model 1's monthly maps on the right. Grey is outside the area or far from a station.",
    alt="Four maps. Those on the left are smooth, and those on the right show finer detail.",
)

# %% [markdown]
# Model 2's trends in {numref}`templs-spatial-maps` average {glue:text}`spatial_mean` °C per century
# and run from {glue:text}`spatial_low` to {glue:text}`spatial_high`. The monthly maps can show
# finer detail. Some of that is real, and some is one station's fault.
#
# Model 3 as published measures each station from the mean of its own years. In a warming world that
# makes a young station look too cool. So `tempcore` first takes model 1's $G$ out of all the other
# months, which puts the offsets on the baseline. A place that warms faster than $G$ is still
# measured partly from its stations' own years, and its anomaly comes out somewhat too small.
#
# ## Where it breaks: too many functions
#
# More functions can draw finer detail. But with enough of them, some combination is nearly zero at
# every station and large in a gap. The data hardly constrain it, so noise sets its size.
#
# Such a combination is an eigenvector $v_i$ of the matrix in {eq}`templs-spatial-normal`, with a
# tiny eigenvalue $\mu_i$. The solution divides by that eigenvalue. TempLS simply leaves out the
# terms whose eigenvalue is under a share `eigcut` of the largest:
#
# $$
# H = \sum_{\mu_i \,\ge\, \text{eigcut} \cdot \mu_1} \frac{v_i^\top P^\top r}{\mu_i}\, v_i.
# $$ (templs-eigcut)
#
# `tempcore` applies this to the departures from the area's mean, so what the cut removes falls back
# to that mean and not to zero. The trend map above kept {glue:text}`spatial_kept` of its 144
# combinations. To see the cut at work we need a known truth and a thin network, so we take about
# 300 of the simulated Earth's land and sea points.

# %%
earth = data.earth
thin = [
    part.isel(station=slice(None, None, part.sizes["station"] // 150 or 1))
    for part in (earth.stations, earth.sst)
]
truth = series.slope(earth.true_field().sel(time=slice("1995", "2024")))

trials = {
    (n, cut): templs.fit_trend_map(
        *thin, period="1995-2024", method="infill", num_orthogs=n, eigcut=cut, region="globe"
    )
    for n in (7, 16)
    for cut in (1e-4, 0.01, 0.1)
}

# %% tags=["hide-input"]
chapter.figure(
    eigenvalue_figure({f"{n * n} functions": trials[n, 0.01] for n in (7, 16)}),
    "templs-eigenvalues",
    caption="The eigenvalues of the thin simulated network. Those below the dashed line are cut.",
    alt="Two falling curves on a logarithmic scale. The longer plunges far below the cut.",
)

# %% tags=["hide-input"]
panels = {"The truth": truth.assign_attrs(simulated=1)} | {
    f"{n * n} functions, eigcut {cut:g}": trials[n, cut].trend
    for n, cut in ((7, 0.01), (16, 1e-4), (16, 0.1))
}
fig, axes = map_axes(2, 2)
for i, (ax, (title, field)) in enumerate(zip(axes.flat, panels.items(), strict=True)):
    anomaly_map(field, title=title, label="Trend (°C per century)", limit=8, ax=ax, colorbar=i > 1)
chapter.figure(
    fig,
    "templs-overfit",
    caption="The simulated trend of 1995–2024, and three fits to the thin network.",
    alt="Four trend maps. The one with many functions and almost no cut has wild blotches.",
)
errors = pd.Series(
    {key: np.sqrt(area_mean((model.trend - truth) ** 2)) for key, model in trials.items()}
).unstack()
errors = errors.rename(index=lambda n: f"{n * n} functions", columns="eigcut {:g}".format)
chapter.table(errors.rename_axis("rms error (°C per century), simulated"), ".1f")

# %% [markdown]
# With few functions no eigenvalue is small, and the cut does nothing
# ({numref}`templs-eigenvalues`). With many and almost no cut, the map invents hot and cold spots
# between the stations ({numref}`templs-overfit`). The cut removes the worst of them, though it
# cannot supply detail that the network never saw. Real data offer no truth to check against. So do
# as Stokes advises: vary the settings, and believe only what stays put.
#
# ## The mean of a region
#
# For a region's own series we go back to model 1. The offsets are fitted once, over the network's
# whole area. The anomalies are then integrated with weights $w^R$ for the region $R$:
#
# $$
# G^R_{my} = \sum_s w^R_{smy} \left(T_{smy} - L_{sm}\right).
# $$ (templs-region)
#
# Every region integrates the same surface. So stations outside it inform it, and regions that tile
# the globe add up to the global mean.

# %%
recent = {"start": 2020, "baseline": "2020-2024", "field": False}
everywhere, land, ocean = (
    templs.fit(earth.stations, earth.sst, surface=surface, **recent)
    for surface in (None, "land", "ocean")
)
total = land.area * land.anomaly + ocean.area * ocean.anomaly
np.testing.assert_allclose(total, everywhere.anomaly, atol=1e-5)

# %% [markdown]
# There is a price. The offsets were fitted against the global $G$, so a region's own extra warming
# before a station opened is lost in that station's offset. Where most records are short, the
# region's trend is pulled towards the globe's. Model 2 does not have that fault, which is
# one reason why the two trend maps of {numref}`templs-spatial-maps` can differ.
#
# On the command line, `--region` and `--surface` choose the area. `--map` and `--trend-map` choose
# the maps, and `--spatial-model` draws them with models 3 and 2:
#
# ```sh
# tempcore templs demo --sst demo --spatial-model --map 2022-05 --trend-map 1979-2022 --out maps
# ```
#
# ## Take-aways
#
# - A spatial model fits one pattern, times a fixed shape in time, together with the offsets.
# - Functions that the stations cannot tell apart fill the gaps with noise. `eigcut` drops them.
# - A regional mean integrates the same surface as the global one, so the parts add up.
#
# ## Exercises
#
# **1.** In the small case, how much more does a twenty-year record count than a ten-year one, for
# the same weight each year?

# %% tags=["solution"]
# The sum of (J - mean J)² over n years is n (n² - 1) / 12: nearly the cube, so about eight times.
print(f"{20 * J.var() / (10 * J[:10].var()):.2f} times")

# %% [markdown]
# **2.** A region cooled for the first half of a period and warmed by as much in the second. Its
# western stations report throughout, and its eastern ones only in the second half. What does model
# 2 show?
#
# ```{admonition} Solution
# :class: dropdown
#
# No trend in the west, and a strong warming in the east, although the two had the same history. The
# model takes $J$ on trust. When the change is not a straight line, each station reports the slope
# of its own years, and a difference in time appears as a difference in space. This is one reason
# why `tempcore` maps a trend only where there are stations nearby in four months out of five.
# ```
