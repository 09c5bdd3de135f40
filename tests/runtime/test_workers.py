import socket
import subprocess
import sys

import numpy as np
import psutil
import pytest

from voltine import InputError
from voltine.config.running import Dask
from voltine.inference.tasks import Plan
from voltine.runtime.workers import Workers
from voltine.store.lock import lock


def rows(values, block):
    return values[block]


def test_the_local_cluster_listens_on_loopback_and_gets_shared_data_once(tmp_path):
    plan, before = (
        Plan(np.sum, rows, (np.arange(10.0),), replicates=10, block_size=3),
        psutil.Process().net_connections(),
    )
    with Workers(Dask(), 2, "voltine.errors", tmp_path) as workers:
        futures = workers.submit(plan) + workers.submit(plan)
        assert plan.finished([workers.result(future) for future in futures]) == 90
        assert sorted(key.split("-")[0] for key in workers.client.who_has()) == ["block"] * 8 + ["data"]
        opened = [one for one in psutil.Process().net_connections() if one not in before]
        assert {one.laddr.ip for one in opened} == {"127.0.0.1"}


def test_an_unreachable_scheduler_is_named(tmp_path):
    with socket.socket() as reserved:  # a port of our own on which nothing answers
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with (
            Workers(Dask(scheduler=address, connect_timeout=1), 1, "voltine.errors", tmp_path) as workers,
            pytest.raises(InputError, match=f"No Dask scheduler answered at {address}"),
        ):
            workers.capacity()


def test_a_second_run_cannot_share_a_results_folder(tmp_path):
    claim = [sys.executable, "-c", f"import pathlib, voltine.store.lock as l; l.lock(pathlib.Path({str(tmp_path)!r}))"]
    with lock(tmp_path):
        assert "Another run" in subprocess.run(claim, capture_output=True, text=True).stderr
    assert subprocess.run(claim).returncode == 0
