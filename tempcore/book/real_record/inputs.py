"""The real records, each read once, and the fits that several parts share."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import xarray as xr

from tempcore import berkeley, io, templs
from tempcore.berkeley import land_part
from tempcore.book.chapter import cached
from tempcore.errors import TempcoreError
from tempcore.io.indicators import read_igcc, read_sea_means

READERS: dict[str, Callable[..., Any]] = {
    "sst": io.read_sst,
    "published": io.read_published,
    "sea_means": read_sea_means,
    "igcc": read_igcc,
}


@dataclass
class Inputs:
    """`sources` gives a path or a name for each of the inputs of `tempcore results`.

    The jackknives' refits run on `executor`.
    """

    sources: Mapping[str, str | None]
    executor: Executor | None = None
    _read: dict[str, Any] = field(default_factory=dict)

    def source(self, name: str) -> str:
        """The path or name of an input that a part cannot do without."""
        if not (source := self.sources.get(name)):
            raise TempcoreError(f"this part needs --{name.replace('_', '-')}")
        return source

    def __getitem__(self, name: str) -> Any:
        source = self.source(name)
        if name not in self._read:
            self._read[name] = READERS.get(name, io.read_stations)(source, progress=True)
        return self._read[name]

    @cached_property
    def sst_grid(self) -> xr.Dataset:
        """The sea on its own grid, with its ice."""
        return io.read_sst_grid(self.source("sst"), progress=True)

    def blend(self) -> xr.Dataset:
        """Berkeley's default fit of the unadjusted stations and the sea, with its uncertainties."""
        return cached(berkeley.fit, self["stations"], sst=self.sst_grid, executor=self.executor)

    def land(self) -> xr.Dataset:
        """The land's part of that fit, which is the same with the sea as without."""
        if self.sources.get("sst"):
            return land_part(self.blend())
        return cached(berkeley.fit, self["stations"], executor=self.executor)

    def plain_land(self, source: str, **options: Any) -> xr.Dataset:
        """Berkeley's land mean from one source since 1850, with no uncertainties and no maps."""
        return cached(
            berkeley.fit, self[source], start=1850, uncertainty=False, field=False, **options
        )

    def globe(self, **options: Any) -> xr.Dataset:
        """TempLS on the unadjusted stations and the sea."""
        return cached(templs.fit, self["stations"], self["sst"], executor=self.executor, **options)
