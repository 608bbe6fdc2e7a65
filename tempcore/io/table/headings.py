"""What each column of a user's table holds, judged by its heading."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from tempcore.errors import TempcoreError
from tempcore.io.table.dates import looks_like_month, month_named
from tempcore.io.units import unit_named

# Headings in lower case, without spaces or punctuation. The earlier of two takes the role.
ALIASES = {
    "station": "stationid stnid siteid stationsid stationcode stationnumber stationno staid "
    "station stn site id wmoid wmo ghcnid code",
    "name": "stationname sitename name station site location place city",
    "latitude": "latitude lat stationlatitude stationlat breite latitud",
    "longitude": "longitude lon lng long stationlongitude stationlon lange longitud",
    "elevation": "elevation elev altitude alt height stnelev stationelevation hohe",
    "date": "date yearmonth yyyymm datetime time timestamp period datum fecha",
    "year": "year yr yyyy jahr annee ano",
    "month": "month mon mo mm monat mois mes",
    "day": "day dd",
    "element": "element variable datatype",
    "units": "units unit",
}
VALUES = {
    "TAVG": "temperature temp tavg tmean tave tm tg tas t t2m meantemperature meantemp avgtemp "
    "averagetemperature airtemperature airtemp tempmean tempavg temperaturemean "
    "monthlymeantemperature temperatur temperatura",
    "TMAX": "tmax tx tasmax maxtemp maxtemperature maximumtemperature tempmax",
    "TMIN": "tmin tn tasmin mintemp mintemperature minimumtemperature tempmin",
    "PRCP": "precipitation prcp precip rain rainfall pr ppt",
}
ROLES = (*ALIASES, "value")
KNOWN = {*" ".join([*ALIASES.values(), *VALUES.values()]).split(), "value"}
UNIT_AT_END = re.compile(
    r"(.+?)(?:\s*[(\[](.*)[)\]]|[\s_,/]*(°\s*\w?)|"
    r"[\s_,/.-]+(?:in[\s_])?(deg(?:rees?)?[\s_]?\w*|[cfkmnesw]|celsius|fahrenheit|kelvin|mm|in|"
    r"inches|ft|feet|met(?:re|er)s|masl|dd))"
)


def _plain(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


@lru_cache(maxsize=1024)
def split_heading(heading: str) -> tuple[str, str]:
    """A heading's plain name, and the unit that it states, if any.

    >>> split_heading("Mean Temp (°F)"), split_heading("elev_ft"), split_heading("Station ID")
    (('meantemp', '°f'), ('elev', 'ft'), ('stationid', ''))
    """
    text = re.sub(r"(?<=[a-z])(?=[CFK]$)", "_", heading.strip()[:100]).lower()
    if _plain(text) not in KNOWN and (match := UNIT_AT_END.fullmatch(text)):
        return _plain(match[1]), (match[2] or match[3] or match[4] or "").strip()
    return _plain(text), ""


def _calendar_month(heading: str) -> int | None:
    name = split_heading(heading)[0]
    if match := re.fullmatch(r"(?:value|month|temp|tavg|[mt])?(0?[1-9]|1[0-2])", name):
        return int(match[1])
    return month_named(re.sub(r"^(temp|tavg)|(temp|tavg)$", "", name))


def header_score(cells: Sequence[str], named: Mapping[str, str]) -> int:
    """How many different headings that we know a row holds. Months count as one."""
    wanted = KNOWN | {split_heading(name)[0] for name in named.values()}
    known = {split_heading(cell)[0] for cell in cells[:200] if cell} & wanted
    return len(known) + (bool(known) and sum(bool(_calendar_month(c)) for c in cells[:200]) > 2)


@dataclass
class Layout:
    """The positions of a table's columns. Its values lie in one of three ways."""

    roles: dict[str, int] = field(default_factory=dict)
    elements: dict[str, list[int]] = field(default_factory=dict)  # long: a value a row
    calendar: dict[int, int] = field(default_factory=dict)  # wide: a year a row, by month
    dated: list[int] = field(default_factory=list)  # wide: a station a row

    @property
    def has_values(self) -> bool:
        return bool("value" in self.roles or self.elements or self.calendar or self.dated)

    @property
    def used(self) -> set[int]:
        by_element = [column for columns in self.elements.values() for column in columns]
        return {*self.roles.values(), *by_element, *self.calendar.values(), *self.dated}


def _named_column(headings: Sequence[str], name: str) -> int | None:
    for form in (str.strip, _plain, lambda text: split_heading(text)[0]):
        found = [i for i, heading in enumerate(headings) if form(heading) == form(name) != ""]
        if found:
            return found[0]
    return None


def find_layout(headings: Sequence[str], named: Mapping[str, str], where: str) -> Layout:
    """Give each column its role: first those that the user `named`, then by their headings."""
    layout = Layout()
    for role, name in named.items():
        if role not in ROLES:
            raise TempcoreError(f"--column: {role!r} is not one of the roles {', '.join(ROLES)}")
        if (column := _named_column(headings, name)) is not None:
            layout.roles[role] = column
    names = [split_heading(heading)[0] for heading in headings]

    def free(aliases: Collection[str]) -> list[int]:
        taken = layout.roles.values()
        return [i for i, name in enumerate(names) if name in aliases and i not in taken]

    def twice(first: int, second: int, advice: str) -> TempcoreError:
        return TempcoreError(
            f"{where}: columns {first + 1} and {second + 1}, {headings[first]!r} and "
            f"{headings[second]!r}, seem to hold the same thing: {advice}"
        )

    for role, aliases in ALIASES.items():
        for alias in aliases.split():
            if role not in layout.roles and (columns := free([alias])):
                if columns[1:]:
                    raise twice(columns[0], columns[1], f"rename one, or give --column {role}=NAME")
                layout.roles[role] = columns[0]
    if "station" not in layout.roles and "name" in layout.roles:
        layout.roles["station"] = layout.roles["name"]
    if "value" in layout.roles:
        return layout
    layout.elements = {name: free(aliases.split()) for name, aliases in VALUES.items()}
    layout.elements = {name: columns for name, columns in layout.elements.items() if columns}
    if not layout.elements and (columns := free(["value"])):
        layout.roles["value"] = columns[0]
    elif not {"date", "month"} & set(layout.roles):
        for column in free(set(names)):
            if looks_like_month(headings[column]):
                layout.dated.append(column)
            elif month := _calendar_month(headings[column]):
                if month in layout.calendar:
                    raise twice(layout.calendar[month], column, "remove one")
                layout.calendar[month] = column
    return layout


def stated_unit(heading: str, where: str) -> str | None:
    """The unit of temperature or precipitation that a heading states."""
    unit = split_heading(heading)[1]
    if re.search(r"0[.,]0?1|1/10|tenth|hundredth", unit):
        raise TempcoreError(f"{where}: {heading!r} is in fractions of a unit: divide it first")
    return unit_named(unit)
