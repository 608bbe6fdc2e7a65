"""Units: their spellings, their conversion, and values that cannot be in the units claimed."""

import re
from collections.abc import Callable

import numpy as np

from tempcore.errors import TempcoreError

SPELLINGS = {
    "C": r"(deg(ree)?s?)?c(elsius|entigrade)?|℃",
    "F": r"(deg(ree)?s?)?f(ahrenheit)?|℉",
    "K": r"(deg(ree)?s?)?k(elvins?)?",
    "mm": r"mm(/month)?|millimet(re|er)s?|kgm-2",
    "in": r"in|inch(es)?",
}
PRECIPITATION_UNITS = ("mm", "in")
# The record monthly means are about -75 and 42 °C; means of daily maxima reach 50 °C.
COLDEST, HOTTEST, HOTTEST_MEAN = -90.0, 60.0, 45.0
HOT_SHARE = 0.04  # a month in every other year
WETTEST = 10_000.0  # mm in a month; the record is about 9,300


def unit_named(text: str) -> str | None:
    """The unit that a spelling stands for, if any.

    >>> [unit_named(text) for text in ("°F", "degrees_Celsius", "kelvin", "furlong")]
    ['F', 'C', 'K', None]
    """
    plain = re.sub(r"[\s_°º.]", "", text.lower())
    return next((unit for unit, form in SPELLINGS.items() if re.fullmatch(form, plain)), None)


def _converted(values: np.ndarray, unit: str | None) -> np.ndarray:
    if unit == "F":
        return (values - 32) / 1.8
    if unit == "K":
        return values - 273.15
    return values * 25.4 if unit == "in" else values


def _guess(values: np.ndarray) -> str:
    """What temperatures that cannot be Celsius may be instead."""
    low, high = np.percentile(values, [10, 90])
    if low > 180 and high < 335:
        return "These look like kelvin: give --units K"
    if low > -110 and HOTTEST_MEAN < high < 125:
        return "These look like Fahrenheit: give --units F" + ", or C if not" * int(high <= HOTTEST)
    if high >= 125:
        return "If these are tenths or hundredths of a degree, divide them first"
    return "Correct it, or give --units or --missing if it is in other units or marks a gap"


def standard_values(
    values: np.ndarray,
    station: np.ndarray,
    unit: str | None,
    element: str,
    where: Callable[[int], str],
) -> np.ndarray:
    """Rows of values in °C or mm, refused if they are not possible on Earth.

    Temperatures of no stated unit are taken as Celsius unless a station is too hot for that.
    """
    if unit and (unit in PRECIPITATION_UNITS) != (element == "PRCP"):
        raise TempcoreError(f"{element} cannot be in {unit}: check --units and --element")
    result = _converted(values, unit)
    if element == "PRCP":
        impossible = (result < 0) | (result > WETTEST)
    else:
        impossible = (result < COLDEST) | (result > HOTTEST)
        if unit is None and element != "TMAX":
            # One such value is an outlier, for the methods to weigh; every summer is Fahrenheit.
            too_hot = result > HOTTEST_MEAN
            hot = np.bincount(station, too_hot.sum(axis=1))
            known = np.bincount(station, np.isfinite(result).sum(axis=1))
            suspect = (hot > np.maximum(HOT_SHARE * known, 1)) | (
                hot.sum() > HOT_SHARE * known.sum()
            )
            impossible |= too_hot & suspect[station, None]
    if impossible.any():
        row, column = np.argwhere(impossible)[0]
        own = values[station == station[row]]
        if element == "PRCP":
            what, advice = f"monthly total in {unit or 'mm'}", "If it marks a gap, give --missing"
        else:
            what = f"monthly temperature in {'kelvin' if unit == 'K' else '°' + (unit or 'C')}"
            advice = _guess(own[np.isfinite(own)])
        value = values[row, column]
        raise TempcoreError(f"{where(row)}: {value:g} is not a possible {what}. {advice}")
    return result
