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
# # The scalpel
#
# A station moves from the town square to the airport, and from then on reads a degree cooler. The
# climate has not changed, but the record says that it has. What should we do?
#
# Such a change is a *break*, or changepoint, and finding and removing breaks is *homogenisation*.
# Most groups estimate the step and correct the readings. Berkeley Earth's *scalpel*
# {cite:p}`rohde2013` cuts the record in two, and treats the pieces as two stations. This chapter
# shows why that is enough, how `tempcore` finds the places to cut, and which faults it cannot mend.
# The paper's appendix does not describe the search, so we build ours from published methods.

# %% tags=["parameters"]
stations = "demo"
n_stations = 1500
seed = 0
start = None
end = None
baseline = None
region = None

# %% tags=["hide-input"]
from contextlib import suppress
from textwrap import fill

import numpy as np
import pandas as pd
from scipy import stats

from tempcore import berkeley, series
from tempcore.berkeley.scalpel import GAP, STEP
from tempcore.book import chapter
from tempcore.errors import TempcoreError
from tempcore.homogenise import break_table, homogenise
from tempcore.homogenise.blame import likeliest_shift
from tempcore.homogenise.segmentation import segment
from tempcore.plots import style
from tempcore.plots.berkeley import story_figure
from tempcore.plots.homogenise import station_figure
from tempcore.plots.series import compare_series, decimal_years
from tempcore.simulate import simulate_earth
from tempcore.simulate.regional import HARD, simulate_network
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
# ## Cut, and do not adjust
#
# Take twelve simulated stations over forty years. In January 1991 the first one moves, and cools by
# 1 °C. Suppose that we know the date. We pass it in a table of `breaks`, with the automatic search
# turned off.

# %%
rng = np.random.default_rng(0)
lat, lon = rng.uniform(48, 52, 12), rng.uniform(10, 18, 12)
world = simulate_earth(n_stations=10, start=1971, end=2010)
sound = 9 + world.anomaly_at(lat, lon).values + rng.normal(0, 0.3, (12, 480))
moved = sound.copy()
moved[0, 240:] -= 1


def toy(readings):
    sites = {"lat": lat, "lon": lon, "elevation": elevation_at(lat, lon)}
    return station_dataset(readings, first_month="1971-01", simulated=True, **sites)


def fit(readings, search="pairwise", **options):
    settings = berkeley.Settings(cell_degrees=1, step_search=search)
    options |= {"uncertainty": False, "field": False, "settings": settings}
    return berkeley.fit(toy(readings), baseline="1971-1990", **options)


breaks = pd.DataFrame({"station": ["0"], "date": ["1991-01"]})
cut = fit(moved, scalpel=False, breaks=breaks)
before, after = cut.fragment_baseline.values[cut.fragment_station == 0]
print(f"The baseline changes by {after - before:.1f} °C.")

# %% [markdown]
# We gave the date and not the size. Each *fragment* has its own baseline in
# {eq}`berkeley-baseline`, so the fit found the size along with everything else. In fact the size no
# longer matters at all. Make the jump five times as large, and the mean is the same.

# %%
leapt = sound.copy()
leapt[0, 240:] -= 5
refitted = fit(leapt, scalpel=False, breaks=breaks)
np.testing.assert_allclose(refitted.anomaly, cut.anomaly, atol=0.01)

# %% [markdown]
# No reading is altered, and each fragment also gets its own reliability weight. The price is that
# the station no longer tells us how the years before the cut compare with those after. Only its
# neighbours can.
#
# `tempcore` cuts for three causes.
#
# | Cause | Where |
# |:--|:--|
# | gap | After more than twelve missing months, since a station that reopens has often changed. |
# | known break | At each date in `breaks`, which is the first month after the change. |
# | step | Where a record jumps against its neighbours, and every few years if it drifts. |
#
# A fragment with under seven values is dropped, and counted in the result.
#
# ## A simple test
#
# In the record itself, a step of 1 °C is lost in the weather. But the neighbours share the weather,
# so we subtract their mean, the *reference series*. Then we try every month $k$ as the place of a
# step. The score is the difference between the means before and after, in standard errors:
#
# $$
# z_k = \frac{|\bar y_\text{after} - \bar y_\text{before}|}{\sigma \sqrt{1/k + 1/(n - k)}}.
# $$ (berkeley-score)
#
# The largest $z_k^2$ is the statistic of the *standard normal homogeneity test*, or SNHT
# {cite:p}`alexandersson1986`. That test takes the noise $\sigma$ to be the standard deviation of
# the whole series. We take it from the month-to-month changes, which a step hardly touches.


# %%
def scores(y):
    k = np.arange(12, y.size - 11)  # a year or more on each side
    total = np.cumsum(y)[k - 1]
    jump = (y.sum() - total) / (y.size - k) - total / k
    sigma = np.diff(y).std() / np.sqrt(2)
    return k, abs(jump) / (sigma * np.sqrt(1 / k + 1 / (y.size - k)))


difference = moved[0] - moved[1:].mean(axis=0)
k, z = scores(difference)

found = fit(moved, "simple")
(library,) = found.fragment_start[found.fragment_cause == STEP].values
assert abs(np.searchsorted(found.time, library) - k[z.argmax()]) <= 3
print(f"The step is cut at {str(library)[:7]}.")

# %% tags=["hide-input"]
threshold = berkeley.Settings().step_threshold
chapter.quote("threshold", threshold, ".1f")
years = decimal_years(found.anomaly)
fig, axes = style.new_figure(3, height=5.0, sharex=True)
axes[0].plot(years, moved[0], lw=0.6)
axes[0].set_ylabel("Record (°C)")
axes[1].plot(years, difference, lw=0.6)
axes[1].set_ylabel("Less neighbours (°C)")
axes[2].plot(years[k], z, color=style.INK)
axes[2].axhline(threshold, color=style.RED, ls="--", lw=1, label="threshold")
axes[2].set(xlabel="Year", ylabel="Score $z$", ylim=(0, None))
axes[2].legend(loc="upper right")
fig.align_ylabels()
style.mark_simulated(axes[0], True)
chapter.figure(
    fig,
    "berkeley-search",
    caption="A step that is hard to see in the record is plain against the neighbours.",
    alt="A noisy record, its difference from its neighbours with a clear step in 1991, and a "
    "score that peaks there.",
)

# %% [markdown]
# Noise can blur the date by a few months, but the step is unmistakable ({numref}`berkeley-search`).
#
# With `step_search="simple"`, `tempcore` cuts where the score passes {glue:text}`threshold`, and
# then searches each piece again. It also widens the standard error for autocorrelation. In AR(1)
# noise, each month keeps a share $\rho$ of the last one's departure, and a long mean has
#
# $$
# \frac{1 + \rho}{1 - \rho}
# $$ (berkeley-autocorrelation)
#
# times the variance that independent months would give it.
#
# The test has a weakness: it takes the reference to be sound. Real records break every few decades,
# and a new thermometer reaches most of a country within years. Then the reference steps too, which
# hides part of a real step and shows a false one at every sound station. The default search mends
# this with five ideas.
#
# ## Find all of a series' breaks together
#
# Splitting at the best place, again and again, can miss a short stretch between two opposite steps.
# *Optimal segmentation* weighs every set of breaks at once. For annual means $y_t$ with noise
# $\sigma$, it minimises
#
# $$
# \sum_\text{segments} \sum_t \frac{(y_t - \bar y_\text{segment})^2}{\sigma^2}
# + \lambda \times \text{breaks}.
# $$ (berkeley-segments)
#
# The *penalty* $\lambda$ is how much a break must lower the misfit. There are $2^{n-1}$ sets to
# try, but the best one that ends at a given year is a best one for fewer years, plus one last
# segment. So dynamic programming finds it in $n^2$ steps {cite:p}`jackson2005`.


# %%
def best_edges(y, sigma, penalty):
    best = [(0.0, [0])]  # the least cost of the first t years, and its edges
    for stop in range(1, y.size + 1):
        misfits = [(stop - t) * y[t:stop].var() for t in range(stop)]
        before = np.array([cost for cost, _ in best])
        costs = before + np.array(misfits) / sigma**2 + penalty
        best.append((min(costs), [*best[np.argmin(costs)][1], stop]))
    return best[-1][1]


y = rng.normal(0, 0.15, 40) + np.repeat([0, 0.6, 0], [18, 5, 17])
edges = best_edges(y, 0.15, 12)
assert edges == segment(y[None], np.full((1, 40), 0.15**-2), 12.0).tolist()
print(edges)

# %% [markdown]
# We work on annual means because they are much less autocorrelated than months. `tempcore` takes
# $\sigma$ from their changes over one year and over two.
#
# ## Compare pairs
#
# The difference of two records holds the steps of those two and no others. So we segment every
# *pair*, as NOAA's pairwise algorithm does {cite:p}`menne2009`. A station that steps shows it
# against most of its partners, while a sound one shows it only against those that step. Let
# five of our twelve stations cool by 0.8 °C in the same month.

# %%
swept = sound.copy()
swept[:5, 240:] -= 0.8
annual = swept.reshape(12, 40, 12).mean(axis=2)

shows = np.zeros((12, 12), bool)
for i, j in zip(*np.triu_indices(12, 1), strict=True):
    y = annual[i] - annual[j]
    edges = best_edges(y, np.diff(y).std() / np.sqrt(2), 12)
    shows[i, j] = shows[j, i] = any(abs(edge - 20) <= 1 for edge in edges)

blamed, unexplained = [], shows.copy()
while unexplained.sum(axis=1).max() >= 2:
    blamed.append(int(unexplained.sum(axis=1).argmax()))
    unexplained[blamed[-1]] = unexplained[:, blamed[-1]] = False

result = homogenise(toy(swept))
large = break_table(result).query("abs(size) > 0.5")
assert sorted(blamed) == large.station.astype(int).tolist() == [0, 1, 2, 3, 4]

# %% tags=["hide-input"]
fig, (left, right) = style.new_figure(1, 2, height=3.3, width_ratios=(3, 2))
for row, colour, label in (
    (0, style.RED, "station 0 steps"),
    (11, style.BLUE, "station 11 is sound"),
):
    against = annual[row] - np.delete(annual, row, axis=0).mean(axis=0)
    left.plot(
        1971.5 + np.arange(40), against - against[:20].mean(), color=colour, label=label
    )
left.set(
    title="Against the mean of the others", xlabel="Year", ylabel="Difference (°C)"
)
left.legend(loc="lower left")
right.plot(*np.nonzero(shows), "s", color=style.INK, ms=8)
right.set(
    title="Pairs that break in 1991", xlabel="Station", ylabel="Partner", aspect=1
)
right.set(xticks=range(12), yticks=range(12), xlim=(-0.7, 11.7), ylim=(11.7, -0.7))
right.grid(False)
style.mark_simulated(left, True)
chapter.figure(
    fig,
    "scalpel-pairs",
    caption="When five of twelve stations step together, a sound station seems to step the other "
    "way. The pairs show two groups, and the smaller one takes the blame.",
    alt="On the left, two difference series that step in opposite directions in 1991. On the "
    "right, a grid in which only pairs of one of the first five stations and one of the other "
    "seven are marked.",
)

# %% [markdown]
# The loop blames the station with the most broken pairs, strikes those pairs out, and goes on. That
# leaves no break at the sound stations ({numref}`scalpel-pairs`).
#
# ## Size all the steps together
#
# We need no sound reference to size the steps either. Write each reading as the weather that all
# share, plus the level of its fragment $f$, plus noise:
#
# $$
# y_{it} = w_t + b_{f(i,t)} + \varepsilon_{it}.
# $$ (berkeley-joint)
#
# Least squares gives every level at once {cite:p}`caussinus2004`. Homogenisers call this the ANOVA
# correction. Berkeley's fit finds its baselines in much the same way.

# %%
station, year = np.indices(annual.shape).reshape(2, -1)
after_step = (station[:, None] == sorted(blamed)) & (year[:, None] >= 20)
design = np.hstack([after_step, np.eye(12)[station], np.eye(40)[year]])
sizes = np.linalg.lstsq(design, annual.ravel())[0][:5]
np.testing.assert_allclose(large["size"], sizes, atol=0.1)
print(sizes.round(1))

# %% [markdown]
# In a large network the weather is shared only among neighbours. So `tempcore` fits the same levels
# to the differences of neighbouring pairs, from which $w_t$ drops out.
#
# Where few stations bridge a date, the differences fix the levels poorly, and it helps to know
# what levels usually do. They may add up to a *random walk*, or each site may have an error of its
# own that ends at the next move, a *random deviation*. Successive steps are uncorrelated in the
# first case, and have a correlation of −½ in the second. `tempcore` measures that correlation, and
# draws the levels towards the mixture that it implies. GHCN is close to the second case.
#
# ## Check the blame
#
# Add any step to every $b$ in {eq}`berkeley-joint`, take it from $w_t$, and the fit is as good as
# before. So a step at one station looks just like the opposite step at all the others. If a small
# network's blame once falls on the others, each agrees with its corrected neighbours, and no search
# of one record will undo it. The network's mean then has a false step of the full size.
#
# We therefore judge the steps $d_j$ that neighbours take within a year of each other together.
# Each is either no step, with the narrow density $f_0$, or with a small chance $p$ a true one, with
# the wide density $f_1$. We take from them all the amount $s$ that maximises
#
# $$
# \sum_j \ln\big[(1 - p) f_0(d_j - s) + p f_1(d_j - s)\big] - \frac{(J + s)^2}{2\tau^2}.
# $$ (berkeley-blame)
#
# Here $J$ is the jump in the corrected record, between the eight years on each side. The climate's
# own jumps are about $\tau$ in size, which settles a close vote. Suppose that four of five stations
# have been corrected for a rise of 1 °C, because the fifth fell.


# %%
def plausibility(s, steps, jump):
    whole = 0.9 * stats.norm.pdf(steps - s, scale=0.3)
    stepped = 0.1 * stats.norm.pdf(steps - s, scale=0.7)
    return np.log(whole + stepped).sum() - (jump + s) ** 2 / (2 * 0.35**2)


steps, jump = np.array([1.0, 0.9, 1.1, 1.0, 0.0]), -0.9
shift = max(steps, key=lambda s: plausibility(s, steps, jump))
assert shift == likeliest_shift(steps, np.full(5, 0.1), jump, 0.7)
print((steps - shift).round(1))

# %% [markdown]
# One step explains what took four, and the climate's jump is gone. `tempcore` gives $f_1$ longer
# tails, and leaves known breaks out of the vote.
#
# ## Tell a step from a drift
#
# A town grows round a station, and its readings creep upwards. That is a *drift*. Segmentation
# knows only steps and independent noise, so it takes a drift, or a slow swing of the noise, for a
# few steps. We therefore weigh each candidate against those rivals.
#
# Let the annual noise have the covariance $N$, partly independent and partly AR(1). A term of
# shape $x$, whose size is unknown with standard deviation $s$, adds $s^2 x x^\top$ to it. With
# $\Sigma$ the sum, twice the log-likelihood of the series is, but for a constant,
#
# $$
# \ell = -y^\top \Sigma^{-1} y - \ln \det \Sigma.
# $$ (berkeley-evidence)
#
# A term's *evidence* is what it adds to $\ell$, which is twice the logarithm of its Bayes factor.
# Here are two series that both rise by 1.5 °C in ninety years.

# %%
t = np.arange(90)
noise = 0.015 * (np.eye(90) + 0.5 * 0.7 ** abs(t - t[:, None]))
level, step, drift = np.full(90, 10.0), 0.7 * (t >= 45), 1.2 * t / 100  # each is s x


def likelihood(y, *terms):
    covariance = noise + sum(np.outer(x, x) for x in (level, *terms))
    return -y @ np.linalg.solve(covariance, y) - np.linalg.slogdet(covariance)[1]


for name, y in {"Sudden": 1.5 * (t >= 45), "Gradual": 1.5 * t / 90}.items():
    both = likelihood(y, step, drift)
    for_step, for_drift = both - likelihood(y, drift), both - likelihood(y, step)
    print(f"{name}: evidence {for_step:.0f} for a step, {for_drift:.0f} for a drift")

creeping = sound.copy()
creeping[0] += np.linspace(0, 1.5, 480)
causes = break_table(homogenise(toy(creeping))).query("station == '0'").cause
assert causes.mode()[0] == "drift"

# %% [markdown]
# `tempcore` strikes out the term with the least evidence, and weighs the rest again, until all
# have enough. It expects a step to be like the others that it has found in the network. If
# those lean strongly one way, the missed ones would add up, so it asks for less evidence.
#
# A baseline cannot slope, so a record that drifts is cut into *stairs* of about six years. A
# fragment's hold on the trend grows as the cube of its length. The stairs therefore have little,
# and the neighbours set the trend.
#
# ## The whole search
#
# 1. Each station gets well-correlated neighbours, ten for each of its years. Wild values are set
#    aside.
# 2. Every pair is segmented, and each break is pinned on a station.
# 3. All the steps are sized together and taken out, and the blame is checked.
# 4. Each record is segmented afresh against the mean of its *corrected* neighbours, which is now a
#    better reference, quieter than any pair. A break may show in the annual mean or in the annual
#    cycle, since a new screen can matter most in summer.
# 5. The steps with enough evidence are dated to the month, and a drift is cut into stairs. Distant
#    places really warm at different rates, so the search grows more cautious with distance and
#    with warming.
# 6. Stages 3 to 5 run three times in all.
#
# The scalpel takes the dates, and leaves the sizes to Berkeley's fit. Each refit of the
# {doc}`jackknife <jackknife>` searches again, so the error bars hold what the choice of breaks
# leaves uncertain. They cannot hold a bias that every refit shares.
#
# To get corrected records, call `homogenise`, or run {doc}`the command </book/homogenise>`. It also
# takes out each step's annual cycle, and leaves the latest stretch as it is. Here is a simulated
# network of nine stations that break every twenty years or so.

# %%
network = simulate_network(9, seed=4, **HARD | {"outlier_share": 0})
corrected = homogenise(network)
table = break_table(corrected)
worst = table.station.mode()[0]  # the station with the most breaks

# %% tags=["hide-input"]
fig = station_figure(corrected, worst)
planted = series.annual_means((network.value - network.truth).sel(station=worst))
planted = planted.dropna("year")
fig.axes[1].plot(
    planted.year + 0.5, planted - planted[-1], color=style.GREEN, lw=1, ls="--"
)
chapter.figure(
    fig,
    "berkeley-corrected",
    caption="One station before and after. The dashed green line is the fault that we planted.",
    alt="A raw and a corrected record. Below, their differences from the neighbours jump, in a way "
    "that the fitted steps and the planted fault both follow.",
)
shown = table[table.station == worst].set_index("date")[
    ["size", "uncertainty", "cycle"]
]
chapter.table(shown.rename_axis("breaks (°C), simulated"), ".1f")

# %% [markdown]
# The fitted steps follow the planted ones ({numref}`berkeley-corrected`). A small step may be
# missed, or merged with the next.
#
# ## What it does to the trend
#
# Steps that go up and down at random mostly cancel. The danger is steps that lean one way, as when
# a whole country's stations move out of town. We plant steps that average −0.4 °C. The simulated
# Earth keeps its faults in `errors`, so we can also fit the same records without their steps, and
# see exactly what the steps did.
#
# We use two networks of similar size. One is spread over the globe, and the other is packed into
# North America.


# %%
def land_mean(stations, search="pairwise", scalpel=True):
    settings = berkeley.Settings(cell_degrees=4, step_search=search)
    quick = {"uncertainty": False, "field": False, "settings": settings}
    return berkeley.fit(stations, scalpel=scalpel, **quick).anomaly


def step_errors(earth, keep):
    faulty = earth.stations.isel(station=keep)
    steps = earth.errors.step.values[keep]
    ideal = land_mean(faulty.assign(value=faulty.value - steps), scalpel=False)
    return {
        "uncut": land_mean(faulty, scalpel=False) - ideal,
        "simple": land_mean(faulty, "simple") - ideal,
        "pairwise": land_mean(faulty) - ideal,
    }


sparse = simulate_earth(300, seed, 1961, 2010, step_mean=-0.4)
dense = simulate_earth(1200, seed, 1961, 2010, step_mean=-0.4)
sites = dense.stations
america = (abs(sites.lat - 40) < 12) & (abs(sites.lon + 87) < 17)
errors = {
    "Spread over the globe": step_errors(sparse, np.ones(300, bool)),
    "Packed into North America": step_errors(dense, america.values),
}

# %% tags=["hide-input"]
fig, axes = style.new_figure(1, 2, height=3.2, sharey=True)
for ax, (title, curves) in zip(axes, errors.items(), strict=True):
    label = "Error from the steps (°C)" if ax is axes[0] else ""
    compare_series(curves, title=title, ylabel=label, ax=ax)
style.mark_simulated(axes[1], True)
chapter.figure(
    fig,
    "berkeley-leaning",
    caption="What leaning steps do to the annual mean, uncut and with each search.",
    alt="Two panels in which an error curve slopes downwards. The scalpel flattens it, more so "
    "in the dense network.",
)
slopes = pd.DataFrame(errors).map(lambda error: float(series.slope(error))).T
chapter.table(slopes.rename_axis("trend error (°C per century), simulated"))

# %% [markdown]
# The scalpel needs close neighbours ({numref}`berkeley-leaning`). With distant ones the difference
# is noisy, and only large steps stand out. The steps that it misses lean the same way as those that
# it finds, so expect some bias to remain. {doc}`/book/real_record/homogenising` gives the scores on
# a public benchmark {cite:p}`venema2012` and on real countries.
#
# ## One station's story
#
# Now the chosen data. We pick a long record with many cuts, and ask what the fit made of it.

# %%
result = data.berkeley(uncertainty=False)

owner, count = result.fragment_station.values, result.sizes["station"]
steps = np.bincount(owner, result.fragment_cause == STEP, count)
length = np.bincount(owner, result.fragment_months, count)
for row in np.lexsort((-length, -np.minimum(steps, 4))):
    with suppress(TempcoreError):  # it may lie outside the chosen region
        label = str(result.station.values[row])
        story = berkeley.station_story(result, data.stations, label)
        break

# %% tags=["hide-input"]
causes = np.bincount(result.fragment_cause, minlength=4)
chapter.quote("records", causes[0], ",")
chapter.quote("gaps", causes[GAP], ",")
chapter.quote("steps", int(float(f"{causes[STEP]:.2g}")), ",")
chapter.quote("typical", result.fragment_months.median() / 12, ".0f")
chapter.figure(
    story_figure(story),
    "berkeley-story",
    caption=f"The story of {chapter.literal(story.attrs['station'])}. The region's curve is the "
    "fitted field, which the station itself helps to shape.",
    alt="A station's record beside its region's, their difference with a level for each fragment, "
    "and each fragment's reliability.",
)

# %% [markdown]
# In all, {glue:text}`records` records were cut at {glue:text}`gaps` gaps and about
# {glue:text}`steps` steps and stairs. The median fragment holds {glue:text}`typical` years of
# values. `berkeley.station_story` takes any id or name, so you can draw {numref}`berkeley-story`
# for a station that you know.
#
# ## Where it breaks
#
# The scalpel assumes that the neighbours do not share a fault. We go back to the twelve stations,
# and plant two faults at three of them, and two at all.


# %%
def at(stations, fault):
    return np.isin(np.arange(12), stations)[:, None] * fault


month, phase = np.arange(480), rng.integers(0, 120, (12, 1))
faults = {
    "Drift at three stations": at([0, 1, 2], month / 480),
    "Saw-teeth at three stations": at([0, 1, 2], (month + phase) % 120 / 120),
    "Saw-teeth everywhere": (month + phase) % 120 / 120,
    "One step everywhere": at(range(12), -1.0 * (month >= 240)),
}
reference = fit(sound, scalpel=False).anomaly
fits = {}
for name, fault in faults.items():
    # Only the saw-teeth's falls are on record, as repairs often are.
    who, when = np.nonzero((np.diff(fault) < 0) & name.startswith("Saw"))
    falls = reference.time.values[when + 1]
    known = pd.DataFrame({"station": who, "date": falls})
    faulty = sound + fault
    fits[name] = [fit(faulty, scalpel=False), fit(faulty, breaks=known)]

# %% tags=["hide-input"]
fig, axes = style.new_figure(2, 2, height=4.4, sharex=True)
for ax, (name, fault) in zip(axes.flat, faults.items(), strict=True):
    first = fits[name][1].fragment_station.values == 0
    starts = np.searchsorted(found.time, fits[name][1].fragment_start[first])
    levels = fits[name][1].fragment_baseline.values[first]
    fitted = np.repeat(levels, np.diff(starts, append=480))
    ax.plot(years, fault[0] - fault[0].mean(), color=style.INK, label="planted fault")
    ax.plot(
        years,
        fitted - fitted.mean(),
        color=style.ORANGE,
        lw=2,
        label="fitted baselines",
    )
    ax.set_title(name)
axes[1, 0].set_xlabel("Year")
axes[1, 1].set_xlabel("Year")
fig.supylabel("At the first station (°C)", size="medium", weight="normal")
fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
style.mark_simulated(axes[0, 0], True)
chapter.figure(
    fig,
    "berkeley-failures",
    caption="Four faults, and the baselines that the scalpel gives to one affected station.",
    alt="Four panels. The baselines climb a drift in stairs, roughly follow a saw-tooth that "
    "three stations have, slide downwards under one that all have, and stay flat under a step "
    "that all share.",
)
rows = {
    name: [float(series.slope(each.anomaly - reference)) for each in pair]
    for name, pair in fits.items()
}
rows = pd.DataFrame(rows, ["uncut", "with the scalpel"]).T
chapter.table(rows.rename_axis("trend error (°C per century), simulated"), ".1f")

# %% [markdown]
# The faults that few stations have are mostly mended, and those that all have are not
# ({numref}`berkeley-failures`).
#
# - **A drift** is found if it is steep and the record is long. A gentle one passes into the mean.
# - **A saw-tooth** is a drift that repairs undo: a screen darkens for years and is then repainted.
#   Uncut, the slow rises and sudden falls cancel. Cutting at the falls alone would remove them and
#   keep the rises, which *creates* a trend. The stairs take out most of the rises too, if the
#   rises are steep and the neighbours have none.
# - **Saw-teeth everywhere** are the worst case. The rise that all share drops out of every
#   difference, so the records look exactly like steps that lean one way under a faster warming.
#   No comparison of neighbours can tell the two apart.
# - **A change across the network** in one month leaves no trace in the differences, and one at over
#   half of the stations is blamed on the rest. Only known breaks can deal with it, and only if
#   some stations are left uncut to carry the level across.
# - **An isolated station** has no reference. It needs two well-correlated neighbours within
#   2,000 km, or it is cut only at gaps and known breaks. These are the very stations with the
#   largest land weights.
#
# ## Take-aways
#
# - A cut gives a record a new baseline. The fit then finds the size of the jump, and no reading is
#   changed.
# - Neighbours have steps too. So compare pairs, find each series' breaks together, size all the
#   steps in one fit, and prefer the account with fewer steps.
# - A drift is cut into short stairs, which leaves the trend to the neighbours.
# - The scalpel removes most of the bias from steps in a dense network, and less in a sparse one. It
#   cannot see shared faults, and shared saw-teeth make it create a trend.
#
# ## Exercises
#
# **1.** By {eq}`berkeley-score`, what is the smallest step that reaches the threshold in the middle
# of a forty-year record, if $\sigma$ is 0.4 °C? What if the neighbours are distant, so that
# $\sigma$ is 1.2 °C, and the step is two years from the end?

# %% tags=["solution"]
for sigma, place in ((0.4, 240), (1.2, 456)):
    error = sigma * np.sqrt(1 / place + 1 / (480 - place))
    print(f"{threshold * error:.1f} °C")

# %% [markdown]
# **2.** We know that all twelve stations changed their instruments in January 1991. Why not list
# them all in `breaks`? Try it.

# %% tags=["solution"]
# No fragment spans the date, so nothing shows how the two halves compare.
try:
    fit(sound, breaks=pd.DataFrame({"station": range(12), "date": "1991-01"}))
except TempcoreError as refusal:
    print(fill(str(refusal), 80))

# %% [markdown]
# **3.** Let eight of the twelve stations step together, in place of five. Which are blamed? What
# changes if you list the eight in `breaks`?

# %% tags=["solution"]
# The differences are the same as if the other four had stepped the other way.
most = sound.copy()
most[:8, 240:] -= 0.8
listed = pd.DataFrame({"station": range(8), "date": "1991-01"})
for known in (None, listed):
    table = break_table(homogenise(toy(most), breaks=known))
    print(table.query("abs(size) > 0.5").station.tolist())

# %% [markdown]
# ## Further reading
#
# - {cite:t}`alexandersson1986` introduces the SNHT, the test that most later methods start from.
# - {cite:t}`menne2009` describe NOAA's pairwise algorithm, which makes the adjusted copy of GHCN.
# - {cite:t}`caussinus2004` join optimal segmentation to the joint fit of all the steps' sizes.
# - {cite:t}`venema2012` report the HOME benchmark, a blind test of many methods on known truths.
