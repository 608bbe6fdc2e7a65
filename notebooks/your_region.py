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
# # Your own region, and your own stations
#
# How has *my* part of the world warmed, and what do *my* stations say? A fit is slow, but you need
# only one. Its result holds a map for every month, with the errors, so a country, a season or
# another base period is then a quick question to that result.
#
# Set the parameter `region` to run this tutorial on a place of your choice.

# %% tags=["parameters"]
stations = "demo"
n_stations = 1500
seed = 0
start = None
end = None
baseline = None
region = None

# %% tags=["hide-input"]
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd

from tempcore import TempcoreError, berkeley, fields, io, series, templs
from tempcore.book import chapter
from tempcore.extract import Answer, absolute, by_country, extract, ranks
from tempcore.plots.berkeley import story_figure
from tempcore.plots.maps import anomaly_map, map_axes
from tempcore.plots.series import series_figure, stripes_figure
from tempcore.simulate import simulate_earth
from tempcore.sphere.countries import country_at
from tempcore.sphere.domain import make_domain
from tempcore.sphere.grids import LatLonGrid
from tempcore.uncertainty import trend_uncertainty

data = chapter.load(
    stations=stations,
    n_stations=n_stations,
    seed=seed,
    start=start,
    end=end,
    baseline=baseline,
    region=region,
)
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

# %% [markdown]
# ## A region's mean is a weighted sum
#
# Both methods estimate an anomaly $A(x, t)$ at every place $x$, and store it for the cells $c$ of a
# map. The mean over a region $R$ of area $|R|$ is
#
# $$
# G_R(t) = \frac{1}{|R|} \int_R A(x, t) \, dx \approx \sum_c \frac{|R \cap c|}{|R|} \, A(c, t).
# $$ (region-mean)
#
# The region chooses the area, not the stations. A station just outside still tells us about the
# land just inside, so it stays in the fit. That is why one fit serves every region.
#
# We fit a small **simulated** Earth once, and take Brazil's mean by hand. `make_domain` knows how
# much of a region lies in each cell.

# %%
earth = simulate_earth(n_stations=800, seed=seed, start=1991, end=2000)
quick = {"baseline": "1991-2000", "scalpel": False, "uncertainty": False}
whole = chapter.cached(berkeley.fit, earth.stations, **quick)

grid = LatLonGrid(float(whole.lat[1] - whole.lat[0]))
cells = grid.cell_of(whole.lat.values[:, None], whole.lon.values)
areas = make_domain("land", "Brazil").areas_on(grid)[cells]
by_hand = whole.field.values[:, areas > 0] @ areas[areas > 0] / areas.sum()

brazil = extract(whole, region="Brazil")
np.testing.assert_allclose(brazil.anomaly, by_hand, atol=1e-5)

# %% [markdown]
# `extract` takes a result of either method, or the path of its `result.nc`, and gives back a result
# for the region. A region is a short text: a name, a band of latitudes, a box or a file of polygons
# ({doc}`/book/regions`). Here are several, beside the truth.

# %%
rows = {}
for text in ["globe", "-23.5,23.5", "Europe", "35,70,-10,40", "Brazil", "DE", "Malta"]:
    part, land = extract(whole, region=text), make_domain("land", text)
    truth = series.anomalies(earth.true_mean(land), "1991-2000")
    spread, error = float(truth.std()), float((part.anomaly - truth).std())
    rows[land.label] = [land.area * 510.1e6, spread, error]

# %% tags=["hide-input"]
columns = ["Area (km²)", "True monthly spread (°C)", "rms error (°C)"]
chapter.table(
    pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis(
        "Simulated mean of"
    ),
    {"Area (km²)": ",.0f"},
)

# %% [markdown]
# The area that a value stands for is its *support*. A station's is a point, a map's is a cell, and
# we ask for a country's. Going from one to another is a **change of support**. It changes the
# variance: more weather averages out over a larger area, so the globe's mean varies less than
# one country's. Averaging cannot make the support smaller, though. Malta is smaller than any cell,
# so it gets the anomaly of the cell that it lies in.
#
# ## Regions add up
#
# Integrals add. If regions $R_k$ tile a larger one, equation {eq}`region-mean` gives
#
# $$
# G(t) = \frac{\sum_k |R_k| \, G_{R_k}(t)}{\sum_k |R_k|}.
# $$ (region-tiles)
#
# `by_country` answers for every country at once. The countries tile the land but for a few specks,
# so their mean by area must be the land's.

# %%
every = by_country(whole)
joined = every.anomaly.weighted(every.area).mean("region")

np.testing.assert_allclose(joined, whole.annual_anomaly, atol=1e-4)

# %% [markdown]
# ## Your region in the chosen data
#
# Now the stations that this page was given, with Berkeley's fit and its error bars. Without a
# `region`, we take the country that has the most stations.

# %%
result = data.berkeley()

codes = pd.Series(country_at(data.stations.lat, data.stations.lon))
place = region or next(iter(codes[codes != ""].mode()), None)
mine = extract(result, region=place)

# %% tags=["hide-input"]
whole_years = Answer(mine).years
if whole_years.size < 2:  # no station is near enough for a year to count
    whole_years = mine.annual_anomaly.dropna("year").year.values
first, last = int(whole_years[-45:][0]), int(whole_years[-1])
trend = trend_uncertainty(mine, (first, last))
chapter.quote("trend", trend.value, ".1f")
chapter.quote("trend_width", trend.total, ".1f")
chapter.quote("trend_years", f"{first}–{last}")
chapter.quote("place", mine.attrs["domain"])
chapter.figure(
    series_figure(mine),
    "region-series",
    caption="The region's anomaly, with a 95 % band of its own.",
    alt="Annual and ten-year temperature anomalies by year, with a shaded band.",
)

# %% [markdown]
# The band in {numref}`region-series` is this region's, because the result keeps its errors by place
# as well as by month. Over {glue:text}`trend_years` the trend of the {glue:text}`place` is
# {glue:text}`trend` ± {glue:text}`trend_width` °C per century. That 95 % range is for errors of
# measurement, coverage and correction. It does not say how much of the trend is chance weather.
#
# ### Seasons, records and stripes
#
# With a `season`, the annual means are of those months alone, and December counts with the next
# January. `ranks` puts the years in order, and `absolute` adds the climatology at the region's own
# heights. `baseline=` would choose another base period.

# %%
season = extract(result, region=place, season="JJA")

warmest = ranks(season).head(4).set_index("year")
warmest["temperature"] = series.annual_means(absolute(season)).to_series()

# %% tags=["hide-input"]
headings = {
    "anomaly": "Anomaly (°C)",
    "temperature": "Temperature (°C)",
    "chance": "Chance of being the warmest",
}
shown = (
    warmest[list(headings)].rename(columns=headings).rename_axis("June to August of")
)
chapter.table(shown, {"Temperature (°C)": ".1f", "Chance of being the warmest": ".0%"})
chapter.figure(
    stripes_figure(season),
    "region-stripes",
    caption="The same season as **warming stripes**, with one band of colour for each year.",
    alt="A row of vertical stripes, one a year, blue for cold years and red for warm ones.",
)

# %% [markdown]
# A rank is an estimate too. The last column is the share of the {doc}`ensemble <ensemble>` in which
# that year comes first. Years before the region's first station are not ranked, nor are those in
# which data constrain under half of it. `Answer` applies that rule, and says it in words.
#
# ### Maps
#
# `fields.period_map` picks a month, a year or a span of years from a result's `field`, and
# `fields.trend_map` fits a line at each place. Both give ordinary `xarray` arrays.

# %%
month = fields.period_map(mine, f"{last}-01")
trends = fields.trend_map(mine, (first, last))

# %% tags=["hide-input"]
fig, (left, right) = map_axes(1, 2, around=month, height=3.7)
anomaly_map(month, ax=left)
anomaly_map(trends, ax=right)
chapter.figure(
    fig,
    "region-maps",
    caption="One month's anomalies in the region, and the trend at each place.",
    alt="Two maps of the region, blue for cold or cooling and red for warm or warming.",
)

# %% [markdown]
# Trust the region's mean more than any one spot of {numref}`region-maps`. A spot may rest on one
# station, and a step in that record looks like a trend.

# %% [markdown]
# ## Your own stations
#
# Your records need only be a table with a row for each station and month. To have one to show, we
# write out the **simulated** stations of central Europe.

# %%
world = simulate_earth(n_stations=1500, seed=seed, start=1961, end=2020)
lat, lon = world.stations.lat.values, world.stations.lon.values
chosen = np.flatnonzero((lat > 45) & (lat < 55) & (lon > 5) & (lon < 20))

table = world.stations.value[chosen].to_dataframe("temperature").dropna().reset_index()
table["date"] = table.time.dt.strftime("%Y-%m")
columns = ["station", "name", "lat", "lon", "elevation", "date", "temperature"]
io.save_csv(table[columns], folder / "simulated.csv", decimals=2)

print(*(folder / "simulated.csv").read_text().splitlines()[:3], sep="\n")

# %% [markdown]
# `name` and `elevation` are optional, and many other layouts are read too ({doc}`/book/data`). A
# table cannot say that it is simulated, so we mark this one ourselves. With real records, leave
# that step out.

# %%
own = io.read_stations(folder / "simulated.csv").assign_attrs(simulated=1)

fitted = chapter.cached(
    berkeley.fit, own, uncertainty=False, settings=berkeley.Settings(cell_degrees=1)
)
fitted.attrs["domain"]

# %% [markdown]
# We gave no region, yet the result does not claim to be global. A network that covers only part of
# the world gets the mean of that part, and says so on every figure and in every summary.
#
# ## One station's story
#
# Berkeley's method judges each record against its neighbours. `station_story` shows what it made
# of one station, found by its id or its name. We ask for the one with the largest planted steps.

# %%
steps = world.errors.step.where(world.stations.value.notnull().values)[chosen]
worst = int(steps.std("time").argmax("station"))
name = str(world.stations["name"].values[chosen[worst]])

story = berkeley.station_story(fitted, own, name)

# %% tags=["hide-input"]
planted = steps[worst].dropna("time")
chapter.quote("planted", int((planted.diff("time") != 0).sum()))
chapter.quote("cuts", story.sizes["fragment"] - 1)
chapter.figure(
    story_figure(story),
    "region-story",
    caption="A simulated station against its region, with the cuts, outliers and reliability that "
    "the fit gave it.",
    alt="Three panels by year: the station and its region, their difference with steps in it, and "
    "the weight of each part of the record.",
)

# %% [markdown]
# Look at the middle panel of {numref}`region-story`. The weather that the station shares with its
# region is gone, and what is left is the station's own noise and steps. The count of planted steps
# is {glue:text}`planted`, and the count of cuts, at steps or long gaps, is {glue:text}`cuts`.
# If you know when a station moved, `breaks=` takes a table with the columns `station` and `date`.

# %% [markdown]
# ## Where it breaks
#
# A result can answer only for the area that it mapped. Our European stations' result has nothing
# for Brazil, and says so.

# %%
try:
    extract(fitted, region="Brazil")
except TempcoreError as error:
    print(textwrap.fill(str(error), 80))

# %% [markdown]
# A fit can be made to map any region, but the stations may know little about it. Here the same
# stations are asked for the whole Northern Hemisphere.

# %%
years = {"start": 1991, "end": 2000, "baseline": "1991-2000"}
stretched = chapter.cached(templs.fit, own, region="nh", field=False, **years)
truth = series.anomalies(world.true_mean(make_domain("land", "nh")), "1991-2000")
print(textwrap.fill(stretched.attrs["domain"], 80))

# %% tags=["hide-input"]
chapter.quote("stretched", (stretched.anomaly - truth).std(), ".1f")
chapter.quote("hemisphere", truth.sel(time=stretched.time).std(), ".1f")

# %% [markdown]
# The monthly error is {glue:text}`stretched` °C, while the true series varies by only
# {glue:text}`hemisphere` °C. The fit has spread Europe's weather over the hemisphere.
#
# Nor does a band cover a bias that the search for breaks cannot see.
# {doc}`/book/real_record/national` shows how far our real countries are from their weather
# services' own series.
#
# ## The same from the command line
#
# ```console
# $ tempcore berkeley ghcn --sst ersst --out fit
# $ tempcore extract fit --region Germany --season JJA --absolute --out summers
# $ tempcore extract fit --region countries --baseline 1991-2020 --out countries
# $ tempcore extract fit --region nh --surface ocean --out northern-seas
# $ tempcore extract fit --region basin.zip --trend-map 1976-2020 --out basin
# $ tempcore berkeley mine.csv --breaks moves.csv --station "Hill Farm" --out mine
# ```
#
# The first takes minutes, and each `extract` takes seconds. {doc}`/book/extract` is its
# manual, and {doc}`/book/commands` lists every option.
#
# ## Take-aways
#
# - Fit once. A region, a season or a base period is then a weighted sum of the result's maps.
# - A region chooses the area of the mean. Stations outside it still help.
# - Regional means, weighted by their areas, add up to the whole.
# - Read the label of a result before you quote it. It says what area the number stands for.
#
# ## Exercises
#
# **1.** Is the plain mean of all the countries the mean of the land? Find how many countries hold
# half of the weight in equation {eq}`region-tiles`.

# %% tags=["solution"]
# No: it would count Monaco as much as Russia.
shares = np.sort(every.area)[::-1] / float(every.area.sum())
print(f"{np.searchsorted(shares.cumsum(), 0.5) + 1} of {shares.size}")

# %% [markdown]
# **2.** What is the difference between the regions `50,75,150,-140` and `50,75,-140,150`?
#
# ```{admonition} Solution
# :class: dropdown
#
# The first runs east from 150°E across the date line to 140°W, and is 70° wide. The second runs
# east from 140°W across the Atlantic to 150°E, and is 290° wide. Together they tile the band
# `50,75`.
# ```
#
# ## Further reading
#
# - {cite:t}`gotway2002` review the change of support, and the ways to solve it.
# - {cite:t}`jones1997` estimate the sampling error of an area's mean temperature from its stations.
# - {cite:t}`hawkins2025` tell how the warming stripes came about, and how they are used.

# %% tags=["remove-cell"]
scratch.cleanup()
