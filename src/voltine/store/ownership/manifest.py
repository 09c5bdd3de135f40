"""The record of what Voltine wrote in a results folder, and the only code that replaces or removes anything there.

A name is entered before its file appears, so no kill can leave a file of Voltine's unrecorded. A path is Voltine's only
if its name is recorded, what is there fits the recorded seal, and no symbolic link leads to it.
"""

import contextlib
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from voltine.errors import InputError
from voltine.store.ownership import seals
from voltine.store.ownership.journal import Claim, Journal
from voltine.store.ownership.paths import children, descendants, is_plain_folder, obstacle

_NAMED_AT_MOST = 10


class NameTakenError(InputError):
    """Something that Voltine did not write is where it needs to write."""


class Manifest:
    """Paths are given as they are from the working directory, and must be below `root`."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._journal = Journal(root / "voltine-manifest")
        self._seals: dict[str, set[str]] = {}
        self._parents: set[str] = set()
        self._is_read = False

    @property
    def exists(self) -> bool:
        return self._journal.merged in self._journal.parts()

    def _name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def _add(self, claims: Iterable[Claim]) -> None:
        for name, seal in claims:
            self._seals.setdefault(name, set()).add(seal)
            parent = name.rpartition("/")[0]
            while parent not in self._parents:
                self._parents.add(parent)
                parent = parent.rpartition("/")[0]

    def _read(self) -> None:
        self._add(self._journal.read())
        self._is_read = True

    def _fitting_seal(self, path: Path) -> str | None:
        """The journal is read only when this process's own claims do not settle it, which spares most jobs the time."""
        seal = seals.fitting(path, self._seals.get(self._name(path), ()))
        if seal is None and not self._is_read and os.path.lexists(path):
            self._read()
            return self._fitting_seal(path)
        return seal

    def claim(self, sealed: Iterable[tuple[Path, str]]) -> None:
        """Record these paths with their seals, before they are written."""
        claims = [(self._name(path), seal) for path, seal in sealed]
        self._journal.append(claims)
        self._add(claims)

    def adopt(self, sealed: Iterable[tuple[Path, str]]) -> None:
        """Take existing files, and the folders that hold them, as Voltine's. Nothing is stored until `save`."""
        for path, seal in sealed:
            name = path.relative_to(self.root)
            self._add([(name.as_posix(), seal)])
            self._add((folder.as_posix(), seals.FOLDER) for folder in name.parents[:-1])

    def owns(self, path: Path) -> bool:
        """Whether what is at this path is as Voltine wrote it."""
        return obstacle(self.root, path.parent) is None and self._fitting_seal(path) is not None

    def files_in(self, folder: Path) -> list[Path]:
        """Voltine's finished files in a folder."""
        found = children(folder) if obstacle(self.root, folder) is None else []
        return [path for path in found if self._fitting_seal(path) not in (None, seals.FOLDER, seals.DRAFT)]

    def is_recorded(self, path: Path) -> bool:
        """Whether Voltine wrote something under this name, even if that has since been changed."""
        if not self._is_read:
            self._read()
        return self._name(path) in self._seals

    def require(self, outputs: Iterable[Path] = (), *, folders: Iterable[Path] = ()) -> None:
        """Stop unless each output can be replaced whole, and each folder written to, at no loss to the user."""
        needed = list(outputs), list(folders)
        if self._in_the_way(*needed):
            self._read()  # another job may have just written it
            if taken := self._in_the_way(*needed):
                raise NameTakenError(self._complaint(taken))

    def require_own_place(self) -> None:
        """Stop if the manifest's own name is taken."""
        self.require(folders=[self._journal.folder])
        if os.path.lexists(self._journal.merged) and not self.exists:
            raise NameTakenError(self._complaint([self._journal.merged]))

    def _in_the_way(self, outputs: list[Path], folders: list[Path]) -> list[Path]:
        obstacles = {folder: obstacle(self.root, folder) for folder in {*folders, *(path.parent for path in outputs)}}
        taken = {path for path in obstacles.values() if path}
        for output in outputs:
            if obstacles[output.parent] is None:
                taken.update(self._foreign(output))
        return sorted(taken)

    def _foreign(self, path: Path) -> Iterator[Path]:
        """What is not Voltine's at or below a path."""
        seal = self._fitting_seal(path)
        if seal is None and os.path.lexists(path):
            yield path
        elif seal == seals.FOLDER:
            for child in children(path):
                yield from self._foreign(child)

    def _complaint(self, taken: list[Path]) -> str:
        lines = [f"  {path} {self._fault(path)}" for path in taken[:_NAMED_AT_MOST]]
        if len(taken) > _NAMED_AT_MOST:
            lines.append(f"  and {len(taken) - _NAMED_AT_MOST:,} more")
        return "\n".join(
            [
                "The results need the place of something that Voltine did not write:",
                *lines,
                "Move or rename each of these, or delete it if it is not wanted. Or choose another `results` folder.",
            ]
        )

    def _fault(self, path: Path) -> str:
        if path.is_symlink():
            return "is a symbolic link. Only the results folder itself may be one."
        if self.is_recorded(path):
            return "has been changed since Voltine wrote it."
        if any(folder.suffix == ".zarr" for folder in path.relative_to(self.root).parents):
            return "is inside a cube, which is replaced whole."
        return "is not in Voltine's manifest."

    def make_folder(self, folder: Path) -> None:
        """Create a folder and any above it. Those that were there already do not become Voltine's."""
        self.require(folders=[folder])
        name = folder.relative_to(self.root)
        missing = [self.root / part for part in (name, *name.parents) if part.name and not (self.root / part).exists()]
        if missing:
            self.claim((path, seals.FOLDER) for path in missing)
        folder.mkdir(parents=True, exist_ok=True)

    def install(self, draft: Path, path: Path, *, sealed: bool) -> None:
        """Rename a finished draft to its path. Without `sealed`, its files stay Voltine's even if they are changed."""
        if not draft.is_dir():
            self.require([path])
            self.claim([(path, seals.of_content(draft) if sealed else seals.ANY_FILE)])
            draft.replace(path)
            return
        self.remove(path)
        if os.path.lexists(path):  # a user's file has kept the folder there, so the new files go in beside it
            self.make_folder(path)
            for part in children(draft):
                self.install(part, path / part.name, sealed=sealed)
            return
        parts = [draft, *descendants(draft)]
        self.claim((path / part.relative_to(draft), seal_of_part(part, sealed=sealed)) for part in parts)
        draft.rename(path)

    def remove(self, path: Path) -> bool:
        """Delete what is Voltine's at or below a path, and say whether there was anything."""
        return obstacle(self.root, path.parent) is None and self._remove(path)

    def _remove(self, path: Path) -> bool:
        seal = self._fitting_seal(path)
        if not is_plain_folder(path):
            if seal:
                path.unlink(missing_ok=True)
            return bool(seal)
        if seal == seals.DRAFT:
            shutil.rmtree(path, ignore_errors=True)
            return True
        if seal is None and self._name(path) not in self._parents:  # a user's folder, which need not be searched
            return False
        removed = [self._remove(child) for child in children(path)]
        return self._remove_if_empty(path) or any(removed)

    def _remove_if_empty(self, folder: Path) -> bool:
        with contextlib.suppress(OSError):
            if not children(folder) and self._fitting_seal(folder) == seals.FOLDER:
                folder.rmdir()
                return True
        return False

    def keep_only(self, folder: Path, names: Collection[str] = ()) -> None:
        """Delete Voltine's other files in a folder, and the folder too if Voltine made it and nothing is left."""
        if obstacle(self.root, folder) is None:
            for path in children(folder):
                if path.name not in names:
                    self._remove(path)
            self._remove_if_empty(folder)

    def remove_drafts(self) -> None:
        """Delete what killed jobs left unfinished. The caller holds the lock."""
        self._read()
        for path in self._recorded_paths():
            if seals.DRAFT in self._seals[self._name(path)]:
                self.remove(path)

    def _recorded_paths(self) -> list[Path]:
        """Those that exist. A damaged line cannot lead out of the results folder."""
        names = (name for name in self._seals if not {"", ".", ".."} & set(name.split("/")))
        return [self.root / name for name in names if os.path.lexists(f"{self.root}/{name}")]

    def save(self) -> None:
        """Merge the journal, and forget what is no longer there. The caller holds the lock."""
        parts = self._journal.parts()
        self._read()
        kept: list[Claim] = []
        for path in self._recorded_paths():
            name = self._name(path)
            recorded = self._seals[name]
            current = seals.fitting(path, recorded) if len(recorded) > 1 else None
            kept += [(name, seal) for seal in ([current] if current else recorded)]
        self._journal.replace_all(kept, parts)
        self._seals.clear()
        self._add(kept)


def seal_of_part(path: Path, *, sealed: bool = True) -> str:
    """The seal of a file or folder in a cube or a set of maps. Chunks have numbers for names, and are not read."""
    if path.is_dir():
        return seals.FOLDER
    return seals.of_content(path) if sealed and not path.name.isdigit() else seals.ANY_FILE
