"""Delete the cached results that are no longer used."""

from dataclasses import dataclass

from voltine.errors import InputError
from voltine.store.folder import ResultFolder
from voltine.store.lock import lock
from voltine.store.ownership.paths import children
from voltine.store.ownership.releases import adopt


@dataclass(frozen=True)
class Pruned:
    n_entries: int
    n_bytes: int


def prune_results(folder: ResultFolder, *, dry_run: bool = False) -> Pruned:
    """Prune a results folder's cache to the entries that its last finished run used."""
    manifest = folder.manifest
    unfinished = InputError(f"No run has finished in {folder.root}, so it is not known which results are stale.")
    if not folder.keys_in_use.exists():
        raise unfinished
    with lock(folder.root):
        manifest.require_own_place()
        manifest.require(folders=[folder.cache])
        adopt(manifest)
        if not manifest.owns(folder.keys_in_use):
            raise unfinished
        in_use = set(folder.keys_in_use.read_text().split())
        entries = [entry for shard in children(folder.cache) for entry in manifest.files_in(shard)]
        stale = [entry for entry in entries if entry.name not in in_use]
        pruned = Pruned(len(stale), sum(entry.stat().st_size for entry in stale))
        if not dry_run:
            for entry in stale:
                manifest.remove(entry)
            manifest.save()
        return pruned
