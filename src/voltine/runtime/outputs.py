"""The names that a config asks to have written."""

from pathlib import Path

from voltine.config import MEASURES, SOURCE_OF, Config
from voltine.runtime.batches import STEPS, Batches
from voltine.store.folder import ASSESSMENTS, ATLAS_ASSETS, TABLES_OF, ResultFolder, slug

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


def fixed_outputs(config: Config, folder: ResultFolder) -> Wanted:
    """All the files outside the atlas and the cache whose names follow from the config alone."""
    work = {name: name in config.ledgers for name in ("records", "counts", "nmixture")}
    work |= {"study_area": config.has_study_area, "covariates": config.has_grid}
    rules = work | {f"{name}_tables": name in config.analyses for name in SOURCE_OF}
    rules |= {f"{name}_cube": name in config.measures for name in MEASURES}
    rules |= dict.fromkeys(ASSESSMENTS, bool(config.measures))
    rules |= {"simulate": bool(config.simulate), "accounts": bool(config.ledgers), "changes": bool(config.analyses)}
    rules |= {"atlas": config.has_atlas, "validate": True, "provenance": True}
    always = (folder.provenance, folder.batches, folder.capacity)
    return {
        **products(config, folder),
        folder.table("changes"): bool(config.analyses),
        **{folder.archive(name): wanted for name, wanted in work.items()},
        **{folder.contents(name): name in config.sources for name in ("records", "counts")},
        **{folder.log(name): wanted for name, wanted in rules.items()},
        **dict.fromkeys(always, True),
    }


def atlas_files(config: Config, folder: ResultFolder) -> list[Path]:
    names = ["index.html", "data.html", *ATLAS_ASSETS] if config.has_atlas else []
    if config.has_atlas and config.measures:
        names += ["effort.html", "outlines.js"]
    return [folder.report / name for name in names]


def needed_folders(config: Config, folder: ResultFolder) -> list[Path]:
    """The folders in which the names of the files follow from the data or the results."""
    wanted = {
        folder.progress: True,
        **{folder.maps / name: name in config.measures for name in MEASURES},
        **{parent / step: step in steps_of(config) for step in STEPS for parent in (folder.work, folder.logs)},
        folder.maps / "richness": config.occupancy,
        folder.page_stamps: config.has_atlas and config.analyses,
        folder.report / "species": config.has_atlas and config.analyses,
        folder.report / "regions": config.has_atlas and config.regions,
        folder.report / "maps": config.has_atlas and config.occupancy,
        folder.report / "richness": config.has_atlas and config.occupancy,
    }
    return [path for path, needed in wanted.items() if needed]


def steps_of(config: Config) -> list[str]:
    steps = [*config.analyses, *(f"{measure}_maps" for measure in config.measures)]
    if config.measures:
        steps.append("species_trends")
    if config.has_atlas:
        steps.append("species_pages")
    return steps


def batch_outputs(folder: ResultFolder, batches: Batches) -> list[Path]:
    jobs = [f"{step}/{name}" for step in STEPS for name in batches.of(step)]
    stamps = [folder.page_stamps / name for name in batches.of("species_pages")]
    return [*map(folder.archive, jobs), *map(folder.log, jobs), *stamps]


def species_pages(folder: ResultFolder, batches: Batches) -> list[Path]:
    return [folder.species_page(name) for name in batches.species("species_pages")]


def folders_of_maps(folder: ResultFolder, batches: Batches) -> list[Path]:
    return [folder.maps / measure / slug(name) for measure in MEASURES for name in batches.species(measure)]
