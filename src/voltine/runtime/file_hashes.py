"""Hashes of the input files, through which a change is noticed whatever its timestamp."""

import functools
import hashlib
from pathlib import Path


@functools.cache
def _content_hash(path: Path, changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _with_companions(path: Path) -> list[Path]:
    """A dataset's files: a shapefile or a raster keeps its CRS and attributes beside it, and some are folders."""
    if path.is_dir():
        return sorted(inside for inside in path.rglob("*") if inside.is_file())
    beside = [path.with_suffix(suffix) for suffix in (".dbf", ".shx", ".prj", ".cpg", ".tfw", f"{path.suffix}.aux.xml")]
    return [path, *(companion for companion in beside if companion.is_file())]


def content_hashes(datasets: list[Path]) -> dict[str, str]:
    """The SHA-256 of each file of these datasets."""
    paths = [part for dataset in datasets for part in _with_companions(dataset)]
    return {str(path): _content_hash(path, path.stat().st_ctime_ns) for path in paths}
