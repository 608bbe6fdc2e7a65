import socket
import threading
import time

import psutil
import pytest
import xarray as xr

from tempcore import TempcoreError, berkeley, cache, parallel, templs
from tempcore.simulate import simulate_earth

distributed = pytest.importorskip("distributed")


def test_a_cluster_that_loses_a_worker_gives_the_same_answer():
    stations = simulate_earth(120, seed=5, start=1971, end=1990).stations
    settings = berkeley.Settings(cell_degrees=6, reference_period=(1971, 1990))
    fits = (
        lambda executor: berkeley.fit(stations, field=False, settings=settings, executor=executor),
        lambda executor: templs.fit(stations, field=False, uncertainty=True, executor=executor),
    )
    here = [fit(None) for fit in fits]
    cache.clear()
    killed = []
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as watcher,
    ):

        def kill_a_busy_worker_midway():
            deadline = time.monotonic() + 300
            while not killed and time.monotonic() < deadline:
                busy = [address for address, tasks in watcher.processing().items() if tasks]
                if busy and cache.entries():
                    nanny = next(w for w in cluster.workers.values() if w.worker_address == busy[0])
                    killed.append((len(cache.entries()), nanny.pid))
                    psutil.Process(nanny.pid).kill()
                time.sleep(0.01)

        killer = threading.Thread(target=kill_a_busy_worker_midway, daemon=True)
        killer.start()
        with parallel.open_executor(cluster.scheduler_address) as executor:
            there = [fit(executor) for fit in fits]
        killer.join()
    assert 0 < killed[0][0] < 8
    for local, remote in zip(here, there, strict=True):
        xr.testing.assert_allclose(local.jackknife_anomaly, remote.jackknife_anomaly, atol=1e-4)
        assert local.annual_uncertainty.min() > 0


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with (
            pytest.raises(TempcoreError, match="cannot reach a Dask scheduler"),
            parallel.open_executor(address),
        ):
            pass
