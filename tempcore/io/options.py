"""What a user may say about a file, where the file does not say it clearly itself."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tempcore.errors import TempcoreError
from tempcore.io.units import unit_named

ELEMENTS = ("TAVG", "TMAX", "TMIN", "PRCP")
DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass
class Options:
    """The options of `read_stations`, checked and in one spelling each."""

    units: str | None = None
    element: str | None = None
    coordinates: Path | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    missing: Sequence[str] = ()
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.units:
            if not (unit := unit_named(self.units)):
                raise TempcoreError(f"--units takes C, F, K, mm or in, not {self.units!r}")
            self.units = unit
        if self.element:
            self.element = _one_of("--element", self.element.upper(), ELEMENTS)
        if self.date_order:
            self.date_order = _one_of("--date-order", self.date_order.lower(), ("dmy", "mdy"))
        if self.decimal:
            self.decimal = DECIMAL_MARKS[_one_of("--decimal", self.decimal, list(DECIMAL_MARKS))]
        if self.encoding:
            try:
                codecs.decode(b"", self.encoding)
                "".encode(self.encoding)
            except (LookupError, ValueError, TypeError):
                raise TempcoreError(f"--encoding: no encoding is named {self.encoding!r}") from None


def _one_of(option: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise TempcoreError(f"{option} takes {' or '.join(map(repr, choices))}, not {value!r}")
    return value
