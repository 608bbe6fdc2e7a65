"""Fetching the publishers' files into the cache, where they stay until they are refreshed."""

import datetime
import json
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlsplit

from tempcore.atomic import replacing
from tempcore.cache import downloads_folder
from tempcore.errors import TempcoreError
from tempcore.io import limits
from tempcore.io.archives import describe_input, members
from tempcore.io.formats import recognise
from tempcore.io.published import series_in
from tempcore.io.saved import inspecting
from tempcore.progress import track
from tempcore.provenance import log

RECORD_FORMAT = 1
RETRY_PAUSES = (1.0, 3.0)  # seconds
TIMEOUT = 30.0  # seconds of silence


@dataclass(frozen=True)
class Remote:
    """A publisher's file. An address that ends in a slash lists tarballs; the last is taken."""

    address: str
    format: str
    saved_as: str = ""

    @property
    def name(self) -> str:
        return self.saved_as or self.address.rsplit("/", 1)[1]

    @property
    def path(self) -> Path:
        return downloads_folder() / ("published" if self.format == "series" else "") / self.name


NCEI, MET_OFFICE = "https://www.ncei.noaa.gov", "https://www.metoffice.gov.uk/hadobs"
SERIES_ADDRESSES = (
    "https://berkeley-earth-temperature.s3.us-west-1.amazonaws.com"
    "/Global/Complete_TAVG_complete.txt",
    "https://data.giss.nasa.gov/gistemp/tabledata_v4/GLB.Ts+dSST.csv",
    f"{MET_OFFICE}/hadcrut5/data/HadCRUT.5.2.0.0/analysis/diagnostics"
    "/HadCRUT.5.2.0.0.analysis.summary_series.global.monthly.csv",
    f"{MET_OFFICE}/crutem5/data/CRUTEM.5.1.0.0/diagnostics"
    "/CRUTEM.5.1.0.0.summary_series.global.monthly.csv",
)
REMOTES = {
    "ghcn": [Remote(f"{NCEI}/pub/data/ghcn/v4/ghcnm.tavg.latest.qcu.tar.gz", "ghcn")],
    "ghcn-adjusted": [Remote(f"{NCEI}/pub/data/ghcn/v4/ghcnm.tavg.latest.qcf.tar.gz", "ghcn")],
    "ersst": [
        Remote("https://downloads.psl.noaa.gov/Datasets/noaa.ersst.v5/sst.mnmean.nc", "netcdf")
    ],
    "ghcn-precipitation": [
        Remote(f"{NCEI}/data/ghcnm/v4/precipitation/archive/", "precipitation", "ghcnm_prcp.tar.gz")
    ],
    "published": [Remote(address, "series") for address in SERIES_ADDRESSES],
}


@dataclass
class Fetched:
    """Where some data lie, their provenance records, and what could not be downloaded."""

    path: Path
    records: list[dict[str, Any]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


class _Failure(Exception):
    """A download that failed, for a reason that may pass or that will not."""

    def __init__(self, reason: str, *, may_pass: bool, not_found: bool = False) -> None:
        super().__init__(reason)
        self.may_pass, self.not_found = may_pass, not_found


class _BoundedFile:
    """A file that refuses an endless download."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.flush = file, file.flush

    def write(self, chunk: bytes) -> None:
        if self.file.tell() + len(chunk) > limits.MAX_FILE_BYTES:
            raise _Failure(
                f"it is over the limit of {limits.MAX_FILE_BYTES:,} bytes", may_pass=False
            )
        self.file.write(chunk)


def _public(address: str) -> str:
    """An address without the password that a mirror may need."""
    return re.sub(r"//[^/]*@", "//", address)


def _get(address: str, target: Path, progress: bool) -> None:
    import pooch  # slow to import, and most runs download nothing
    import requests

    bar: Any = False
    if progress:
        bar = track(None, address.rsplit("/", 1)[1], shown=True, total=1)
        bar.unit, bar.unit_scale = "B", True
    download = pooch.HTTPDownloader(progressbar=bar, chunk_size=2**16, timeout=TIMEOUT)
    try:
        with target.open("wb") as file:
            download(address, _BoundedFile(file), None)
    except requests.HTTPError as error:
        assert error.response is not None
        status = error.response.status_code
        raise _Failure(
            f"the server answered {status} {error.response.reason}",
            may_pass=status >= 500 or status in (408, 429),
            not_found=status == 404,
        ) from error
    except requests.exceptions.ChunkedEncodingError as error:
        raise _Failure("the connection was cut", may_pass=True) from error
    except requests.exceptions.SSLError as error:
        raise _Failure("the secure connection could not be verified", may_pass=False) from error
    except (requests.RequestException, ValueError) as error:
        raise _Failure("no connection, or no answer in time", may_pass=True) from error
    finally:
        if progress:
            bar.close()


def _check(file: Path, remote: Remote) -> None:
    """Raise unless a file is whole and of the right kind."""
    with file.open("rb") as stream:
        if stream.read(512).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise _Failure("it is a web page, not the data", may_pass=True)
    try:
        if remote.format == "series":
            # The file's name is part of what tells these series apart.
            is_right = False
            for member in members(file):
                member.label = remote.name
                is_right |= bool(series_in(member))
        elif (is_right := recognise(file) == remote.format) and remote.format == "netcdf":
            with inspecting(file) as dataset:
                is_right = "sst" in dataset
        elif is_right:
            for _ in members(file):  # reaching the end verifies the archive's checksum
                pass
    except TempcoreError as error:
        raise _Failure("the file is damaged or cut short", may_pass=True) from error
    if not is_right:
        raise _Failure("the file does not hold the data expected", may_pass=True)


def _addresses(remote: Remote, mirror: str | None) -> list[str]:
    """A mirror may keep the publishers' paths, or hold all the files side by side."""
    if not mirror:
        return [remote.address]
    if not re.match(r"https?://[^/]", mirror):
        raise TempcoreError(f"a mirror's address starts with http:// or https://, not {mirror!r}")
    base = mirror.rstrip("/")
    return [base + urlsplit(remote.address).path, f"{base}/{remote.name}"]


def _download(remote: Remote, address: str, progress: bool) -> dict[str, Any]:
    with replacing(remote.path) as scratch:
        if address.endswith("/"):
            _get(address, scratch, progress=False)
            with scratch.open("rb") as listing:
                names = re.findall(rb'href="(\w[\w.-]*\.tar\.gz)"', listing.read(2**22))
            if not names:
                raise _Failure("the folder lists no archive", may_pass=False)
            address += max(names).decode()
        _get(address, scratch, progress)
        _check(scratch, remote)
        record = describe_input(scratch)
    return _note(remote, {**record, "address": _public(address)})


def _record_file(remote: Remote) -> Path:
    return remote.path.with_name(f".{remote.name}.json")


def _note(remote: Remote, record: dict[str, Any]) -> dict[str, Any]:
    """Date a file's record, and keep it beside the file."""
    arrived = datetime.datetime.fromtimestamp(remote.path.stat().st_mtime, datetime.UTC)
    record = {**record, "name": remote.name, "fetched": arrived.date().isoformat()}
    with suppress(OSError), replacing(_record_file(remote)) as scratch:
        scratch.write_text(json.dumps({"format": RECORD_FORMAT, "file": record}))
    return record


def _cached(remote: Remote) -> dict[str, Any] | None:
    """The record of the cached copy, if there is a sound one. A user may have put it there."""
    if not remote.path.is_file():
        return None
    record = describe_input(remote.path)
    with suppress(OSError, ValueError, KeyError, TypeError):
        noted = json.loads(_record_file(remote).read_text())
        if noted["format"] == RECORD_FORMAT and noted["file"]["sha256"] == record["sha256"]:
            return noted["file"]
    try:
        _check(remote.path, remote)
    except _Failure as failure:
        log.warning(f"cannot use {remote.path}: {failure}")
        return None
    return _note(remote, record)


def _with_retries(attempt: Callable[[str], dict[str, Any]], addresses: list[str]) -> dict[str, Any]:
    pauses = list(RETRY_PAUSES)
    while True:
        try:
            return attempt(addresses[0])
        except _Failure as failure:
            if failure.not_found and addresses[1:]:
                addresses = addresses[1:]
            elif failure.may_pass and pauses:
                time.sleep(pauses.pop(0))
            else:
                raise
        except OSError as error:
            raise _Failure(f"cannot write it ({error.strerror})", may_pass=False) from error


def fetch_named(name: str, refresh: bool, mirror: str | None, progress: bool) -> Fetched:
    """Bring the files of `name` into the cache. It is an error only if none is to be had."""
    if name not in REMOTES:
        raise TempcoreError(f"no data are named {name!r}: choose from {', '.join(REMOTES)}")
    remotes = REMOTES[name]
    fetched = Fetched(remotes[0].path if len(remotes) == 1 else remotes[0].path.parent)
    for remote in remotes:
        record = _cached(remote)
        if record is None or refresh:
            addresses = _addresses(remote, mirror or os.environ.get("TEMPCORE_MIRROR"))
            try:
                record = _with_retries(partial(_download, remote, progress=progress), addresses)
            except _Failure as failure:
                what = "the newest archive in " * remote.address.endswith("/") + remote.address
                remedy = (
                    f"Keeping the copy of {record['fetched']}"
                    if record
                    else f"Get {what} by other means and save it as {remote.path}"
                )
                tried = _public(addresses[0])
                fetched.failures.append(f"could not download {tried}: {failure}. {remedy}")
        if record:
            fetched.records.append(record)
    if not fetched.records:
        raise TempcoreError("\n".join(fetched.failures))
    return fetched


def downloaded() -> list[Remote]:
    """The publishers' files that are in the cache."""
    return [remote for remotes in REMOTES.values() for remote in remotes if remote.path.is_file()]


def clear_downloads() -> None:
    """Delete our downloads one by one, as the cache may be in a folder that holds other things."""
    for remote in downloaded():
        remote.path.unlink(missing_ok=True)
        _record_file(remote).unlink(missing_ok=True)


def fetch(
    name: str, *, refresh: bool = False, mirror: str | None = None, progress: bool = False
) -> Path:
    """The path of the named data in the cache, downloaded first if need be.

    The names are "ghcn", "ghcn-adjusted", "ersst", "ghcn-precipitation" and "published".
    """
    fetched = fetch_named(name, refresh, mirror, progress)
    for failure in fetched.failures:
        log.warning(failure)
    return fetched.path
