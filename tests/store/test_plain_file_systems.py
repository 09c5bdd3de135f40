"""Some network and removable drives have no hard links, or no locks."""

import errno
import fcntl
import os
import subprocess
import sys

import numpy as np
import pytest

from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.store.folder import ResultFolder
from voltine.store.layers import Layers, encoded_tiles
from voltine.store.lock import lock
from voltine.store.work.map_sets import MapSets

HOLDER = """
import errno, fcntl, pathlib, sys
from voltine.store.lock import lock
def refuse(*arguments):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.lockf = refuse
held = lock(pathlib.Path(sys.argv[1]))
print("held", flush=True)
sys.stdin.read()
"""


def refusing(number):
    def refuse(*arguments):
        raise OSError(number, os.strerror(number))

    return refuse


def test_without_locks_a_live_run_is_still_respected_and_a_killed_one_is_not(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(fcntl, "lockf", refusing(errno.ENOLCK))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLDER, tmp_path], **pipes) as holder:
        assert holder.stdout.readline() == "held\n"
        with pytest.raises(InputError, match="Another run"):
            lock(tmp_path)
        holder.kill()
    lock(tmp_path).close()
    assert "has no locks" in caplog.text


@pytest.mark.parametrize("has_links", [True, False])
def test_a_cube_gets_its_maps_with_or_without_hard_links(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", refusing(errno.EPERM))
    grid = Grid("EPSG:27700", 1000, 0, 2000, width=2, height=2, cells=np.array([0, 1, 3]))
    maps = MapSets(ResultFolder(tmp_path), "occupancy", "Aglais io")
    maps.write("key", encoded_tiles(grid.raster(np.array([0.25, 0.5, 0.75]))))
    psi = Layers(tmp_path / "psi", shape=(1, 2, 2), chunks=(1, 2, 2))
    maps.link("key", psi.files((0,)))
    np.testing.assert_array_equal(psi.read((0,)), [[0.25, 0.5], [np.nan, 0.75]])
    assert psi.files((0,))[0].stat().st_nlink == 1 + has_links
