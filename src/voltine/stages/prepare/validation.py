"""Check the config against what the inputs turned out to hold, before any fit."""

import logging
from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from voltine.abundance.sites import Sites
from voltine.abundance.spec import CLOCKS
from voltine.assessment.indicators.recipes import recipe_of
from voltine.config import SOURCE_OF, Config
from voltine.errors import InputError, suggestion
from voltine.inference.formulas.syntax import require, split_formula, variables
from voltine.inference.formulas.units import in_real_units
from voltine.occupancy.space_time.fit import too_few_detections
from voltine.occupancy.visits import VISIT_COVARIATES, Visits
from voltine.runtime.batches import Capacity
from voltine.runtime.costs import plan_batches
from voltine.runtime.job import Job
from voltine.runtime.reserving import reserve_names_of_batches
from voltine.scheme.names import matching
from voltine.scheme.regions import Regions
from voltine.scheme.taxa import sensitive_names
from voltine.scheme.views import View
from voltine.store.work.archive import Archive
from voltine.store.work.counts import Counted, site_covariate_names
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded
from voltine.store.work.sizes import Size, sizes_of_counts, sizes_of_records

logger = logging.getLogger(__name__)


def check_names(config: Config, species: Mapping[str, list[str]], years: Mapping[str, list[int]]) -> None:
    """Refuse a species that the data lack, since a misspelling would otherwise pass in silence."""
    for analysis, source in SOURCE_OF.items():
        if section := getattr(config, analysis):
            _require_species(f"{analysis}.species", section.species or [], species[source], source)
            _require_species(f"{analysis}.per_species", section.per_species, species[source], source)
            if not section.selected(species[source]):
                raise InputError(f"{analysis}.exclude leaves no species to fit.")
    everyone = sorted({name for names in species.values() for name in names})
    _check_indicators(config, sorted({year for of_source in years.values() for year in of_source}))
    for year in config.cubes.years or ():
        if isinstance(year, int) and not any(year in of_source for of_source in years.values()):
            raise InputError(f"cubes.years names {year}, which has no records or counts.")
    for group, members in config.species.groups.items():
        _require_species(f"species.groups.{group}", members, everyone, "data")
    for pattern in config.species.sensitive:
        if not sensitive_names([pattern], config.species.synonyms, everyone):
            _require_species("species.sensitive", [pattern], everyone, "data")


def check_years(config: Config, source: str, species: list[str], years_of: Callable[[str], list[int]]) -> None:
    """Refuse `years` that leave a species none of those in which its source has visits."""
    for analysis in (name for name in SOURCE_OF if SOURCE_OF[name] == source and getattr(config, name)):
        section = getattr(config, analysis)
        for name in section.selected(species):
            years = years_of(name)
            wanted = section.for_species(name).years
            if not any(year in wanted for year in years):
                span = f"{years[0]} to {years[-1]}"
                raise InputError(f"{analysis}.years leaves nothing to fit: the {source} run from {span}.")


def _check_indicators(config: Config, years: list[int]) -> None:
    groups = config.species.groups
    if unknown := [name for name in config.indicators.per_group if name not in groups]:
        raise InputError(
            f"indicators.per_group names '{unknown[0]}', which is not a group.{suggestion(unknown[0], groups)}"
        )
    for group, members in groups.items():
        settings = config.indicators.for_group(group)
        recipe_of(settings.recipe, base_year=settings.base_year, cap=settings.cap, floor=settings.floor)
        if not members:
            raise InputError(f"species.groups.{group} is empty. List its species, or remove it.")
        if settings.base_year is not None and years and not years[0] <= settings.base_year <= years[-1]:
            raise InputError(
                f"The base_year of '{group}' is {settings.base_year}, but the data run from {years[0]} to {years[-1]}."
            )


def check_non_detections(config: Config, views: list[View], shared_visits: Visits) -> None:
    """Refuse visits that a single species makes, if they are enough to be fitted."""
    species = views[0].held
    if not (config.occupancy and len(species) == 1 and config.occupancy.selected(species)):
        return
    settings = config.occupancy.for_species(species[0])
    if settings.model == "presence_only" or too_few_detections(shared_visits.cell, settings.min_sites):
        return
    if len(views) > 1:
        raise InputError(
            f"{species[0]} is the only species in the records that is not sensitive, so no other makes visits that "
            "failed to find it. Add the records of other species, or list it in `occupancy.exclude` or in "
            "`species.sensitive`."
        )
    raise InputError(
        "The records are all of one species, so no visit failed to find it, and occupancy cannot be told from "
        "detection. Add the records of the other species, or set `occupancy.model: presence_only`."
    )


def _require_species(key: str, patterns: Iterable[str], known: list[str], source: str) -> None:
    for pattern in patterns:
        if not matching([pattern], known):
            raise InputError(f"{key} names '{pattern}', which is not in the {source}.{suggestion(pattern, known)}")


def check_formulas(
    config: Config, grid_covariates: list[str], sites: pd.DataFrame | None, visits: pd.DataFrame | None
) -> None:
    """Refuse a formula that names a missing covariate."""
    for name in ["", *config.occupancy.per_species] if config.occupancy else ():
        assert config.occupancy
        occupancy = config.occupancy.for_species(name)
        if occupancy.index.national == "geometric_mean" and not (config.regions and config.regions.path):
            raise InputError("occupancy.index.national is geometric_mean, which needs `regions`.")
        for psi, detection in occupancy.formulas(grid_covariates):
            require(psi, grid_covariates)
            require(detection, [*grid_covariates, *VISIT_COVARIATES])
            if occupancy.model == "presence_only" and not variables(psi):
                raise InputError("The presence-only model needs a covariate in occupancy.psi.")
    if sites is None or visits is None:
        return
    by_site = site_covariate_names(sites, grid_covariates)
    for name in ["", *config.abundance.per_species] if config.abundance else ():
        assert config.abundance
        require(config.abundance.map.formula or "~ 1", grid_covariates)
        for model in config.abundance.for_species(name).models():
            for formula in (model.mu, model.sigma, model.weight):
                require(formula, by_site)
            require(model.survival, [*by_site, *CLOCKS])
            require(model.detection, {*by_site, *visits.columns.drop("site")})
    for name in ["", *config.dynamic.per_species] if config.dynamic else ():
        assert config.dynamic
        for formula in config.dynamic.for_species(name).model().all_formulas:
            require(formula, by_site)


def check_designs(config: Config, gridded: Gridded, years: Mapping[str, list[int]]) -> None:
    """Refuse a logarithm or root that some cell's covariate does not have."""
    formulas = {config.abundance.map.formula or "~ 1"} if config.abundance else set()
    for name in ["", *config.occupancy.per_species] if config.occupancy else ():
        assert config.occupancy
        for pair in config.occupancy.for_species(name).formulas(gridded.names):
            formulas |= {split_formula(formula, VISIT_COVARIATES)[0] for formula in pair}
    for formula in filter(in_real_units, sorted(formulas)):
        every_year = sorted({year for of_source in years.values() for year in of_source})
        for year in every_year if set(variables(formula)) & set(gridded.yearly) else every_year[:1]:
            if not gridded.landscape(year).missing(variables(formula)):
                gridded.landscape(year).columns(formula)


def check_abundance(config: Config, sites: Sites, years: list[int], *, any_weekly: bool) -> None:
    """Refuse weights for unknown regions, a base year without counts, and a dynamic model of annual totals."""
    if config.dynamic and not any_weekly:
        raise InputError("The dynamic model needs weekly counts, and there are only annual totals.")
    for name in ["", *config.abundance.per_species] if config.abundance else ():
        assert config.abundance
        abundance = config.abundance.for_species(name)
        sites.weights(abundance.region_weights)
        if (base := abundance.base_year) is not None and not (base in years and base in abundance.years):
            raise InputError(
                f"abundance.base_year is {base}, which is not among the years of counts that are analysed."
            )


def check_ranges(config: Config, crs: str | None, species: list[str]) -> None:
    """Refuse a file of ranges that cannot be read, or that lacks a species which has it as its own."""
    occupancy = config.occupancy
    for name in ["", *occupancy.per_species] if occupancy and crs else ():
        assert occupancy and crs
        if (given := occupancy.for_species(name).range) and given.path:
            from voltine.readers.maps.ranges import read_ranges

            ranges = read_ranges(given, crs)
            whose = [name] if name and "range" in occupancy.per_species[name] else species
            if all(ranges.of(one) is None for one in whose):
                raise InputError(f"No '{given.name}' in {given.path} is {name or 'a species of the records'}.")


def _sizes(job: Job, analysis: str) -> dict[str, Size]:
    cells = len(Archive(job.folder.archive("covariates"))["grid"].cells) if job.scheme.has_grid else None
    source = Archive(job.folder.archive(SOURCE_OF[analysis]))
    measure = sizes_of_records if SOURCE_OF[analysis] == "records" else sizes_of_counts
    return measure(job.folder, getattr(job.config, analysis).selected(source["species"]), cells)


def run(job: Job) -> None:
    sources = {source: Archive(job.folder.archive(source)) for source in job.scheme.sources}
    species = {source: archive["species"] for source, archive in sources.items()}
    years = {source: archive["years"] for source, archive in sources.items()}
    check_names(job.config, species, years)
    covariates, counts = Archive(job.folder.archive("covariates")), sources.get("counts")
    names = covariates["static"] + covariates["yearly"] if job.scheme.has_grid else []
    check_formulas(job.config, names, counts and counts["sites"], counts and counts["visits"])
    check_ranges(job.config, covariates["grid"].crs if job.scheme.has_grid else None, species.get("records", []))
    if "records" in sources:
        records = Recorded(job.folder)
        check_years(job.config, "records", records.species, records.years_of)
        check_non_detections(job.config, records.views, records.shared_visits)
    regions = []
    if job.scheme.has_grid:
        gridded = Gridded(covariates)
        check_designs(job.config, gridded, years)
        regions += Regions.of(gridded.region_sets, len(gridded.grid.cells)).names
    if counts:
        counted = Counted.read(job.folder, has_grid=job.scheme.has_grid)
        check_years(job.config, "counts", counted.species, lambda name: counted.transects_of(name).years)
        sites = counted.all_transects().for_indices
        check_abundance(job.config, sites, years["counts"], any_weekly=not counts["annual"].all())
        regions += sites.regions.names
    logger.info("The config agrees with the inputs.")
    sizes = {analysis: _sizes(job, analysis) for analysis in SOURCE_OF if getattr(job.config, analysis)}
    batches = plan_batches(sizes, job.config, Capacity.read(job.folder.capacity))
    reserve_names_of_batches(job.folder, batches, regions)
    batches.write(job.output)
