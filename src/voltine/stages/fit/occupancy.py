"""Occupancy fits and indices for a job's species."""

import numpy as np

from voltine.config import Config
from voltine.config.analyses import Occupancy
from voltine.occupancy.index import IndexRule
from voltine.occupancy.study import Study
from voltine.occupancy.yearly.fit_task import FitSettings
from voltine.occupancy.yearly.series import YearlySpecies, analyse_yearly
from voltine.runtime.job import Job
from voltine.runtime.runner import cached_runner, write_species
from voltine.store.packing import digest
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded


def _study(records: Recorded, gridded: Gridded) -> Study:
    return Study(
        visits=records.visits,
        centres=np.column_stack(gridded.grid.centres()),
        region=gridded.region,
        region_names=gridded.region_names,
        landscape=gridded.landscape,
        digest=digest,
    )


def _index_rule(occupancy: Occupancy) -> IndexRule:
    index = occupancy.index
    return IndexRule(
        national=index.national, regional=index.regional, inverse_variance=index.weighting == "inverse_variance"
    )


def _yearly_species(name: str, config: Config, records: Recorded) -> YearlySpecies:
    """A species' section of the config, as the yearly model takes it."""
    assert config.occupancy
    occupancy = config.occupancy.for_species(name)
    settings = FitSettings(
        candidates=occupancy.formulas(),
        seed=config.seed,
        model=occupancy.model,
        penalty=occupancy.penalty,
        min_sites=occupancy.min_sites,
        min_repeats=occupancy.min_repeats,
        diagnostics=occupancy.diagnostics,
        site_replicates=config.bootstrap.replicates if occupancy.intervals == "sites" else 0,
    )
    return YearlySpecies(
        name=name,
        sightings=records.sightings(name),
        years=[year for year in records.years if year in occupancy.years],
        settings=settings,
        index=_index_rule(occupancy),
        multi_year=occupancy.multi_year,
        max_visits=occupancy.max_visits,
        replicates=config.bootstrap.replicates,
    )


def run(job: Job) -> None:
    records = Recorded(job.folder)
    study = _study(records, Gridded(job.folder))
    species = [_yearly_species(name, job.config, records) for name in job.species]
    with cached_runner(job, model=analyse_yearly) as runner:
        write_species(job, runner, analyse_yearly(species, study, runner))
