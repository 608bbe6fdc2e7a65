"""Datasets kept on disk, by a key made of the data, the settings and the code."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
import xarray as xr

from tempcore import provenance
from tempcore.atomic import replacing

CACHE_FORMAT = 1
# Code that only presents results: a change to it cannot change a stored number.
PRESENTATION = ("cli", "plots", "book")


def cache_folder() -> Path:
    """`TEMPCORE_CACHE`, or the platform's usual place."""
    return Path(os.environ.get("TEMPCORE_CACHE") or platformdirs.user_cache_dir("tempcore"))


@cache
def code_version() -> str:
    """A checksum of the library's source, so that a change to it outdates what is stored."""
    package = Path(__file__).parent
    digest = hashlib.sha256()
    for path in sorted([*package.rglob("*.py"), *package.glob("data/*.npz")]):
        if path.relative_to(package).parts[0] not in PRESENTATION:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def make_key(*parts: Any) -> str:
    """A key for whatever is computed from these datasets, arrays, settings and plain values."""

    def plain(part: Any) -> Any:
        if isinstance(part, xr.Dataset):
            return provenance.fingerprint(part)
        if isinstance(part, np.ndarray):
            return [part.shape, str(part.dtype), hashlib.sha256(part.tobytes()).hexdigest()]
        if isinstance(part, np.generic):
            return part.item()
        if isinstance(part, Path):
            return provenance.describe_file(part)["sha256"]
        if dataclasses.is_dataclass(part):
            fields = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
            return [type(part).__name__, fields]
        raise TypeError(f"cannot make a cache key from a {type(part).__name__}")

    text = json.dumps([code_version(), *parts], default=plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:40]


def _entry(key: str) -> Path:
    return cache_folder() / f"computed-v{CACHE_FORMAT}" / f"{key}.nc"


def load(key: str) -> xr.Dataset | None:
    """The dataset stored under `key`, or None if there is none or it is damaged."""
    try:
        return xr.load_dataset(_entry(key), engine="netcdf4")
    except (OSError, ValueError, RuntimeError):
        return None


def store(key: str, dataset: xr.Dataset) -> None:
    """Keep a dataset under `key`."""
    with replacing(_entry(key)) as scratch:
        dataset.to_netcdf(scratch, engine="netcdf4")


def remember(key: str, compute: Callable[[], xr.Dataset]) -> xr.Dataset:
    """The dataset stored under `key`, computed and stored first if need be."""
    if (dataset := load(key)) is None:
        dataset = compute()
        store(key, dataset)
    return dataset
