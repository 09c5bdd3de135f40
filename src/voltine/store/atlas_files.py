"""Remove the atlas's outdated files. They are known by their names, so a user's own files stay."""

import contextlib
import re
from collections.abc import Collection
from pathlib import Path

from voltine.store.atomic import PARTIAL, remove
from voltine.store.folder import SLUG

SITE_FILES = ("index.html", "data.html", "effort.html", "atlas.css", "atlas.js", "maps.js", "outlines.js")
STAMPS = ".batches"
"""A folder with an empty file for each batch of pages, so that an atlas that is deleted is written again."""

_OURS = re.compile(rf"index\.html|\d+-[a-z_-]+-[0-9a-f]{{10}}\.(js|png)|{SLUG}\.html|{re.escape(PARTIAL)}.*")


def keep_only(folder: Path, names: Collection[str] = ()) -> None:
    """Remove a folder's other pages and maps, and the folder itself if nothing is left."""
    for path in list(folder.iterdir()) if folder.is_dir() else ():
        if path.name not in names and _OURS.fullmatch(path.name):
            remove(path)
    _remove_if_empty(folder)


def keep_only_species(report: Path, slugs: Collection[str] = ()) -> None:
    for folder in (report / "species").glob("*"):
        if folder.name not in slugs and re.fullmatch(SLUG, folder.name):
            keep_only(folder)
    _remove_if_empty(report / "species")


def remove_atlas(report: Path) -> None:
    keep_only_species(report)
    for name in ("maps", "regions", "richness"):
        keep_only(report / name)
    for name in (*SITE_FILES, STAMPS):
        remove(report / name)
    _remove_if_empty(report)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
