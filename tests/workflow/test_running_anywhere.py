"""Odd clocks and paths, and the workflow as part of another. A small map is the only input, so each run is quick."""

import json
import os
import subprocess
import sys
import time
import tomllib
import venv

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
import yaml
from packaging.requirements import Requirement

import voltine
from validation.running import ROOT, run
from voltine.store.lock import lock

MODULE = """
import voltine

configfile: "config.yaml"

module scheme:
    snakefile: voltine.WORKFLOW
    config: config

use rule * from scheme as voltine_*

rule all:
    input: "results/provenance.json"
    default_target: True
"""


def settings(path, **others):
    land_cover = {"path": path, "classes": {"woodland": [1]}}
    return {"grid": {"crs": "EPSG:27700"}, "land_cover": land_cover, "report": {"enabled": False}} | others


def write_tile(path, wooded_rows):
    image = np.where(np.arange(10) < wooded_rows, 1, 2)[:, None].repeat(10, axis=1)
    transform = rasterio.Affine(100, 0, 400_000, 0, -100, 301_000)
    with rasterio.open(path, "w", "GTiff", 10, 10, 1, "EPSG:27700", transform, "uint8") as raster:
        raster.write(image.astype("uint8"), 1)


def woodland(results):
    return xr.open_zarr(results / "covariates.zarr", chunks=None)["woodland"].item()


def test_a_mosaic_from_the_future_is_followed_into_the_home_folder(tmp_path):
    write_tile(tmp_path / "tile.tif", wooded_rows=2)
    rasterio.shutil.copy(tmp_path / "tile.tif", tmp_path / "map.vrt", driver="VRT")
    os.utime(tmp_path / "map.vrt", (time.time() + 86_400,) * 2)
    home = {"env": os.environ | {"HOME": str(tmp_path / "home")}}
    run(tmp_path, settings("map.vrt", results="~/out"), **home)
    assert not (tmp_path / "~").exists()
    before = woodland(tmp_path / "home" / "out")

    assert "Nothing to be done" in run(tmp_path, settings("map.vrt", results="~/out"), **home)
    write_tile(tmp_path / "tile.tif", wooded_rows=6)
    run(tmp_path, settings("map.vrt", results="~/out"), **home)
    assert woodland(tmp_path / "home" / "out") == pytest.approx(3 * before)
    assert before > 0


def test_the_lock_needs_neither_the_hooks_nor_the_rules_own_resources(tmp_path):
    write_tile(tmp_path / "tile.tif", wooded_rows=2)
    resources = ["--set-resources", "study_area:mem_mb=100", "study_area:runtime=1"]
    with lock(tmp_path / "results"):
        refused = run(tmp_path, settings("tile.tif"), "--no-hooks", *resources, check=False)
    assert "Another run is writing" in refused
    assert not list((tmp_path / "results").rglob("*.zip"))


def test_as_a_module_it_keeps_the_lock_and_the_provenance(tmp_path):
    def snakemake():
        line = [sys.executable, "-m", "snakemake", "--cores", "1"]
        return subprocess.run(line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    write_tile(tmp_path / "tile.tif", wooded_rows=2)
    (tmp_path / "Snakefile").write_text(MODULE)
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(settings("tile.tif")))
    with lock(tmp_path / "results"):
        refused = snakemake()
    assert refused.returncode == 1, refused.stdout
    assert "Another run is writing" in refused.stdout, refused.stdout
    done = snakemake()
    assert done.returncode == 0, done.stdout
    record = json.loads((tmp_path / "results" / "provenance.json").read_text())
    assert list(record["inputs"]) == ["tile.tif"]


def test_the_conda_environment_has_the_pinned_packages_and_finds_voltine(tmp_path):
    wanted = yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())["dependencies"][-1]["pip"]
    pinned = (ROOT / "envs" / "requirements.txt").read_text().split()
    assert set(wanted) <= set(pinned)
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {Requirement(need).name for need in needs} <= {Requirement(pin).name.lower() for pin in wanted}

    venv.create(tmp_path, symlinks=True)
    inside = {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}", "VOLTINE_HOME": str(ROOT / "src")}
    subprocess.run(["bash", ROOT / "envs" / "environment.post-deploy.sh"], env=inside, check=True)
    found = subprocess.check_output(["python", "-c", "import voltine; print(voltine.__file__)"], env=inside, text=True)
    assert found.strip() == voltine.__file__
