"""Work files: what one rule hands to the next, as a zip of packed members that are read on demand."""

import functools
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from voltine.errors import InputError
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import whole
from voltine.store.packing import pack, unpack

_STAMP = f"voltine work file, format {FORMAT_VERSION}".encode()


def write_archive(path: Path, members: Iterable[tuple[str, Any]]) -> None:
    """Write the members as they come, so that only one need be in memory."""
    with whole(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.comment = _STAMP
        for name, value in members:
            archive.writestr(zipfile.ZipInfo(name), pack(value))


def species_members(species: Iterable[str], results: Iterable[Mapping[str, Any]]) -> Iterator[tuple[str, Any]]:
    """The members that `species_results` reads."""
    for number, of_species in enumerate(results):
        yield from ((f"{number}/{name}", value) for name, value in of_species.items())
    yield "species", list(species)


@functools.lru_cache(maxsize=16)
def _opened(path: Path, *version: int) -> zipfile.ZipFile:
    """A zip's list of members takes longer to read than most members do."""
    return zipfile.ZipFile(path)


class Archive:
    """A work file's members by name. Only the latest few files stay open, so a run may read thousands."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)

    def __getitem__(self, name: str) -> Any:
        try:
            status = self.path.stat()
            archive = _opened(self.path, status.st_ino, status.st_size, status.st_mtime_ns)
            if archive.comment != _STAMP:
                raise zipfile.BadZipFile("another format")
            return unpack(archive.read(name))
        except zipfile.BadZipFile as error:
            raise InputError(f"The work file {self.path} cannot be read ({error}). Delete it and run again.") from None


class SpeciesResults:
    """One species' members in the work file of the job that analysed it."""

    def __init__(self, name: str, archive: Archive, number: int) -> None:
        self.name, self._archive, self._number = name, archive, number

    def __getitem__(self, member: str) -> Any:
        return self._archive[f"{self._number}/{member}"]

    def get(self, member: str) -> Any:
        """None for a member that the species' model does not write."""
        try:
            return self[member]
        except KeyError:
            return None


def species_results(paths: Iterable[Path | str], among: Collection[str] | None = None) -> Iterator[SpeciesResults]:
    """Every species in these jobs' work files, or only those that are `among` some."""
    for archive in map(Archive, paths):
        for number, name in enumerate(archive["species"]):
            if among is None or name in among:
                yield SpeciesResults(name, archive, number)
