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
# # Solving for the mean
#
# The mean needs the baselines, the baselines need the weather, and the weather needs both. How do
# we find all three?
#
# We guess the baselines, find the mean and the weather, correct the baselines, and repeat. The
# answer is the *fixed point*, where another round changes nothing. This chapter finds it in a dozen
# lines. It then shows that the obvious moment to stop can be too early, and how `tempcore` reaches
# the answer for 28,000 stations.

# %% tags=["parameters"]
stations = "demo"
published = ""
n_stations = 1500
seed = 0
start = None
end = None
baseline = None
region = None

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from scipy import linalg

from tempcore import berkeley, series
from tempcore.berkeley.quadrature import Quadrature
from tempcore.book import chapter
from tempcore.kriging.neighbourhoods import coarse_to_fine
from tempcore.plots import style
from tempcore.plots.series import decimal_years, series_figure
from tempcore.seasons import remove_seasons
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import choose_domain
from tempcore.sphere.geometry import distances_km, unit_vectors
from tempcore.sphere.grids import EqualAreaGrid
from tempcore.sphere.surface import elevation_at
from tempcore.stations import station_dataset

data = chapter.load(
    stations=stations,
    published=published,
    n_stations=n_stations,
    seed=seed,
    start=start,
    end=end,
    baseline=baseline,
    region=region,
)

# %% [markdown]
# ## An equation for the mean
#
# For a given month, kriging turns the departures into a map of the weather (eq. 13):
#
# $$
# W(x) = \sum_i S_i(x) \, (d_i - b_i - \theta).
# $$ (berkeley-kriged)
#
# Weather must average zero over the land (eq. 21). Integrate {eq}`berkeley-kriged`, set it to zero,
# and solve for $\theta$. The integrals are the land weights $w_i$ of {doc}`berkeley_kriging`, so
# (eq. 22)
#
# $$
# \theta = \frac{\sum_i w_i \, (d_i - b_i)}{\sum_i w_i}.
# $$ (berkeley-mean)
#
# The mean is a weighted average after all. With {eq}`berkeley-baseline` for $b$ (eq. 7), we have
# three equations for three unknowns.
#
# ## Forty stations
#
# Our test network has forty simulated stations in central Europe, over forty years. None lasts more
# than ten years, and they open one after another. No base period of thirty years holds values
# from all of them.

# %%
rng = np.random.default_rng(0)
n, months = 40, np.arange(480)
lat, lon = rng.uniform(45, 55, n), rng.uniform(10, 35, n)
earth = simulate_earth(n_stations=10, start=1975, end=2014)
readings = earth.anomaly_at(lat, lon).values
readings = readings + rng.normal(9, 3, (n, 1)) + rng.normal(0, 0.3, (n, 480))
opens = np.linspace(-108, 468, n)[:, None]
readings[(months < opens) | (months >= opens + 120)] = np.nan
sites = {"lat": lat, "lon": lon, "elevation": elevation_at(lat, lon)}
toy = station_dataset(readings, first_month="1975-01", simulated=True, **sites)

# %% [markdown]
# The kriging depends only on who reports, so we do it once for each month. An absent station gets a
# row and a column of zeros.

# %%
d = remove_seasons(toy.value.values, months % 12)[0]
d = d.T.astype(float)  # by month and station
present, d = np.isfinite(d), np.nan_to_num(d)
counts = present.sum(axis=0)

R, points = berkeley.Correlation(), unit_vectors(lat, lon)
cells = Quadrature.over(choose_domain(toy, "land"), EqualAreaGrid(2))
between = R(distances_km(points, points))
to_cells = R(distances_km(points, cells.points))

both = present[:, :, None] & present[:, None, :]
by_month = np.where(both, between + R.nugget * np.eye(n), np.eye(n))  # K
inverse = both * np.linalg.inv(by_month)
S = both * (between @ inverse)  # eq. 12, at the stations
w = inverse @ (to_cells @ cells.weights)  # eq. 15

# %% [markdown]
# One *pass* takes the baselines, finds $\theta$ and $W$, and asks how far eq. 7 would move each
# baseline. We start from each station's own mean.


# %%
def one_pass(b):
    theta = (w * (d - b)).sum(axis=1) / w.sum(axis=1)  # eq. 22
    r = present * (d - b - theta[:, None])
    W = np.einsum("tij,tj->ti", S, r)  # eq. 13
    step = (r - W).sum(axis=0) / counts  # eq. 7, less the present b
    return theta, step - np.average(step, weights=counts)


def iterate(passes, improve):
    b, thetas = d.sum(axis=0) / counts, []
    for _ in range(passes):
        theta, step = one_pass(b)
        thetas.append(theta)
        b = improve(b, step)
    return np.array(thetas), b


plain, b = iterate(800, lambda b, step: b + step)

# %% [markdown]
# The last line of `one_pass` needs a word. Adding a constant to every baseline and taking it from
# $\theta$ changes nothing, so the equations cannot fix that constant. We hold the baselines' mean
# still, or the two could trade it for ever. {doc}`berkeley_climatology` sets the level.
#
# `berkeley.fit` agrees with our loop in every month, up to that constant. We turn off the outlier
# and reliability weights ({doc}`berkeley_reliability`) and the scalpel ({doc}`berkeley_scalpel`).

# %%
settings = berkeley.Settings(
    outlier_weights=False, reliability_weights=False, cell_degrees=2
)
options = {"scalpel": False, "uncertainty": False, "field": False}
library = berkeley.fit(toy, baseline="1975-1990", settings=settings, **options)

assert np.ptp(library.theta.values - plain[-1]) < 0.001

# %% [markdown]
# ## Where it breaks: stopping too soon
#
# Why 800 passes? The paper stops when no month's $\theta$ has moved by more than 0.001 °C since the
# pass before. Let us see where that would have left us.


# %%
def trends(thetas):
    return np.polyfit(months / 1200, thetas.T, 1)[0]  # °C per century


moved = abs(np.diff(plain, axis=0)).max(axis=1)
stop = np.argmax(moved < 0.001) + 1

# %% tags=["hide-input"]
chapter.quote("stop", stop + 1)
chapter.quote("early", trends(plain)[stop], ".2f")
chapter.quote("final", trends(plain)[-1], ".2f")
chapter.quote("left", abs(plain[stop] - plain[-1]).max(), ".2f")
passes = np.arange(1, len(plain) + 1)
fig, (left, right) = style.new_figure(1, 2, height=3.3, sharex=True)
left.plot(passes, trends(plain))
left.axhline(trends(plain)[-1], color=style.INK, lw=0.8)
left.set(xlabel="Pass", ylabel="Trend (°C per century)", xlim=(0, 350))
right.semilogy(passes, abs(plain - plain[-1]).max(axis=1), label="still to go")
right.semilogy(passes[1:], moved, label="moved in this pass")
right.set(
    xlabel="Pass", ylabel=r"Largest over the months of $\theta$ (°C)", ylim=(1e-5, 3)
)
for ax in (left, right):
    ax.axvline(
        stop + 1, color=style.GREY, ls="--", lw=1, label="the paper's rule stops"
    )
right.legend(
    loc="upper right", frameon=True, edgecolor="none", framealpha=1, fontsize=8
)
style.mark_simulated(left, True)
chapter.figure(
    fig,
    "berkeley-trap",
    caption="The plain iteration on forty simulated stations. A small step does not mean a small "
    "distance still to go.",
    alt="The trend creeps up to its final value, and is still short of it at the stopping line. "
    "The remaining error stays far above the change in each pass.",
)

# %% [markdown]
# The rule stops at pass {glue:text}`stop`, with a trend of {glue:text}`early` °C per century. The
# solution has {glue:text}`final`. The worst month is still {glue:text}`left` °C from the fixed
# point ({numref}`berkeley-trap`).
#
# The first guess explains why the trend is too small. A station's own mean includes the warming of
# its years, so the first pass finds little trend. The rest must pass from station to station, one
# overlap at a time.
#
# The kriging explains why that is so slow. If neighbouring baselines are all too low together, the
# error looks like warm weather. $W$ absorbs most of it, and eq. 7 sees only what is left. When each
# pass removes a small share $p$ of the error, a step of 0.001 °C means that about $0.001 / p$
# remains. Our network is a hard case, but cutting records into fragments makes any network more
# like it.
#
# ## Reaching the fixed point
#
# Two ideas lead to the same fixed point in far fewer passes.
#
# **A better step for the baselines.** If the baselines are wrong by a vector $\delta$, a month's
# residuals are wrong by $(I - S)\,\delta$, as the weather takes up the rest. Summed over the
# months, the errors that eq. 7 sees are $M \delta$, with
#
# $$
# M = \sum_t (I - S_t) = \bigl(1 - R(0)\bigr) \sum_t K_t^{-1}.
# $$ (berkeley-step)
#
# The plain step divides each error by the station's count of months. Solving with $M$ also
# allows for the part that the weather absorbs.
#
# **Anderson acceleration.** The last few steps show which way the iteration is moving. Find the
# mixture of them that most nearly cancels, and jump to the same mixture of their end points.

# %%
M = np.diag(counts) - S.sum(axis=0)


def better(step):
    solved = np.linalg.solve(M, counts * step)
    return solved - np.average(solved, weights=counts)


def anderson(shape_step, depth=15):
    steps, ends = [], []

    def improve(b, step):
        steps.append(shape_step(step))
        ends.append(b + steps[-1])
        changes = np.diff(steps[-depth - 1 :], axis=0)
        moves = np.diff(ends[-depth - 1 :], axis=0)
        return ends[-1] - np.linalg.lstsq(changes.T, steps[-1])[0] @ moves

    return improve


routes = {
    "plain": plain,
    "Anderson": iterate(60, anderson(lambda step: step))[0],
    "better step": iterate(400, lambda b, step: b + better(step))[0],
    "both": iterate(30, anderson(better))[0],
}

# %% tags=["hide-input"]
needed = {}
for name, thetas in routes.items():
    close = abs(thetas - plain[-1]).max(axis=1) < 0.001
    assert close[-1]
    needed[name] = close.argmax() + 1
chapter.table(pd.DataFrame({"passes to come within 0.001 °C (simulated)": needed}))

# %% [markdown]
# All four end at the same place, because a step is zero only when eq. 7 holds. So $M$ may be rough,
# and `tempcore` uses a sparse approximation of it. It stops when $\theta$ has moved by less than
# the `tolerance` for two passes, and the step that the baselines still need is small too. If it
# runs out of passes, it warns that the result must not be quoted.
#
# The weights of {doc}`berkeley_reliability` make the equations nonlinear, and the mixing can then
# linger where the step is small but not zero. So a fit that is still unsettled after about 30
# passes refuses any mixture that goes against the step, and starts its mixing afresh.
#
# ## From forty stations to 28,000
#
# In GHCN about 15,000 stations report in the busiest months. Such a month's $K$ has over 200
# million entries, and solving it directly takes about $10^{12}$ operations. There are thousands of
# months, and each pass visits them all. Four more ideas make that affordable, without leaving out
# any station.
#
# **Never form $S$.** Since $W(x) = k(x)^\top K^{-1} r$, we need only the one vector $u = K^{-1} r$.
# Conjugate gradients ({doc}`templs_fem`) finds it by improving a guess step by step, and uses $K$
# only to multiply a vector by it.
#
# **Use a preconditioner.** A *preconditioner* is a rough inverse of $K$ that is cheap to apply. At
# each step it turns the residual $r - Ku$ into an estimate of what $u$ still lacks. The closer it
# is to $K^{-1}$, the fewer steps are needed.
#
# To make one, put the stations in order, coarse to fine: first a few spread over the world, then
# those between them. Predict each from a few earlier neighbours. Screening makes that nearly as
# good as predicting it from all the earlier stations, so the prediction errors are nearly
# independent. If the sparse matrix $L$ turns readings into those errors, scaled to unit variance,
# then $L^\top L \approx K^{-1}$. This is *Vecchia's approximation*. We build it for 800 simulated
# stations.

# %%
network = simulate_earth(n_stations=800, seed=seed, start=2000, end=2000).stations
places = unit_vectors(network.lat, network.lon)
places = places[coarse_to_fine(places, np.ones(800))]
km = distances_km(places, places)
K = R(km) + R.nugget * np.eye(800)

L = np.zeros_like(K)
for i in range(800):
    near = np.argsort(km[i, :i], kind="stable")[:30]
    slopes = np.linalg.solve(K[np.ix_(near, near)], K[near, i])
    L[i, [i, *near]] = np.append(1, -slopes) / np.sqrt(1 - slopes @ K[near, i])


def conjugate_gradients(multiply, precondition, r, steps):
    """Every guess at the solution of K u = r, for each column of r."""
    u, residual, direction, size = np.zeros_like(r), r, 0, 1
    for _ in range(steps):
        lack = precondition(residual)
        size, earlier = (residual * lack).sum(axis=0), size
        direction = lack + size / earlier * direction
        response = multiply(direction)
        length = size / (direction * response).sum(axis=0)
        u, residual = u + length * direction, residual - length * response
        yield u


r = 2 * np.linalg.cholesky(K) @ rng.normal(size=800)  # simulated departures
exact = np.linalg.solve(K, r)
guesses = {
    "no preconditioner": conjugate_gradients(K.dot, lambda v: v, r, 40),
    "Vecchia's": conjugate_gradients(K.dot, lambda v: L.T @ (L @ v), r, 12),
}
R_between = R(km)
errors = {
    name: [abs(R_between @ (u - exact)).max() for u in each]
    for name, each in guesses.items()
}

# %% tags=["hide-input"]
fig, ax = style.new_figure(height=3.0)
for name, error in errors.items():
    ax.semilogy(range(1, len(error) + 1), error, "o-", ms=3, label=name)
ax.set(xlabel="Products with K", ylabel="Largest error in W (°C)", ylim=(1e-6, None))
ax.legend()
style.mark_simulated(ax, True)
chapter.figure(
    fig,
    "berkeley-gradients",
    caption="Conjugate gradients on one month of 800 simulated stations. One step with the "
    "preconditioner is not accurate enough. It sets the speed, and $K$ itself sets the answer.",
    alt="Two falling error curves. The preconditioned one falls many times faster.",
)

# %% [markdown]
# With the preconditioner, a handful of products is enough ({numref}`berkeley-gradients`).
#
# **Solve many months at once.** Every month has the same $K$, with different stations left out. So
# we set the months side by side as columns, multiply them all by the full $K$, and zero the absent
# stations. A computer does one product of matrices far faster than many products with vectors.

# %%
reports = rng.random((800, 12)) < 0.8  # twelve months, each with its own gaps
sides = reports * rng.normal(size=(800, 12))
*_, together = conjugate_gradients(
    lambda v: reports * (K @ v), lambda v: reports * (L.T @ (L @ v)), sides, 40
)

march = reports[:, 2]
alone = np.linalg.solve(K[np.ix_(march, march)], sides[march, 2])
np.testing.assert_allclose(together[march, 2], alone, atol=1e-5)

# %% [markdown]
# **Let a few stations stand for many.** Seen from far away, the correlation changes smoothly across
# a *tile* of 32 neighbouring stations. So the tile's rows of $K$ are nearly combinations of a few
# of them, its *skeleton*. This is the *interpolative decomposition*, a kind of low-rank
# approximation. A QR factorisation with pivoting picks the rows, the worst-fitted first.

# %%
tile = unit_vectors(*rng.uniform([49, 9], [51, 11], (32, 2)).T)
far = places[distances_km(places, tile).min(axis=1) > 200]
block = R(distances_km(tile, far))

skeleton = linalg.qr(block.T, mode="r", pivoting=True)[1][:10]
shares = np.linalg.lstsq(block[skeleton].T, block.T)[0].T
largest = abs(shares @ block[skeleton] - block).max()
print(f"ten rows give all 32, with a largest error of {largest:.1e}")

# %% [markdown]
# A product then needs $K$ in full only between neighbouring tiles. The rest goes from skeleton to
# skeleton, and the skeletons have skeletons in turn, so the work grows about in proportion to the
# number of stations. Unlike preconditioning, this changes the answer a little. The error is tied to
# the fit's `tolerance`, and {doc}`/book/performance` gives its size.
#
# `tempcore` takes up to 128 months at a time, and fits the preconditioner to each month's own
# stations. Each pass starts from the last one's $u$, so after the first few passes it takes only
# two steps. The preconditioner also gives each station's weight on itself, which
# {doc}`berkeley_reliability` needs. That is a second small approximation.
#
# ## The chosen data
#
# Here is the full fit, with the weights and the scalpel on.

# %%
result = data.berkeley(uncertainty=False)

# %% tags=["hide-input"]
chapter.quote("converged", "reached" if result.attrs["converged"] else "DID NOT reach")
chapter.figure(
    series_figure(result),
    "berkeley-result",
    caption="The Berkeley Earth average of the chosen data. The fit {glue:text}`converged` its "
    "fixed point.",
    alt="Annual and ten-year mean temperature anomalies by year.",
)
chapter.beside_published(result, data.published, "berkeley-published")

# %% [markdown]
# ## A check on the constraint
#
# We chose $\theta$ to make the weather average zero. *Ordinary* kriging would choose it to make the
# weather as small as possible, by minimising $\int W^2 dx$ (eq. 11 and 19). Raising $\theta$ by one
# lowers $W$ by $F$, so that minimum lies where (eq. 20)
#
# $$
# \int W F \, dx = 0.
# $$ (berkeley-ordinary)
#
# Where $F$ is one the two rules agree, and where it is zero so is $W$. They differ only on
# partly covered land. The paper prefers eq. 21, which keeps $\theta$ a true mean, and uses eq. 20
# as a check. The result's `constraint_error` is the shift in $\theta$ that would satisfy it:
# $\int W F dx \big/ \int F^2 dx$.

# %%
r = present * (d - b - plain[-1][:, None])
W = np.einsum("tij,tj->ti", inverse, r) @ to_cells
F = inverse.sum(axis=2) @ to_cells

np.testing.assert_allclose(W @ cells.weights, 0, atol=1e-6)  # eq. 21
shift = (W * F) @ cells.weights / (F**2 @ cells.weights)
np.testing.assert_allclose(library.constraint_error, shift, atol=0.001)

# %% tags=["hide-input"]
error = result.constraint_error
known = error.dropna("time")
chapter.quote("first_decade", np.sqrt((known[:120] ** 2).mean()), ".2f")
chapter.quote("last_decade", np.sqrt((known[-120:] ** 2).mean()), ".2f")
fig, ax = style.new_figure(height=2.8)
ax.plot(
    decimal_years(error), error, color=style.GREY, lw=0.4, alpha=0.6, label="monthly"
)
ax.plot(
    decimal_years(result.annual_anomaly), series.annual_means(error), label="annual"
)
ax.set(xlabel="Year", ylabel="Shift (°C)")
ax.legend(loc="upper right", ncols=2)
style.mark_simulated(ax, result)
chapter.figure(
    fig,
    "berkeley-constraint",
    caption="How far the mean of the chosen data would move under eq. 20, with the baselines held.",
    alt="A noisy curve about zero, by year.",
)

# %% [markdown]
# The monthly shift is {glue:text}`first_decade` °C rms in the first 120 months that have a mean,
# and {glue:text}`last_decade` °C in the last 120 ({numref}`berkeley-constraint`). It shows how
# much the answer rests on a choice of method.
#
# ## Take-aways
#
# - The mean is the average of $d - b$ with the land weights. Mean, weather and baselines are found
#   together.
# - Weather hides smooth errors in the baselines, so the plain iteration is slow. A small step does
#   not prove that the fixed point is near.
# - A preconditioner speeds a solver without changing its answer, and a few stations can stand for a
#   distant tile of them. That is how every station can take part.
#
# ## Exercises
#
# **1.** From the last steps before the paper's rule stops, estimate the share $p$ of the error that
# a pass removes. Use it to predict how far $\theta$ still has to go.

# %% tags=["solution"]
p = 1 - moved[stop - 1] / moved[stop - 2]
to_go = moved[stop - 1] * (1 - p) / p  # the sum of a geometric series
print(
    f"p = {p:.3f}; predicted {to_go:.2f} °C, true {abs(plain[stop] - plain[-1]).max():.2f} °C"
)

# %% [markdown]
# **2.** All the stations of a country close in one December, and new ones open in January. There
# are no others within $d_{\max}$. What ties the new baselines to the old?
#
# ```{admonition} Solution
# :class: dropdown
#
# Only $\theta$. Each group's weather averages zero over its own years, so the country is taken to
# have warmed, between the two periods, just as the rest of the land did. If there were no other
# stations at all, nothing would tie them, and `berkeley.fit` would refuse the data.
# ```

# %% [markdown]
# ## Further reading
#
# - {cite:t}`shewchuk1994` derives conjugate gradients and preconditioning from pictures.
# - {cite:t}`katzfuss2021` compare forms of Vecchia's approximation, and the effect of the order in
#   which the points are taken.
# - {cite:t}`walker2011` explain why Anderson acceleration works, and how it relates to the solvers
#   of linear systems.
