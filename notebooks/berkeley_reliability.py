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
# A clerk drops a minus sign, and −12 °C becomes 12 °C. A thermometer's shelter decays, and its
# readings drift for years. Nobody can inspect millions of readings. How can the average be
# protected from such faults?
#
# The method compares each reading with an estimate from its neighbours, and gives less weight to
# those that disagree. Nothing is deleted. This chapter builds the two weights that do this
# {cite:p}`rohde2013`, and then examines the comparison on which both rest.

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
from scipy import stats

from tempcore import berkeley
from tempcore.book import chapter
from tempcore.plots import style
from tempcore.plots.maps import station_map
from tempcore.plots.series import decimal_years
from tempcore.simulate import simulate_earth
from tempcore.sphere.geometry import distances_km, unit_vectors
from tempcore.sphere.surface import elevation_at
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
earth = simulate_earth(10, start=1971, end=1990)
readings = 9 + earth.anomaly_at(lat, lon).values + noise
sites = {"lat": lat, "lon": lon, "elevation": elevation_at(lat, lon)}
toy = station_dataset(readings, first_month="1971-01", simulated=True, **sites)

options = {"scalpel": False, "uncertainty": False, "field": False}
options["baseline"] = "1971-1990"
exact = berkeley.Settings(tolerance=1e-4)
fit = berkeley.fit(toy, settings=exact, **options)

d = toy.value.values - np.tile(fit.seasonal_cycle, 20)
r = d - fit.fragment_baseline.values[:, None] - fit.theta.values
phi, omega = fit.fragment_reliability.values, np.ones_like(r)
when = np.searchsorted(fit.time, fit.outlier_time)
omega[fit.outlier_station, when] = fit.outlier_weight

# %% [markdown]
# ## Weighted kriging
#
# Each reading has an *outlier weight* $\omega$, and each record a *reliability* $\varphi$. Suppose
# for now that we have them, and write $q_i = \varphi_i \omega_i$. How should they enter the
# kriging?
#
# Equation {eq}`berkeley-blend` (eq. 36) is a weighted mean. It gives the weight $S_i$ to each
# station's $d_i - b_i$ and $1 - F$ to the land mean $\theta$, and those weights add up to one. We
# multiply each station's weight by $q_i$, and divide by the new total:
#
# $$
# \theta + W(x) = \frac{\sum_i q_i S_i \, (d_i - b_i) + (1 - F)\, \theta}
#                      {\sum_i q_i S_i + 1 - F}.
# $$
#
# Subtracting $\theta$ from both sides turns $d_i - b_i$ into $r_i$, and removes the last term of
# the numerator (eq. 13 and 35):
#
# $$
# \begin{gathered}
# W(x) = \sum_i \xi_i(x) \, S_i(x) \, r_i, \\
# \xi_i(x) = \frac{q_i}{\sum_j q_j S_j(x) + 1 - F(x)}.
# \end{gathered}
# $$ (berkeley-weighted)
#
# If all the stations near $x$ have the same $q$, then $\xi = q / (q F + 1 - F)$, which is one where
# $F$ is one. So a well-covered region keeps its weight even if all its stations are rated poorly.

# %%
# S has a row for each place, and a column for each station.
S = berkeley.kriging_coefficients(lat, lon, lat, lon).T
q = phi[:, None] * omega
denominator = S @ q + 1 - S.sum(axis=1, keepdims=True)
W = S @ (q * r) / denominator

# %% [markdown]
# ## The misfit
#
# A reading's *misfit* $\Delta$ compares it with the other stations, so we first take its own term
# out of $W$ (eq. 29 and 30). The root mean square of all the misfits is the *typical misfit* $e$
# (eq. 31):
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
# Least squares minimises the sum of $\Delta^2 / 2$. The slope of that loss is $\Delta$, so a
# reading's influence grows without limit as it gets worse. {cite:t}`huber1964` kept the square up
# to a limit $c$, and continued it with straight lines:
#
# $$
# \rho(\Delta) = \begin{cases}
# \Delta^2 / 2 & |\Delta| \le c, \\
# c\, |\Delta| - c^2 / 2 & |\Delta| > c.
# \end{cases}
# $$
#
# Its slope is $\Delta$ clipped to $\pm c$. Weighted least squares has the slope $\omega \Delta$,
# and the two are equal if $\omega = \min(1, c / |\Delta|)$. These are *Huber weights*. The paper
# does not use the name, but its outlier weights are these, with $c = 2.5 e$ (eq. 32):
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
# The usual weight for a variance $s$ would be $e^2 / s$, which has no upper limit. Here $s$ is
# first averaged with $e^2$. So a perfect record, with $s = 0$, gets 2. A typical one, with
# $s = e^2$, gets 1, and the worst possible, with $s = 25 e^2$, gets $2/26 = 1/13$.

# %%
s = np.minimum(misfit**2, 25 * e**2).mean(axis=1)
huber = np.minimum(1, 2.5 * e / abs(misfit))
np.testing.assert_allclose(omega, huber, atol=0.005)
np.testing.assert_allclose(phi, 2 * e**2 / (e**2 + s), atol=0.005)

# %% tags=["hide-input"]
chapter.quote("spike", omega[0, 100], ".2f")
chapter.quote("spike_misfit", misfit[0, 100], ".1f")
chapter.quote("phi_noisy", phi[1], ".1f")
chapter.quote("phi_spiked", phi[0], ".1f")
fig, axes = style.new_figure(1, 3, height=3.0, sharey=True)
years = decimal_years(toy.value)
for i, (ax, name) in enumerate(
    zip(axes, ("One bad reading", "Noisy", "Sound"), strict=True)
):
    ax.axhspan(-2.5 * e, 2.5 * e, color=style.PALE, alpha=0.6, lw=0)
    ax.scatter(
        years, misfit[i], s=6, lw=0, c=np.where(omega[i] < 1, style.RED, style.BLUE)
    )
    ax.set(
        title=f"{name}: φ = {phi[i]:.1f}",
        xlabel="Year",
        xticks=[1975, 1980, 1985, 1990],
    )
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
networks = [
    simulate_earth(400, seed, 1971, 1990, outlier_share=share).stations
    for share in (0, 0.01)
]
damage = {}
for on in (False, True):
    settings = berkeley.Settings(
        outlier_weights=on, reliability_weights=on, cell_degrees=4
    )
    clean, spoilt = (
        berkeley.fit(each, settings=settings, **options).anomaly for each in networks
    )
    damage[on] = (spoilt - clean).std()

# %% tags=["hide-input"]
chapter.quote("damage_plain", damage[False], ".3f")
chapter.quote("damage_weighted", damage[True], ".3f")

# %% [markdown]
# The simulated means move by {glue:text}`damage_plain` °C rms without the weights, and by
# {glue:text}`damage_weighted` °C with them. The weights have a cost too, as they also act on real
# extremes of weather. {doc}`which_method` measures it.
#
# ## The chosen data

# %%
result = data.berkeley(uncertainty=False)
outlier_share = result.sizes["outlier"] / result.fragment_months.sum()

# The shares that would lie beyond 2.5 standard deviations:
if_normal = 2 * stats.norm.sf(2.5)
if_laplace = np.exp(-2.5 * np.sqrt(2))

# %% tags=["hide-input"]
chapter.quote("e", result.typical_misfit, ".2f")
chapter.quote("outliers", 100 * outlier_share, ".1f")
chapter.quote("if_normal", 100 * if_normal, ".1f")
chapter.quote("if_laplace", 100 * if_laplace, ".1f")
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
# readings. If misfits were normal, {glue:text}`if_normal` % would lie beyond $2.5e$. In a Laplace
# distribution of the same variance the share beyond $k e$ is $\exp(-\sqrt2\, k)$, which gives
# {glue:text}`if_laplace` %. The paper expects real data to fall between the two.
#
# On a world map like {numref}`berkeley-reliabilities`, look for low reliabilities where stations
# are few and the weather varies most. Those thermometers need be no worse than others. The cause is
# in the misfit itself.
#
# ## Where it breaks: eq. 30 only approximates leaving a station out
#
# Equation {eq}`berkeley-misfit` deletes the station's term, but leaves the other coefficients as
# they were. Had the station really been absent, its neighbours would have taken over its weight.
# The paper calls eq. 30 an approximation. With all weights one, three steps show how close it is.
#
# **The kriged value at a station.** At $x_i$, the vector $k$ is column $i$ of $K$, less the nugget
# $\nu = 1 - R(0)$ in row $i$. Write $P = K^{-1}$. Then $S = P k$ gives
#
# $$
# \begin{gathered}
# S_i(x_i) = 1 - \nu P_{ii}, \\
# r_i - W(x_i) = \nu \, (P r)_i.
# \end{gathered}
# $$ (berkeley-at-station)
#
# **Leaving the station out.** Let $o$ stand for all the other stations. Their rows of $K P = I$, in
# column $i$, read $K_{oo} P_{oi} + K_{oi} P_{ii} = 0$. So their kriging coefficients at $x_i$,
# $K_{oo}^{-1} K_{oi}$, equal $-P_{oi} / P_{ii}$. The misfit against them is {cite:p}`dubrule1983`
#
# $$
# \Delta_i^\text{out} = r_i + \frac{P_{io} \, r_o}{P_{ii}} = \frac{(P r)_i}{P_{ii}}.
# $$
#
# **Both together.** By {eq}`berkeley-at-station`, $r_i - W(x_i)$ is therefore
# $\bigl(1 - S_i(x_i)\bigr) \Delta_i^\text{out}$. Equation {eq}`berkeley-misfit` adds the station's
# own term to that:
#
# $$
# \Delta_i = \bigl(1 - S_i(x_i)\bigr) \, \Delta_i^\text{out} + S_i(x_i) \, r_i.
# $$ (berkeley-leave-out)
#
# So the paper's misfit is a mixture of the leave-one-out misfit and the *whole departure*, weather
# and all. The more isolated the station, the larger its own weight $S_i(x_i)$, and the more weather
# is counted against it. We check each step as we thin a simulated network, whose stations all have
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
    k, some = R(distances_km(points[:n], points[:n])), departures[:n]
    K = k + R.nugget * np.eye(n)
    P = np.linalg.inv(K)
    own = np.sum(P * k, axis=1, keepdims=True)  # the diagonal of P k
    kriged = k @ (P @ some)
    np.testing.assert_allclose(own[:, 0], 1 - R.nugget * np.diag(P))

    left_out = P @ some / np.diag(P)[:, None]
    without_first = np.linalg.solve(K[1:, 1:], K[1:, 0]) @ some[1:]
    np.testing.assert_allclose(left_out[0], some[0] - without_first, atol=1e-8)

    printed = some - (kriged - own * some)  # eq. 29 and 30
    mixture = (1 - own) * left_out + own * some
    np.testing.assert_allclose(printed, mixture, atol=1e-8)
    rows[n] = [own.mean(), printed.std(), left_out.std()]

# %% tags=["hide-input"]
names = ["mean own weight", "$e$ by eq. 30 (°C)", "$e$ by leaving out (°C)"]
chapter.table(pd.DataFrame(rows, names).T.rename_axis("stations (simulated)"))

# %% [markdown]
# The instruments are the same in every row, yet $e$ changes. It measures the network as much as the
# thermometers, so do not expect 0.62 °C from another network. It also follows that an "outlier" can
# be a real extreme of weather at an isolated station. `tempcore` follows the paper here.
#
# With weights there is a second gap. A reading puts $\xi_i S_i r_i$ into $W$, but eq. 30 takes out
# $S_i r_i$. The difference, $(1 - \xi_i) S_i r_i$, stays in the misfit. So a reading with a low
# weight looks worse than it is.

# %%
xi = q / denominator
extra = (1 - xi) * np.diag(S)[:, None] * r
from_others = (S - np.diag(np.diag(S))) @ (q * r) / denominator
np.testing.assert_allclose(misfit, r - from_others + extra, atol=1e-5)

# %% tags=["hide-input"]
chapter.quote("spike_extra", extra[0, 100], ".1f")

# %% [markdown]
# The spike of 10 °C in {numref}`berkeley-misfits` has a misfit of {glue:text}`spike_misfit` °C, of
# which this term is {glue:text}`spike_extra` °C.
#
# ## The guard on the denominator
#
# Some coefficients are negative, and $F$ can pass one. So the denominator of
# {eq}`berkeley-weighted` is not sure to be positive. Take a place inside two rings of stations. The
# inner ring screens the outer, whose coefficients are below zero. We give the outer ring a
# reliability of 2, and make the inner ring less and less reliable.

# %%
turn, radius = np.arange(12) * np.pi / 3, np.repeat([4, 12], 6)
north, east = radius * np.sin(turn), radius * np.cos(turn)
rings = berkeley.kriging_coefficients(north, east, [0], [0])[:, 0]
denominators = {
    inner: np.repeat([inner, 2], 6) @ rings + 1 - rings.sum()
    for inner in (1, 0.5, 0.25, 1 / 13)
}
assert denominators[1 / 13] < 0

# %% tags=["hide-input"]
chapter.table(
    pd.DataFrame(denominators.items(), columns=["inner ring's φ", "denominator"])
)

# %% [markdown]
# On the way to a negative value the denominator passes through zero, and the weather there would be
# infinite. The paper warns that its bounds on the coefficients need not hold with weights, and
# gives no guard. `tempcore` keeps the denominator at or above 0.1, the setting
# `smallest_denominator`. Where the guard acts, it pulls the weather towards zero.
#
# ## Two more limits
#
# **Baselines and weather can trade an offset.** Take complete records, and let $\bar r$ hold their
# mean departures over time. Without weights, eq. 7 makes the mean of $r - W$ zero at every station.
# By {eq}`berkeley-at-station` that mean is $\nu P \bar r$, so $\bar r = 0$, as it should be.
# Outlier weights change from month to month, and leave a small remainder $f$ in place of that zero:
#
# $$
# \nu P \bar r = f, \qquad \bar r = K f / \nu.
# $$
#
# Multiplying by $K$ adds up $f$ over all the stations within range. So where they are many, a small
# remainder of one sign becomes a large, smooth offset, which $W$ gains and the baselines lose. Our
# twelve stations show the start of it.

# %%
plain = berkeley.Settings(outlier_weights=False, tolerance=1e-4)
fits = {"off": berkeley.fit(toy, settings=plain, **options), "on": fit}
for name, each in fits.items():
    mean_r = d.mean(axis=1) - each.fragment_baseline - each.theta.mean()
    print(f"outlier weights {name}: {np.sqrt(np.mean(mean_r**2)):.3f} °C rms")

# %% [markdown]
# On a dense real network the offsets are far larger, and {doc}`/book/real_record/papers` measures
# them. They are constant in time, so they cancel from anomalies, and the result's `climatology`
# cancels them too. But `fragment_baseline` alone includes them, so it is only a rough measure of a
# station's climate.
#
# **The majority is taken to be right.** If all the stations of a region drift alike, they agree,
# and are all rated reliable. One sound station among them would be rated poorly.
#
# ## Take-aways
#
# - Huber weights limit the influence of a wild reading. A reliability lowers the weight of a record
#   that often disagrees with its neighbours.
# - Both are relative: where coverage is good, they only move weight between neighbours.
# - The paper's misfit includes part of the weather, above all at isolated stations. So $e$ is not
#   the instruments' error.
#
# ## Exercises
#
# **1.** A record of 240 months has typical misfits, of size $e$, except for one of $100e$. Find its
# reliability with the cap of eq. 33, and without.

# %% tags=["solution"]
squares = np.append(np.ones(239), 100**2)  # in units of e²
for name, cap in {"with": 25, "without": np.inf}.items():
    s = np.minimum(squares, cap).mean()
    print(f"{name} the cap: {2 / (1 + s):.2f}")

# %% [markdown]
# **2.** An island station has no neighbour within $d_{\max}$. What is its misfit? Can a faulty
# reading there be told from a heat wave?
#
# ```{admonition} Solution
# :class: dropdown
#
# The only term in $W$ is its own, and eq. 30 removes that, so $\Delta$ is about $r$, the whole
# departure. Any month more than $2.5e$ from the land mean is an outlier, true or not. Without a
# neighbour, no comparison of stations could tell.
# ```
#
# ## Further reading
#
# - {cite:t}`huber1964` introduces the loss behind the outlier weights, and shows in what sense it
#   is the best for normal data with a share of bad values.
# - {cite:t}`huber1981` extends it to regression, and to a scale that is estimated along with the
#   fit.
# - {cite:t}`dubrule1983` gets every leave-one-out misfit of a kriging from one inverse matrix.
