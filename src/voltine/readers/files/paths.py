"""File names and globs to files."""

import glob
from pathlib import Path

from voltine.errors import InputError


def expand(patterns: list[str]) -> list[Path]:
    """The files that the patterns name, each once. An existing path is taken literally; a glob's matches are sorted."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        literal = Path(pattern).expanduser()
        matches = [literal] if literal.exists() else _matches(str(literal))
        if not matches:
            raise InputError(f"No file matches '{pattern}'. Paths are relative to the working directory, {Path.cwd()}.")
        for path in matches:
            found.setdefault(path.resolve(), path)
    return list(found.values())


def _matches(pattern: str) -> list[Path]:
    paths = map(Path, sorted(glob.glob(pattern, recursive=True)))  # noqa: PTH207 (Path.glob refuses absolute patterns)
    return [path for path in paths if not path.name.startswith("~$")]  # Excel's lock on an open workbook
