"""Remove the results that are no longer wanted, as far as the manifest has them."""

from voltine.analyses.registry import MAPPED
from voltine.config import Config
from voltine.runtime.batches import Batches
from voltine.runtime.outputs import fixed_outputs
from voltine.runtime.steps import PAGES, STEPS
from voltine.store.folder import ResultFolder, slug


def remove_outdated(config: Config, folder: ResultFolder, batches: Batches) -> list[str]:
    """Remove what Voltine wrote and the config no longer has, once a run is over, and return what that was."""
    manifest = folder.manifest
    wanted = fixed_outputs(config, folder) | {folder.report: config.has_atlas}
    removed = [str(path) for path, needed in wanted.items() if not needed and manifest.remove(path)]
    for step in STEPS:
        manifest.keep_only(folder.work / step, {f"{name}.zip" for name in batches.of(step)})
        manifest.keep_only(folder.logs / step, {f"{name}.log" for name in batches.of(step)})
    manifest.keep_only(folder.page_stamps, batches.of(PAGES))
    for analysis in MAPPED:
        manifest.keep_only(folder.maps / analysis, set(map(slug, batches.species(analysis))))
    if not config.occupancy:
        manifest.remove(folder.maps / "richness")
    return removed


def remove_results(folder: ResultFolder) -> None:
    """Remove all that Voltine wrote, apart from the cache and the logs."""
    cubes = [folder.cube(name) for name in ("covariates", *MAPPED)]
    for path in (folder.provenance, folder.tables, folder.report, folder.work.parent, *cubes):
        folder.manifest.remove(path)
