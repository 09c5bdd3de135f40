"""Check the settings for occupancy against the inputs.

Each check imports the heavy modules that it needs itself, since Snakemake's own process reads this file.
"""

from typing import TYPE_CHECKING

from voltine.config.occupancy import Occupancy
from voltine.errors import InputError
from voltine.inference.formulas.syntax import require, split_formula, variables

if TYPE_CHECKING:
    from voltine.analyses.input_facts import InputFacts


def check_formulas(settings: Occupancy, inputs: "InputFacts") -> None:
    """Refuse a formula that the covariates cannot fill, and a mean of regions where there are none."""
    assert inputs.records
    visit_columns = (*inputs.records.shared_visits.columns, *inputs.records.columns.carried)
    for variant in settings.variants():
        if variant.index.national == "geometric_mean" and not inputs.has_region_polygons:
            raise InputError("occupancy.index.national is geometric_mean, which needs `regions`.")
        for psi, detection in variant.formulas(inputs.grid_covariates):
            inputs.require_on_grid(psi)
            require(detection, [*inputs.grid_covariates, *visit_columns])
            of_cells, _of_visits = split_formula(detection, visit_columns)
            inputs.require_on_grid(of_cells)
            if variant.model == "presence_only" and not variables(psi):
                raise InputError("The presence-only model needs a covariate in occupancy.psi.")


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
    """Refuse visits that a single species makes, if they are enough to be fitted."""
    assert inputs.records
    species = inputs.records.views[0].held
    if len(species) != 1 or not settings.selected(species):
        return
    from voltine.occupancy.space_time.fit import too_few_detections

    own = settings.for_species(species[0])
    if own.model == "presence_only" or too_few_detections(inputs.records.shared_visits.cell, own.min_sites):
        return
    if len(inputs.records.views) > 1:
        raise InputError(
            f"{species[0]} is the only species in the records that is not sensitive, so no other makes visits that "
            "failed to find it. Add the records of other species, or list it in `occupancy.exclude` or in "
            "`species.sensitive`."
        )
    raise InputError(
        "The records are all of one species, so no visit failed to find it, and occupancy cannot be told from "
        "detection. Add the records of the other species, or set `occupancy.model: presence_only`."
    )
