"""Adopt a results folder in format 1 or 2, which have no manifest.

A file is adopted only if it has a name that the release is known to have given it, and content that bears this out. The
names in these modules are those of the releases, so they must not follow today's code.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from voltine.store.ownership.manifest import Manifest
from voltine.store.ownership.paths import obstacle
from voltine.store.ownership.releases import atlas, cache, outputs, work
from voltine.store.ownership.releases.earlier_run import EarlierRun, Sealed


def adopt(manifest: Manifest, *, outputs_only: bool = False) -> None:
    """Give a folder that has no manifest the files that a release wrote in it. Nothing is stored or changed.

    `outputs_only` keeps to the tables and cubes, which is quicker.
    """
    if manifest.exists:
        return
    root = manifest.root
    found = _written(root, outputs_only=outputs_only)
    manifest.adopt((path, seal) for path, seal in found if obstacle(root, path.parent) is None)


def adopt_for_batches(manifest: Manifest, outputs: Iterable[Path]) -> None:
    """Claim what a release left under the names of today's batches, each of which is a hash of its species."""
    unknown = [path for path in outputs if path.exists() and not manifest.is_recorded(path)]
    if found := [(path, seal) for path, seal in work.of_batches(unknown) if not obstacle(manifest.root, path.parent)]:
        manifest.claim(found)


def _written(root: Path, *, outputs_only: bool) -> Iterator[Sealed]:
    run = EarlierRun.found_in(root)
    if run:
        yield from outputs.tables(run)
        yield from outputs.cubes(run)
    if outputs_only:
        return
    yield from cache.files(root / "cache")
    if run:
        yield from outputs.provenance(run)
        yield from work.files(run)
        yield from atlas.files(run)
