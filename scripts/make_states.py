"""Make tempcore/data/states.npz: the names, outlines and cells of some countries' states.

They are Natural Earth's 1:10m states and provinces, version 5, which are in the public domain
(naturalearthdata.com, or conda-forge's `cartopy_offlinedata`).

    python scripts/make_states.py ne_10m_admin_1_states_provinces_lakes.shp

The states share out their countries' cells, so run this again after scripts/make_countries.py.
"""

import sys
from collections import defaultdict
from typing import Any

import numpy as np
import shapefile
import shapely
from natural_earth import cover, nearest_shape, on_lattice, write_borders

from tempcore.sphere.countries import Country, country_of
from tempcore.sphere.names import plain
from tempcore.sphere.states import STATES_FILE

DIVIDED = ("ARG", "AUS", "BRA", "CAN", "CHN", "DEU", "GBR", "IND", "MEX", "RUS", "USA")
# Natural Earth has these two the wrong way round.
ISO_CODES = {"RU-MOW": "RU-MOS", "RU-MOS": "RU-MOW"}
# The name to show where Natural Earth's is unclear, and then other names in common use.
NAMES = {
    "AR-B": ["Buenos Aires Province"],
    "AR-C": ["Buenos Aires City"],
    "AU-NSW": ["New South Wales"],
    "BR-DF": ["Federal District"],
    "DE-HB": ["Bremen"],
    "GB-ENG": ["England"],
    "GB-NIR": ["Northern Ireland"],
    "GB-SCT": ["Scotland", "Alba"],
    "GB-WLS": ["Wales", "Cymru"],
    "IN-OR": ["Odisha", "Orissa"],
    "MX-DIF": ["Mexico City", "Ciudad de México", "CDMX"],
    "MX-MEX": ["State of Mexico", "Estado de México"],
    "RU-ALT": ["Altai Krai", "Altai"],
    "RU-MOS": ["Moscow Oblast"],
    "RU-MOW": ["Moscow"],
    "RU-SA": ["Sakha Republic", "Sakha", "Yakutia"],
    "RU-YEV": ["Jewish Autonomous Oblast"],
    "US-DC": ["District of Columbia", "Washington DC"],
}
# Natural Earth's names for these belong to other places, in part.
NO_OTHER_NAMES = ("AU-NSW", "MX-DIF", "MX-MEX", "RU-ALT", "RU-YEV", "US-DC")
OWN_LANGUAGE = {"ARG": "es", "BRA": "pt", "CAN": "fr", "CHN": "zh", "DEU": "de", "IND": "hi"}
OWN_LANGUAGE |= {"MEX": "es", "RUS": "ru"}
SIMPLIFY_DEGREES = 0.04
SMALLEST_ISLAND_SQUARE_DEGREES = 0.01
WHOLE_CELL = 255


def code_of(unit: dict[str, Any]) -> str:
    """A unit's code in ISO 3166-2, or "" for an islet without one and for another's land."""
    if unit["adm0_a3"] == "GBR":
        return f"GB-{unit['gu_a3']}"
    code = ISO_CODES.get(unit["iso_3166_2"], unit["iso_3166_2"])
    return code if code[:2] in country_of(unit["adm0_a3"]).aliases and "~" not in code else ""


def names_of(code: str, unit: dict[str, Any]) -> list[str]:
    """A state's name, and then its aliases."""
    names, english = NAMES.get(code, []), unit["name_en"]
    if code not in NO_OTHER_NAMES and unit["adm0_a3"] != "GBR":
        is_oblast = unit["type"] == "Oblast" and not english.endswith("Krai")
        names = names + [f"{english} Oblast"] * is_oblast
        bare = english.removeprefix("Republic of ").removesuffix(" Republic").removesuffix(" Krai")
        own = unit[f"name_{OWN_LANGUAGE.get(unit['adm0_a3'], 'en')}"]
        names += [english, bare.removesuffix(" Autonomous Okrug"), unit["name"], own]
    first = {plain(name): name for name in reversed(names)}
    return [name for name in dict.fromkeys(names) if name and first[plain(name)] == name]


def land_cells(country: Country, shapes: list[shapely.Geometry]) -> list[tuple[np.ndarray, ...]]:
    """Each state's cells, and whole numbers in proportion to its area in them."""
    weights = np.ceil([cover(shape)[country.cells].round(6) * WHOLE_CELL for shape in shapes])
    # Lakes, coasts and islets that no outline reaches go to the nearest state.
    left = np.flatnonzero(~weights.any(axis=0))
    weights[nearest_shape(shapes, country.cells[left])[1], left] = WHOLE_CELL
    return [(country.cells[row > 0], row[row > 0]) for row in weights]


def slim(shape: shapely.Geometry) -> shapely.Geometry:
    """A state without its islets, and with fewer points."""
    pieces = shapely.get_parts(shape)
    sizes = shapely.area(pieces)
    kept = pieces[sizes >= min(SMALLEST_ISLAND_SQUARE_DEGREES, sizes.max() / 10)]
    # A small state needs a finer line.
    tolerance = min(SIMPLIFY_DEGREES, np.sqrt(sizes.max()) / 40)
    return shapely.make_valid(shapely.multipolygons(kept).simplify(tolerance), method="structure")


def main(path: str) -> None:
    pieces, names = defaultdict(list), {}
    for each in shapefile.Reader(path).iterShapeRecords():
        unit = each.record.as_dict()
        if unit["adm0_a3"] in DIVIDED and (code := code_of(unit)):
            pieces[code, unit["adm0_a3"]].append(shapely.geometry.shape(each.shape).buffer(0))
            names[code] = names_of(code, unit)
    shapes = {part: shapely.union_all(pieces[part]) for part in sorted(pieces)}
    cells = {}
    for country in DIVIDED:
        own = {part: shape for part, shape in shapes.items() if part[1] == country}
        cells |= zip(own, land_cells(country_of(country), list(own.values())), strict=True)
    write_borders(
        STATES_FILE,
        {code: names[code] for code, _ in shapes},
        [on_lattice(slim(shape)) for shape in shapes.values()],
        {part: cells[part] for part in shapes},
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
