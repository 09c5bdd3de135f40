"""The manifest on disk: text files in which each line is a seal, a tab and a name.

Each process appends to a file of its own, since appends from several nodes to one file can overwrite each other. The
order of the lines and of the files does not matter. The process that holds the lock merges them into one.
"""

import contextlib
import os
import threading
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from voltine.store import FORMAT_VERSION
from voltine.store.ownership.paths import children, is_plain_file

Claim = tuple[str, str]
"""A name below the results folder, and its seal."""

_TITLE = b"Voltine wrote the files below, and will replace or remove no others."
_LONGEST_HEADER = 200


class Journal:
    """The files in the manifest's own folder. Each is known by its first line, which has its name."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.merged = folder / "files.txt"
        self._own = self._new_part()
        self._appending = threading.Lock()

    def _new_part(self) -> Path:
        return self.folder / f"{uuid.uuid4().hex}.txt"

    def parts(self) -> list[Path]:
        """The merged file, and those that processes have added since."""
        return [path for path in children(self.folder) if self._is_part(path)]

    def _is_part(self, path: Path) -> bool:
        """The merged file has the name under which it was drafted."""
        if is_plain_file(path):
            with contextlib.suppress(OSError), path.open("rb") as file:
                header = file.readline(_LONGEST_HEADER)
                return header.startswith(_TITLE) and (path == self.merged or f"({path.name})".encode() in header)
        return False

    def read(self) -> Iterator[Claim]:
        """Every claim. A line that a kill cut short is passed over, as its file was never written."""
        for part in self.parts():
            with contextlib.suppress(FileNotFoundError):
                whole_lines = part.read_text(encoding="utf-8", errors="replace").split("\n")[1:-1]
                for line in whole_lines:
                    seal, _, name = line.partition("\t")
                    yield name, seal

    def append(self, claims: Iterable[Claim]) -> None:
        """The file is closed each time, which is when a network file system shows it to other nodes."""
        with self._appending:
            self.folder.mkdir(parents=True, exist_ok=True)
            with self._own.open("ab") as file:
                header = b"" if file.tell() else _header(self._own)
                file.write(header + _lines(claims))

    def replace_all(self, claims: Iterable[Claim], parts: Iterable[Path]) -> None:
        """Put these claims in the merged file, and only then delete the `parts` from which they were read."""
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self._new_part()
        with draft.open("xb") as file:
            file.write(_header(draft) + _lines(sorted(claims)))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.merged)
        for part in set(parts) - {self.merged}:
            part.unlink(missing_ok=True)


def _lines(claims: Iterable[Claim]) -> bytes:
    return "".join(f"{seal}\t{name}\n" for name, seal in claims).encode()


def _header(part: Path) -> bytes:
    return _TITLE + f" Format {FORMAT_VERSION} ({part.name}).\n".encode()
