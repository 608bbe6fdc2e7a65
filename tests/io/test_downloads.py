"""Fetching, against a server on loopback that has the publishers' layout and their bad days."""

import hashlib
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tempcore import TempcoreError, provenance
from tempcore.cli import main
from tempcore.io import (
    downloads,
    fetch,
    limits,
    read_igcc,
    read_published,
    read_sea_means,
    read_sst,
    read_stations,
)

GHCN = "/pub/data/ghcn/v4/ghcnm.tavg.latest.qcu.tar.gz"
CRUTEM = "/CRUTEM.{}.summary_series.global.monthly.csv"
NEW, OLD = CRUTEM.format("5.2.0.0"), CRUTEM.format("5.1.0.0")
FAULTS = {
    "cut": "connection was cut",
    "404": "404",
    "503": "503",
    "html": "web page",
    "truncated": "damaged or cut short",
    "other": "not hold the data expected",
    "silence": "no answer in time",
}


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        fault = self.server.faults.pop(0) if self.server.faults else ""
        body = self.server.files.get(self.path)
        if fault == "silence":
            self.rfile.read()  # until the client gives up
            return
        if body is None or fault.isdigit():
            self.send_error(int(fault or 404))
            return
        wrong = {"html": b"<!DOCTYPE html><p>Sorry", "truncated": body[:-30], "other": b"a,b\n"}
        body = wrong.get(fault, body)
        self.send_response(200)
        if self.server.gives_length:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(downloads, "RETRY_PAUSES", (0, 0))


@pytest.fixture
def server(make, tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.requests, server.faults, server.gives_length = [], [], True
        server.files = {GHCN: make.ghcn(make.stations(), tmp_path / "a.tar.gz").read_bytes()}
        server.address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("TEMPCORE_MIRROR", server.address)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_a_name_is_fetched_once_and_its_date_and_checksum_are_kept(server, make, assert_same):
    stations = read_stations("ghcn")
    assert_same(stations, make.stations())
    (record,) = provenance.inputs(stations)
    assert record["sha256"] == hashlib.sha256(server.files[GHCN]).hexdigest()
    assert record["address"] == server.address + GHCN
    assert (datetime.now(UTC).date() - datetime.fromisoformat(record["fetched"]).date()).days <= 1
    assert stations.attrs["source"] == "GHCN-M v4 unadjusted (2024-01-31)"
    assert read_stations("ghcn").identical(stations)
    assert server.requests == [GHCN]


def test_a_new_edition_waits_for_refresh(server, make, tmp_path):
    fetch("ghcn")
    server.files[GHCN] = make.ghcn(make.stations(5), tmp_path / "b.tar.gz").read_bytes()
    assert read_stations("ghcn").sizes["station"] == 3
    assert read_stations("ghcn", refresh=True).sizes["station"] == 5


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_is_explained_and_leaves_nothing(server, private_cache, monkeypatch, fault):
    if fault == "silence":
        monkeypatch.setattr(downloads, "TIMEOUT", 0.05)
    server.faults = [fault] * 9
    with pytest.raises(TempcoreError, match=FAULTS[fault]):
        read_stations("ghcn")
    assert not [path for path in private_cache.glob("downloads/**/*") if path.is_file()]


@pytest.mark.parametrize("fault", ["cut", "503", "html", "truncated"])
def test_a_passing_fault_is_retried(server, fault):
    server.faults = [fault] * 2
    assert fetch("ghcn", progress=True).read_bytes() == server.files[GHCN]
    assert len(server.requests) == 3


@pytest.mark.parametrize("fault", ["cut", "404", "503", "html", "truncated"])
def test_a_failed_refresh_keeps_the_old_copy_and_says_so(server, fault):
    before = read_stations("ghcn")
    server.faults = [fault] * 9
    after = read_stations("ghcn", refresh=True)
    assert after.equals(before) and provenance.inputs(after) == provenance.inputs(before)
    assert "Keeping the copy of" in provenance.notices(after)[0]


def test_offline_the_message_says_what_to_put_where_and_that_works(make, private_cache):
    place = private_cache / "downloads" / "ghcnm.tavg.latest.qcu.tar.gz"
    with pytest.raises(TempcoreError) as refusal:
        read_stations("ghcn")
    assert f"Get https://www.ncei.noaa.gov{GHCN} " in str(refusal.value)
    assert str(place) in str(refusal.value)
    make.ghcn(make.stations(), place)
    assert not read_stations("ghcn").attrs["simulated"]


def test_a_damaged_copy_is_fetched_again_and_set_aside(server, private_cache):
    fetch("ghcn").write_bytes(server.files[GHCN][:200])
    assert fetch("ghcn").read_bytes() == server.files[GHCN]
    (kept,) = private_cache.glob("downloads/changed/*")
    assert kept.read_bytes() == server.files[GHCN][:200]


@pytest.mark.parametrize("fetched_before", [False, True])
def test_the_users_own_copy_is_used_but_never_replaced_or_deleted(
    server, make, private_cache, caplog, fetched_before
):
    place = private_cache / "downloads" / "ghcnm.tavg.latest.qcu.tar.gz"
    place.parent.mkdir(parents=True)
    if fetched_before:
        fetch("ghcn")
    mine = make.ghcn(make.stations(5), place).read_bytes()
    assert read_stations("ghcn", refresh=True).sizes["station"] == 5
    assert "is not replaced" in caplog.text
    assert run("cache", "--clear-all") == 0 and place.read_bytes() == mine
    place.write_text("not the data")
    with pytest.raises(TempcoreError, match="move it"):
        fetch("ghcn")
    place.rename(place.with_name("mine"))
    assert fetch("ghcn").read_bytes() == server.files[GHCN]


def crutem(last_year):
    months = (f"{year}-{month:02}" for year in range(1850, last_year + 1) for month in range(1, 13))
    return "".join(["Time,Anomaly\n", *(f"{month},0.5,0.25,0.75\n" for month in months)]).encode()


def last_year():
    return read_published("published")["crutem"].time.dt.year[-1]


def downloaded_in_format_1(cache, name, content):
    path = cache / "downloads/published" / name.lstrip("/")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    record = provenance.describe_file(path) | {"address": "http://a/b", "fetched": "2026-01-02"}
    path.with_name(f".{path.name}.json").write_text(json.dumps({"format": 1, "file": record}))
    return path


@pytest.mark.parametrize(
    ("gives_length", "lost"),
    [(False, 1), (False, 3), (False, 22 * 600), (True, 2), (True, 3), (True, 9), (True, 20)],
)
def test_a_text_file_cut_short_is_not_cached(server, private_cache, gives_length, lost):
    server.gives_length, server.files = gives_length, {NEW: crutem(2025)[:-lost]}
    with pytest.raises(TempcoreError, match="cut short"):
        fetch("published")
    assert not [path for path in private_cache.glob("downloads/**/*") if path.is_file()]
    server.files[NEW] = crutem(2025)
    assert last_year() == 2025


def test_a_shorter_series_does_not_replace_a_longer(server, caplog):
    server.files = {NEW: crutem(2025)}
    fetch("published")
    server.files = {NEW: crutem(2024), OLD: crutem(2025)}
    fetch("published", refresh=True)
    assert last_year() == 2025 and "ends before the cached copy" in caplog.text
    assert OLD not in server.requests


def test_an_older_edition_is_fallen_back_on_and_kept_when_the_newer_comes(server, caplog):
    server.files = {OLD: crutem(2024)}
    assert last_year() == 2024 and "Took the older CRUTEM.5.1" in caplog.text
    server.files[NEW] = crutem(2025)
    assert last_year() == 2024
    folder = fetch("published", refresh=True)
    assert last_year() == 2025 and len(list(folder.glob("CRUTEM*"))) == 2


def test_a_cache_from_the_first_release_needs_no_network_and_can_be_cleared(server, private_cache):
    files = {
        OLD: crutem(2024),
        "HadCRUT.5.2.0.0.analysis.summary_series.global.monthly.csv": crutem(2024),
        "GLB.Ts+dSST.csv": b"Land-Ocean: Global Means\n2000" + b",.5" * 12,
        "Complete_TAVG_complete.txt": b"% Global Land-Surface TAVG\n2000 1" + b" 0.5" * 10,
    }
    paths = [downloaded_in_format_1(private_cache, *each) for each in files.items()]
    found = read_published("published")
    assert [provenance.inputs(each)[0]["fetched"] for each in found.values()] == ["2026-01-02"] * 4
    assert server.requests == []
    assert run("cache", "--clear-all") == 0 and not list(paths[0].parent.iterdir())


def test_a_cut_file_that_was_recorded_as_whole_is_fetched_again(server, private_cache):
    path = downloaded_in_format_1(private_cache, OLD, crutem(2024)[:-2])
    server.files = {OLD: crutem(2024)}
    assert last_year() == 2024 and path.read_bytes() == crutem(2024)


def test_the_two_versions_of_ersst_are_kept_apart(server, make, tmp_path):
    for version in (5, 6):
        make.sea().assign_attrs(version=version).to_netcdf(path := tmp_path / f"{version}.nc")
        server.files[f"/Datasets/noaa.ersst.v{version}/sst.mnmean.nc"] = path.read_bytes()
    five, six = fetch("ersst"), fetch("ersst-v6")
    assert five.read_bytes() == (tmp_path / "5.nc").read_bytes() != six.read_bytes()
    assert six.read_bytes() == (tmp_path / "6.nc").read_bytes()


def test_an_endless_download_is_stopped(server, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(TempcoreError, match="over the limit"):
        fetch("ghcn")


def test_two_fetches_at_once(server):
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: read_stations("ghcn", refresh=True), range(4)))
    assert all(each.identical(found[0]) for each in found)


def test_a_flat_mirror_by_option_and_its_password_is_not_recorded(server):
    server.files = {"/copy/ghcnm.tavg.latest.qcf.tar.gz": server.files[GHCN]}
    mirror = server.address.replace("//", "//me:secret@") + "/copy/"
    stations = read_stations("ghcn-adjusted", mirror=mirror)
    assert "/copy/" in stations.attrs["inputs"] and "secret" not in stations.attrs["inputs"]
    with pytest.raises(TempcoreError, match="starts with http"):
        fetch("ghcn", mirror="a folder")


def test_sea_precipitation_and_published_series(server, make, tmp_path, caplog):
    make.sea().to_netcdf(tmp_path / "sst.nc")
    rain = make.precipitation(make.stations(quantity="precipitation"), tmp_path / "rain.tar.gz")
    archive = "/data/ghcnm/v4/precipitation/archive/"
    server.files |= {
        "/Datasets/noaa.ersst.v5/sst.mnmean.nc": (tmp_path / "sst.nc").read_bytes(),
        archive: b'<a href="p_c202401.tar.gz"></a><a href="p_c202402.tar.gz"></a>',
        f"{archive}p_c202402.tar.gz": rain.read_bytes(),
        "/gistemp/tabledata_v4/GLB.Ts+dSST.csv": b"Land-Ocean: Global Means\n2000" + b",.5" * 12,
    }
    server.faults = ["truncated"]
    assert read_sst("ersst").is_sea.all()
    assert read_stations("ghcn-precipitation").attrs["quantity"] == "precipitation"
    series = read_published("published")
    assert list(series) == ["gistemp"] and "fetched" in provenance.inputs(series["gistemp"])[0]
    assert "HadCRUT" in caplog.text


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    return stop.value.code


def test_the_fetch_and_cache_commands(server, capsys, private_cache):
    assert run("fetch", "ghcn") == 0
    assert "SHA-256" in capsys.readouterr().out
    server.faults = ["503"] * 3
    assert run("fetch", "ghcn", "--refresh") == 1
    assert "Keeping the copy" in capsys.readouterr().err
    assert run("fetch", "gchn") == 1
    assert run("cache", "--clear") == 0
    assert "Downloads: 1," in capsys.readouterr().out
    (mine := private_cache / "downloads" / "holiday.jpg").touch()
    assert run("cache", "--clear-all") == 0
    assert list(mine.parent.iterdir()) == [mine]
    assert "Downloads: 0," in capsys.readouterr().out


def test_hadsst_and_igcc_come_by_name_and_an_older_edition_is_found(server):
    server.files = {
        "/HadSST.4.1.1.0_monthly_GLOBE.csv": b"year,month,anomaly,total_uncertainty\n2000,1,.5,1\n",
        "/annual_averages.csv": b"time,timebound_lower,timebound_upper,GMST\n2000.5,2000,2001,.7\n",
    }
    assert read_sea_means("hadsst")["hadsst"].anomaly.item() == 0.5
    assert read_igcc("igcc")["igcc"].annual_anomaly.item() == 0.7
