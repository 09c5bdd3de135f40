"""Hashes of the input files, through which a change is noticed whatever its timestamp."""

import functools
import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

_COMPANIONS = (
    *("dbf", "shx", "prj", "cpg"),  # shapefiles
    *("dat", "map", "mid"),  # MapInfo
    *("tfw", "tifw", "pgw", "jgw", "wld", "hdr", "gri", "sgrd", "rdc", "aux"),  # rasters
)
_ENDINGS = (".aux.xml", ".msk", ".hdr")
_WRAPPED = re.compile(
    r'^(?:\w{2,}:"(?P<quoted>.+)":.*|\w{2,}:(?P<plain>[^:"]+):.*|/vsi(?:zip|gzip|tar)/(?P<packed>.+))$'
)
"""GDAL's names for a variable of a file, and for a file in an archive."""


@functools.cache
def _content_hash(path: Path, changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _with_companions(path: Path, seen: set[Path]) -> Iterator[Path]:
    """A dataset's files: some keep their CRS and attributes beside them, some are folders, and a VRT names others."""
    if path.resolve() in seen:
        return
    seen.add(path.resolve())
    if path.is_dir():
        yield from sorted(inside for inside in path.rglob("*") if inside.is_file())
    elif path.is_file():
        yield path
        beside = [f"{path.stem}.{suffix}" for suffix in _COMPANIONS] + [
            f"{path.stem}.{suffix.upper()}" for suffix in _COMPANIONS
        ]
        beside += [path.name + ending for ending in _ENDINGS]
        yield from (companion for companion in map(path.with_name, beside) if companion.is_file())
        for source in _sources(path) if path.suffix.lower() == ".vrt" else ():
            yield from _with_companions(source, seen)


def _sources(vrt: Path) -> Iterator[Path]:
    """The files that a virtual raster or layer reads. One that cannot be parsed is refused later, by its reader."""
    try:
        elements = list(ElementTree.parse(vrt).iter())
    except ElementTree.ParseError:
        return
    for element in elements:
        if element.tag in ("SourceFilename", "SourceDataset", "SrcDataSource") and element.text:
            relative = {key.lower(): value for key, value in element.attrib.items()}.get("relativetovrt") in (
                "1",
                "true",
            )
            name = _WRAPPED.sub(
                lambda found: found["quoted"] or found["plain"] or found["packed"], element.text.strip()
            )
            path = vrt.parent / name if relative else Path(name)
            yield next((archive for archive in path.parents if archive.is_file()), path)


def content_hashes(datasets: list[Path]) -> dict[str, str]:
    """The SHA-256 of each file of these datasets."""
    paths = [part for dataset in datasets for part in _with_companions(dataset, set())]
    return {str(path): _content_hash(path, path.stat().st_ctime_ns) for path in paths}
