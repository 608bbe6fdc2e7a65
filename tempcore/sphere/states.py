"""States and provinces, from Natural Earth. scripts/make_states.py makes the file."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from tempcore.sphere import borders
from tempcore.sphere.countries import country_at, country_of, spellings_of
from tempcore.sphere.names import plain
from tempcore.sphere.surface import SURFACE_GRID, Region

STATES_FILE = Path(__file__).parents[1] / "data" / "states.npz"


@dataclass(frozen=True, eq=False)
class State:
    """A state, a province or a country of the United Kingdom, as `states` gives it."""

    #: Its usual name in English.
    name: str
    #: Its code in ISO 3166-2, such as US-CA.
    code: str
    #: Its other names.
    aliases: tuple[str, ...]
    #: Its country's `Country.code`.
    country: str

    @property
    def label(self) -> str:
        """Its name with its country's."""
        return f"{self.name} ({country_of(self.country).name})"

    @property
    def spellings(self) -> tuple[str, ...]:
        """The names by which it is found, in lower case and without accents."""
        return _spellings(self)

    @property
    def within(self) -> tuple[str, ...]:
        """Those of its country."""
        return spellings_of(self.country)

    @property
    def cells(self) -> np.ndarray:
        """The indices of the 0.25° surface cells in which it has land."""
        return _land(self.country)[self.code][0]

    @property
    def shares(self) -> np.ndarray:
        """Its share of the land in each of those cells."""
        return _land(self.country)[self.code][1]

    @property
    def size(self) -> float:
        """The share of the sphere that it covers, with the sea in its coastal cells."""
        return float(self.shares @ SURFACE_GRID.areas[self.cells])

    @property
    def region(self) -> Region:
        """The state's land, to average over."""
        return Region.of_land(self.label, self.cells, self.shares, self.code)

    @property
    def outline(self) -> shapely.MultiPolygon:
        """The borders and coasts in degrees of longitude and latitude, cut at the date line."""
        return borders.read_outlines(STATES_FILE)[self.code]


@cache
def states() -> tuple[State, ...]:
    """The states of every country that is divided. They add up to their countries.

    Returns:
        The states, in the order of their codes.

    >>> [state.name for state in states() if state.country == "GBR"]
    ['England', 'Northern Ireland', 'Scotland', 'Wales']
    """
    table = borders.read_table(STATES_FILE)
    return tuple(
        State(table["names"][code][0], code, tuple(table["names"][code][1:]), country)
        for code, country, _ in table["parts"]
    )


def state_at(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """The state at each position: the nearest of those in the country that `country_at` gives.

    Parameters:
        lat, lon: The positions, in degrees north and east.
    Returns:
        Each one's `State.code`, or "" if there is no country or if it is not divided.

    >>> state_at([38.9, 55.95, 48.86], [-77.02, -3.19, 2.35]).tolist()
    ['US-DC', 'GB-SCT', '']
    """
    country = country_at(lat, lon)
    lat, lon = np.broadcast_arrays(np.asarray(lat, float), (np.asarray(lon) + 180.0) % 360 - 180)
    codes = np.full(country.shape, "", "U6")
    for divided in {state.country for state in states()} & set(country.flat):
        own, here = [state for state in states() if state.country == divided], country == divided
        tree = shapely.STRtree([state.outline for state in own])
        nearest = tree.nearest(shapely.points(lon[here], lat[here]))
        codes[here] = np.array([state.code for state in own])[nearest]
    return codes


@cache
def _spellings(state: State) -> tuple[str, ...]:
    return tuple(map(plain, (state.name, state.code, *state.aliases)))


@cache
def _land(code: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The cells and shares of a country's states, by their codes."""
    stored = zip(states(), borders.read_cells(STATES_FILE), strict=True)
    parts = {state.code: part for state, part in stored if state.country == code}
    country, shares = country_of(code), borders.shared_out(list(parts.values()))
    return {
        state: (cells, share * country.shares[np.searchsorted(country.cells, cells)])
        for (state, (cells, _)), share in zip(parts.items(), shares, strict=True)
    }
