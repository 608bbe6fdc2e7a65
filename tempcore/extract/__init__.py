"""Questions to a finished result of either method: any region, place, season or base period."""

from tempcore.answer import Answer
from tempcore.extract.answers import extract
from tempcore.extract.countries import by_country
from tempcore.extract.place import at_place
from tempcore.extract.records import (
    absolute,
    absolute_uncertainty,
    nearest_stations,
    normals_table,
    ranks,
    station_record,
)

__all__ = [
    "Answer",
    "absolute",
    "absolute_uncertainty",
    "at_place",
    "by_country",
    "extract",
    "nearest_stations",
    "normals_table",
    "ranks",
    "station_record",
]
