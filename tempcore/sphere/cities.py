"""Cities, from GeoNames (geonames.org, CC BY 4.0). scripts/make_cities.py makes the file."""

import lzma
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tempcore.errors import TempcoreError
from tempcore.sphere.countries import country_of, spellings_of
from tempcore.sphere.names import fitting, plain, similar
from tempcore.sphere.states import states

CITIES_FILE = Path(__file__).parents[1] / "data" / "cities.tsv.xz"
FORMAT = 1


class City(NamedTuple):
    """A capital or a town of 15,000 people or more, as `find_city` gives it."""

    #: Its usual name.
    name: str
    #: Its country's `Country.code`, such as ESP.
    country: str
    #: Its centre, in degrees north.
    lat: float
    #: Its centre, in degrees east.
    lon: float
    #: How many people live in it, to three figures.
    population: int
    #: Its `State.code`, or "" if its country is not divided.
    state: str
    #: The names by which it is found, in lower case and without accents.
    spellings: tuple[str, ...]

    @property
    def code(self) -> str:
        """A short text that finds it, such as "Madrid, ESP" or "Portland, US-ME"."""
        return f"{self.name}, {self.state or self.country}"

    @property
    def label(self) -> str:
        """Its name with its state's and its country's, such as "Portland, Maine, United States"."""
        state = [each.name for each in states() if each.code == self.state]
        return ", ".join(dict.fromkeys([self.name, *state, country_of(self.country).name]))

    @property
    def within(self) -> tuple[str, ...]:
        """The names by which its country and its state are found, such as "maine" and "me"."""
        state = [name for each in states() if each.code == self.state for name in each.spellings]
        return *spellings_of(self.country), *state, plain(self.state[3:])

    @property
    def size(self) -> float:
        """Its population, by which namesakes are ranked."""
        return self.population


@cache
def cities() -> tuple[City, ...]:
    """Every city that can be found by name.

    Returns:
        The cities, the largest first.
    """
    _, *lines = lzma.decompress(CITIES_FILE.read_bytes()).decode().splitlines()
    # Each line of the file is a column, which compresses better than rows do.
    name, country, state, lat, lon, people, usual, others = (line.split("\t") for line in lines)
    spellings = (
        (first or shown.lower(), *rest.split("|")) if rest else (first or shown.lower(),)
        for shown, first, rest in zip(name, usual, others, strict=True)
    )
    found = map(
        City, name, country, map(float, lat), map(float, lon), map(int, people), state, spellings
    )
    return tuple(sorted(found, key=lambda city: -city.population))


def find_city(name: str) -> tuple[City, list[City]]:
    """Look up a city. Case, accents and punctuation do not matter.

    Parameters:
        name: Any of its names, and after a comma its state, its country or both, if needed.
    Returns:
        The largest city that fits, and the smaller ones that fit too, the largest first.

    >>> city, others = find_city("München")
    >>> city.label, city.lat, city.lon
    ('Munich, Bavaria, Germany', 48.14, 11.58)
    >>> find_city("Portland")[0].state, find_city("Portland, Maine")[0].state
    ('US-OR', 'US-ME')
    """
    if not (found := fitting(name, cities())):
        near = similar(name, cities())
        advice = f"did you mean {' or '.join(map(repr, near))}? Or give" if near else "give"
        raise TempcoreError(
            f"{name!r} is not among the capitals and the towns of 15,000 people or more: "
            f"{advice} its position as LAT,LON"
        )
    smaller = [each for each in found[1:] if each.population <= found[0].population]
    return found[0], sorted(smaller, key=lambda city: -city.population)
