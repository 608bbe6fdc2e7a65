"""Every lock works on file systems without `flock`, which refuse it in several ways."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import SoftFileLease, Timeout

from tempcore.io import downloads
from tempcore.outputs import OutputFolder
from tempcore.runtime.locks import taking_turns


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)


@pytest.mark.filterwarnings("error")
def test_runs_at_once_leave_one_runs_files_without_flock(tmp_path, no_flock):
    def write(number):
        with OutputFolder(tmp_path).staged() as folder:
            for name in "abcde":
                (folder / name).write_text(str(number))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, range(3)))
    texts = [path.read_text() for path in tmp_path.glob("[!.]*")]
    assert len(texts) == 5 and len(set(texts)) == 1


def test_a_lease_keeps_others_out_beside_the_lock_that_another_machine_left(tmp_path, no_flock):
    (lock := tmp_path / "a.lock").touch()
    with taking_turns(lock), ThreadPoolExecutor(1) as other, pytest.raises(Timeout):
        other.submit(SoftFileLease(f"{lock}.lease").acquire, blocking=False).result()
    assert list(tmp_path.iterdir()) == [lock]


def test_downloads_take_turns_without_flock(private_cache, monkeypatch, no_flock):
    def update(*_):
        return {"name": "a", "leases": [path.name for path in private_cache.rglob("*.lease")]}

    monkeypatch.setattr(downloads, "_update", update)
    fetched = downloads.fetch_named("ghcn", refresh=False, mirror=None, progress=False)
    assert fetched.records == [{"name": "a", "leases": ["downloads.lock.lease"]}]


def test_a_file_of_the_users_is_never_taken_for_a_lock(tmp_path, no_flock):
    (mine := tmp_path / "a.lock.lease").write_text("mine")
    with taking_turns(tmp_path / "a.lock"):
        assert mine.read_text() == "mine"


def test_work_goes_on_where_no_lock_can_be_made(tmp_path):
    (file := tmp_path / "file").write_text("mine")
    with taking_turns(file / "a.lock"):
        assert file.read_text() == "mine"
