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
# # Which method should one use?
#
# We now have seven ways to average the land: a plain average, TempLS with each of its five
# weightings, and Berkeley Earth's kriging. Which is best, and does the choice matter?
#
# We put them to two tests. The first uses a known truth, but the truth is simulated. The second
# works on real records too: it hides some stations and asks each method what they read. Then we
# check how much Berkeley's answer leans on its main constant.

# %% tags=["parameters"]
stations = "demo"
n_stations = 1500
seed = 0
start = None
end = None

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
import xarray as xr

from tempcore import berkeley, comparison, series
from tempcore.book import chapter
from tempcore.plots import comparison as plots
from tempcore.simulate import simulate_earth
from tempcore.stations import select_years

data = chapter.load(stations=stations, n_stations=n_stations, seed=seed, start=start, end=end)

# %% [markdown]
# ## How to score a method
#
# Let $\hat G_t$ be a method's land mean in month $t$, and $G_t$ the true one. The zero of an
# anomaly is a convention, so we take the error $\hat G_t - G_t$ less its mean for that calendar
# month. Its root mean square (rms) over the months is the method's error $e_c$ in one *case* $c$:
# one network and one run of weather. The error in the trend and the error in the map are further
# scores.
#
# Some cases are hard for every method. So we compare methods on the same cases, by the ratio
#
# $$
# \rho = \sqrt{\frac{\sum_c e_c^2}{\sum_c e_{c,\,\mathrm{FEM}}^2}}.
# $$ (which-ratio)
#
# Below 1, a method beats TempLS's default weighting, FEM. To see how sure $\rho$ is, we leave out
# each case in turn. The scatter of the results gives a standard error: this is the jackknife. Here
# it is for five made-up cases.

# %%
fem = np.array([0.10, 0.20, 0.12, 0.30, 0.08])
mesh = np.array([0.12, 0.19, 0.15, 0.33, 0.08])

rho = np.sqrt((mesh**2).sum() / (fem**2).sum())
left_out = np.sqrt(((mesh**2).sum() - mesh**2) / ((fem**2).sum() - fem**2))
standard_error = np.log(left_out).std() * np.sqrt(5 - 1)
low, high = rho * np.exp(np.array([-2.776, 2.776]) * standard_error)  # Student's t, 95 %
print(f"{rho:.2f}, from {low:.2f} to {high:.2f}")

# %% [markdown]
# The range holds 1, so these five cases cannot tell the two apart. `comparison.rank` agrees.

# %%
toy = xr.DataArray([fem, mesh], {"estimator": ["fem", "mesh"]}, ("estimator", "case"))
ranked = comparison.rank(toy).loc["mesh", ["ratio", "low", "high"]]

np.testing.assert_allclose(ranked, [rho, low, high], rtol=1e-4)

# %% [markdown]
# ## The same truths for all
#
# This section always uses the simulated Earth. We take the sites of its stations in 1880, 1920,
# 1960 and 2020. Each of these networks watches a warming world for fifteen years, without gaps. All
# seven methods get the same land readings, and all estimate the mean of the whole land.
#
# Each trial runs twice. *Clean* records have only each site's own noise. *Faulty* records also have
# steps, drifts and outliers.

# %%
sites = simulate_earth(n_stations=1000).stations
errors = chapter.cached(comparison.known_truth_errors, sites, span=15, seeds=(0, 1), degrees=4)

# %% tags=["hide-input"]
monthly = np.sqrt((errors.monthly.sel(records="faulty") ** 2).mean("seed"))
chapter.quote("fem_1880", monthly.sel(estimator="fem", network=1880), ".2f")
chapter.quote("fem_2020", monthly.sel(estimator="fem", network=2020), ".2f")
chapter.quote("plain_2020", monthly.sel(estimator="plain", network=2020), ".2f")
chapter.quote("grid_2020", monthly.sel(estimator="grid", network=2020), ".2f")
chapter.quote("sizes", ", ".join(f"{count:,}" for count in errors.n_stations.values))
chapter.figure(
    plots.network_figure(errors),
    "which-networks",
    caption="Each method's error with faulty simulated records. The networks have "
    "{glue:text}`sizes` stations. The scales are logarithmic.",
    alt="Three panels of error against network. The plain average and the grid lie well above "
    "the other five methods in the mean and the map. The trend panel is more tangled.",
)

# %% [markdown]
# Two things stand out in {numref}`which-networks`. First, the methods fall into two classes. With
# the network of 2020 the plain average misses the monthly mean by {glue:text}`plain_2020` °C and
# the grid by {glue:text}`grid_2020` °C. FEM misses it by {glue:text}`fem_2020` °C, and the other
# four are close to FEM. These five share one habit: they estimate an empty place from the stations
# nearest to it. The plain average and the grid give it the mean of everywhere else.
#
# Second, among those five the network matters more than the method. With the network of 1880 FEM's
# error is {glue:text}`fem_1880` °C. No method can recover weather that nobody measured.
#
# ## The ranking, and how sure it is
#
# Four networks and two runs of weather make eight cases. We scale each network's errors to the same
# size, so that 1880 does not decide everything, and apply equation {eq}`which-ratio`.

# %% tags=["hide-input"]
chapter.figure(
    plots.ranking_figure(errors),
    "which-ranking",
    caption="Each method's error over FEM's on the simulated truths, with 95 % ranges. Where a "
    "range crosses the vertical line, the trials cannot tell that method from FEM.",
    alt="Three panels with a dot and a range for each method, for clean and for faulty records. "
    "The ranges are narrow for the map and wide for the trend.",
)

# %% tags=["hide-input"]
ranks = {
    (score, records): comparison.rank(errors[score].sel(records=records))
    for score in plots.SCORE_TITLES
    for records in errors.records.values
}
ratios = {
    f"{plots.SCORE_TITLES[score]}, {records}": table.ratio
    for (score, records), table in ranks.items()
}
chapter.table(
    pd.DataFrame(ratios)
    .loc[list(comparison.METHODS)]
    .rename(plots.NAMES)
    .rename_axis("Error over FEM's, simulated")
)
for (score, records), table in ranks.items():
    if score != "trend" or records == "faulty":
        chapter.quote(f"berkeley_{score}_{records}", table.ratio["berkeley"], ".2f")
chapter.quote(
    "trend_range", "{low:.1f} to {high:.1f}".format(**ranks["trend", "faulty"].loc["berkeley"])
)

# %% [markdown]
# Read {numref}`which-ranking` one panel at a time.
#
# - **The monthly mean.** Infill, mesh, LOESS and FEM are within a tenth of each other.
#   Berkeley's ratio is {glue:text}`berkeley_monthly_clean` on clean records and
#   {glue:text}`berkeley_monthly_faulty` on faulty ones.
# - **The trend.** A case gives one trend but 180 months, so these ranges are wide. With faulty
#   records Berkeley's ratio is {glue:text}`berkeley_trend_faulty`, with a range of
#   {glue:text}`trend_range`. Eight cases do not settle the order of the best five.
# - **The map.** Here the ranges are narrow, and FEM leads. Faults narrow its lead over Berkeley:
#   the ratio goes from {glue:text}`berkeley_map_clean` to {glue:text}`berkeley_map_faulty`.
#
# The trend is hard to rank because most of its error is unmeasured weather, a matter of luck. But
# the clean and the faulty trial share their weather. Their difference is the harm that the faults
# do.

# %%
harm = comparison.rank(errors.trend.sel(records="faulty") - errors.trend.sel(records="clean"))

# %% tags=["hide-input"]
headings = {"rms": "rms (°C per century)", "ratio": "Over FEM's", "low": "From", "high": "To"}
chapter.table(
    harm[list(headings)]
    .rename(index=plots.NAMES, columns=headings)
    .rename_axis("Trend error from faults, simulated")
)

# %% [markdown]
# Berkeley's method alone looks for faults, and they harm its trend less than FEM's. The plain
# average also suffers little: it spreads its weight evenly, so no one bad station counts for much.
# A method that fills empty places must trust the lonely stations beside them.
#
# ## Withheld stations
#
# A simulation may flatter one method. On the chosen data we have no truth, but we can hide some
# of the stations, fit the rest, and compare each hidden record with each method's map. All the maps
# use the same boxes, so none gains from finer ones. The plain average's map is flat.
# If the chosen network is too small to spare any, the simulated one stands in.

# %%
last = int(data.stations.time.dt.year[-1])
recent = select_years(data.stations, last - 9, last)
if recent.sizes["station"] < 16:  # too few to spare any
    recent = select_years(data.earth.stations, 2015, 2024)
share = 0.1 if recent.sizes["station"] > 200 else 0.3

withheld = chapter.cached(comparison.withheld_errors, recent, share=share, seed=seed)
ranking = comparison.rank(withheld.error)

# %% tags=["hide-input"]
chapter.quote("period", withheld.attrs["period"].replace("-", "–"))
chapter.quote("scored", withheld.sizes["station"], ",")
chapter.quote("best", plots.NAMES[ranking.index[0]])
chapter.quote("best_rms", ranking.rms.iloc[0], ".2f")
chapter.figure(
    plots.withheld_figure(withheld),
    "which-withheld",
    caption="Left: each method's error over FEM's at {glue:text}`scored` withheld stations in "
    "{glue:text}`period`, and at the quarter of them farthest from any station in the fit. Right: "
    "what each fit cost on the machine that built this page.",
    alt="A dot and a range for each method's error, beside a bar for its CPU time.",
)
headings["rms"] = "rms error (°C)"
chapter.table(
    ranking[list(headings)].rename(index=plots.NAMES, columns=headings).rename_axis("Method")
)

# %% [markdown]
# The smallest error here is {glue:text}`best_rms` °C, by {glue:text}`best`
# ({numref}`which-withheld`). It includes the hidden stations' own noise and faults, which no map
# can predict. That pulls every ratio towards 1. Most stations have a close neighbour, so the lonely
# ones say more about the empty places that decide a global mean.
#
# ## Does Berkeley's range matter?
#
# Berkeley's correlation falls to zero at $d_\mathrm{max}$, about 3,160 km. {cite:t}`rohde2013`
# report that halving or doubling it generally moves the annual mean by no more than its other
# uncertainties. We repeat the test on the first forty years of the chosen data from 1850 on, or on
# fewer if the network is large. The range should matter most early, when stations are far apart.

# %% tags=["hide-input"]
years = data.stations.time.dt.year.values
reports = pd.Series(data.stations.value.count("station").values).groupby(years).sum()
reports = reports.loc[1850:] if last >= 1860 else reports
reports = reports[reports.cummax() >= min(12 * 10, reports.max())].iloc[:40]
affordable = reports.index[: max((reports.cumsum() <= 400_000).sum(), 3)]
early = select_years(data.stations, int(affordable[0]), int(affordable[-1]))
own_years = f"{affordable[0]}-{affordable[-1]}"

# %%
default = chapter.cached(berkeley.fit, early, baseline=own_years, uncertainty=False, field=False)
sensitivity = chapter.cached(comparison.d_max_sensitivity, early, default)
change = sensitivity.annual_anomaly - default.annual_anomaly

# %% tags=["hide-input"]
moved = np.sqrt((change**2).mean("year"))
chapter.quote("halved", moved.sel(factor=0.5), ".2f")
chapter.quote("doubled", moved.sel(factor=2), ".2f")
chapter.quote("wander", series.annual_means(default.anomaly).std(), ".2f")
chapter.figure(
    plots.sensitivity_figure(sensitivity),
    "which-d-max",
    caption="The change in Berkeley's annual mean when the range is halved and doubled. Each fit "
    "is relative to its own mean over these years.",
    alt="Two curves of the change in the annual mean, by year.",
)

# %% [markdown]
# Halving the range moves the annual mean by {glue:text}`halved` °C rms, and doubling it by
# {glue:text}`doubled` °C ({numref}`which-d-max`). For scale, the annual means themselves have a
# standard deviation of {glue:text}`wander` °C in these years.
#
# ## Where the comparison stops
#
# - **The trials are short.** Steps and drifts pile up over a century, and fifteen years show only
#   the start of that. The trials understate what Berkeley's scalpel is for.
# - **The networks stand still.** No station opens or closes within a case. That spares the plain
#   average its worst failure, which {doc}`data` shows.
# - **FEM is on home ground.** Its constants were chosen on known fields, while Berkeley's are the
#   paper's, fitted to real stations. The simulated weather is smooth and has no fronts or valleys.
# - **The ranges are a little too narrow** for withheld stations, as neighbours share their errors.
#
# ## The recommendation
#
# **Start with TempLS and FEM.** On the known truths no method is clearly better in the monthly mean
# or the map. It costs less than kriging, and it can take in the sea.
#
# **Use Berkeley's method for raw land records** when the long trend is what you want, or when you
# need to know which stations are at fault. TempLS passes steps and drifts straight through;
# {doc}`berkeley_scalpel` shows what cutting them does. If you can, run both. A gap between the two
# trends is a reason to look at the records.
#
# **Do not use the plain average or the bare grid** for a network with large holes in it.
#
# {doc}`/book/real_record/methods` repeats these trials with the real networks and records.
#
# ## Take-aways
#
# - What a method does with empty places matters far more than how it does it.
# - Among the methods that fill them from nearby, the network sets the error.
# - A ranking needs its uncertainty. Maps are easy to rank, and trends are hard.
#
# ## Exercises
#
# **1.** Most people quote annual means. Rank the methods by `errors.annual` on faulty records.
# Which are surely worse than FEM?

# %% tags=["solution"]
annual = comparison.rank(errors.annual.sel(records="faulty"))
print(", ".join(sorted(annual.index[annual.low > 1])))

# %% [markdown]
# **2.** Two maps have true errors of 0.2 and 0.3 °C. The withheld stations have 0.5 °C of noise of
# their own. What ratio does the test find?
#
# ```{admonition} Solution
# :class: dropdown
#
# Independent errors add in squares, so it finds $\sqrt{(0.3^2 + 0.5^2) / (0.2^2 + 0.5^2)} = 1.08$.
# The true ratio is 1.5. A small lead at withheld stations can stand for a large one in the map.
# ```
