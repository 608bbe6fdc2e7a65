"""Do the error bars hold? Each method's intervals against known truths."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from tempcore import berkeley, series, templs
from tempcore.comparison.gridded import GriddedEarth
from tempcore.comparison.methods import failure
from tempcore.runtime import cache
from tempcore.runtime.parallel import run_and_keep
from tempcore.simulate import SimulatedEarth, simulate_earth
from tempcore.sphere.domain import make_domain
from tempcore.uncertainty import Estimate, difference_uncertainty, trend_uncertainty
from tempcore.uncertainty.intervals import NORMAL_95

ERAS = {"1850–1899": (1850, 1899), "1900–1959": (1900, 1959), "1960–2024": (1960, 2024)}
# Coarse, so that a study can afford many fits.
SETTINGS = berkeley.Settings(cell_degrees=5)
METHODS = (SETTINGS, templs.Settings(fem_divisions=8))
# An area is a region's land, or with None the whole globe's land and ocean.
AREAS = {"land": "globe", "globe": None}
# A trend is tried in an era that has this many years, as well as over the whole record.
TREND_YEARS = 30
WIDTHS = ["total", "statistical", "spatial", "coverage", "homogenisation"]
GROUPS = SETTINGS.jackknife_groups
STUDENT_95 = float(special.stdtrit(GROUPS - 1, 0.975))
# Eq. 37 and 38 as printed, over Tukey's standard error. With g groups the pseudo-values spread
# g / (g - 1) times as far, and the root of their sum of squares is divided by g, not √(g (g - 1)).
PRINTED = (GROUPS / (GROUPS - 1)) ** 0.5


def interval_trials(
    earth: SimulatedEarth | GriddedEarth,
    areas: Mapping[str, str | None] = AREAS,
    settings: Sequence[berkeley.Settings | templs.Settings] = METHODS,
) -> pd.DataFrame:
    """Fit a known truth, and set each interval beside the error that it should hold.

    A record that does not span 1961-1990 is measured from its last thirty years.

    Parameters:
        earth: The truth, with the stations that observe it.
        areas: Regions by their labels. Each stands for its land, and None for the whole globe.
        settings: The `Settings` of Berkeley's method or of TempLS, one for each fit to try.
    Returns:
        A row for each `method`, `area` and `summary` of the years `first` to `last`, which is a
        year, a trend, or the last decade less an earlier one. It has the `error`, and the
        half-widths of `Estimate`.
    """
    start, end = earth.stations.time.dt.year.values[[0, -1]].tolist()
    baseline = series.DEFAULT_BASELINE
    if start > baseline[0] or end < baseline[1]:
        baseline = (max(end - 29, start), end)
    tables = []
    for each in settings:
        for area, region in areas.items():
            result = _fit(earth, each, region, baseline)
            failure(area, result)
            domain = make_domain("land", region) if region else make_domain("land and ocean")
            error = series.anomalies(result.anomaly - earth.true_mean(domain), baseline)
            method = "Berkeley" if isinstance(each, berkeley.Settings) else "TempLS"
            rows = pd.DataFrame(
                _trials(result, error), columns=["summary", "first", "last", "error", *WIDTHS]
            )
            tables.append(rows.assign(method=method, area=area)[["method", "area", *rows]])
    return pd.concat(tables, ignore_index=True)


def _fit(
    earth: SimulatedEarth | GriddedEarth,
    settings: berkeley.Settings | templs.Settings,
    region: str | None,
    baseline: series.Period,
) -> xr.Dataset:
    if isinstance(settings, berkeley.Settings):
        fit = partial(berkeley.fit, sst=None if region else earth.sst_grid, settings=settings)
    else:
        fit = partial(templs.fit, sst=None if region else earth.sst, settings=settings)
    return fit(
        earth.stations, region=region or "globe", baseline=baseline, field=False, uncertainty=True
    )


def _trials(result: xr.Dataset, error: xr.DataArray) -> Iterator[tuple]:
    def widths(estimate: Estimate) -> list[float]:
        return [getattr(estimate, kind) for kind in WIDTHS]

    annual = series.annual_means(error).dropna("year")
    names = ["annual_uncertainty", *(f"annual_{kind}_uncertainty" for kind in WIDTHS[1:])]
    table = result[[name for name in names if name in result]].to_dataframe()
    years, table = annual.year.values.tolist(), table.reindex(columns=names)
    for year, value in zip(years, annual.values, strict=True):
        yield ("year", year, year, value, *table.loc[year])

    eras = {(max(first, years[0]), min(last, years[-1])) for first, last in ERAS.values()}
    long = {(first, last) for first, last in eras if last - first + 1 >= TREND_YEARS}
    for period in sorted(long | {(years[0], years[-1])}):
        estimate = trend_uncertainty(result, period)
        yield ("trend", *period, float(series.slope(error, period)), *widths(estimate))

    decades = [(last - 9, last) for last in range(years[-1], years[0] + 8, -10)]
    whole = [each for each in decades if annual.sel(year=slice(*each)).size == 10]
    for earlier in whole[:0:-1]:
        change = series.period_difference(error, whole[0], earlier)
        estimate = difference_uncertainty(result, whole[0], earlier)
        yield ("decades", *earlier, float(change), *widths(estimate))


def held_shares(trials: pd.DataFrame, by: Sequence[str], width: str = "total") -> pd.DataFrame:
    """How often the intervals of each group of trials hold the truth.

    Parameters:
        trials: A table from `interval_trials`.
        by: The columns to group by, or "era", which goes by a trial's middle year.
        width: The column of half-widths to judge. It may also be "paper", our jackknife with the
            paper's spatial uncertainty, if the method has that, or "printed", which takes the
            jackknife from eq. 37 and 38 as printed.
    Returns:
        The number of `trials`, the percentage `held` and the `spread`, by group. The spread is the
        rms error over the standard error that its interval claims, and is one for a sound error
        bar.
    """
    if "era" in by:
        middle = (trials["first"] + trials["last"]) / 2
        edges = [-np.inf, *(first for first, _ in list(ERAS.values())[1:]), np.inf]
        trials = trials.assign(era=pd.cut(middle, edges, right=False, labels=list(ERAS)))
    if width in ("paper", "printed"):
        trials = trials.assign(
            paper=np.hypot(trials.statistical, trials.spatial.fillna(0)),
            printed=np.hypot(PRINTED * NORMAL_95 / STUDENT_95 * trials.statistical, trials.spatial),
        )
    trials = trials.dropna(subset=width)
    ratio = trials.error / trials[width]
    groups = trials.assign(held=100.0 * (abs(ratio) <= 1), square=ratio**2).groupby(
        list(by), observed=True
    )
    spread = NORMAL_95 * groups.square.mean() ** 0.5
    return pd.DataFrame({"trials": groups.size(), "held": groups.held.mean(), "spread": spread})


def calibration_study(
    seeds: Sequence[int],
    *,
    n_stations: int = 800,
    executor: Executor | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Berkeley's `interval_trials` of the land's years on simulated Earths.

    Parameters:
        seeds: The seed of each Earth.
        n_stations: The number of stations on each.
        executor: Where the Earths are fitted, as from `open_executor`; by default here.
        progress: Whether to show progress on standard error.
    Returns:
        The `error` and the half-widths on `(seed, year)`, for `hit_rates`.
    """
    earths = run_and_keep(
        partial(_one_earth, n_stations),
        list(seeds),
        cache.make_key("calibration", n_stations),
        executor=executor,
        label="Simulated Earths",
        progress=progress,
    )
    study = xr.concat(earths, pd.Index(seeds, name="seed"))
    return study.assign_attrs(simulated=1, n_stations=n_stations)


def _one_earth(n_stations: int, seed: int) -> xr.Dataset:
    trials = interval_trials(simulate_earth(n_stations, seed), {"land": "globe"}, [SETTINGS])
    years = trials[trials.summary == "year"].set_index("first").rename_axis("year")
    return years[["error", *WIDTHS]].to_xarray()


def hit_rates(study: xr.Dataset) -> pd.DataFrame:
    """The percentage of years whose interval holds the truth, by recipe and era.

    The first recipe takes eq. 37 and 38 as printed, and the second Tukey's standard error, both
    times 1.96. The default is the study's `total`, if it has one.

    Parameters:
        study: A result of `calibration_study`.
    Returns:
        A row for each recipe. Each era has a column, and another for its standard error, from the
        scatter between Earths.
    """
    sigma = study.statistical / STUDENT_95
    recipes = {
        "The paper as printed": np.hypot(NORMAL_95 * PRINTED * sigma, study.spatial),
        "The paper, misprints mended": np.hypot(NORMAL_95 * sigma, study.spatial),
        "With Student's t (our default)": study.get(
            "total", np.hypot(study.statistical, study.spatial)
        ),
        "Statistical part alone": study.statistical,
        "Spatial part alone": study.spatial,
    }
    early, middle, late = ERAS
    eras = {f"Sparse, {early}": early, f"Dense, {late}": late, f"Growing, {middle}": middle}
    rows: dict[str, dict[str, float]] = {name: {} for name in recipes}
    for name, width in recipes.items():
        for label, era in eras.items():
            held = (abs(study.error) <= width).sel(year=slice(*ERAS[era]))
            by_earth = 100 * held.mean("year")
            rows[name][label] = float(by_earth.mean())
            rows[name][f"{label}, ±"] = float(by_earth.std(ddof=1) / np.sqrt(by_earth.size))
    return pd.DataFrame(rows).T
