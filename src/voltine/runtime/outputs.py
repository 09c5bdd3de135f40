"""What a config asks to have written: the check that its names are free, and the removal of what it no longer has."""

from collections.abc import Iterable
from pathlib import Path

from voltine.config import MEASURES, SOURCE_OF, Config
from voltine.runtime.batches import STEPS, Batches
from voltine.simulate.claims import require_stamp
from voltine.store.folder import ASSESSMENTS, ATLAS_ASSETS, TABLES_OF, ResultFolder, slug
from voltine.store.ownership.paths import children
from voltine.store.ownership.releases import adopt, adopt_for_batches

Wanted = dict[Path, bool]
"""Paths that a run may write, and whether the config asks for each."""


def products(config: Config, folder: ResultFolder) -> Wanted:
    """Every table and cube that the atlas and the provenance may wait for, and whether this config has it."""
    wanted = {
        **{path: name in config.models for name in TABLES_OF for path in folder.tables_of(name)},
        **{folder.cube(name): name in config.measures for name in MEASURES},
        **{folder.archive(f"{name}_cube"): name in config.measures for name in MEASURES},
        folder.cube("covariates"): config.has_grid,
        folder.table("weather_fits"): config.weather,
        folder.table("abundance_maps"): config.abundance,
        folder.table("cleaning"): config.ledgers,
        folder.table("dropped"): config.ledgers,
        **{folder.table(name): config.measures for names in ASSESSMENTS.values() for name in names},
    }
    return {path: bool(needed) for path, needed in wanted.items()}


def _outputs(config: Config, folder: ResultFolder) -> Wanted:
    """All the files outside the atlas whose names follow from the config alone."""
    work = {name: name in config.ledgers for name in ("records", "counts", "nmixture")}
    work |= {"study_area": config.has_study_area, "covariates": config.has_grid}
    rules = work | {f"{name}_tables": name in config.analyses for name in SOURCE_OF}
    rules |= {f"{name}_cube": name in config.measures for name in MEASURES}
    rules |= dict.fromkeys(ASSESSMENTS, bool(config.measures))
    rules |= {"simulate": bool(config.simulate), "accounts": bool(config.ledgers), "changes": bool(config.analyses)}
    rules |= {"atlas": config.has_atlas, "validate": True, "provenance": True}
    always = (folder.provenance, folder.batches, folder.capacity, folder.keys_in_use, folder.previous)
    return {
        **products(config, folder),
        folder.table("changes"): bool(config.analyses),
        **{folder.archive(name): wanted for name, wanted in work.items()},
        **{folder.contents(name): name in config.sources for name in ("records", "counts")},
        **{folder.log(name): wanted for name, wanted in rules.items()},
        **dict.fromkeys(always, True),
    }


def _atlas_files(config: Config, folder: ResultFolder) -> list[Path]:
    names = ["index.html", "data.html", *ATLAS_ASSETS] if config.has_atlas else []
    if config.has_atlas and config.measures:
        names += ["effort.html", "outlines.js"]
    return [folder.report / name for name in names]


def _folders(config: Config, folder: ResultFolder) -> list[Path]:
    """Those in which the names of the files follow from the data or the results."""
    wanted = {
        folder.progress: True,
        **{folder.maps / name: name in config.measures for name in MEASURES},
        **{parent / step: step in _steps(config) for step in STEPS for parent in (folder.work, folder.logs)},
        folder.maps / "richness": config.occupancy,
        folder.page_stamps: config.has_atlas and config.analyses,
        folder.report / "species": config.has_atlas and config.analyses,
        folder.report / "regions": config.has_atlas and config.regions,
        folder.report / "maps": config.has_atlas and config.occupancy,
        folder.report / "richness": config.has_atlas and config.occupancy,
    }
    return [path for path, needed in wanted.items() if needed]


def _steps(config: Config) -> list[str]:
    steps = [*config.analyses, *(f"{measure}_maps" for measure in config.measures)]
    if config.measures:
        steps.append("species_trends")
    if config.has_atlas:
        steps.append("species_pages")
    return steps


def _batch_outputs(folder: ResultFolder, batches: Batches) -> list[Path]:
    jobs = [f"{step}/{name}" for step in STEPS for name in batches.of(step)]
    stamps = [folder.page_stamps / name for name in batches.of("species_pages")]
    return [*map(folder.archive, jobs), *map(folder.log, jobs), *stamps]


def _species_pages(folder: ResultFolder, batches: Batches) -> list[Path]:
    return [folder.species_page(name) for name in batches.species("species_pages")]


def _folders_of_maps(folder: ResultFolder, batches: Batches) -> list[Path]:
    return [folder.maps / measure / slug(name) for measure in MEASURES for name in batches.species(measure)]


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
    batches = Batches({step: planned.of(step) for step in _steps(config)})
    outputs = [path for path, wanted in _outputs(config, folder).items() if wanted]
    outputs += _atlas_files(config, folder) + _batch_outputs(folder, batches)
    pages = _species_pages(folder, batches)
    if config.has_atlas and config.regions:
        pages += filter(manifest.is_recorded, children(folder.report / "regions"))
    manifest.require(outputs + pages, folders=_folders(config, folder) + _folders_of_maps(folder, batches))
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
    outputs = _batch_outputs(folder, batches)
    pages = _species_pages(folder, batches)
    pages += map(folder.region_page, regions if pages else ())
    adopt_for_batches(folder.manifest, outputs)
    folder.manifest.require(outputs + pages, folders=_folders_of_maps(folder, batches))
    _make_parents(folder, outputs)


def _make_parents(folder: ResultFolder, outputs: list[Path]) -> None:
    """Snakemake would make them too, but then the manifest would lack them."""
    for parent in {path.parent for path in outputs}:
        folder.manifest.make_folder(parent)


def remove_outdated(config: Config, folder: ResultFolder, batches: Batches) -> list[str]:
    """After a run: remove what Voltine wrote and the config no longer has, and say what that was."""
    manifest = folder.manifest
    wanted = _outputs(config, folder) | {folder.report: config.has_atlas}
    removed = [str(path) for path, needed in wanted.items() if not needed and manifest.remove(path)]
    for step in STEPS:
        manifest.keep_only(folder.work / step, {f"{name}.zip" for name in batches.of(step)})
        manifest.keep_only(folder.logs / step, {f"{name}.log" for name in batches.of(step)})
    manifest.keep_only(folder.page_stamps, batches.of("species_pages"))
    for measure in MEASURES:
        manifest.keep_only(folder.maps / measure, set(map(slug, batches.species(measure))))
    if not config.occupancy:
        manifest.remove(folder.maps / "richness")
    return removed


def remove_results(folder: ResultFolder) -> None:
    """Remove all that Voltine wrote, apart from the cache and the logs."""
    cubes = [folder.cube(name) for name in ("covariates", *MEASURES)]
    for path in (folder.provenance, folder.tables, folder.report, folder.work.parent, *cubes):
        folder.manifest.remove(path)
