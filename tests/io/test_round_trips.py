"""Every format gives back what was written to it, and damage to it gives only our own errors."""

import random
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tempcore import TempcoreError, provenance
from tempcore.io import read_stations

FORMATS = [
    ("ghcn", "a.tar.gz"),
    ("ghcn", "folder"),
    ("crutem", "a.zip"),
    ("crutem4", "folder"),
    ("precipitation", "a.tar.gz"),
    ("precipitation", "folder"),
    ("long", "a.csv"),
    ("long", "a.xlsx"),
    ("wide", "a.csv"),
    ("wide", "a.xlsx"),
    ("dated", "a.csv"),
    ("saved", "a.nc"),
    ("cf", "orthogonal.nc"),
    ("cf", "padded.nc"),
    ("cf", "contiguous.nc"),
    ("cf", "indexed.nc"),
]
SPLINTERS = [
    *(bytes([byte]) for byte in b'\0\n\r\t ",;.-+=:/#09eE\xff\xc3'),
    *(b"", b"nan", b"inf", b"1e999", b"99999999999999999999", b"-9999", b"\xef\xbb\xbf", b"\n\n"),
    *(text.encode() for text in ("²", "٣", "°F", "Jan", "year", "Obs:", "1990-13")),
]


def quantity_of(writer):
    return "precipitation" if writer == "precipitation" else "temperature"


@pytest.mark.parametrize(("writer", "name"), FORMATS)
@settings(max_examples=8)
@given(
    count=st.integers(1, 4),
    years=st.integers(1, 3),
    first=st.integers(1600, 2020),
    seed=st.integers(0, 2**20),
)
def test_round_trip(make, assert_same, writer, name, count, years, first, seed):
    stations = make.stations(count, years, first, seed, quantity_of(writer))
    with tempfile.TemporaryDirectory() as folder:
        found = read_stations(getattr(make, writer)(stations, Path(folder) / name))
    assert_same(found, stations)
    assert provenance.dropped(found) == {}


@given(seed=st.integers(0, 2**20), east=st.booleans())
def test_row_order_and_longitude_convention_change_nothing(make, seed, east):
    frame = make.frame(make.stations(4, seed=seed))
    shuffled = frame.sample(frac=1, random_state=seed)
    if east:
        shuffled["longitude"] = (shuffled.longitude % 360).round(1)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder) / "a.csv", index=False)
        shuffled.to_csv(Path(folder) / "b.csv", index=False)
        assert read_stations(Path(folder) / "a.csv").equals(read_stations(Path(folder) / "b.csv"))


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(min(len(content), rng.choice([150, 10**9])) + 1)
        lost = rng.choice([0, 1, 1, 1, 4, 40, len(content)])
        content = content[:at] + rng.choice(SPLINTERS) + content[at + lost :]
    return content


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("writer", "name"), [f for f in FORMATS if not f[1].endswith(".nc")])
def test_fuzz_gives_a_dataset_or_our_own_error(make, tmp_path, writer, name):
    path = getattr(make, writer)(make.stations(2, quantity=quantity_of(writer)), tmp_path / name)
    originals = {file: file.read_bytes() for file in sorted(tmp_path.rglob("*")) if file.is_file()}
    rng, refusals = random.Random(0), 0
    for _ in range(150):
        file = rng.choice(list(originals))
        file.write_bytes(damaged(originals[file], rng))
        try:
            assert abs(read_stations(path).value).max() < 1e5
        except TempcoreError:
            refusals += 1
        file.write_bytes(originals[file])
    assert refusals > 20
