import hashlib

import numpy as np
import xarray as xr

from tempcore import provenance
from tempcore.stations import station_dataset


def one_station(value=1.0, **changes):
    return station_dataset(
        [[value, np.nan]], **{"first_month": "2000-01", "lat": 1, "lon": 2} | changes
    )


def test_a_file_is_described_without_its_folder(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(b"abc")
    checksum = hashlib.sha256(b"abc").hexdigest()
    assert provenance.describe_file(path) == {"name": "a.csv", "bytes": 3, "sha256": checksum}


def test_drops_add_up_and_leave_the_original_alone():
    first = provenance.with_dropped(xr.Dataset(), {"flagged": np.int64(2), "never seen": 0})
    second = provenance.with_dropped(first, {"flagged": 3})
    assert provenance.dropped(first) == {"flagged": 2}
    assert provenance.dropped(second) == {"flagged": 5}


def test_a_notice_is_logged_and_kept(caplog):
    noted = provenance.with_notice(xr.Dataset(), "100% odd")
    assert provenance.notices(noted) == caplog.messages == ["100% odd"]


def test_what_is_made_from_two_datasets_inherits_from_both():
    land = provenance.with_dropped(one_station(source="land", inputs=[{"name": "a"}]), {"x": 1})
    sea = provenance.with_dropped(one_station(source="sea", simulated=True), {"x": 2})
    made = xr.Dataset(attrs=provenance.inherited(land, provenance.with_notice(sea, "ice")))
    assert (made.source, made.simulated) == ("land + sea", 1)
    assert provenance.inputs(made) == [{"name": "a"}]
    assert provenance.dropped(made) == {"x": 3}
    assert provenance.notices(made) == ["ice"]


def test_the_fingerprint_sees_every_kind_of_change_and_no_other():
    changes = [{}, {"value": 1.01}, {"lat": 3}, {"names": "x"}, {"first_month": "2000-02"}]
    changes += [{"simulated": True}, {"is_sea": True}]
    prints = [provenance.fingerprint(one_station(**change)) for change in changes]
    assert len(set(prints)) == len(changes)
    assert provenance.fingerprint(one_station().copy(deep=True)) == prints[0]


def test_the_log_speaks_again_when_overlapping_quiet_spells_have_all_ended(caplog):
    first, second = provenance.quiet("tempcore"), provenance.quiet("tempcore")
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    provenance.log.warning("held back")
    provenance.log.critical("critical")
    second.__exit__(None, None, None)
    provenance.log.warning("heard")
    assert caplog.messages == ["critical", "heard"]
