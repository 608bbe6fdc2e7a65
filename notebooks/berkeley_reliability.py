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
# # Outliers and reliability
#
# A clerk drops a minus sign, and −12 °C becomes 12 °C. A station's screen rots, and it wanders for
# years. Nobody can inspect sixteen million readings. How does the average defend itself?
#
# It compares each reading with what the neighbours say, and listens less to those that disagree.
# Nothing is deleted. This chapter builds the two weights that do this {cite:p}`rohde2013`, and then
# looks hard at the comparison on which both rest.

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

from tempcore import berkeley
from tempcore.book import chapter
from tempcore.plots import style
from tempcore.plots.maps import station_map
from tempcore.plots.series import decimal_years
from tempcore.simulate import simulate_earth
from tempcore.sphere.geometry import distances_km, unit_vectors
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
# ## Twelve stations, two faults
#
# Here are twelve simulated stations over twenty years. Station 0 has one reading that is 10 °C too
# high. Station 1 is five times as noisy as the rest. We let `tempcore` fit them, and then check
# each of its weights by hand.

# %%
rng = np.random.default_rng(0)
lat, lon = rng.uniform(48, 52, 12), rng.uniform(10, 18, 12)
noise = rng.normal(0, 0.3, (12, 240))
noise[1] *= 5
noise[0, 100] += 10
readings = 9 + simulate_earth(10, start=1971, end=1990).anomaly_at(lat, lon).values + noise
toy = station_dataset(readings, first_month="1971-01", lat=lat, lon=lon, simulated=True)

options = {"scalpel": False, "uncertainty": False, "field": False}
fit = berkeley.fit(toy, settings=berkeley.Settings(tolerance=1e-4), **options)

d = toy.value.values - np.tile(fit.seasonal_cycle, 20)
r = d - fit.fragment_baseline.values[:, None] - fit.theta.values
phi, omega = fit.fragment_reliability.values, np.ones_like(r)
omega[fit.outlier_station, np.searchsorted(fit.time, fit.outlier_time)] = fit.outlier_weight

# %% [markdown]
# ## Weighted kriging
#
# Each reading has an *outlier weight* $\omega$, and each record a *reliability* $\varphi$. Suppose
# for now that we have them. They multiply the kriging coefficients, which are then scaled back so
# that the estimate keeps its size (eq. 13 and 35):
#
# $$
# W(x) = \frac{\sum_i \varphi_i \omega_i S_i(x) \, r_i}
#             {\sum_i \varphi_i \omega_i S_i(x) + 1 - F(x)}.
# $$ (berkeley-weighted)
#
# This is the blend of {eq}`berkeley-blend` (eq. 36) turned into a weighted mean. The stations vote
# with $\varphi \omega S$. The land mean, whose departure is zero, votes with $1 - F$. Only relative
# trust matters: if all the stations of a well-covered region are marked down alike, the region
# keeps its weight.

# %%
S = berkeley.kriging_coefficients(lat, lon, lat, lon).T  # by place and station
q = phi[:, None] * omega
W = S @ (q * r) / (S @ q + 1 - S.sum(axis=1, keepdims=True))

# %% [markdown]
# ## The misfit
#
# A station should not be its own witness, so we take its own term out of $W$ before comparing
# (eq. 29 and 30). The root mean square of all the misfits is the *typical misfit* $e$ (eq. 31):
#
# $$
# \Delta_i = r_i - \bigl( W(x_i) - S_i(x_i) \, r_i \bigr), \qquad e^2 = \overline{\Delta^2}.
# $$ (berkeley-misfit)

# %%
misfit = r - (W - np.diag(S)[:, None] * r)
e = np.sqrt(np.mean(misfit**2))
np.testing.assert_allclose(fit.typical_misfit, e, atol=0.002)

# %% [markdown]
# ## The two weights
#
# A reading more than $2.5e$ from its expectation is an outlier. Its weight is cut so that it pulls
# about as hard as one at $2.5e$ would (eq. 32):
#
# $$
# \omega = \min\left(1, \frac{2.5 e}{|\Delta|}\right).
# $$ (berkeley-omega)
#
# A record's reliability compares its mean squared misfit $s$ with the typical one. Each misfit is
# capped at $5e$, so that one wild reading cannot ruin a good record (eq. 33 and 34):
#
# $$
# s_i = \overline{\min(\Delta_i^2,\ 25 e^2)}, \qquad \varphi_i = \frac{2 e^2}{e^2 + s_i}.
# $$ (berkeley-phi)
#
# A perfect record gets 2, a typical one 1, and the worst possible $1/13$.

# %%
s = np.minimum(misfit**2, 25 * e**2).mean(axis=1)
np.testing.assert_allclose(omega, np.minimum(1, 2.5 * e / abs(misfit)), atol=0.005)
np.testing.assert_allclose(phi, 2 * e**2 / (e**2 + s), atol=0.005)

# %% tags=["hide-input"]
chapter.quote("spike", omega[0, 100], ".2f")
chapter.quote("spike_misfit", misfit[0, 100], ".0f")
chapter.quote("phi_noisy", phi[1], ".1f")
chapter.quote("phi_spiked", phi[0], ".1f")
fig, axes = style.new_figure(1, 3, height=3.0, sharey=True)
years = decimal_years(toy.value)
for i, (ax, name) in enumerate(zip(axes, ("One bad reading", "Noisy", "Sound"), strict=True)):
    ax.axhspan(-2.5 * e, 2.5 * e, color=style.PALE, alpha=0.6, lw=0)
    ax.scatter(years, misfit[i], s=6, lw=0, c=np.where(omega[i] < 1, style.RED, style.BLUE))
    ax.set(title=f"{name}: φ = {phi[i]:.1f}", xlabel="Year", xticks=[1975, 1980, 1985, 1990])
axes[0].set_ylabel("Misfit Δ (°C)")
style.mark_simulated(axes[2], True)
chapter.figure(
    fig,
    "berkeley-misfits",
    caption="The misfits of three of the twelve stations. Readings outside the grey band, at "
    "$2.5e$, lose weight.",
    alt="Three panels of dots about zero: one with a lone spike, one widely scattered, one tight.",
)

# %% [markdown]
# The weights give misfits that give the same weights back, so this is a fixed point. The fit finds
# it by updating them in each pass of {doc}`berkeley_solving`. The bad reading has a weight of
# {glue:text}`spike`, and its station keeps a reliability of {glue:text}`phi_spiked`. The noisy
# station gets {glue:text}`phi_noisy` ({numref}`berkeley-misfits`).
#
# ## Do they help?
#
# We spoil one reading in a hundred on a small simulated Earth, and measure how far that moves the
# monthly means.

# %%
clean, spoilt = (
    simulate_earth(400, seed, 1971, 1990, outlier_share=share).stations for share in (0, 0.01)
)
damage = {}
for name, on in {"without weights": False, "with weights": True}.items():
    settings = berkeley.Settings(outlier_weights=on, reliability_weights=on, cell_degrees=4)
    before, after = (berkeley.fit(x, settings=settings, **options).anomaly for x in (clean, spoilt))
    damage[name] = float((after - before).std())
chapter.table(pd.DataFrame({"rms change (°C), simulated": damage}), ".3f")

# %% [markdown]
# ## The chosen data

# %%
result = data.berkeley(uncertainty=False)
outlier_share = result.sizes["outlier"] / result.fragment_months.sum()

# %% tags=["hide-input"]
chapter.quote("e", result.typical_misfit, ".2f")
chapter.quote("outliers", 100 * outlier_share, ".1f")
owner, count = result.fragment_station.values, result.sizes["station"]
months = np.bincount(owner, result.fragment_months, count)
total = np.bincount(owner, result.fragment_months * result.fragment_reliability, count)
used = months > 0
chapter.figure(
    station_map(
        result[["station_baseline"]].isel(station=used).assign_attrs(result.attrs),
        total[used] / months[used],
        label="Reliability φ, averaged over the station's fragments",
        limits=(0.2, 1.8),
    ),
    "berkeley-reliabilities",
    caption="The reliability of each station.",
    alt="A map of stations coloured by their reliability.",
)

# %% [markdown]
# Here $e$ is {glue:text}`e` °C; the paper has 0.62 °C. Outliers are {glue:text}`outliers` % of the
# readings. The paper expects between 1.25 %, if misfits were normal, and 2.9 %, if they had the
# long tails of a Laplace distribution.
#
# On a world map like {numref}`berkeley-reliabilities`, look for low reliabilities where stations
# are few and the weather is wild. Those thermometers need be no worse than others. The cause is in
# the misfit itself.
#
# ## Where it breaks: eq. 30 is not leave-one-out
#
# Equation {eq}`berkeley-misfit` deletes the station's term, but leaves the other coefficients as
# they were. Had the station really been absent, its neighbours would have taken over its weight.
# Let $\Delta^\text{out}$ be the misfit against a kriging that truly leaves it out. With all weights
# one, the two are related exactly:
#
# $$
# \Delta_i = \bigl(1 - S_i(x_i)\bigr) \, \Delta_i^\text{out} + S_i(x_i) \, r_i.
# $$ (berkeley-leave-out)
#
# So the paper's misfit is a mixture of the true misfit and the *whole departure*, weather and all.
# The lonelier the station, the larger its own weight $S_i(x_i)$, and the more weather is counted
# against it. We check the identity, and then thin a simulated network whose stations all have
# 0.35 °C of noise and no other fault.

# %%
R = berkeley.Correlation()
earth = simulate_earth(1600, seed, 1981, 1990)
places = earth.stations.isel(station=rng.permutation(1600))
points = unit_vectors(places.lat, places.lon)
weather = earth.anomaly_at(places.lat, places.lon).values
departures = weather - weather.mean() + rng.normal(0, 0.35, weather.shape)

rows = {}
for n in (100, 400, 1600):
    K, some = R(distances_km(points[:n], points[:n])) + R.nugget * np.eye(n), departures[:n]
    inverse = np.linalg.inv(K)
    coefficients = np.eye(n) - R.nugget * inverse  # S at the stations
    own = np.diag(coefficients)[:, None]
    printed = some - (coefficients @ some - own * some)
    left_out = inverse @ some / np.diag(inverse)[:, None]

    refit = some[0] - np.linalg.solve(K[1:, 1:], K[1:, 0]) @ some[1:]  # without station 0
    np.testing.assert_allclose(left_out[0], refit, atol=1e-8)
    np.testing.assert_allclose(printed, (1 - own) * left_out + own * some, atol=1e-8)
    rows[n] = [own.mean(), printed.std(), left_out.std()]

# %% tags=["hide-input"]
names = ["mean own weight", "$e$ by eq. 30 (°C)", "$e$ by leaving out (°C)"]
chapter.table(pd.DataFrame(rows, names).T.rename_axis("stations (simulated)"))

# %% [markdown]
# The instruments are the same in every row, yet $e$ changes. It measures the network as much as the
# thermometers, so do not expect 0.62 °C from another network. It also follows that some "outliers"
# are real extremes of weather at lonely stations. `tempcore` follows the paper here.
#
# Eq. 30 has a second quirk. It takes out $S_i r_i$ in full, though a distrusted reading put in less
# than that. So bad readings look worse than they are: the spike of 10 °C in
# {numref}`berkeley-misfits` has a misfit of {glue:text}`spike_misfit` °C.
#
# ## The guard on the denominator
#
# Some coefficients are negative, and $F$ can pass one. So the denominator of
# {eq}`berkeley-weighted` is not sure to be positive. Take a place inside two rings of stations. The
# inner ring screens the outer, whose coefficients are below zero. Now let the inner ring become
# less and less reliable.

# %%
turn, radius = np.arange(12) * np.pi / 3, np.repeat([4, 12], 6)
rings = berkeley.kriging_coefficients(radius * np.sin(turn), radius * np.cos(turn), [0], [0])[:, 0]
denominators = {
    inner: np.repeat([inner, 2], 6) @ rings + 1 - rings.sum() for inner in (1, 0.5, 0.25, 1 / 13)
}
assert denominators[1 / 13] < 0
chapter.table(pd.DataFrame(denominators.items(), columns=["inner ring's φ", "denominator"]))

# %% [markdown]
# On the way to a negative value the denominator passes through zero, and the weather there would be
# infinite. The paper does not mention this. `tempcore` keeps the denominator at or above 0.1, the
# setting `smallest_denominator`. Where the guard acts, it pulls the weather towards zero.
#
# ## Two more limits
#
# **Baselines and weather can trade an offset.** With outlier weights on, the fixed point leaves
# smooth offsets between the baselines and $W$ over densely observed regions. We measured about half
# a degree on GHCN for 1975–1995. The offsets are constant in time, so they cancel from anomalies,
# and the result's `climatology` cancels them too. But do not read `fragment_baseline` alone as a
# station's climate to better than that.
#
# **The majority is taken to be right.** If all the stations of a region share a fault, they agree,
# and are all rated reliable. The one sound station among them is marked down.
#
# ## Take-aways
#
# - One weight limits the pull of a wild reading. Another lowers the say of a record that often
#   disagrees.
# - The weights are relative, and shift trust between neighbours.
# - The paper's misfit includes part of the weather, above all at lonely stations. So $e$ is not the
#   instruments' error.
#
# ## Exercises
#
# **1.** A record of 240 months has typical misfits, of size $e$, except for one of $100e$. Find its
# reliability with the cap of eq. 33, and without.

# %% tags=["solution"]
squares = np.append(np.ones(239), 100**2)  # in units of e²
for name, capped in {"with": np.minimum(squares, 25), "without": squares}.items():
    print(f"{name} the cap: {2 / (1 + capped.mean()):.2f}")

# %% [markdown]
# **2.** An island station has no neighbour within $d_{\max}$. What is its misfit? Can a faulty
# reading there be told from a heat wave?
#
# ```{admonition} Solution
# :class: dropdown
#
# The only term in $W$ is its own, and eq. 30 removes that, so $\Delta$ is about $r$, the whole
# departure. Any month more than $2.5e$ from the land mean is an outlier, true or not. Without a
# witness, no method could tell.
# ```
