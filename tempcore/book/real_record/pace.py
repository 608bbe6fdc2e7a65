"""The present level of warming and its rate, by Copernicus's rule: a line through thirty years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from tempcore import series

WINDOW = 30
LIMIT = 1.5
# A level is reached when the mean of this many years, centred, passes it.
CLIMATE_YEARS = 20
TRIED_LEVELS = (0.5, 0.75, 1.0)
NOTICE = 10
FIRST_TRIAL = 1930
# How far from the line's last year a crossing is sought.
HORIZON = 200


@dataclass(frozen=True)
class Line:
    """The line through the annual means up to the year `last`. Times are like 2025.0.

    `scatter` is the half-width that the years' scatter gives its `rate`, in °C a year. `errors` are
    the lines through the ensemble's departures, as their values at `middle` and their rates.
    """

    last: int
    mean: float
    rate: float
    scatter: float
    errors: tuple[np.ndarray, np.ndarray]

    @classmethod
    def through(cls, warming: xr.DataArray, errors: xr.DataArray | None, last: int) -> "Line":
        """The line for monthly `warming`, and for the series of its `errors`, if they count."""
        period = (last - WINDOW + 1, last)
        trend = series.trend(warming, period)
        errors = 0 * warming.expand_dims("draw") if errors is None else errors
        lines = series.period_mean(errors, period).values, series.slope(errors, period).values / 100
        mean = float(series.period_mean(warming, period))
        return cls(last, mean, trend.slope / 100, trend.uncertainty / 100, lines)

    @property
    def middle(self) -> float:
        """The middle of the line's years."""
        return self.last + 1 - WINDOW / 2

    @property
    def rate_width(self) -> float:
        """The rate's 95 % half-width."""
        return float(np.hypot(self.scatter, 1.96 * np.sqrt(np.mean(self.errors[1] ** 2))))

    def at(self, time: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The line's value, and its 95 % half-width."""
        ahead = np.asarray(time, float) - self.middle
        of_data = np.mean((self.errors[0] + np.multiply.outer(ahead, self.errors[1])) ** 2, axis=-1)
        of_scatter = self.scatter**2 * ((WINDOW**2 - 1) / 12 + ahead**2)
        return self.mean + self.rate * ahead, np.sqrt(of_scatter + 1.96**2 * of_data)

    def reaches(self, level: float) -> str:
        """The year in which the line reaches a level, and those in which its band's edges do."""
        years = np.arange(self.last - WINDOW + 1, self.last + HORIZON)
        value, width = self.at(years + 1)
        middle, early, late = (
            str(years[passed.argmax()]) if (passed := each >= level).any() else "never"
            for each in (value, value + width, value - width)
        )
        return f"{middle} ({early} to {late})"


def present(line: Line) -> dict[str, str]:
    """A column of the table of the present pace."""
    return {
        "Years of the line": f"{line.last - WINDOW + 1}–{line.last}",
        "Level at their end (°C)": "{:.2f} ± {:.2f}".format(*map(float, line.at(line.last + 1))),
        "Rate (°C per decade)": f"{10 * line.rate:.2f} ± {10 * line.rate_width:.2f}",
        f"Reaches {LIMIT} °C in": line.reaches(LIMIT),
    }


def climate(warming: xr.DataArray) -> pd.Series:
    """The centred mean of `CLIMATE_YEARS`, at the end of each year."""
    annual = series.annual_means(warming).to_series()
    return annual.rolling(CLIMATE_YEARS).mean().shift(-CLIMATE_YEARS // 2).dropna()


def hindsight(warming: xr.DataArray) -> pd.DataFrame:
    """Each past year's line less the `climate` that came, then and `NOTICE` years on, by era.

    The two share the data's errors, so the band here is that of the scatter alone.
    """
    came, rows = climate(warming), []
    for last in came.loc[FIRST_TRIAL:].index:
        line = Line.through(warming, None, last)
        row = {"last": last}
        for when, year in (("then", last), (f"{NOTICE} years on", last + NOTICE)):
            if year in came:
                value, width = map(float, line.at(year + 1))
                row[f"Error {when}"] = value - came[year]
                row[f"Held {when} (%)"] = 100.0 * (abs(value - came[year]) <= width)
        rows.append(row)
    table = pd.DataFrame(rows).set_index("last")
    eras = {
        f"{era.index[0]}–{era.index[-1]}": era.mean()
        for _, era in table.groupby((table.index - FIRST_TRIAL) // WINDOW)
    }
    return pd.DataFrame(eras | {"All": table.mean()}).T.rename_axis("Lines ending in")


def past_crossings(warming: xr.DataArray) -> pd.DataFrame:
    """When lower levels were reached, and what the line said `NOTICE` years before."""
    came, rows = climate(warming), {}
    for level in TRIED_LEVELS:
        if (passed := came.index[came >= level]).size:
            said = Line.through(warming, None, passed[0] - NOTICE).reaches(level)
            rows[f"{level:.2f} °C"] = {"Reached in": passed[0], f"Said {NOTICE} years before": said}
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Level")
