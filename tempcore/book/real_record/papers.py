"""The numbers and figures of the three sources, made again from the real record."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import integrate

from tempcore import berkeley, fields, moments, series, templs
from tempcore.book.chapter import cached
from tempcore.book.real_record.curves import DECADES
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.plots import berkeley as berkeley_plots
from tempcore.plots import moments as moments_plots
from tempcore.plots.maps import anomaly_map
from tempcore.report import monthly_report
from tempcore.sphere.geometry import EARTH_RADIUS_KM
from tempcore.stations import select_years
from tempcore.uncertainty import difference_uncertainty

Row = tuple[str, str, str]

# Within one belt, a difference between directions cannot be one between tropics and poles.
BELT, BELT_PAIRS = (30, 70), 100_000
# A decade in which many records are complete.
COMPLETE_YEARS = (1981, 1990)
# The month of Stokes's report.
POSTED = "2022-05"


def _side_by_side(rows: list[Row], source: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["Quantity", source, "Ours"])


def write_berkeley(inputs: Inputs, folder: Folder) -> None:
    """The appendix's Figures 1 to 3, and its numbers beside ours."""
    stations, result = inputs["stations"], folder.uses("Berkeley's method", inputs.land())
    pairs = cached(berkeley.sample_pairs, stations)
    model = berkeley.fit_correlation(pairs)
    folder.figure("berkeley_figure_1", berkeley_plots.correlation_figure(pairs, model))
    folder.figure(
        "berkeley_figure_2", berkeley_plots.band_figure(*berkeley.fit_bands(stations), model)
    )
    folder.figure("berkeley_figure_3", berkeley_plots.climatology_figure(result))
    directions = berkeley.fit_anisotropy(pairs)
    folder.figure("berkeley_directions", berkeley_plots.direction_figure(pairs, *directions))
    belt = cached(berkeley.sample_pairs, stations, BELT_PAIRS, region="{},{}".format(*BELT))
    rows = _correlation_rows(model, stations, result) + _direction_rows(pairs, belt)
    rows += [*_fit_rows(result), _offset_row(stations)]
    folder.table("berkeley_paper", _side_by_side(rows, "Paper"))


def _correlation_rows(
    model: berkeley.Correlation, stations: xr.Dataset, result: xr.Dataset
) -> list[Row]:
    def ring(km: float) -> float:
        return float(model(km)) ** 2 * np.sin(km / EARTH_RADIUS_KM) / (2 * EARTH_RADIUS_KM)

    captured = integrate.quad(ring, 0, model.d_max)[0]
    cycles = result.seasonal_cycle.sel(month=stations.time.dt.month).drop_vars("month")
    variability = float(np.sqrt((stations.value - cycles).var("time").mean()))
    return [
        ("α", "0.8741", f"{model.alpha:.3f}"),
        ("d max (km)", "3,163.5", f"{model.d_max:,.0f}"),
        ("μ", "0.0180", f"{model.mu:.3f}"),
        ("R² at 1,000 km", "0.24", f"{model.fitted(1000) ** 2:.2f}"),
        ("R² at 1,800 km", "0.05", f"{model.fitted(1800) ** 2:.2f}"),
        (
            "Share of a station's variance that is noise",
            "12.6 %",
            f"{100 * (1 - model.alpha):.1f} %",
        ),
        ("Non-seasonal variability, rms (°C)", "about 2.0", f"{variability:.1f}"),
        (
            "Noise in a month (°C)",
            "0.49 at 95 %",
            f"{variability * (1 - model.alpha) ** 0.5:.2f} at one sigma",
        ),
        ("Share of the field that one station captures", "0.43 %", f"{100 * captured:.2f} %"),
        ("Ideally placed stations needed", "235", f"{1 / captured:.0f}"),
        ("The same without noise", "about 185", f"{model.at_zero**2 / captured:.0f}"),
    ]


def _direction_rows(pairs: xr.Dataset, belt: xr.Dataset) -> list[Row]:
    def ratio(east_west: berkeley.Correlation, north_south: berkeley.Correlation) -> str:
        return f"{east_west.d_max / north_south.d_max:.2f}"

    halves = (pairs.isel(pair=half) for half in (pairs.bearing > 45, pairs.bearing <= 45))
    name = "East–west over north–south range"
    return [
        (f"{name}, two halves", "about 1.18", ratio(*map(berkeley.fit_correlation, halves))),
        (f"{name}, ellipse", "about 1.18", ratio(*berkeley.fit_anisotropy(pairs))),
        (
            "The ellipse, {}–{}° N only".format(*BELT),
            "not given",
            ratio(*berkeley.fit_anisotropy(belt)),
        ),
    ]


def _offset_row(stations: xr.Dataset) -> Row:
    """The mean departures of complete records, which would be zero without outlier weights."""
    decade = select_years(stations, *COMPLETE_YEARS)
    whole = decade.isel(station=decade.value.notnull().all("time"))
    fit = cached(berkeley.fit, whole, scalpel=False, uncertainty=False, field=False)
    offsets = whole.value.mean("time").values - fit.station_baseline - fit.theta.mean()
    return (
        "Offset of the baselines, complete records of {}–{}, rms (°C)".format(*COMPLETE_YEARS),
        "not given",
        f"{np.sqrt((offsets**2).mean()):.2f}",
    )


def _fit_rows(result: xr.Dataset) -> list[Row]:
    change = difference_uncertainty(result, *DECADES)
    late = result.coverage.sel(time=slice("1960", "2010")).quantile([0.05, 0.95]).values
    early = result.sel(time=slice("1850", "1949"))
    analytic = float((early.analytic_spatial_uncertainty / early.spatial_uncertainty).median())
    constraint = float((abs(result.constraint_error) / result.uncertainty).median())
    outliers = result.sizes["outlier"] / int(result.n_stations.sum())
    level = float(result.absolute_mean + series.period_mean(result.anomaly, "1951-1980"))
    return [
        ("Typical misfit e (°C)", "0.62", f"{float(result.typical_misfit):.2f}"),
        ("Values weighted down", "1.25 to 2.9 %", f"{100 * outliers:.1f} %"),
        ("Passes", "10 to 60", str(result.sizes["iteration"])),
        ("Eq. 20's shift over the uncertainty, median", "much less than 1", f"{constraint:.2f}"),
        (
            "Coverage in nine months of ten, 1960–2010",
            "90 to 98 %",
            f"{100 * late[0]:.1f} to {100 * late[1]:.1f} %",
        ),
        ("Analytic over empirical spatial error, 1850–1949", "0.5 to 0.7", f"{analytic:.2f}"),
        (
            "Variance in latitude and height, by area",
            "about 95 %",
            f"{100 * float(result.explained_land_variance):.0f} %",
        ),
        ("The same, by station", "not given", f"{100 * float(result.explained_variance):.0f} %"),
        ("2000s minus 1950s (°C)", "0.89 ± 0.06", f"{change.value:.2f} ± {change.total:.2f}"),
        (
            "Land mean, 1951–1980 (°C)",
            "8.59 in the 2025 release",
            f"{level:.2f} ± {float(result.absolute_mean_uncertainty):.2f}",
        ),
    ]


def write_templs(inputs: Inputs, folder: Folder) -> None:
    """Stokes's report for May 2022 beside ours, and the weightings against one another."""
    data = (inputs[name].sel(time=slice(None, POSTED)) for name in ("stations", "sst"))
    cut = folder.uses(f"fem, cut at {POSTED}", cached(templs.fit, *data))
    ours = monthly_report(cut).numbers
    mays = pd.Series(ours["history"]["anomaly"], ours["history"]["year"])
    lead = ours["anomaly"] - mays.iloc[:-1]
    above, below = lead[lead < 0].idxmax(), lead[lead > 0].idxmin()
    names = ("fem", "mesh", "loess", "infill", "grid")
    fits = {name: inputs.globe(method=name, field=False) for name in names}
    ranks = [monthly_report(fits[name], month=POSTED).numbers["rank"] for name in names[1:]]
    rows: list[Row] = [
        ("April 2022, FEM (°C)", "0.697", f"{ours['previous_anomaly']:.3f}"),
        ("May 2022, FEM (°C)", "0.664", f"{ours['anomaly']:.3f}"),
        ("The fall from April (°C)", "0.033", f"{-ours['change']:.3f}"),
        ("The coolest May since", "2018", str(ours["coolest_since"])),
        ("May 2022's rank among Mays", "8", str(ours["rank"])),
        ("The same by mesh, loess, infill and grid", "not given", ", ".join(map(str, ranks))),
        ("Gap to the next warmer May (°C)", "not given", f"{-lead[above]:.4f}, to {above}"),
        ("Gap to the next cooler May (°C)", "not given", f"{lead[below]:.4f}, to {below}"),
    ]
    for name, result in fits.items():
        folder.uses(name, result)
        if name != "fem":
            gap = float(np.sqrt(((result.annual_anomaly - fits["fem"].annual_anomaly) ** 2).mean()))
            claim = "not given" if name == "grid" else "a few hundredths"
            rows.append((f"Annual means, {name} less FEM, rms (°C)", claim, f"{gap:.3f}"))
    folder.table("templs_posts", _side_by_side(rows, "Stokes"))
    folder.figure("may_2022", anomaly_map(fields.period_map(cut, POSTED)))


def write_moments(inputs: Inputs, folder: Folder) -> None:
    """Director and Bornn's Tables 2 and 3 beside ours, and their Figures 4 to 6."""
    names = {"crutem": "CRUTEM", "stations": "GHCN v4", "precipitation": "GHCN precipitation"}
    fits = {label: folder.uses(label, moments.fit(inputs[name])) for name, label in names.items()}
    heat, ghcn, rain = fits.values()
    summary = {
        label: {"boxes": len(ratios := moments.variance_ratios(fit)), **ratios.median()}
        for label, fit in fits.items()
    }
    folder.table("variance_ratios", pd.DataFrame(summary).T.astype({"boxes": int}), ".3f")
    table = moments.compare_with_paper(heat).rename(columns={"ours": "CRUTEM"})
    table.insert(1, "GHCN v4", moments.compare_with_paper(ghcn).ours)
    folder.table("moments_table_2", table)
    folder.table("moments_table_3", moments.compare_with_paper(rain))
    folder.figure("moments_figure_4", moments_plots.moments_figure(heat, rain, adjusted=True))
    folder.figure("moments_figure_5", moments_plots.extremes_figure(heat))
    folder.figure("moments_figure_6", moments_plots.extremes_figure(rain))
    study = moments.station_count_study(inputs["crutem"])
    folder.figure("station_count", moments_plots.station_count_figure(study))
