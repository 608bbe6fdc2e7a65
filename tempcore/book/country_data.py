"""The numbers behind "How much has my country warmed?": how they are stored, and what it loads."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tempcore.answer import THIN_COVERAGE
from tempcore.book import world_map
from tempcore.errors import TempcoreError
from tempcore.extract.countries import Area
from tempcore.extract.place import OWN_KM
from tempcore.sphere.cities import City, cities
from tempcore.sphere.countries import Country, countries
from tempcore.sphere.states import State, states

FORMAT = 2
ANNUAL = ("anomaly", "uncertainty", "n_stations", "constrained")
BY_PERIOD = ("trend", "trend_uncertainty", "trend_correction")
# The page gets these in hundredths, which take fewer letters.
IN_HUNDREDTHS = ("anomaly", "uncertainty")
# The file's groups of places, in the order in which the page offers namesakes.
KINDS = {Country: "countries", City: "cities", State: "states"}
# The search knows the smaller cities down to this size, and offers their state or country.
LEAST_TOWN = 100_000


def save(table: xr.Dataset, path: Path) -> None:
    """Write a table from `tempcore.extract.by_country` as JSON, with a line for each place."""
    head = {
        "format": FORMAT,
        "simulated": bool(table.attrs.get("simulated")),
        "baseline": table.attrs["baseline"],
        "years": table.year.values.tolist(),
        "periods": table.period.values.tolist(),
    }
    table, known = table.transpose("region", ...), _places()
    columns = {name: table[name].values for name in ANNUAL + BY_PERIOD if name in table}
    rows: dict[str, list[str]] = {kind: [] for kind in KINDS.values()}
    for i, code in enumerate(table.code.values.tolist()):
        row: dict[str, list] = {name: _rounded(values[i]) for name, values in columns.items()}
        row["years_that_count"] = year_runs(table.year.values[table.counts.values[i]])
        rows[KINDS[type(known[code])]].append(f"\n{_compact(code)}:{_compact(row)}")
    groups = ",".join(f'"{kind}":{{{",".join(lines)}\n}}' for kind, lines in rows.items())
    path.write_text(f"{_compact(head)[:-1]},{groups}}}\n", encoding="utf-8")


def load(path: Path) -> dict[str, Any]:
    """The stored numbers, in the present format."""
    stored = json.loads(path.read_text(encoding="utf-8"))
    if (found := stored.get("format")) not in (1, FORMAT):
        raise TempcoreError(f"{path.name} has format {found}, but this tempcore reads 1 and 2")
    stored = {kind: {} for kind in KINDS.values()} | stored
    if unknown := sorted({x for kind in KINDS.values() for x in stored[kind]} - set(_places())):
        raise TempcoreError(f"{path.name} has a place that this tempcore lacks: {unknown[0]}")
    if found == 1:
        # It did not store which years count. This is `Answer`'s rule, as far as years can tell.
        for row in stored["countries"].values():
            anomaly, _, stations, constrained = np.array([row[name] for name in ANNUAL], float)
            counts = np.isfinite(anomaly) & (constrained >= THIN_COVERAGE)
            counts[: np.argmax(stations > 0)] = False
            row["years_that_count"] = year_runs(np.array(stored["years"])[counts])
    return stored


def for_page(path: Path) -> dict[str, Any]:
    """The stored numbers with each place's names and shape."""
    stored, known = load(path), _places()
    rows = {code: row for kind in KINDS.values() for code, row in stored.pop(kind).items()}
    towns = defaultdict(list)
    for city in cities():
        if city.population >= LEAST_TOWN and city.code not in rows:
            towns[city.state if city.state in rows else city.country].append(city.name)
    stored["places"] = [
        _described(known[code])
        | row
        | {name: _rounded(100 * np.array(row[name], float)) for name in IN_HUNDREDTHS}
        | {"towns": list(dict.fromkeys(towns[code]))}
        for code, row in rows.items()
    ]
    return stored | {"map": world_map.frame(), "city_km": OWN_KM}


def as_script(page: dict[str, Any]) -> str:
    """What `for_page` gives, as an element of HTML."""
    text = _compact(page).replace("<", r"\u003c")
    return f'<script id="country-data" type="application/json">{text}</script>'


def _places() -> dict[str, Area]:
    """Every place by its code. Of cities that share one, it is the largest."""
    places: list[Area] = [*reversed(cities()), *states(), *countries()]
    return {place.code: place for place in places}


def _described(place: Area) -> dict[str, Any]:
    """A place's names, the codes of those that it lies `within`, and what the map draws of it."""
    named = {"code": place.code, "name": place.name}
    if isinstance(place, City):
        within = list(filter(None, (place.state, place.country)))
        about = {"kind": "city", "aliases": place.spellings[1:], "within": within}
        return named | about | world_map.point(place.lat, place.lon)
    within = [place.country] if isinstance(place, State) else []
    about = {"kind": "state" if within else "country", "aliases": place.aliases, "within": within}
    return named | about | world_map.shape(place.outline)


def year_runs(years: np.ndarray) -> list[list[int]]:
    """The first and the last of each unbroken run of years.

    >>> year_runs(np.array([1900, 1901, 1902, 1950]))
    [[1900, 1902], [1950, 1950]]
    """
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return [run[[0, -1]].tolist() for run in runs if run.size]


def _rounded(values: np.ndarray | list[float]) -> list[float | None]:
    """Numbers for JSON, to two decimals and with no needless digit.

    >>> _rounded([1.0, -0.001, 0.126, np.nan])
    [1, 0, 0.13, None]
    """
    rounded = np.asarray(values, float).round(2).tolist()
    return [None if x != x else int(x) if x.is_integer() else x for x in rounded]


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False, ensure_ascii=False)
