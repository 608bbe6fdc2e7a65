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
# # How warm was last month?
#
# TempLS was written to answer this, a week or so after each month ends. For May 2022,
# {cite:t}`stokes2022` gave four things in two sentences: the anomaly, its fall from April, that it
# was the coolest May since 2018, and its rank. We build those by hand, and add the chance of a
# record year. `tempcore report` puts them all on one page ({doc}`/book/rerun`).
#
# Set the parameter `month`, such as `2022-05`, for another month than the last May.

# %% tags=["parameters"]
stations = "demo"
sst = None
n_stations = 1500
seed = 0
start = None
end = None
baseline = None
region = None
month = None

# %% tags=["hide-input"]
import textwrap

import numpy as np
import pandas as pd
from scipy import stats

from tempcore import templs
from tempcore.book import chapter
from tempcore.extract import Answer
from tempcore.plots.maps import anomaly_map
from tempcore.report import hindcast, monthly_report, report_text, year_outlook
from tempcore.report.figures import year_figure
from tempcore.report.outlook import by_year
from tempcore.simulate import simulate_earth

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
result = data.templs()
known = result.anomaly.dropna("time").time.dt.strftime("%Y-%m").values.tolist()
month = month or max(known, key=lambda each: (each.endswith("-05"), each))

# %% [markdown]
# ## The month
#
# Lay the series out with a row for each year. A month is ranked within its own column, among the
# years up to its own. Months that rest on too little data are blank, so that they set no record.

# %%
report = monthly_report(result, month=month)
numbers = report.numbers
year, k = map(int, numbers["month"].split("-"))

table = by_year(Answer(result).counted.anomaly).loc[:year]
value, earlier = table[k].loc[year], table[k].iloc[:-1].dropna()

if np.isfinite(value) and earlier.size:
    rank = 1 + (earlier > value).sum()
    assert rank == numbers["rank"]
    print(f"{value:+.3f} °C, rank {rank} of {earlier.size + 1}")
    print("last cooler:", max(earlier.index[earlier < value], default="none"))
    print("last warmer:", max(earlier.index[earlier > value], default="none"))

# %% [markdown]
# One of those two years is nearly always last year, and the other makes the headline: "the coolest
# since", or "the warmest since". The library chooses its words from the same numbers.

# %%
for line in report_text(report).splitlines():
    print(textwrap.fill(line, 84, subsequent_indent="  "))

# %% tags=["hide-input"]
if report.map is not None:
    chapter.figure(
        anomaly_map(report.map),
        "report-map",
        caption="The anomalies of the report's month.",
        alt="A map of one month's anomalies, with warm patches in red and cold ones in blue.",
    )

# %% [markdown]
# ## Will the year be the warmest?
#
# After $k$ months, only the sum $R$ of the other $12 - k$ is unknown. Two things foretell it: the
# trend, and the latest month $T_k$, since warmth lingers. So over the last 50 years $y$ we fit
#
# $$
# R_y = a + b\,y + c\,T_{k,y} + \varepsilon_y.
# $$ (report-rest)
#
# Let $X$ be the regression's matrix, $x$ this year's row, and $s^2$ the variance of $\varepsilon$.
# This year's $R$ then follows Student's $t$ about its prediction, with the scale
# $s \sqrt{1 + x^\top (X^\top X)^{-1} x}$. The chance of a record is the tail of that beyond the sum
# that the year still needs.

# %%
before, so_far = table.iloc[:-1], table.loc[year].values[:k]
outlook = year_outlook(before.values, so_far)

if outlook and k < 12:  # it takes 15 whole years, and no blank in this one
    past = before.tail(50).dropna()
    X = np.column_stack([np.ones(len(past)), past.index - year, past[k]])
    x, R = np.array([1, 0, so_far[-1]]), past.values[:, k:].sum(axis=1)
    fitted, freedom = np.linalg.lstsq(X, R)[0], len(past) - 3
    variance = ((R - X @ fitted) ** 2).sum() / freedom
    scale = np.sqrt(variance * (1 + x @ np.linalg.solve(X.T @ X, x)))

    needed = before.dropna().sum(axis=1).max() - so_far.sum()
    chance = stats.t.sf(needed, freedom, x @ fitted, scale)
    np.testing.assert_allclose(chance, numbers["chance_warmest_year"], atol=1e-5)
    print(f"needs {needed / (12 - k):+.2f} °C a month; the chance is {chance:.0%}")

# %% tags=["hide-input"]
if numbers["year_to_date"] is not None:
    chapter.figure(
        year_figure(numbers),
        "report-year",
        caption="The mean since January, beside the warmest earlier years. The bar is the 95 % "
        "interval of the year's end.",
        alt="Curves of the mean since January by month. This year's is the thickest.",
    )

# %% [markdown]
# This is the chance of a record in our series, and the errors of the data are not in it. Nor does
# it know of a coming El Niño or an eruption. {doc}`/book/real_record/year_chance` tries it on every
# real year since 1950.
#
# ## When is a month ready?
#
# Reports trickle in for weeks. Stokes waits for 8,500 stations, of the 10,000 or more that come in
# the end. We call a month *provisional* below 80 % of the usual reports or of the usual area, and
# do not rank it. Here is a simulated land whose last month is late, at random or from west to east.

# %%
land = simulate_earth(500, seed, 2006, 2010).stations
order = {
    "at random": np.random.default_rng(seed).random(land.sizes["station"]),
    "west first": land.lon.values,
}


def last_month(late):
    early = land.copy(deep=True)
    early.value.values[late, -1] = np.nan
    fit = templs.fit(early, baseline="2006-2009", field=False, stored_weights=False)
    return monthly_report(fit).numbers


final, rows = last_month([]), []
for name, arrival in order.items():
    for share in (0.5, 0.7, 0.9):
        found = last_month(arrival > np.quantile(arrival, share))
        error = found["anomaly"] - final["anomaly"]
        rows.append((name, found["n_stations"], error, found["provisional"]))

# %% tags=["hide-input"]
names = ["Simulated arrival", "Stations in", "Less the final value (°C)", "Provisional"]
shown = pd.DataFrame(rows, columns=names)
chapter.table(
    shown.assign(Provisional=np.where(shown.Provisional, "yes", "no")), "+.2f"
)
chapter.quote("report_stations", final["n_stations"], "d")

# %% [markdown]
# In the end {glue:text}`report_stations` stations report. A late station's neighbours can stand in
# for it, but nothing stands in for a late continent. So look at the report's map of stations as
# well as at their count.
#
# ## Take-aways
#
# - A month is compared with the same month of earlier years, and only with those that count.
# - Neighbouring ranks are often closer than the errors. Quote the anomaly with the rank.
# - A month that is no longer provisional can still move.
#
# ## Exercises
#
# **1.** `hindcast` tries the outlook on past years. How often does its 95 % interval hold here?

# %% tags=["solution"]
trials = hindcast(result)
held = abs(trials.actual - trials.expected) <= trials.uncertainty
print(f"in {held.sum()} of {held.size} trials")

# %% [markdown]
# **2.** Another base period adds a constant to each calendar month. Why does that leave the chance
# as it is, but not the change from the month before?
#
# ## Further reading
#
# - {cite:t}`stokes2022` is the report that this one follows. {doc}`/book/real_record/papers` sets
#   our May 2022 beside his.
# - {cite:t}`foster2011` show how much of a year's anomaly El Niño, volcanoes and the Sun explain.
