"""Archives, limits and spreadsheets."""

import gzip
import tarfile
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from tempcore import TempcoreError
from tempcore.io import limits, read_stations, save_csv


@pytest.mark.parametrize("name", ["a.tar.gz", "a.zip"])
def test_names_in_an_archive_are_never_written_to(make, assert_same, tmp_path, monkeypatch, name):
    stations, inner = make.stations(), tmp_path / "inner"
    inner.mkdir()
    monkeypatch.chdir(inner)
    data, inventory = make.ghcn_files(stations).values()
    path = make.pack(inner / name, {"../up.dat": data, f"{tmp_path}/absolute.inv": inventory})
    assert_same(read_stations(path), stations)
    assert sorted(tmp_path.rglob("*")) == [inner, path]


def test_links_in_an_archive_are_not_followed(make, tmp_path):
    link = tarfile.TarInfo("a.csv")
    link.type, link.linkname = tarfile.SYMTYPE, str(make.long(make.stations(), tmp_path / "a.csv"))
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        archive.addfile(link)
    with pytest.raises(TempcoreError, match="holds no files"):
        read_stations(tmp_path / "a.tar")


@pytest.mark.parametrize("name", ["a.tar.gz", "a.zip"])
@pytest.mark.parametrize("lost", [4, 300])
def test_a_truncated_archive_is_refused(make, tmp_path, name, lost):
    path = make.ghcn(make.stations(20), tmp_path / name)
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(TempcoreError, match="damaged or cut short"):
        read_stations(path)


def test_a_plain_tar_cut_between_two_files_is_refused(make, tmp_path):
    whole = gzip.decompress(make.crutem(make.stations(), tmp_path / "a.tar.gz").read_bytes())
    (tmp_path / "a.tar").write_bytes(whole[:2048])
    with pytest.raises(TempcoreError, match="damaged or cut short"):
        read_stations(tmp_path / "a.tar")


@pytest.mark.parametrize("kind", [tarfile.REGTYPE, tarfile.GNUTYPE_LONGNAME])
def test_a_huge_claimed_size_is_refused_unread(tmp_path, kind):
    entry = tarfile.TarInfo("a.dat")
    entry.type, entry.size = kind, 8 * 10**9
    (tmp_path / "a.tar.gz").write_bytes(gzip.compress(entry.tobuf() + bytes(4096)))
    with pytest.raises(TempcoreError, match="over the limit"):
        read_stations(tmp_path / "a.tar.gz")


def test_an_endless_line_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"x" * 10**7))
    with pytest.raises(TempcoreError, match="bytes a line"):
        read_stations(tmp_path / "a.gz")


@pytest.mark.parametrize(
    "limit", ["MAX_STATIONS", "MAX_CELLS", "MAX_FILES", "MAX_FILE_BYTES", "MAX_ARCHIVE_BYTES"]
)
@pytest.mark.parametrize("name", ["a.tar.gz", "a.zip"])
def test_each_limit_is_enforced(make, tmp_path, monkeypatch, limit, name):
    path = make.crutem(make.stations(), tmp_path / name)
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(TempcoreError, match="over the limit of 2"):
        read_stations(path)


def test_a_mistyped_year_allocates_nothing_large(tmp_path):
    rows = [f"S{i},{i % 80},100,1990-01,5" for i in range(3000)] + ["S0,0,100,19900-01,5"]
    (tmp_path / "a.csv").write_text("\n".join(["id,lat,lon,date,temp", *rows]))
    tracemalloc.start()
    try:
        with pytest.raises(TempcoreError, match="line 3002: the year 19900"):
            read_stations(tmp_path / "a.csv")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("source", "message"),
    [("gchn", "does not exist.*demo, ghcn"), ("", "does not exist"), ("x://y", "is an address")],
)
def test_a_source_that_is_no_file(source, message):
    with pytest.raises(TempcoreError, match=message):
        read_stations(source)


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", " +A1", "-x", "@SUM(A1)", "\t=1", "a\r=b", 'Zürich, "old"']
    table = pd.DataFrame({"=name": names, "value": [-1.5, -1e-9, np.nan, 0, 0, 0, 0]})
    save_csv(table, tmp_path / "a.csv", decimals=2)
    found = pd.read_csv(tmp_path / "a.csv", dtype=str, keep_default_na=False)
    assert found["'=name"].tolist() == [*(f"'{name}" for name in names[:5]), "a =b", names[6]]
    assert found["value"].tolist()[:3] == ["-1.50", "0.00", ""]
    assert table["=name"].tolist() == names
