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
# # The climatology: how warm is the land?
#
# So far we know how much the land has warmed. What is its temperature?
#
# That is a harder question. Anomalies are alike for hundreds of kilometres, but temperatures change
# with every hill. The stations' own average will not do, since they favour lowlands and mild
# countries. This chapter turns the stations' baselines into a map of the climate, and the map into
# an absolute mean. It then mends the map where the paper's goes wrong, on high ground.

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

from tempcore import berkeley, series
from tempcore.berkeley.quadrature import Quadrature
from tempcore.book import chapter
from tempcore.extract import at_place, climate
from tempcore.plots.berkeley import climatology_figure
from tempcore.plots.maps import field_map
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import choose_domain, make_domain
from tempcore.sphere.geometry import distances_km, unit_vectors
from tempcore.sphere.grids import EqualAreaGrid
from tempcore.stations import station_dataset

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
# ## The missing constant
#
# {doc}`berkeley_solving` left one number free: a constant can move between $\theta$ and all the
# baselines. Two facts fix it. Baselines are samples of the climatology, and the paper defines the
# climatology to average zero over the land. So we draw a map through the baselines, average it over
# the land, and add that average to $\theta$.
#
# Most of the map is latitude and height, which we know everywhere, even far from any station. So we
# write (eq. 3, 23 and 24)
#
# $$
# b_i \approx C(x_i), \qquad C(x) = \lambda(\text{latitude}) + \beta z + \gamma z^2 + G(x),
# $$ (berkeley-climate)
#
# where $z$ is the height. The two terms in $z$ are together called $h$. The curve $\lambda$ is a
# cubic spline with 16 knots. The *geographic anomaly* $G$ is the rest: the mild coast of Norway,
# for example, and the cold interior of Siberia.
#
# ## Thirty stations in the Alps
#
# We make up thirty stations, all in valleys or on low hills, in a climate that cools by 6 °C a
# kilometre. Over so few degrees of latitude a straight line will do for $\lambda$.

# %%
rng = np.random.default_rng(1)
lat, lon = rng.uniform(45, 48, 30), rng.uniform(6, 15, 30)
km = rng.uniform(0, 1.2, 30) ** 2
b = 12 - 0.7 * (lat - 46) - 6 * km + np.sin(lon / 1.5) + rng.normal(0, 0.2, 30)
readings = b[:, None] + rng.normal(0, 0.1, (30, 120))
b = readings.mean(axis=1)
toy = station_dataset(
    readings, first_month="2001-01", lat=lat, lon=lon, elevation=1000 * km
)

# %% [markdown]
# $G$ is kriged, as the weather was, from what $\lambda$ and $h$ leave over (eq. 26):
#
# $$
# G(x) = \sum_i B_i(x) \, \bigl(b_i - \lambda_i - h_i\bigr).
# $$ (berkeley-geographic)
#
# The coefficients $B$ differ from $S$ in one way. A baseline is a mean of $n_i$ months, so it has
# $1/n_i$ of the noise. The diagonal of the matrix falls from one to (eq. 25)
#
# $$
# R(0) + \frac{1 - R(0)}{n_i} = \frac{1 + (n_i - 1) R(0)}{n_i}.
# $$ (berkeley-diagonal)

# %%
R, points = berkeley.Correlation(), unit_vectors(lat, lon)
cells = Quadrature.over(choose_domain(toy, "land"), EqualAreaGrid(0.25))

K = R(distances_km(points, points)) + np.eye(30) * R.nugget / 120
B = np.linalg.solve(K, R(distances_km(points, cells.points))).T  # by cell and station

# %% [markdown]
# We choose $\lambda$, $\beta$ and $\gamma$ to leave as little as possible to $G$, by minimising
# $\int G^2 dx$ (eq. 27). As $G$ is linear in them, that is a regression. It runs over the land's
# cells and not over the stations, so a country with many stations gets no extra weight.


# %%
def columns(points, km):
    sine_of_latitude = points[:, 2]
    return np.column_stack([np.ones_like(km), sine_of_latitude, km, km**2])


X, root = columns(points, km), np.sqrt(cells.weights)
fitted = np.linalg.lstsq(root[:, None] * (B @ X), root * (B @ b))[0]
G = B @ (b - X @ fitted)

# A parabola is not to be trusted above the highest station. From there we fall 6.5 °C a km.
terrain = cells.elevation / 1000
seen = np.minimum(terrain, km.max())
C = columns(cells.points, seen) @ fitted - 6.5 * (terrain - seen) + G
mean = cells.weights @ C

options = {"scalpel": False, "uncertainty": False, "field": False}
settings = berkeley.Settings(cell_degrees=0.25)
library = berkeley.fit(toy, baseline="2001-2010", settings=settings, **options)
np.testing.assert_allclose(library.paper_absolute_mean, mean, atol=0.05)

# %% tags=["hide-input"]
rows = {
    "mean of the stations": [1000 * km.mean(), b.mean()],
    "mean of the land, by hand": [cells.weights @ cells.elevation, mean],
    "mean of the land, tempcore": [
        cells.weights @ cells.elevation,
        library.paper_absolute_mean.item(),
    ],
}
chapter.table(
    pd.DataFrame(rows, ["height (m)", "temperature (°C)"]).T,
    {"height (m)": ".0f", "temperature (°C)": ".1f"},
)

# %% [markdown]
# The land is higher than the stations, and so colder. The map knows it, because it is drawn at the
# height of the terrain.
#
# `tempcore` adds a few safeguards to this. Weak priors, a flat $\lambda$ and 6.5 °C a kilometre,
# settle what the stations cannot. A station with no believable height takes the terrain's. A small
# network gets fewer knots. And the spline is in the *sine* of latitude. The paper has the cosine,
# which is the same at 60°N and 60°S and would give both one $\lambda$.
#
# ## The chosen data

# %%
result = data.berkeley(uncertainty=False)

rest = result.station_baseline - result.latitude_term - result.elevation_term
explained = 1 - rest.var() / result.station_baseline.var()
np.testing.assert_allclose(result.explained_variance, explained, atol=1e-4)

# %% tags=["hide-input"]
chapter.quote("explained", 100 * explained, ".0f")
chapter.quote("by_area", 100 * result.explained_land_variance, ".0f")
chapter.quote("rest", rest.std(), ".1f")
chapter.quote("by_paper", result.paper_absolute_mean, ".1f")
chapter.quote("width", result.absolute_mean_uncertainty, ".1f")
chapter.quote("absolute", result.absolute_mean, ".1f")
level = series.monthly_normals(result.theta, result.attrs["baseline"]).mean()
chapter.quote("stations_mean", result.station_baseline.mean() + level, ".1f")
chapter.quote("domain", result.attrs["domain"])
chapter.quote("period", result.attrs["baseline"].replace("-", "–"))
chapter.figure(
    climatology_figure(result),
    "berkeley-climatology",
    caption="The paper's Figure 3: the baselines against latitude, with the knots as faint lines, "
    "and against height, each less the other two parts of $C$. On the right is what all three "
    "leave, marked at one and two standard deviations; the end bars hold all beyond four.",
    alt="Two scatter plots with fitted curves, for latitude and for height, and a histogram of "
    "the residuals.",
)

# %% [markdown]
# Latitude and height explain {glue:text}`explained` % of the variance of the baselines
# ({numref}`berkeley-climatology`). They leave {glue:text}`rest` °C rms to $G$ and to the
# stations' own sites. That counts each station once, so it mostly describes the crowded countries.
# Over the land, area for area, they explain {glue:text}`by_area` % of the variance of $C$. This is
# the figure to set beside the paper's, which is about 95 % for the whole world.
#
# The residuals are tiny, but they flatter the map. With so small a diagonal, $G$ passes through
# nearly every station. The test of a map is a place that it has not seen.
#
# ## A lapse rate for each place
#
# One parabola must serve every mountain on Earth. On the real land it is bent by the ice sheets,
# which hold much of the high ground and are very cold, so it makes Tibet too cold
# ({doc}`/book/real_record/climate`). $G$ cannot repair that, as it is pinned at the stations'
# heights and the land lies above them.
#
# So the absolute temperatures that `tempcore` reports let the lapse rate be a field too. We write a
# normal as a first guess from latitude and height, plus
#
# $$
# G(x) + \Gamma(x)\, z + V(x)\, (z - z_\text{terrain}) + L(x)\, \ell,
# $$
#
# where $\ell$ is the share of land nearby. $V$ learns how valleys differ from summits, and $L$ how
# coasts differ from the interior. All four are random fields, so their sum has a covariance, and we
# krige with it from the 24 nearest stations. Here is a summit at 2,500 m among our thirty.

# %%
summit = climate.Sites.at(np.array([46.5]), np.array([10.0]), np.array([2500.0]))
near = np.argsort(distances_km(points, summit.points)[:, 0])[:24]
sites = climate.Sites.at(lat, lon, 1000 * km)[near]

K = climate.covariance(sites, sites) + climate.SITE_ERROR**2 * np.eye(24)
weights = np.linalg.solve(K, climate.covariance(sites, summit))[:, 0]
by_hand = climate.first_guess(summit) + weights @ (b[near] - climate.first_guess(sites))

mapped = berkeley.fit(toy, baseline="2001-2010", scalpel=False, uncertainty=False)
place = at_place(mapped, (46.5, 10.0, 2500))
np.testing.assert_allclose(place.absolute_mean, by_hand[0], atol=0.05)

# %% tags=["hide-input"]
chapter.quote("summit", place.absolute_mean, ".1f")
chapter.quote("summit_width", place.absolute_mean_uncertainty, ".1f")
chapter.quote("summit_true", 12 - 0.7 * 0.5 - 6 * 2.5 + np.sin(10 / 1.5), ".1f")

# %% [markdown]
# We get {glue:text}`summit` ± {glue:text}`summit_width` °C, and the made-up climate has
# {glue:text}`summit_true` °C. The interval is the kriging's own, rescaled by how well each of the
# 24 stations is predicted by the rest. It grows with distance and with height above the stations,
# which a jackknife cannot see: stations that all stand in one valley agree with each other.
#
# Each box of the map is kriged in this way, at its land's mean height. For the error of their mean,
# we draw a hundred climates from the covariance, and krige each from the same stations.
#
# The mean temperature of {glue:text}`domain` over {glue:text}`period` is then
# **{glue:text}`absolute` ± {glue:text}`width` °C**. The paper's map gives {glue:text}`by_paper` °C
# for the land that the stations cover, and the plain average of the stations' climates is
# {glue:text}`stations_mean` °C.
#
# An absolute mean also depends on what counts as land. Ours includes lakes and the floating ice
# shelves of Antarctica, but not the Caspian Sea ({doc}`/book/regions`). The shelves are only 1 % of
# that area. But they are about 30 °C colder than the rest, so they lower the real land's mean by
# 0.3 °C. We set our real figures beside Berkeley Earth's
# {doc}`for all the land </book/real_record/papers>` and
# {doc}`for single countries </book/real_record/national>`.
#
# ## Absolute temperature in one line
#
# The result's `climatology` has such a map for each calendar month, and its `field` holds the
# anomalies. Their sum is the temperature.

# %%
year = str(result.annual_anomaly.dropna("year").year.values[-1])
absolute = result.field.sel(time=year).groupby("time.month") + result.climatology

# %% tags=["hide-input"]
chapter.figure(
    field_map(
        absolute.sel(time=f"{year}-07")
        .squeeze()
        .assign_attrs(simulated=result.simulated),
        label="Temperature (°C)",
        title=f"July {year}",
        colours="magma",
    ),
    "berkeley-absolute",
    caption="The temperature of one month. Each cell of the map is at the mean height of its land, "
    "so a town in a valley may be much warmer than the map shows.",
    alt="A map of absolute temperature over land, dark where it is cold and light where warm.",
)

# %% [markdown]
# ## Where it breaks
#
# The absolute mean leans on places with no stations, and on every station's reported height. We
# damage a small simulated network in three ways, and compare each fit with the truth.

# %%
earth = simulate_earth(n_stations=500, seed=seed, start=1961, end=1990)
whole, land = earth.stations, make_domain("land")
networks = {
    "all stations": whole,
    "none in Antarctica": whole.isel(station=whole.lat > -60),
    "none above 500 m": whole.isel(station=whole.elevation < 500),
    "heights given in feet": whole.assign_coords(elevation=whole.elevation * 3.28),
}
true_level = earth.true_land_temperature(land).mean()
true_change = earth.true_mean(land)

errors = {}
for name, network in networks.items():
    fit = berkeley.fit(
        network, region="globe", settings=berkeley.Settings(cell_degrees=4), **options
    )
    errors[name] = {
        "error of the absolute mean (°C)": float(fit.absolute_mean - true_level),
        "its 95 % interval (°C)": float(fit.absolute_mean_uncertainty),
        "rms error of annual anomalies (°C)": float(
            series.annual_means(fit.anomaly - true_change).std()
        ),
    }

# %% tags=["hide-input"]
errors = pd.DataFrame(errors).T.rename_axis("simulated network")
chapter.table(errors, dict(zip(errors, ("+.1f", ".1f", ".2f"), strict=True)))
chapter.quote("worst_level", errors.iloc[:, 0].abs().max(), ".1f")
chapter.quote("worst_change", errors.iloc[:, 2].max(), ".2f")

# %% [markdown]
# The level is wrong by up to {glue:text}`worst_level` °C, and the annual anomalies by at most
# {glue:text}`worst_change` °C rms. The reason is that $C$ cancels from any difference in time
# (eq. 28):
#
# $$
# T(x, t_2) - T(x, t_1) = \theta(t_2) - \theta(t_1) + W(x, t_2) - W(x, t_1).
# $$ (berkeley-difference)
#
# This is why temperature records are published as anomalies. We know the change in temperature far
# better than the temperature.
#
# ## Take-aways
#
# - The climatology is latitude, plus height, plus a kriged remainder, fitted to the baselines.
# - One curve in height cannot serve the whole Earth, so each place learns its own lapse rate.
# - The map's mean over the land, at the land's own height, puts $\theta$ on an absolute scale.
# - That scale is much less certain than the anomalies, and its error does not enter them.
#
# ## Exercises
#
# **1.** Drop latitude and height from the Alpine example, and krige the baselines about their mean.
# What temperature does the land get, and why?

# %% tags=["solution"]
# Kriging alone fills the mountains with the temperatures of the valleys around them.
print(f"{b.mean() + cells.weights @ B @ (b - b.mean()):.1f} °C, against {mean:.1f} °C")

# %% [markdown]
# **2.** Equation {eq}`berkeley-diagonal` treats a baseline from a century of readings as almost
# exact. What kind of error does that overlook?
#
# ```{admonition} Solution
# :class: dropdown
#
# Any error that is the same every month: a frost hollow, a biased thermometer, a wrong height.
# Averaging does not shrink it. $G$ then bends to pass through the station, and the map has a small
# false bump there.
# ```
#
# ## Further reading
#
# - {cite:t}`rohde2013` fit the climatology in their eq. 23 to 27, and show its parts in Figure 3.
# - {cite:t}`jones1999` build a global map of absolute temperature by other means, and find 14.0 °C
#   for land and ocean together.
# - {cite:t}`cressie1993` treats kriging about a fitted trend, under the name universal kriging.
