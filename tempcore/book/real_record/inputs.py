"""The real records, each read once, and the fits that several parts share."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from tempcore import berkeley, io, templs
from tempcore.book.chapter import cached
from tempcore.errors import TempcoreError


@dataclass
class Inputs:
    """`sources` names `stations`, `adjusted`, `sst`, `published`, `crutem` and `precipitation`."""

    sources: Mapping[str, str | None]
    executor: Executor | None = None
    _read: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        if not (source := self.sources.get(name)):
            raise TempcoreError(f"this part needs --{name}")
        if name not in self._read:
            readers = {"sst": io.read_sst, "published": io.read_published}
            self._read[name] = readers.get(name, io.read_stations)(source, progress=True)  # type: ignore[operator]
        return self._read[name]

    def land(self) -> xr.Dataset:
        """Berkeley's default fit of the unadjusted stations, with its uncertainties."""
        return cached(berkeley.fit, self["stations"])

    def globe(self, **options: Any) -> xr.Dataset:
        """TempLS on the unadjusted stations and the sea."""
        return cached(templs.fit, self["stations"], self["sst"], **options)
