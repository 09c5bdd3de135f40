"""A release's atlas. A page is named after its own heading, and a map either names itself or is named by its page."""

import hashlib
import html
import json
import re
from collections.abc import Iterator
from pathlib import Path

from voltine.store.folder import slug
from voltine.store.ownership.paths import children, is_plain_file
from voltine.store.ownership.releases.earlier_run import EarlierRun, Sealed, as_it_is, opening

_ASSETS = {
    "atlas.css": ("54f1f63e7dddf085", "c1048598c2f66707"),
    "atlas.js": ("774e13bb71a14500", "20d35a30b251f69f"),
    "maps.js": ("8c0d9115b4c5a0ad",),
}
"""The first digits of the SHA-256 of each release's copy."""

_FOOTER = "Made with Voltine 1.0.0</footer>"
_OUTLINES = b"const VOLTINE_MAP = "
_HEADINGS = re.compile(r'<h1>(.*?)</h1>|<p class="latin">(.*?)</p>')
_FRAMES = re.compile(r"data-frames='([^']*)'")


def files(run: EarlierRun) -> Iterator[Sealed]:
    report = run.root / "report"
    paths = [*_site_files(report), *_region_pages(report), *_species_files(report, run)]
    paths += [*_layers(report / "maps"), *_layers(report / "richness")]
    paths += [report / ".batches" / batch.name for batch in run.batches if batch.step == "species_pages"]
    yield from (as_it_is(path) for path in set(paths) if is_plain_file(path))


def _page(path: Path) -> str:
    """A page's text, or nothing if it is not one of a release's."""
    text = opening(path).decode(errors="replace")
    return text if _FOOTER in text else ""


def _slugs_of_headings(page: str) -> set[str]:
    return {slug(html.unescape(title or latin)) for title, latin in _HEADINGS.findall(page)}


def _site_files(report: Path) -> Iterator[Path]:
    for name, hashes in _ASSETS.items():
        if hashlib.sha256(opening(report / name)).hexdigest().startswith(hashes):
            yield report / name
    if opening(report / "outlines.js", len(_OUTLINES)) == _OUTLINES:
        yield report / "outlines.js"
    for name in ("index.html", "data.html", "effort.html"):
        if page := _page(report / name):
            yield report / name
            yield from _pictures(page, report)


def _region_pages(report: Path) -> Iterator[Path]:
    for path in children(report / "regions"):
        if path.suffix == ".html" and path.stem in _slugs_of_headings(_page(path)):
            yield path


def _species_files(report: Path, run: EarlierRun) -> Iterator[Path]:
    """A killed run may have drawn a species' maps and not yet written its page."""
    for folder in children(report / "species"):
        page = _page(folder / "index.html")
        has_page = folder.name in _slugs_of_headings(page)
        if has_page:
            yield folder / "index.html"
            yield from _pictures(page, folder)
        if has_page or folder.name in run.species_slugs:
            yield from _layers(folder)


def _pictures(page: str, folder: Path) -> Iterator[Path]:
    """The PNG maps that a page in format 1 shows."""
    for frames in _FRAMES.findall(page):
        for frame in json.loads(frames):
            yield from (folder / name for name in frame["images"].values())


def _layers(folder: Path) -> Iterator[Path]:
    """A map in format 2 is a script that opens with its own name."""
    for path in children(folder):
        start = f'voltineLayer("{path.name}",'.encode(errors="replace")
        if opening(path, len(start)) == start:
            yield path
