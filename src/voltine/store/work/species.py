"""Work files that hold one typed result for each species of a batch.

A result is a dataclass. Its class is stored with it, and each of its fields is a member of its own, so that a job which
wants a species' index does not unpack its replicates too.
"""

import dataclasses
import functools
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from voltine.store.packing import stored_class
from voltine.store.work.archive import Archive

Result = TypeVar("Result")

FITS_USED = "fits used"
"""The member in which a job that fits species leaves its `FitsUsed`."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class FitsUsed:
    """How many fits a batch's results rest on, and the entries of the cache that hold its work."""

    n_fits: int
    cache_keys: list[str]


def species_members(species: Iterable[str], results: Iterable[Any]) -> Iterator[tuple[str, Any]]:
    """Yield the members of a work file that `read_species` can read, taking the results one at a time."""
    for number, result in enumerate(results):
        yield f"{number}/", (type(result).__module__, type(result).__name__)
        for field in dataclasses.fields(result):
            yield f"{number}/{field.name}", getattr(result, field.name)
    yield "species", list(species)


def species_in(paths: Iterable[Path]) -> list[str]:
    """List the species in some work files, in their order."""
    return [name for path in paths for name in Archive(path)["species"]]


def read_fits_used(path: Path) -> FitsUsed:
    """Read what a batch of fits took from the cache or put there."""
    return Archive(path)[FITS_USED]


def load_species(paths: Iterable[Path], kind: type[Result]) -> list[Result]:
    """Read every species' result whole into memory, which suits small ones that are used often."""
    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    stored = read_species(paths, kind).values()
    return [kind(**{name: getattr(result, name) for name in names}) for result in stored]


def read_species(paths: Iterable[Path], kind: type[Result], among: Collection[str] | None = None) -> dict[str, Result]:
    """Open the result of each species in some work files.

    Args:
        paths: The work files of a rule's batches.
        kind: The class of the results, or one from which they derive.
        among: The species that are wanted. By default all are.

    Returns:
        Each species' result, in the order of the files. A field is read from disk each time that it is used, so memory
        does not grow with the number of species. Keep a field in a variable if it is used often.
    """
    results = {}
    for path in paths:
        archive = Archive(path)
        for number, name in enumerate(archive["species"]):
            if among is not None and name not in among:
                continue
            written_as = _on_disk(*archive[f"{number}/"])
            if not issubclass(written_as, kind):
                raise TypeError(f"{path} holds a {written_as.__name__} for {name}, where {kind.__name__} was expected")
            results[name] = written_as(archive, number)  # type: ignore[call-arg]
    return results


@functools.cache
def _on_disk(module: str, class_name: str) -> type:
    """Make a subclass of a result's class whose fields are read from a work file."""
    kind = stored_class(module, class_name)

    def remember_place(self: Any, archive: Archive, number: int) -> None:
        object.__setattr__(self, "_place", (archive, number))  # the dataclass is frozen

    def read_field(self: Any, name: str) -> Any:
        archive, number = self._place
        return archive[f"{number}/{name}"]

    readers = {
        field.name: property(functools.partial(read_field, name=field.name)) for field in dataclasses.fields(kind)
    }
    return type(f"Stored{kind.__name__}", (kind,), {"__init__": remember_place, **readers})
