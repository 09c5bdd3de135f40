"""How far a batch has come. It leaves its count in a file, so this works across a cluster's nodes too."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from voltine.store.atomic import write_bytes
from voltine.store.folder import ResultFolder

Result = TypeVar("Result")


def progress_file(folder: ResultFolder, step: str, batch: str) -> Path:
    """Return the file in which a batch keeps its count."""
    return folder.progress / f"{step}.{batch}"


class Progress:
    """One batch's number of finished species. It has a fraction if they go through the years side by side."""

    def __init__(self, folder: ResultFolder, step: str, batch: str) -> None:
        self._path = progress_file(folder, step, batch)
        self._done = 0.0

    def reach(self, species: float) -> None:
        """Record that this many species are finished, unless more already were."""
        if species > self._done:
            self._done = species
            write_bytes(self._path, f"{species:.2f}".encode(), sealed=False)

    def counting(self, results: Iterable[Result]) -> Iterator[Result]:
        """Pass on the species' results, counting them as they come."""
        for done, result in enumerate(results, start=1):
            self.reach(done)
            yield result
