"""Fetching the publishers' files into the cache, where they stay until they are refreshed.

Beside each file is a record of its checksum. The record has an address only if we downloaded the
file: one that the user put in the cache is used, but never replaced or deleted.
"""

import datetime
import json
import os
import re
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tempcore.errors import TempcoreError
from tempcore.io import transfer
from tempcore.io.archives import describe_input
from tempcore.io.remotes import REMOTES, Remote
from tempcore.io.transfer import Failure
from tempcore.provenance import log
from tempcore.runtime.atomic import remove_stale, replacing
from tempcore.runtime.cache import downloads_folder, lock_file
from tempcore.runtime.locks import taking_turns

RECORD_FORMAT = 1
RETRY_PAUSES = (1.0, 3.0)  # seconds
TIMEOUT = 30.0  # seconds of silence

Record = dict[str, Any]


@dataclass
class Fetched:
    """Where some data lie, their provenance records, and what could not be downloaded."""

    path: Path
    records: list[Record] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def _record_file(remote: Remote) -> Path:
    return remote.path.with_name(f".{remote.name}.json")


def _noted(remote: Remote) -> Record:
    """The record beside a file, which may have changed since. Empty if there is none."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        noted = json.loads(_record_file(remote).read_bytes())
        if noted["format"] == RECORD_FORMAT and noted["file"]["sha256"]:
            return noted["file"]
    return {}


def _note(remote: Remote, record: Record) -> Record:
    """Date a file's record, and keep it beside the file."""
    arrived = datetime.datetime.fromtimestamp(remote.path.stat().st_mtime, datetime.UTC)
    record = {**record, "name": remote.name, "fetched": arrived.date().isoformat()}
    if _noted(remote) or not os.path.lexists(_record_file(remote)):
        with suppress(OSError), replacing(_record_file(remote)) as scratch:
            scratch.write_bytes(json.dumps({"format": RECORD_FORMAT, "file": record}).encode())
    return record


def _is_our_download(remote: Remote) -> bool:
    noted = _noted(remote)
    is_plain = remote.path.is_file() and not remote.path.is_symlink()
    return (
        is_plain and "address" in noted and noted["sha256"] == describe_input(remote.path)["sha256"]
    )


def _cached(remote: Remote) -> Record | None:
    """The record of the cached copy, if there is a sound one. A user may have put it there."""
    if not remote.path.is_file():
        return None
    record, noted = describe_input(remote.path), _noted(remote)
    is_as_noted = noted.get("sha256") == record["sha256"]
    try:
        # Series are quick to check, and 0.1.0 recorded some that were cut short.
        if not is_as_noted or remote.format == "series":
            transfer.check(remote.path, remote)
    except Failure as failure:
        log.warning(f"cannot use {remote.path}: {failure}")
        return None
    return noted if is_as_noted else _note(remote, record)


def _public(address: str) -> str:
    """An address without the password that a mirror may need."""
    return re.sub(r"//[^/]*@", "//", address)


def _addresses(remote: Remote, mirror: str | None) -> list[str]:
    """A mirror may keep the publishers' paths, or hold all the files side by side."""
    if not mirror:
        return [remote.address]
    if not re.match(r"https?://[^/]", mirror):
        raise TempcoreError(f"a mirror's address starts with http:// or https://, not {mirror!r}")
    base = mirror.rstrip("/")
    return [base + urlsplit(remote.address).path, f"{base}/{remote.name}"]


def _download(remote: Remote, address: str, earlier: Path | None, progress: bool) -> Record:
    with replacing(remote.path) as scratch:
        if address.endswith("/"):
            transfer.get(address, scratch, TIMEOUT, progress=False)
            with scratch.open("rb") as listing:
                names = re.findall(rb'href="(\w[\w.-]*\.tar\.gz)"', listing.read(2**22))
            if not names:
                raise Failure("the folder lists no archive", may_pass=False)
            address += max(names).decode()
        end_marked = transfer.get(address, scratch, TIMEOUT, progress)
        transfer.check(scratch, remote)
        if remote.format == "series":
            transfer.check_series_end(scratch, remote, end_marked=end_marked, earlier=earlier)
        record = describe_input(scratch)
        if os.path.lexists(remote.path) and not _is_our_download(remote):
            _set_aside(remote, record["sha256"])
    return _note(remote, {**record, "address": _public(address)})


def _set_aside(remote: Remote, coming: str) -> None:
    """Keep a download that has changed in the cache: we cannot tell damage from an edit."""
    if describe_input(remote.path)["sha256"] != coming:  # or another run has just fetched it
        kept = downloads_folder() / "changed" / f"{uuid.uuid4().hex[:8]}-{remote.name}"
        kept.parent.mkdir(exist_ok=True)
        remote.path.rename(kept)
        log.warning(f"{remote.path} had changed since it was downloaded. It is now {kept}")


def _with_retries(
    remote: Remote, addresses: list[str], earlier: Path | None, progress: bool
) -> Record:
    pauses, furthest = list(RETRY_PAUSES), 0
    while True:
        try:
            return _download(remote, addresses[0], earlier, progress)
        except Failure as failure:
            if failure.kept > furthest:  # a try that got further does not count
                pauses, furthest = list(RETRY_PAUSES), failure.kept
            if failure.not_found and addresses[1:]:
                addresses = addresses[1:]
            elif failure.may_pass and pauses:
                log.info(f"{remote.name}: {failure}. Trying again")
                time.sleep(max(pauses.pop(0), failure.wait))
            else:
                raise
        except OSError as error:
            raise Failure(f"cannot write it ({error.strerror})", may_pass=False) from error


def _held(remote: Remote) -> tuple[Path | None, Record]:
    """The newest sound edition of a file that the cache holds, if any, and its record."""
    sound = ((each.path, record) for each in remote.editions if (record := _cached(each)))
    return next(sound, (None, {}))


def _update(
    remote: Remote, earlier: Path | None, held: Record, mirror: str | None, progress: bool
) -> Record:
    """Download the newest edition that can be had, if it is no older than the one held."""
    problems: list[str] = []
    for edition in remote.editions:
        addresses = _addresses(edition, mirror)
        if os.path.lexists(edition.path) and (
            "address" not in _noted(edition) or edition.path.is_symlink()
        ):
            raise TempcoreError(
                f"{edition.path} was not downloaded by tempcore, or has been edited since, so it "
                "is not replaced: move it to get a new one"
            )
        try:
            record = _with_retries(edition, addresses, earlier, progress)
        except Failure as failure:
            problems.append(f"could not download {_public(addresses[0])}: {failure}")
        else:
            if problems:
                log.warning(f"{'; '.join(problems)}. Took the older {edition.name} instead")
            return record
        if edition.path == earlier:
            raise TempcoreError(f"{'; '.join(problems)}. Keeping the copy of {held['fetched']}")
    what = "the newest archive in " * remote.address.endswith("/") + remote.address
    remedy = f"Get {what} by other means and save it as {remote.path}"
    raise TempcoreError(f"{'; '.join(problems)}. {remedy}")


def fetch_named(name: str, refresh: bool, mirror: str | None, progress: bool) -> Fetched:
    """Bring the files of `name` into the cache. It is an error only if none is to be had."""
    if name not in REMOTES:
        raise TempcoreError(f"no data are named {name!r}: choose from {', '.join(REMOTES)}")
    remotes, mirror = REMOTES[name], mirror or os.environ.get("TEMPCORE_MIRROR")
    fetched = Fetched(remotes[0].path.parent)
    # To another run, a file whose record is still to come would look like the user's.
    with taking_turns(lock_file("downloads")):
        have = {remote: _held(remote) for remote in remotes}
        is_whole = all(path or remote.extra for remote, (path, _) in have.items())
        for remote, (path, record) in have.items():
            if refresh or not (path or is_whole):
                try:
                    record = _update(remote, path, record, mirror, progress)
                except TempcoreError as error:
                    if remote.extra:
                        log.warning(str(error))
                    elif str(error) not in fetched.failures:
                        fetched.failures.append(str(error))
            if record:
                fetched.records.append(record)
    if not fetched.records:
        raise TempcoreError("\n".join(fetched.failures))
    if len(remotes) == 1:  # the file may be an older edition, under its own name
        fetched.path /= fetched.records[0]["name"]
    return fetched


def downloaded() -> list[Remote]:
    """The publishers' files that are in the cache."""
    known = (each for files in REMOTES.values() for remote in files for each in remote.editions)
    return [remote for remote in known if remote.path.is_file()]


def clear_downloads() -> None:
    """Delete the files that we downloaded, unless they have changed since."""
    for folder in {remote.path.parent for files in REMOTES.values() for remote in files}:
        remove_stale(folder, after=0)
    for remote in downloaded():
        if _is_our_download(remote):
            remote.path.unlink(missing_ok=True)
            _record_file(remote).unlink(missing_ok=True)
        else:
            log.warning(f"kept {remote.path}: tempcore did not download it, or it has changed")


def fetch(
    name: str, *, refresh: bool = False, mirror: str | None = None, progress: bool = False
) -> Path:
    """The path of the named data in the cache, downloaded first if need be.

    Parameters:
        name: "ghcn", "ghcn-adjusted", "ersst", "ersst-v6", "ghcn-precipitation", "hadsst", "igcc"
            or "published".
        refresh: Whether to download again. If that fails, the cached copy stays, with a warning.
        mirror: An address to use in place of the publishers' hosts. By default `TEMPCORE_MIRROR`.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The file or, for "published", the folder of the series.
    """
    fetched = fetch_named(name, refresh, mirror, progress)
    for failure in fetched.failures:
        log.warning(failure)
    return fetched.path
