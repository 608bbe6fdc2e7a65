"""What the summary says of a place: its height, its normals and its nearest stations."""

import calendar

import xarray as xr

from tempcore.extract import nearest_stations, normals_table

STATIONS_NAMED = 3


def place_lines(answer: xr.Dataset) -> list[str]:
    """The lines for the answer of `at_place`. Any other has none."""
    if "nearby" not in answer.dims:
        return []
    normals = normals_table(answer).dropna(subset="normal")
    rows = {
        "": [calendar.month_abbr[month] for month in normals.month],
        "°C": [f"{value:.1f}" for value in normals.normal],
        "±": [f"{value:.1f}" for value in normals.uncertainty],
    }
    stations = [
        f"{row.name or row.station} ({row.distance:,.0f} km, {row.first_year}-{row.last_year})"
        for row in nearest_stations(answer)[:STATIONS_NAMED].itertuples()
    ]
    return [
        f"Normals of {answer.attrs['baseline']} at a height of {answer.attrs['place_height']}:",
        *(f"{name:>4}" + "".join(f"{x:>6}" for x in cells) for name, cells in rows.items()),
        f"Nearest stations: {', '.join(stations)}",
    ]
