"""The names that a config asks to have written, as they follow from the declarations."""

from dataclasses import dataclass
from pathlib import Path

from voltine.analyses.registry import ANALYSES, MAPPED, TABLE_SETS
from voltine.analyses.selection import Selection, has_effort
from voltine.config import SOURCES, Config
from voltine.runtime import steps
from voltine.runtime.batches import Batches
from voltine.store.folder import ATLAS_ASSETS, NEXT_SQUARES, ResultFolder, slug

Wanted = dict[Path, bool]
"""Paths that a run may write, and whether the config asks for each."""


@dataclass(frozen=True)
class Product:
    """A table or a cube that a run may leave for its user, or the work file that says what a cube holds."""

    name: str
    """What a rule's inputs call it."""
    path: Path
    is_wanted: bool


def products(config: Config, folder: ResultFolder) -> list[Product]:
    """List everything that the atlas and the provenance may wait for, whether or not this config asks for it."""
    selection = Selection(config)

    def table(name: str, is_wanted: bool) -> Product:
        return Product(f"{name}_table", folder.table(name), is_wanted)

    found = [
        Product("covariates_cube", folder.cube("covariates"), config.has_grid),
        table("weather_fits", config.weather is not None),
    ]
    for name, analysis in ANALYSES.items():
        is_wanted = selection.has(name)
        found += [table(one, is_wanted) for one in analysis.tables]
        if analysis.maps:
            found.append(Product(f"{name}_cube", folder.cube(name), is_wanted))
            found.append(Product(f"{name}_cube_contents", folder.archive(f"{name}_cube"), is_wanted))
            if analysis.maps.quality_table:
                found.append(table(analysis.maps.quality_table, is_wanted))
    for name, table_set in TABLE_SETS.items():
        found += [table(one, selection.has(name)) for one in table_set.tables]
    return found


def fixed_outputs(config: Config, folder: ResultFolder) -> Wanted:
    """List all the files outside the atlas and the cache whose names follow from the config alone."""
    wanted = {product.path: product.is_wanted for product in products(config, folder)}
    for name, is_wanted in _work_files(config).items():
        wanted[folder.archive(name)] = is_wanted
    for source in SOURCES:
        wanted[folder.contents(source)] = source in config.sources
    for rule, is_wanted in _single_rules(config).items():
        wanted[folder.log(rule)] = is_wanted
    for path in (folder.provenance, folder.batches, folder.capacity):
        wanted[path] = True
    return wanted


def _work_files(config: Config) -> dict[str, bool]:
    """List the work files that the inputs are read into. The log of the rule that writes one has its name."""
    cleaned = {name: name in config.ledgers for name in (*SOURCES, "nmixture")}
    return cleaned | {"study_area": config.has_study_area, "covariates": config.has_grid}


def _single_rules(config: Config) -> dict[str, bool]:
    """List the rules that have one job, and whether this config has each."""
    selection = Selection(config)
    rules = _work_files(config)
    for name, analysis in ANALYSES.items():
        rules[f"{name}_tables"] = selection.has(name)
        if analysis.maps:
            rules[f"{name}_cube"] = selection.has(name)
    for name in TABLE_SETS:
        rules[name] = selection.has(name)
    rules["site_pages"] = config.has_site_pages
    return rules | {"simulate": bool(config.simulate), "atlas": config.has_atlas, "validate": True, "provenance": True}


def atlas_files(config: Config, folder: ResultFolder) -> list[Path]:
    """List the atlas's files that belong to no species, region or transect."""
    if not config.has_atlas:
        return []
    selection = Selection(config)
    names = ["index.html", "data.html", "outlines.js", *ATLAS_ASSETS]
    if has_effort(selection.analyses):
        names += ["effort.html", "next.html", NEXT_SQUARES]
    files = [folder.report / name for name in names]
    return [*files, folder.sites_index] if config.has_site_pages else files


def needed_folders(config: Config, folder: ResultFolder) -> list[Path]:
    """List the folders in which the names of the files follow from the data or the results."""
    selection = Selection(config)
    needed = [folder.progress]
    needed += [folder.maps / name for name in selection.mapped]
    for step in wanted_steps(config):
        needed += [folder.work / step, folder.logs / step]
    if config.occupancy:
        needed.append(folder.maps / "richness")
    if config.has_atlas and selection.analyses:
        needed += [folder.page_stamps, folder.report / "species"]
    if config.has_atlas and config.may_have_regions:
        needed.append(folder.report / "regions")
    if config.has_atlas and (config.records or config.counts):
        needed.append(folder.report / "maps")
    if config.has_atlas and config.occupancy:
        needed.append(folder.report / "richness")
    return needed


def wanted_steps(config: Config) -> list[str]:
    """List the rules that run by batch under this config."""
    return list(steps.steps_of(Selection(config).analyses.values(), has_atlas=config.has_atlas))


def batch_outputs(folder: ResultFolder, batches: Batches) -> list[Path]:
    """List the work file and the log of every batch, and the stamp of each batch of pages."""
    jobs = [f"{step}/{name}" for step in steps.STEPS for name in batches.of(step)]
    stamps = [folder.page_stamps / name for name in batches.of(steps.PAGES)]
    return [*map(folder.archive, jobs), *map(folder.log, jobs), *stamps]


def species_pages(folder: ResultFolder, batches: Batches) -> list[Path]:
    """List the page of every species."""
    return [folder.species_page(name) for name in batches.species(steps.PAGES)]


def folders_of_maps(folder: ResultFolder, batches: Batches) -> list[Path]:
    """List the folder of finished maps for each species of each analysis that has a cube."""
    return [folder.maps / name / slug(species) for name in MAPPED for species in batches.species(name)]
