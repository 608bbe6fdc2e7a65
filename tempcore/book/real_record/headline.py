"""How much the Earth has warmed: our record since 1854, beside IGCC's."""

from operator import add

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import provenance, series
from tempcore.berkeley import land_part
from tempcore.berkeley.ocean.stand_in import stand_in_parts, with_sea_mean
from tempcore.book.real_record import pace
from tempcore.book.real_record.curves import DECADES, FIRST_YEAR, RECENT, spans
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.errors import TempcoreError
from tempcore.extract.regional import rebased
from tempcore.outputs.summary import difference, warming_periods
from tempcore.plots.real_record import headline_figure
from tempcore.uncertainty import trend_uncertainty
from tempcore.uncertainty.intervals import add_intervals
from tempcore.variables import without

GLOBE, LAND = "Land and ocean", "Land"
# The mark of a figure that rests in part on the stand-in.
MARK = " †"
# With the grid of these years alone, the stand-in must reach about as far as it does in use.
KEPT = (1946, 1995)


def write(inputs: Inputs, folder: Folder) -> None:
    """The headline series, their figure and tables, the stand-in's trials and the pace."""
    seas, igcc = inputs["sea_means"], inputs["igcc"]
    if "igcc_land" not in igcc:
        raise TempcoreError("this edition of IGCC's means lacks the land's: get a later one")
    for each in (*seas.values(), igcc["igcc"]):
        folder.uses(each.attrs["label"], each)
    fit = folder.uses("Berkeley's method", inputs.blend())
    globe, land = with_sea_mean(fit, seas["ersst"]) if "ersst" in seas else fit, land_part(fit)
    if not warming_periods(globe):
        raise TempcoreError(
            "the sea does not reach back to 1854: give NOAA's whole file with --sst, or ERSST's "
            "global mean with --sea-means"
        )
    folder.series("berkeley_global", globe)
    folder.series("berkeley_land", land)
    ours = {GLOBE: globe, LAND: land}
    drawn = (rebased(without(each, "map", "cells"), early_years(globe)) for each in ours.values())
    folder.figure("headline", headline_figure(*map(add_intervals, drawn)))
    folder.table("headline", pd.DataFrame({name: _record(each) for name, each in ours.items()}))

    theirs = {GLOBE: igcc["igcc"].annual_anomaly, LAND: igcc["igcc_land"].annual_anomaly}
    last = min(warming_periods(globe)[0][0][1], int(theirs[GLOBE].year[-1]))
    other_sea = add(*stand_in_parts(fit, seas["hadsst"])) if "hadsst" in seas else None
    folder.table("warming", warming(ours, theirs, other_sea, last))
    folder.table("warming_facts", _facts(globe, theirs[GLOBE], last))
    if "ersst" in seas:
        folder.table("stand_in", trials(fit, seas["ersst"]), ".3f")

    above, errors = (
        _above(each, globe) for each in (globe.anomaly, globe.ensemble - globe.anomaly)
    )
    assessed = theirs[GLOBE].reindex(year=globe.time.dt.year.values)
    lines = {
        "Ours" + MARK * bool(stood_in(globe).size): pace.Line.through(above, errors, last),
        "From IGCC's years": pace.Line.through(above.copy(data=assessed.values), None, last),
    }
    folder.table("pace", pd.DataFrame({name: pace.present(line) for name, line in lines.items()}))
    hindsight = pace.hindsight(above)
    formats = {name: "+.2f" if "Error" in name else ".0f" for name in hindsight}
    folder.table("pace_hindsight", hindsight, formats)
    folder.table("pace_crossings", pace.past_crossings(above))


def early_years(result: xr.Dataset) -> series.Period:
    """The years of 1850-1900 that a result's warming is measured from."""
    if not (pairs := warming_periods(result)):
        raise TempcoreError(f"data constrain too little of the {result.domain} in 1854-1900")
    return pairs[0][1]


def stood_in(result: xr.Dataset) -> np.ndarray:
    """The whole years in which a published mean stands in for any month."""
    if "stand_in" not in result:
        return np.empty(0, int)
    marked = series.annual_means(result.stand_in.where(result.anomaly.notnull())) > 0
    return marked.year.values[marked]


def warming(
    ours: dict[str, xr.Dataset],
    theirs: dict[str, xr.DataArray],
    other_sea: xr.DataArray | None,
    last: int,
) -> pd.DataFrame:
    """The ten years to `last`, and that year, above 1850-1900."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for column, later in (("Last ten years", (last - 9, last)), ("Last year", (last, last))):
        for surface, result in ours.items():
            early = early_years(result)
            mark, uncut = _mark(result, later, early), result.anomaly - result.correction
            cells = {
                "Ours": difference(result, later, early) + mark,
                "IGCC": f"{float(theirs[surface].sel(year=slice(*later)).mean()):+.2f} °C",
                "Correction in ours": _change(result.correction, later, early) + mark,
                "Ours without it": _change(uncut, later, early) + mark,
            }
            if surface == GLOBE and other_sea is not None:
                cells["Ours with HadSST4"] = _change(other_sea, later, early) + MARK
            for name, text in cells.items():
                rows.setdefault((surface, name), {})[column] = text
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["Surface", "Series"])


def trials(fit: xr.Dataset, sea: xr.Dataset) -> pd.DataFrame:
    """The stand-in less the gridded blend, in years whose grid is hidden from it."""
    bare, year = fit.drop_vars("coverage_error", errors="ignore"), fit.time.dt.year

    def missed(hidden: xr.DataArray) -> xr.DataArray:
        partial = bare.assign(anomaly=fit.anomaly.where(~hidden))
        with provenance.quiet("tempcore"):
            return (with_sea_mean(partial, sea).anomaly - fit.anomaly).where(hidden)

    even, odd = (missed(year // 10 % 2 == parity) for parity in (0, 1))
    cases = {
        "Even decades, on which the design was chosen": even,
        "Odd decades": odd,
        "Both": even.fillna(odd),
        "All but {}–{}".format(*KEPT): missed((year < KEPT[0]) | (year > KEPT[1])),
    }
    rows = {}
    for name, monthly in cases.items():
        annual = series.whole_years(monthly, None, 1)
        rows[name] = {
            "Years": annual.size,
            "rms of years": float((annual**2).mean() ** 0.5),
            "Worst year": float(abs(annual).max()),
            "rms of months": float((monthly**2).mean() ** 0.5),
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Grid hidden in")


def _record(result: xr.Dataset) -> dict[str, str]:
    annual = result.annual_anomaly.dropna("year")
    last, warmest = int(annual.year[-1]), int(annual.idxmax())
    decades = [series.parse_period(each) for each in DECADES]
    rows = {
        "Whole years": f"{int(annual.year[0])}–{last}",
        f"Warmest year, against {result.attrs['baseline'].replace('-', '–')}": f"{warmest}: "
        f"{float(annual.max()):+.2f} ± {float(result.annual_uncertainty.sel(year=warmest)):.2f} °C"
        + _mark(result, (warmest, warmest)),
        "2000s minus 1950s": difference(result, *decades) + _mark(result, *decades),
    }
    for first in (FIRST_YEAR, RECENT):
        trend = trend_uncertainty(result, (first, last))
        text = f"{trend.value:.2f} ± {trend.total:.2f} °C per century"
        rows[f"Trend since {first}"] = text + _mark(result, (first, last))
    return rows


def _facts(globe: xr.Dataset, igcc: xr.DataArray, last: int) -> pd.DataFrame:
    """What the page's sentences quote."""
    early = early_years(globe)
    apart = series.annual_means(_above(globe.anomaly, globe)) - igcc
    facts = {
        "Last ten years": f"{last - 9}–{last}",
        "Last year": str(last),
        "The globe's early years": "{}–{}".format(*early),
        "IGCC in those years": f"{float(igcc.sel(year=slice(*early)).mean()):+.3f}".replace(
            "-", "−"
        ),
        "Stand-in years": spans(stood_in(globe)),
        "rms from IGCC": f"{float((apart**2).mean() ** 0.5):.3f}",
    }
    return pd.DataFrame({"Value": facts})


def _above(values: xr.DataArray, result: xr.Dataset) -> xr.DataArray:
    return values - series.period_mean(values, early_years(result))


def _change(values: xr.DataArray, later: series.Period, earlier: series.Period) -> str:
    if values[series.in_period(values.time, later)].isnull().any():
        return "–"
    return f"{float(series.period_difference(values, later, earlier)):+.2f} °C"


def _mark(result: xr.Dataset, *periods: series.Period) -> str:
    years = stood_in(result)
    return MARK * any(((years >= first) & (years <= last)).any() for first, last in periods)
