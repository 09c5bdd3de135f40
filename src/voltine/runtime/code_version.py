"""Hashes of Voltine's own source, so that changed code invalidates exactly the results that it can affect."""

import functools
import hashlib
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from (voltine[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_FOR_TYPES_ONLY = re.compile(r"^if TYPE_CHECKING:.*\n(?:(?: .*)?\n)*", re.MULTILINE)
"""What a module imports in such a block is never run, and so can change none of its results."""


def _file(module: str) -> Path:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _read(module: str) -> tuple[str, list[str]]:
    text = _file(module).read_text(encoding="utf-8")
    imported = []
    for source, names in _IMPORT.findall(_FOR_TYPES_ONLY.sub("", text)):
        # A name that is imported from a package may be a module itself.
        inside = [f"{source}.{name}" for name in re.findall(r"\w+", names)] if _file(source).stem == "__init__" else []
        imported += [source, *(name for name in inside if _file(name).is_file())]
    return text, imported


def dependencies(module: str) -> set[str]:
    """Find a module and every one of Voltine's that it imports, directly or not."""
    found = set[str]()
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _read(name)[1]
    return found


@functools.cache
def code_version(module: str) -> str:
    """Hash the source of a module and of all that it imports."""
    found = dependencies(module)
    # The package's own module holds only the release number, which by itself changes no result.
    texts = [_read(name)[0] for name in sorted(found - {"voltine"})]
    if "voltine.report.pages" in found:
        site_files = sorted(path for path in (PACKAGE / "report" / "site").rglob("*") if path.is_file())
        texts += [path.read_text(encoding="utf-8") for path in site_files]
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]
