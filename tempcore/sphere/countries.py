"""Countries and continents, from the copy of Natural Earth's outlines that ships with the package.

A country is whatever has a code in ISO 3166-1, so Greenland and French Guiana are countries of
their own, and Alaska is in the United States. scripts/make_countries.py makes the file.
"""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from tempcore.sphere import borders
from tempcore.sphere.geometry import km_to_chord, unit_vectors
from tempcore.sphere.names import fitting, plain, similar
from tempcore.sphere.surface import SURFACE_GRID, Region

COUNTRIES_FILE = Path(__file__).parents[1] / "data" / "countries.npz"
# A position outside every outline belongs to the nearest country within this distance.
COAST_KM = 50.0
# Everything south of this is Antarctica's, which gives it the ice shelves.
ANTARCTIC_LATITUDE = -60.0
# Ceuta and Melilla have stations, but are too small for the outlines.
EXCLAVES = (("ESP", 35.87, 35.92, -5.38, -5.27), ("ESP", 35.265, 35.32, -2.97, -2.92))

CONTINENTS = ("Africa", "Antarctica", "Asia", "Europe", "North America", "Oceania", "South America")
CONTIGUOUS_US = "Contiguous US"
CONTIGUOUS_US_ALIASES = ("Contiguous United States", "Contiguous USA", "CONUS", "Lower 48")
TAKES_ARTICLE = re.compile(
    r"^(?!South Georgia|Heard)[^(]*(United|Contiguous|Republic|Islands|Territor|Netherlands|"
    r"Philippines|Bahamas|Gambia|Maldives|Seychelles|Comoros|Isle of|DR |District|State of)"
)


@dataclass(frozen=True, eq=False)
class Country:
    """A country or territory, as `countries` gives it."""

    #: Its usual name in English.
    name: str
    #: ISO's three letters, or XKX for Kosovo.
    code: str
    #: Its other names, and ISO's two letters.
    aliases: tuple[str, ...]
    #: The continent that holds most of its land.
    continent: str
    #: The indices of the 0.25° surface cells in which it has land.
    cells: np.ndarray
    #: Its share of the land in each of those cells.
    shares: np.ndarray

    @property
    def region(self) -> Region:
        """The country's land, to average over."""
        return Region.of_land(self.name, self.cells, self.shares, self.code)

    @property
    def outline(self) -> shapely.MultiPolygon:
        """The borders and coasts in degrees of longitude and latitude, cut at the date line."""
        return _outlines()[self.code]


class _Part(NamedTuple):
    """The land of one country within one continent."""

    code: str
    continent: str
    contiguous_us: bool
    cells: np.ndarray
    shares: np.ndarray


class _Name(NamedTuple):
    """A country or a continent, as the look-up needs it."""

    label: str
    spellings: tuple[str, ...]
    within: tuple[str, ...] = ()
    size: float = 1


@cache
def countries() -> tuple[Country, ...]:
    """Every country and territory.

    Returns:
        The countries, in the order of their names.

    >>> [(c.name, c.continent) for c in countries() if c.code == "DEU"]
    [('Germany', 'Europe')]
    """
    found = []
    for code, (name, *aliases) in _names().items():
        own = [part for part in _parts() if part.code == code]
        largest = max(own, key=lambda part: part.shares @ SURFACE_GRID.areas[part.cells])
        found.append(Country(name, code, tuple(aliases), largest.continent, *_joined(own)))
    return tuple(sorted(found, key=lambda country: plain(country.name)))


def country_of(code: str) -> Country:
    """A country by its code.

    Parameters:
        code: Its `Country.code`.
    Returns:
        The country.
    """
    return {country.code: country for country in countries()}[code]


def country_at(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """The country at each position. Any position south of 60°S is in Antarctica.

    Parameters:
        lat, lon: The positions, in degrees north and east.
    Returns:
        Each one's `Country.code`, or "" if there is no country within 50 km.

    >>> country_at([52.5, 54.18, 0], [13.4, 7.89, -30]).tolist()  # Berlin, Heligoland, at sea
    ['DEU', 'DEU', '']
    >>> country_at([35.89, 35.28, 35.17], [-5.32, -2.95, -2.93]).tolist()  # Ceuta, Melilla, Nador
    ['ESP', 'ESP', 'MAR']
    """
    lat, lon = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
    shape, lat, lon = lat.shape, lat.ravel(), (lon.ravel() + 180) % 360 - 180
    codes = np.where((lat < ANTARCTIC_LATITUDE) & (lat >= -90), "ATA", "")
    for code, outline in _outlines().items():
        shapely.prepare(outline)
        codes[shapely.contains_xy(outline, lon, lat)] = code
    for code, south, north, west, east in EXCLAVES:
        codes[(lat >= south) & (lat <= north) & (lon >= west) & (lon <= east)] = code
    outside = np.flatnonzero((codes == "") & (abs(lat) <= 90) & np.isfinite(lon))
    if outside.size:
        tree, owners = _shores()
        points = unit_vectors(lat[outside], lon[outside])
        codes[outside] = owners[tree.query(points, distance_upper_bound=km_to_chord(COAST_KM))[1]]
    return codes.reshape(shape)


def named_region(text: str) -> Region | None:
    """Look up a country, a continent or `Contiguous US`.

    Parameters:
        text: A name or an ISO code. Case, accents and punctuation do not matter.
    Returns:
        Its land, or None if the name is unknown.
    """
    if not (found := fitting(text, _known())):
        return None
    name, parts = found[0].label, _parts()
    if name in CONTINENTS:
        return Region.of_land(name, *_joined([part for part in parts if part.continent == name]))
    if name == CONTIGUOUS_US:
        return Region.of_land(name, *_joined([part for part in parts if part.contiguous_us]))
    return next(country.region for country in countries() if country.name == name)


def similar_names(text: str) -> list[str]:
    """Suggest countries and continents for a name that is not known.

    Parameters:
        text: A part or a misspelling of a name.
    Returns:
        Up to five names.

    >>> similar_names("Germny"), similar_names("Korea")
    (['Germany'], ['North Korea', 'South Korea'])
    """
    return similar(text, _known())


def with_article(name: str) -> str:
    """A country's name as it stands in a sentence.

    Parameters:
        name: The bare name.
    Returns:
        The name, after "the" if it takes one.

    >>> with_article("United Kingdom"), with_article("Ukraine")
    ('the United Kingdom', 'Ukraine')
    """
    return f"the {name}" if TAKES_ARTICLE.search(name) else name


@cache
def spellings_of(code: str) -> tuple[str, ...]:
    """The names by which a country is found.

    Parameters:
        code: Its `Country.code`.
    Returns:
        Its name, its codes and its other names, in lower case and without accents.
    """
    name, *aliases = _names()[code]
    return tuple(map(plain, (name, code, *aliases)))


@cache
def _known() -> tuple[_Name, ...]:
    wholes: dict[str, tuple[str, ...]] = {name: (name,) for name in CONTINENTS}
    wholes[CONTIGUOUS_US] = CONTIGUOUS_US, *CONTIGUOUS_US_ALIASES
    return (
        *(_Name(name, tuple(map(plain, spellings))) for name, spellings in wholes.items()),
        *(_Name(names[0], spellings_of(code)) for code, names in _names().items()),
    )


def _joined(parts: list[_Part]) -> tuple[np.ndarray, np.ndarray]:
    """The cells and shares of several parts as one, read-only."""
    cells, place = np.unique(np.concatenate([part.cells for part in parts]), return_inverse=True)
    shares = np.bincount(place, np.concatenate([part.shares for part in parts])).clip(max=1)
    cells.flags.writeable = shares.flags.writeable = False
    return cells, shares


def _names() -> dict[str, list[str]]:
    return borders.read_table(COUNTRIES_FILE)["names"]


@cache
def _parts() -> list[_Part]:
    rows, stored = borders.read_table(COUNTRIES_FILE)["parts"], borders.read_cells(COUNTRIES_FILE)
    return [
        _Part(code, continent, contiguous_us, cells, shares)
        for (code, continent, contiguous_us, _), (cells, _), shares in zip(
            rows, stored, borders.shared_out(stored), strict=True
        )
    ]


def _outlines() -> dict[str, shapely.MultiPolygon]:
    return borders.read_outlines(COUNTRIES_FILE)


@cache
def _shores() -> tuple[KDTree, np.ndarray]:
    """Points along every outline, and their countries' codes. One more, "", stands for none."""
    codes, shapes = zip(*_outlines().items(), strict=True)
    positions, owner = shapely.get_coordinates(shapely.segmentize(shapes, 0.05), return_index=True)
    points = unit_vectors(positions[:, 1], positions[:, 0])
    return KDTree(points, balanced_tree=False), np.append(np.array(codes)[owner], "")
