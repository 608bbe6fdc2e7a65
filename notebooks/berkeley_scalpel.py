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
# Most groups estimate the jump and correct the readings. Berkeley Earth's method
# {cite:p}`rohde2013` cuts the record in two, and treats the pieces as two stations. This chapter
# shows why that is enough, how `tempcore` finds the places to cut, and which faults it cannot mend.
# The appendix does not describe the search, so that part is our design.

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

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tempcore import berkeley, series
from tempcore.berkeley.changepoints import find_steps
from tempcore.berkeley.scalpel import GAP, STEP
from tempcore.book import chapter
from tempcore.errors import TempcoreError
from tempcore.plots import style
from tempcore.plots.berkeley import story_figure
from tempcore.plots.series import compare_series, decimal_years
from tempcore.simulate import simulate_earth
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
lat, lon, month = rng.uniform(48, 52, 12), rng.uniform(10, 18, 12), np.arange(480)
world = simulate_earth(n_stations=10, start=1971, end=2010)
sound = 9 + world.anomaly_at(lat, lon).values + rng.normal(0, 0.3, (12, 480))
moved = sound.copy()
moved[0, 240:] -= 1


def fit(readings, **options):
    toy = station_dataset(readings, first_month="1971-01", lat=lat, lon=lon, simulated=True)
    settings = berkeley.Settings(cell_degrees=1)
    return berkeley.fit(toy, uncertainty=False, field=False, settings=settings, **options)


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
np.testing.assert_allclose(fit(leapt, scalpel=False, breaks=breaks).anomaly, cut.anomaly, atol=0.01)

# %% [markdown]
# No reading is altered, and no separate estimate of the jump can go stale. Each fragment also gets
# its own reliability. The price is one link: the station no longer says anything about how the
# years before the cut compare with those after. Its neighbours must say that.
#
# `tempcore` cuts for three causes.
#
# | Cause | Where |
# |:--|:--|
# | gap | After more than twelve missing months, since a station that reopens has often changed. |
# | known break | At each date in `breaks`, which is the first month after the change. |
# | step | Where a record jumps against its neighbours. |
#
# A fragment with under seven values is dropped, and counted in the result.
#
# ## Finding a step
#
# In the record itself, a step of 1 °C is lost in the weather. But the neighbours share the weather,
# so we subtract their mean. Then we try every month $k$ as the place of a step. The score is the
# difference between the means before and after, in standard errors:
#
# $$
# z_k = \frac{|\bar y_\text{after} - \bar y_\text{before}|}{\sigma \sqrt{1/k + 1/(n - k)}}.
# $$ (berkeley-score)
#
# We take the noise $\sigma$ from the month-to-month changes, which a step hardly touches.


# %%
def scores(y):
    k = np.arange(12, y.size - 11)  # a year or more on each side
    total = np.cumsum(y)[k - 1]
    jump = (y.sum() - total) / (y.size - k) - total / k
    sigma = np.diff(y).std() / np.sqrt(2)
    return k, abs(jump) / (sigma * np.sqrt(1 / k + 1 / (y.size - k)))


difference = moved[0] - moved[1:].mean(axis=0)
k, z = scores(difference)

found = fit(moved)
(library,) = found.fragment_start[found.fragment_cause == STEP].values
assert abs(np.searchsorted(found.time, library) - k[z.argmax()]) <= 3
print(f"by hand: {str(found.time.values[k[z.argmax()]])[:7]}, tempcore: {str(library)[:7]}")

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
# Noise blurs the date by a few months, but the step is unmistakable ({numref}`berkeley-search`).
#
# `tempcore` cuts where the score passes {glue:text}`threshold`, and then searches each piece again.
# Its reference is a weighted mean of nearby stations whose month-to-month changes match the
# station's own. A neighbour's step shows faintly in that reference. So the search runs four times,
# largest steps first, with the steps already found taken out of the neighbours.
#
# ## Noise with a memory
#
# Equation {eq}`berkeley-score` assumes that each month's noise is fresh. It is not. A dry year or a
# snowy winter can set a station apart for months on end. If each month keeps a share $\rho$ of the
# last one's noise, a long mean varies
#
# $$
# \frac{1 + \rho}{1 - \rho}
# $$ (berkeley-memory)
#
# times as much as fresh noise would make it. A test that ignores this sees steps in every long
# excursion. So `tempcore` measures how much six-year means of the residuals really vary, and widens
# the standard error to match. We try both tests, at one threshold, on 300 series with no step at
# all.

# %%
no_cuts, false_cuts = np.empty(0, int), {}
for rho in (0.0, 0.3, 0.5, 0.7):
    noise = lfilter([1], [1, -rho], rng.normal(0, 0.3, (300, 720)))
    false_cuts[rho] = {
        "ignoring memory (%)": np.mean([scores(y)[1].max() > threshold for y in noise]),
        "tempcore (%)": np.mean(
            [find_steps(y, np.arange(720) % 12, no_cuts, threshold).size > 0 for y in noise]
        ),
    }

# %% tags=["hide-input"]
rates = 100 * pd.DataFrame(false_cuts).T.rename(index="ρ = {:g}".format)
chapter.table(rates.rename_axis("sound records cut (simulated)"), ".0f")

# %% [markdown]
# A false cut adds no step of its own, but it breaks a link, and the long-term trend hangs on those
# links.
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
def step_errors(earth, keep):
    faulty = earth.stations.isel(station=keep)
    stepless = faulty.assign(value=faulty.value - earth.errors.step.values[keep])
    options = {"uncertainty": False, "field": False, "settings": berkeley.Settings(cell_degrees=4)}
    reference = berkeley.fit(stepless, scalpel=False, **options).anomaly
    return {
        name: berkeley.fit(faulty, scalpel=on, **options).anomaly - reference
        for name, on in {"uncut": False, "with the scalpel": True}.items()
    }


sparse, dense = (simulate_earth(n, seed, 1961, 2010, step_mean=-0.4) for n in (300, 1200))
america = (abs(dense.stations.lat - 40) < 12) & (abs(dense.stations.lon + 87) < 17)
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
    caption="What leaning steps do to the annual mean, with and without the scalpel.",
    alt="Two panels in which an error curve slopes downwards. The scalpel flattens it, more so "
    "in the dense network.",
)
slopes = pd.DataFrame(errors).map(lambda error: float(series.slope(error))).T
slopes["removed (%)"] = 100 * (1 - slopes["with the scalpel"] / slopes["uncut"])
chapter.table(slopes.rename_axis("trend error (°C per century), simulated"), {"removed (%)": ".0f"})

# %% [markdown]
# The scalpel needs close neighbours ({numref}`berkeley-leaning`). With distant ones the difference
# is noisy, and only large steps stand out. The steps that it misses lean the same way as those that
# it finds, so expect some bias to remain.
#
# ## One station's story
#
# Now the chosen data. We pick a long record with many steps, and ask what the fit made of it.

# %%
result = data.berkeley(uncertainty=False)

owner, count = result.fragment_station.values, result.sizes["station"]
steps = np.bincount(owner, result.fragment_cause == STEP, count)
length = np.bincount(owner, result.fragment_months, count)
for row in np.lexsort((-length, -np.minimum(steps, 4))):
    with suppress(TempcoreError):  # it may lie outside the chosen region
        story = berkeley.station_story(result, data.stations, str(result.station.values[row]))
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
# {glue:text}`steps` steps. The median fragment holds {glue:text}`typical` years of values.
# `berkeley.station_story` takes any id or name, so you can draw {numref}`berkeley-story` for a
# station that you know.
#
# ## Where it breaks
#
# The scalpel assumes that a fault is sudden, and that the neighbours do not share it. We go back to
# the twelve stations and plant faults that break those rules.


# %%
def at(stations, fault):
    return np.isin(np.arange(12), stations)[:, None] * fault


phase = rng.integers(0, 120, (12, 1))
faults = {
    "Steps at three stations": at([0, 1, 2], -1.0 * (month >= [[200], [240], [280]] * 4)),
    "Drift at three stations": at([0, 1, 2], month / 480),
    "Saw-teeth, cut at the falls": (month + phase) % 120 / 120,
    "One step everywhere": at(range(12), -1.0 * (month >= 240)),
}
reference = fit(sound, scalpel=False).anomaly
fits = {}
for name, fault in faults.items():
    # The saw-teeth's falls are on record, as repairs often are. The rest are left to the search.
    who, when = np.nonzero((np.diff(fault) < 0) & name.startswith("Saw"))
    known = pd.DataFrame({"station": who, "date": reference.time.values[when + 1]})
    fits[name] = [fit(sound + fault, scalpel=False), fit(sound + fault, breaks=known)]

# %% tags=["hide-input"]
fig, axes = style.new_figure(2, 2, height=4.4, sharex=True)
for ax, (name, fault) in zip(axes.flat, faults.items(), strict=True):
    first = fits[name][1].fragment_station.values == 0
    starts = np.searchsorted(found.time, fits[name][1].fragment_start[first])
    levels = fits[name][1].fragment_baseline.values[first]
    fitted = np.repeat(levels, np.diff(starts, append=480))
    ax.plot(years, fault[0] - fault[0].mean(), color=style.INK, label="planted fault")
    ax.plot(years, fitted - fitted.mean(), color=style.ORANGE, lw=2, label="fitted baselines")
    ax.set_title(name)
axes[1, 0].set_xlabel("Year")
axes[1, 1].set_xlabel("Year")
fig.supylabel("At the first station (°C)", size="medium", weight="normal")
fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
style.mark_simulated(axes[0, 1], True)
chapter.figure(
    fig,
    "berkeley-failures",
    caption="Four faults, and the baselines that the scalpel gives to one affected station.",
    alt="Four panels. The baselines follow a step, miss a drift, slide downwards "
    "under a saw-tooth, and stay flat under a step that all stations share.",
)
rows = {
    name: [float(series.slope(each.anomaly - reference)) for each in pair]
    for name, pair in fits.items()
}
rows = pd.DataFrame(rows, ["uncut", "with the scalpel"]).T
chapter.table(rows.rename_axis("trend error (°C per century), simulated"), ".1f")

# %% [markdown]
# Plain steps are mended ({numref}`berkeley-failures`). The other faults are not.
#
# - **A drift** has no step to find. To a test that allows for memory it looks like slow noise, and
#   it passes into the mean. At best it is cut into stairs, each of which keeps its slope.
# - **A saw-tooth** is the worst case. A screen darkens for years and is then repainted. Uncut, the
#   slow rises and sudden falls cancel. Cutting at the falls, whether they are known or found,
#   removes them and keeps the rises. That *creates* a trend.
# - **A change across the network** leaves no trace in the differences. Only a known break can deal
#   with it, and only if some stations are left uncut to carry the level across.
# - **An isolated station** has no reference. It needs two well-correlated neighbours within
#   2,000 km, or it is cut only at gaps and known breaks. These are the very stations with the
#   largest land weights.
#
# ## Take-aways
#
# - A cut gives a record a new baseline. The fit then finds the size of the jump, and no reading is
#   changed.
# - Steps are found against neighbours, by a test that allows for noise with a memory.
# - The scalpel removes much of the bias from steps in a dense network, and less in a sparse one. It
#   cannot see shared faults, and saw-teeth mislead it.
#
# ## Exercises
#
# **1.** By {eq}`berkeley-score`, what is the smallest step that reaches the threshold in the middle
# of a forty-year record, if $\sigma$ is 0.4 °C? What if the neighbours are distant, so that
# $\sigma$ is 1.2 °C, and the step is two years from the end?

# %% tags=["solution"]
for sigma, place in ((0.4, 240), (1.2, 456)):
    print(f"{threshold * sigma * np.sqrt(1 / place + 1 / (480 - place)):.1f} °C")

# %% [markdown]
# **2.** We know that all twelve stations changed their instruments in January 1991. Why not list
# them all in `breaks`? Try it.

# %% tags=["solution"]
# No fragment spans the date, so nothing says how the two halves compare.
try:
    fit(sound, breaks=pd.DataFrame({"station": range(12), "date": "1991-01"}))
except TempcoreError as refusal:
    print(refusal)
