"""Check the settings for occupancy against the inputs.

Each check imports the heavy modules that it needs itself, since Snakemake's own process reads this file.
"""

from typing import TYPE_CHECKING

from voltine.config.occupancy import Occupancy
from voltine.errors import InputError, suggestion
from voltine.inference.formulas.syntax import split_formula, variables

if TYPE_CHECKING:
    from voltine.analyses.input_facts import InputFacts

_FEW_NON_DETECTIONS = 0.05
"""A lone species with less than this share of them has its presences, and only a stray absence or two."""
_MOST_SHOWN = 40


def check_formulas(settings: Occupancy, inputs: "InputFacts") -> None:
    """Refuse a formula that the covariates cannot fill, and a mean of regions where there are none."""
    assert inputs.records
    for variant in settings.variants():
        if variant.index.national == "geometric_mean" and not inputs.has_region_polygons:
            raise InputError("occupancy.index.national is geometric_mean, which needs `regions`.")
        for psi, detection in variant.formulas(inputs.grid_covariates):
            inputs.require_on_grid(psi)
            _check_detection(detection, inputs)
            if variant.model == "presence_only" and not variables(psi):
                raise InputError("The presence-only model needs a covariate in occupancy.psi.")
        for source, detection in variant.source_detection.items():
            _check_source(source, inputs.records.columns.sources)
            _check_detection(detection, inputs)


def _check_detection(formula: str, inputs: "InputFacts") -> None:
    from voltine.inference.formulas.matching import require_matches
    from voltine.occupancy.visits import VISIT_COVARIATES

    assert inputs.records
    columns = inputs.records.columns
    of_visits = (*VISIT_COVARIATES, *columns.carried)
    known = sorted({*inputs.grid_covariates, *of_visits})
    for name in variables(formula):
        if name not in known:
            raise InputError(f"The formula '{formula}' names '{name}', {_why_unknown(name, known, columns.spare)}")
    for values in columns.values.values():
        require_matches(formula, values)
    of_cells, _with_visits = split_formula(formula, of_visits)
    inputs.require_on_grid(of_cells)


def _why_unknown(name: str, known: list[str], of_files: tuple[str, ...]) -> str:
    """Finish the sentence about a name that detection cannot read, given those that it can and the files' columns."""
    if name in of_files:
        return "but that column is empty. Take it out."
    if name in ("recorder", "observer"):
        return "but no formula can read the recorders. `occupancy.effort: modelled` gives each of them an effect."
    spare = [other for other in of_files if other not in known]
    reason = f"which is not a covariate here.{suggestion(name, known + spare)} Available: {', '.join(known)}."
    if spare:
        more = " and more" if len(spare) > _MOST_SHOWN else ""
        reason += f" So are the records' own columns: {', '.join(spare[:_MOST_SHOWN])}{more}."
    return reason


def _check_source(name: str, sources: tuple[str, ...]) -> None:
    if len(sources) < 2:
        raise InputError(
            f"occupancy.source_detection names '{name}', but the records have only one source. Name their column of "
            "sources with `columns: {source: NAME}`, or give the formula as `occupancy.detection`."
        )
    if name not in sources:
        raise InputError(
            f"occupancy.source_detection names '{name}', which is not a source of the records."
            f"{suggestion(name, sources)} The sources are: {', '.join(sources[:_MOST_SHOWN])}."
        )


def check_ranges(settings: Occupancy, inputs: "InputFacts") -> None:
    """Refuse a file of ranges that cannot be read, or that lacks a species which has it as its own."""
    assert inputs.records and inputs.gridded
    for name in ["", *settings.per_species]:
        given = settings.for_species(name).range
        if given is None or given.path is None:
            continue
        from voltine.readers.maps.ranges import read_ranges

        ranges = read_ranges(given, inputs.gridded.grid.crs)
        is_own = "range" in settings.per_species.get(name, {})
        species = [name] if is_own else inputs.records.species
        if all(ranges.of(one) is None for one in species):
            raise InputError(f"No '{given.name}' in {given.path} is {name or 'a species of the records'}.")


def check_non_detections(settings: Occupancy, inputs: "InputFacts") -> None:
    """Refuse visits that only a single species' presences or incomplete lists make, if they are enough to be fitted."""
    assert inputs.records
    _check_incomplete_lists(settings, inputs)
    views = inputs.records.views
    lone = [view.analysed[0] for view in views if len(view.held) == 1 and view.analysed]
    lone = [name for name in settings.selected(lone) if _is_never_missed(name, settings, inputs)]
    if not lone:
        return
    if any(view.group and lone[0] in view.analysed for view in views):
        raise InputError(
            f"{', '.join(lone)}: no other species of the same group makes visits, so none failed to find each. "
            "Add the records of others, list it in `occupancy.exclude` or, if the groups are recorded together, "
            "set `columns: {group: null}`."
        )
    if len(views) > 1:
        raise InputError(
            f"{lone[0]} is the only species in the records that is not sensitive, so no other makes visits that "
            "failed to find it. Add the records of other species, or list it in `occupancy.exclude` or in "
            "`species.sensitive`."
        )
    raise InputError(
        "The records are all of one species, so hardly any visit failed to find it, and occupancy cannot be told from "
        "detection. Add its absences, a table of the visits as `records.visits` or the records of the other species, "
        "or set `occupancy.model: presence_only`. For its range sizes alone, set `records.ranges_only: true`."
    )


def _check_incomplete_lists(settings: Occupancy, inputs: "InputFacts") -> None:
    assert inputs.records
    if inputs.records.columns.share_incomplete <= 1 - _FEW_NON_DETECTIONS:
        return
    if any(_is_never_missed(name, settings, inputs) for name in settings.selected(inputs.records.species)):
        raise InputError(
            "Nearly all the lists are said to be incomplete, so hardly any visit failed to find a species, and "
            "occupancy cannot be told from detection. Add the complete lists, or take these as casual lists with "
            "`columns: {complete: null}`."
        )


def _is_never_missed(species: str, settings: Occupancy, inputs: "InputFacts") -> bool:
    """Return whether a species would be fitted, though nearly every visit that counts for it found it."""
    from voltine.occupancy.space_time.fit import too_few_detections

    assert inputs.records
    own = settings.for_species(species)
    sightings = inputs.records.sightings(species)
    if own.model == "presence_only" or too_few_detections(sightings.visits.cell[sightings.seen], own.min_sites):
        return False
    return bool(len(sightings.seen) > (1 - _FEW_NON_DETECTIONS) * sightings.counted().sum())
