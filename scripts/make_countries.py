"""Make tempcore/data/countries.npz: each country's names, outline and cells.

The outlines are Natural Earth's 1:50m map subunits, which are in the public domain, as GeoJSON
(github.com/martynafford/natural-earth-geojson). Remote islands and four territories are too small
for that scale, and come from Natural Earth's 1:10m countries in the npm package `world-atlas`.
Names and codes are those of ISO 3166-1, from `pycountry`, and each country's names in its own
languages are those of Unicode's CLDR, from `babel`.

    pip install babel pycountry && npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python scripts/make_countries.py ne_50m_admin_0_map_subunits.json package/countries-10m.json

The cells depend on the land mask, so run this again after scripts/make_surface.py, and then
scripts/make_states.py.
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path

import babel
import babel.languages
import numpy as np
import pycountry
import shapely
from natural_earth import (
    cover,
    features,
    nearest_shape,
    on_lattice,
    topojson_countries,
    write_borders,
)

from tempcore.sphere.countries import ANTARCTIC_LATITUDE, CONTINENTS, COUNTRIES_FILE
from tempcore.sphere.geometry import km_to_chord
from tempcore.sphere.names import plain
from tempcore.sphere.surface import SURFACE_GRID, land_fractions

# Natural Earth's subunits and countries that ISO 3166-1 codes otherwise. The Siachen Glacier has
# no code, and XKX is the stand-in for Kosovo that the World Bank uses.
ISO_CODES = {
    **{"RUC": "UKR", "CYN": "CYP", "SOL": "SOM", "KOS": "XKX", "KAS": ""},
    **{"PSX": "PSE", "NJM": "SJM", "ATC": "AUS"},
}
# Islands that Natural Earth leaves in "the open ocean" go with their country in the UN's regions.
OPEN_OCEAN = {
    **{"ATA": "Antarctica", "ATF": "Africa", "IOT": "Africa", "SHN": "Africa", "ZAF": "Africa"},
    **{"HMD": "Oceania", "CHL": "Oceania", "SGS": "South America"},
}
# By code: the country of the 1:10m file that holds it, the latitude it lies below, its continent.
TOO_SMALL = {
    "TUV": ("798", 90, "Oceania"),
    "GIB": ("292", 90, "Europe"),
    "UMI": ("581", 90, "Oceania"),
    "BVT": ("578", 0, "South America"),
}
CONTIGUOUS_US = "USB"
ANTARCTICA = "ATA", "Antarctica", False
# The name to show where ISO's is formal or inverted, and then other names in common use.
NAMES = {
    "ARE": ["United Arab Emirates", "UAE"],
    "BES": ["Caribbean Netherlands", "Bonaire"],
    "BIH": ["Bosnia and Herzegovina", "Bosnia"],
    "BRN": ["Brunei"],
    "CCK": ["Cocos Islands"],
    "CIV": ["Côte d'Ivoire", "Ivory Coast"],
    "COD": ["DR Congo", "Democratic Republic of the Congo", "DRC", "Congo-Kinshasa"],
    "COG": ["Republic of the Congo", "Congo-Brazzaville"],
    "CPV": ["Cabo Verde", "Cape Verde"],
    "FLK": ["Falkland Islands", "Falklands", "Malvinas"],
    "FRO": ["Faroe Islands", "Faroes"],
    "FSM": ["Micronesia"],
    "GBR": ["United Kingdom", "UK", "Britain", "Great Britain"],
    "KOR": ["South Korea", "Republic of Korea"],
    "MAC": ["Macao", "Macau"],
    "MAF": ["Saint Martin"],
    "MKD": ["North Macedonia", "Macedonia"],
    "MMR": ["Myanmar", "Burma"],
    "NLD": ["Netherlands", "Holland"],
    "PCN": ["Pitcairn Islands"],
    "PSE": ["Palestine"],
    "RUS": ["Russia"],
    "SHN": ["Saint Helena, Ascension and Tristan da Cunha", "Saint Helena"],
    "SGS": ["South Georgia and the South Sandwich Islands", "South Georgia"],
    "SJM": ["Svalbard and Jan Mayen", "Svalbard"],
    "STP": ["São Tomé and Príncipe"],
    "SWZ": ["Eswatini", "Swaziland"],
    "SXM": ["Sint Maarten"],
    "TLS": ["Timor-Leste", "East Timor"],
    "TUR": ["Türkiye", "Turkey"],
    "USA": ["United States", "America"],
    "VAT": ["Vatican City", "Vatican", "Holy See"],
    "VGB": ["British Virgin Islands"],
    "VIR": ["US Virgin Islands"],
    "XKX": ["Kosovo", "XK"],
}
# Land that no outline reaches, at coasts and on islets, goes to the nearest within this distance.
NEAREST_KM = 100.0
REMOTE_DEGREES = 0.3
SIMPLIFY_DEGREES = 0.01

Part = tuple[str, str, bool]  # a country's code, a continent, and whether it is the contiguous US


def read_parts(subunits: Path, atlas: Path) -> dict[Part, shapely.Geometry]:
    """The land of each country within each continent."""
    pieces = defaultdict(list)
    for unit, shape in features(subunits):
        own = unit["ISO_A3"] if unit["ISO_A3"] != "-99" else unit["ADM0_A3"]
        code = ISO_CODES.get(unit["SU_A3"], ISO_CODES.get(own, own))
        choices = unit["CONTINENT"], unit["REGION_UN"], OPEN_OCEAN.get(code)
        continent = next(name for name in choices if name in CONTINENTS)
        pieces[code, continent, unit["SU_A3"] == CONTIGUOUS_US].append(shape)
    finer = topojson_countries(atlas)
    for code, (holder, below, continent) in TOO_SMALL.items():
        pieces[code, continent, False] = [islet(p) for p in finer[holder] if p.bounds[3] < below]
    coarse = {part: shapely.union_all(shapes) for part, shapes in pieces.items()}
    drawn = shapely.STRtree(shapely.get_parts(list(coarse.values())))
    for country in pycountry.countries:
        # The finer file does not tell these three from their overseas territories.
        if country.alpha_3 not in ("FRA", "NLD", "NOR"):
            own = [part for part in coarse if part[0] == country.alpha_3]
            for island in map(islet, finer.get(country.numeric, [])):
                if not drawn.query(island, "dwithin", REMOTE_DEGREES).size:
                    pieces[min(own, key=lambda part: coarse[part].distance(island))].append(island)
    return {part: shapely.union_all(pieces[part]) for part in sorted(pieces)}


def islet(corners: shapely.MultiPoint) -> shapely.Polygon:
    """An outline round an islet, which rounding to 400 m may have flattened to a line."""
    return corners.convex_hull.buffer(0.002, 1)


def names_of(code: str) -> list[str]:
    """A country's name, and then its aliases."""
    iso = pycountry.countries.get(alpha_3=code)
    listed = [getattr(iso, key, "") for key in ("common_name", "name", "official_name", "alpha_2")]
    return list(dict.fromkeys(filter(None, NAMES.get(code, []) + listed)))


def own_names(code: str) -> list[str]:
    """A country's names in its official languages."""
    two = getattr(pycountry.countries.get(alpha_3=code), "alpha_2", "XK")
    spoken = babel.languages.get_official_languages(two, de_facto=True)
    known = [each for each in ("en", *spoken) if babel.localedata.exists(each)]
    return [name for each in known if (name := babel.Locale.parse(each).territories.get(two))]


def all_names(codes: list[str]) -> dict[str, list[str]]:
    """Each country's names. One in its own language is left out if it could mean another."""
    names = {code: names_of(code) for code in codes}
    taken = {plain(name) for code in codes for name in (code, *names[code])}
    own = {code: {plain(name): name for name in own_names(code)} for code in codes}
    claims = Counter(spelling for each in own.values() for spelling in each)
    return {
        code: names[code]
        + [name for key, name in own[code].items() if key not in taken and claims[key] == 1]
        for code in codes
    }


def land_cells(parts: dict[Part, shapely.Geometry]) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each part's cells with land, and whole numbers in proportion to its area in them."""
    land, most = land_fractions() > 0, np.iinfo(np.uint16).max
    shapes, found = list(parts.values()), []
    for shape in shapes:
        covered = cover(shape)
        cells = np.flatnonzero((covered > 1e-9) & land)
        found.append((cells, np.ceil(covered[cells] * (most - 0.5))))
    land[np.concatenate([cells for cells, _ in found])] = False
    left = np.flatnonzero(land)
    distance, nearest = nearest_shape(shapes, left)
    owner = np.where(distance <= km_to_chord(NEAREST_KM), nearest, -1)
    antarctic = SURFACE_GRID.lat[left // SURFACE_GRID.shape[1]] < ANTARCTIC_LATITUDE
    owner[antarctic] = list(parts).index(ANTARCTICA)
    for number, (cells, weights) in enumerate(found):
        cells = np.append(cells, left[owner == number])
        weights = np.append(weights, np.full(cells.size - weights.size, most))
        found[number] = np.sort(cells), weights[np.argsort(cells)]
    return found


def main(subunits: str, atlas: str) -> None:
    parts = read_parts(Path(subunits), Path(atlas))
    codes = sorted({code for code, _, _ in parts} - {""})
    wholes = [[shape for part, shape in parts.items() if part[0] == code] for code in codes]
    outlines = [on_lattice(shapely.union_all(each).simplify(SIMPLIFY_DEGREES)) for each in wholes]
    cells = dict(zip(parts, land_cells(parts), strict=True))
    write_borders(COUNTRIES_FILE, all_names(codes), outlines, cells)


if __name__ == "__main__":
    main(*sys.argv[1:])
