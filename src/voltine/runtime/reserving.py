"""Make sure, before any job, that no name which a run needs is taken by a user's file."""

from collections.abc import Iterable
from pathlib import Path

from voltine.config import Config
from voltine.runtime.batches import Batches
from voltine.runtime.outputs import (
    atlas_files,
    batch_outputs,
    fixed_outputs,
    folders_of_maps,
    needed_folders,
    species_pages,
    wanted_steps,
)
from voltine.simulate.claims import require_stamp
from voltine.store.folder import ResultFolder
from voltine.store.ownership.paths import children
from voltine.store.ownership.releases import adopt, adopt_for_batches


def require_names(config: Config, folder: ResultFolder) -> list[Path]:
    """Stop if a user's file has a name that the run needs, and otherwise return the rules' outputs and logs.

    Snakemake deletes those before a job, so no job can make this check for itself. The last run's batches and regions
    are included, since they stand unless `validate` runs again. Nothing is written.
    """
    manifest = folder.manifest
    manifest.require_own_place()
    adopt(manifest)
    if config.simulate:
        require_stamp(Path(config.simulate.folder))
    planned = Batches.read(folder.batches) if manifest.owns(folder.batches) else Batches({})
    batches = Batches({step: planned.of(step) for step in wanted_steps(config)})
    outputs = [path for path, wanted in fixed_outputs(config, folder).items() if wanted]
    outputs += atlas_files(config, folder) + batch_outputs(folder, batches)
    pages = species_pages(folder, batches)
    if config.has_atlas and config.may_have_regions:
        pages += filter(manifest.is_recorded, children(folder.report / "regions"))
    if config.has_site_pages:
        pages += filter(manifest.is_recorded, children(folder.sites_index.parent))
    in_cache = [folder.keys_in_use, folder.previous]
    folders = needed_folders(config, folder) + folders_of_maps(folder, batches)
    manifest.require(outputs + pages + in_cache, folders=folders)
    return outputs


def reserve_names(config: Config, folder: ResultFolder) -> None:
    """Before a run, with the lock: check its names, and clear away what a kill or an earlier format left."""
    manifest = folder.manifest
    outputs = require_names(config, folder)
    manifest.save()
    manifest.remove_drafts()
    manifest.remove(folder.tallies)
    manifest.keep_only(folder.work.parent, {folder.work.name})
    _make_parents(folder, outputs)


def reserve_names_of_batches(folder: ResultFolder, batches: Batches, regions: Iterable[str]) -> None:
    """Before any fit: check the names that follow from the species and the regions."""
    outputs = batch_outputs(folder, batches)
    pages = species_pages(folder, batches)
    pages += map(folder.region_page, regions if pages else ())
    adopt_for_batches(folder.manifest, outputs)
    folder.manifest.require(outputs + pages, folders=folders_of_maps(folder, batches))
    _make_parents(folder, outputs)


def _make_parents(folder: ResultFolder, outputs: list[Path]) -> None:
    """Snakemake would make them too, but then the manifest would lack them."""
    for parent in {path.parent for path in outputs}:
        folder.manifest.make_folder(parent)
