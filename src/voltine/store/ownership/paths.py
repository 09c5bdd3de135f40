"""Look at what is in a folder without following any symbolic link."""

import os
from collections.abc import Iterator
from pathlib import Path


def is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def children(folder: Path) -> list[Path]:
    """What is in a folder, which is nothing if it is missing or is a link."""
    return sorted(folder.iterdir()) if is_plain_folder(folder) else []


def descendants(folder: Path) -> Iterator[Path]:
    """Everything below a folder, with each folder before its contents."""
    for path in children(folder):
        yield path
        yield from descendants(path)


def obstacle(root: Path, folder: Path) -> Path | None:
    """The link or file that stands where this folder, or one between it and `root`, should be.

    `root` itself may be a link, since the user named it.
    """
    path = root
    for part in folder.relative_to(root).parts:
        path = path / part
        if not is_plain_folder(path):
            return path if os.path.lexists(path) else None
    return None
