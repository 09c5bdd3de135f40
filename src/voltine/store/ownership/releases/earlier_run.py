"""What a release's own files say about the runs that it made in a folder."""

import json
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import msgpack

from voltine.store.folder import slug
from voltine.store.ownership import seals
from voltine.store.ownership.paths import children, is_plain_file

Sealed = tuple[Path, str]
"""A path and its seal."""

WORK_FOLDERS = {1: "work", 2: "work/format-2"}
STEPS = (
    *("occupancy", "abundance", "dynamic", "bayesian"),
    *("occupancy_maps", "abundance_maps", "species_trends", "species_pages"),
)
_FIRST_WORK_FILES = ("study_area", "records", "counts", "nmixture")


def as_it_is(path: Path) -> Sealed:
    return path, seals.of_content(path)


def opening(path: Path, size: int = -1) -> bytes:
    """A file's first bytes, or none if it is missing, unreadable or a link."""
    if not is_plain_file(path):
        return b""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""


def json_object(path: Path) -> dict[str, Any]:
    """The object in a JSON file, or an empty one if it holds anything else."""
    try:
        content = json.loads(opening(path))
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def unpacked(content: bytes) -> Any:
    """Packed data with its arrays and classes left as bytes, or None if it is anything else."""
    try:
        return msgpack.unpackb(content, strict_map_key=False)
    except (ValueError, TypeError):
        return None


def is_work_file(path: Path, version: int) -> bool:
    if not is_plain_file(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == f"voltine work file, format {version}".encode()
    except (OSError, zipfile.BadZipFile):
        return False


@dataclass(frozen=True)
class EarlierBatch:
    step: str
    name: str
    species: tuple[str, ...]


@dataclass(frozen=True)
class EarlierRun:
    root: Path
    finished_format: int | None
    """The format of the last run that finished, if one did."""
    config: dict[str, Any]
    """That run's."""
    listed: set[str]
    """The outputs that format 2 listed as it began each run."""

    @classmethod
    def found_in(cls, root: Path) -> Self | None:
        """None if there is no sign that a release ran in the folder."""
        record = json_object(root / "provenance.json")
        version = record.get("format_version") if record.get("format_version") in (1, 2) else None
        config = record.get("config") if version else None
        listed = opening(root / WORK_FOLDERS[2] / "written.txt").decode(errors="replace").split()
        began = any(is_work_file(root / WORK_FOLDERS[1] / f"{name}.zip", 1) for name in _FIRST_WORK_FILES)
        if not (version or listed or began):
            return None
        return cls(root, version, config if isinstance(config, dict) else {}, set(listed))

    def asked_for(self, name: str, sections: tuple[str, ...], since: int = 1) -> bool:
        """Whether a run may have written an output that comes with any of these sections, from the format `since`."""
        if name in self.listed or (since == 1 and not self._begun_in_format_1.isdisjoint(sections)):
            return True
        if self.config:
            return since <= (self.finished_format or 1) and any(self.config.get(section) for section in sections)
        return since == 1 and not self.listed

    @cached_property
    def _begun_in_format_1(self) -> set[str]:
        """The sections that have work files. That format never removed any, so these cover its unfinished runs too."""
        work = self.root / WORK_FOLDERS[1]
        inputs = {name for name in _FIRST_WORK_FILES if is_work_file(work / f"{name}.zip", 1)}
        return inputs | {step for step in STEPS if any(is_work_file(path, 1) for path in children(work / step))}

    @cached_property
    def batches(self) -> set[EarlierBatch]:
        """Those that were planned or finished. A batch is named after its species, which confirms it."""
        found = [*self._planned_batches(), *self._finished_batches()]
        return {batch for batch in found if batch.species and batch.name == slug(*batch.species)}

    @cached_property
    def species_slugs(self) -> set[str]:
        return {slug(name) for batch in self.batches for name in batch.species}

    def _planned_batches(self) -> Iterator[EarlierBatch]:
        planned = json_object(self.root / WORK_FOLDERS[2] / "batches.json")
        for step in STEPS:
            for name, batch in planned.get(step, {}).items():
                yield EarlierBatch(step, name, tuple(batch["species"]))

    def _finished_batches(self) -> Iterator[EarlierBatch]:
        for version, work in WORK_FOLDERS.items():
            for path in (path for step in STEPS for path in children(self.root / work / step)):
                if is_work_file(path, version):
                    yield EarlierBatch(path.parent.name, path.stem, _species_in(path))


def _species_in(work_file: Path) -> tuple[str, ...]:
    try:
        with zipfile.ZipFile(work_file) as archive:
            return tuple(unpacked(archive.read("species")) or ())
    except (KeyError, zipfile.BadZipFile):
        return ()
