"""The annual series and trends of countries, states and large cities, for their page."""

from collections import defaultdict

import numpy as np

from tempcore.book import country_data
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.errors import TempcoreError
from tempcore.extract import by_country
from tempcore.extract.countries import Area
from tempcore.sphere.cities import City, cities
from tempcore.sphere.countries import countries
from tempcore.sphere.geometry import distances_km, unit_vectors
from tempcore.sphere.states import states

FIRST_YEAR = 1850
TRENDS_FROM = (1900, 1960, 1979)
FEWEST_TREND_YEARS = 10
LEAST_POPULATION = 600_000
# A country with n times this many people in towns gets √n cities.
PEOPLE_FOR_ONE = 2e6
# GeoNames gives some villages their district's people. Great cities have many names.
FEWEST_NAMES = 4
# A city as near as this to a larger one of its country has much the same curve.
SUBURB_KM = 50.0


def large_cities() -> list[City]:
    """Each country's largest cities, the largest of all first."""
    by_code = defaultdict(list)
    for city in cities():
        by_code[city.country].append(city)
    chosen = []
    for own in by_code.values():
        large = [city for city in own if city.population >= LEAST_POPULATION]
        large = [city for city in large if len(city.spellings) >= FEWEST_NAMES]
        points = unit_vectors([city.lat for city in large], [city.lon for city in large])
        near = np.tril(distances_km(points, points) < SUBURB_KM, -1)
        most = int(np.ceil(np.sqrt(sum(city.population for city in own) / PEOPLE_FOR_ONE)))
        chosen += [city for city, larger in zip(large, near, strict=True) if not larger.any()][
            :most
        ]
    return sorted(chosen, key=lambda city: -city.population)


def write(inputs: Inputs, folder: Folder) -> None:
    """The places' series since 1850, from the land of the headline fit."""
    land = folder.uses("Berkeley's method", inputs.land())
    years = land.annual_anomaly.dropna("year").year.values
    first, last = max(int(years[0]), FIRST_YEAR), int(years[-1])
    starts = sorted({max(start, first) for start in TRENDS_FROM})
    periods = [(start, last) for start in starts if last - start + 1 >= FEWEST_TREND_YEARS]
    if not periods:
        raise TempcoreError(f"the countries' trends need {FEWEST_TREND_YEARS} years since 1900")
    areas: list[Area] = [*countries(), *large_cities(), *states()]
    table = by_country(land, trends=periods, progress=True, areas=areas)
    country_data.save(table.sel(year=slice(first, last)), folder.path / "my_country_series.json")
