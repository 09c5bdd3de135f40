"""Use Voltine as a user would from a shell."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

SMALL_CONFIG = ("--configfile", "config/config.yaml", "small.yaml")


def run(folder, program, *arguments):
    """Run `voltine` or `snakemake` in a folder, and return what it printed."""
    line = [sys.executable, "-m", program, *map(str, arguments)]
    done = subprocess.run(line, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise RuntimeError(f"{program} ended with status {done.returncode}:\n{done.stdout[-6000:]}")
    return done.stdout


def run_project(release, folder):
    """Copy a release's project into a folder, and run it under the release's override."""
    shutil.copytree(release / "project", folder, dirs_exist_ok=True)
    for name in ("small.yaml", "repeated.csv"):
        shutil.copyfile(release / name, folder / name)
    run(folder, "snakemake", "--cores", 1, *SMALL_CONFIG)


def files(folder):
    """The contents of all the files under a folder, by relative path."""
    paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def unpack(release, folder):
    with tarfile.open(release / "finished.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder
