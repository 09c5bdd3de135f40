"""Check the config against the cleaned inputs, and share the species among jobs."""

import logging

from voltine.analyses.input_facts import CountFacts, IndexFacts, InputFacts, RecordFacts, SquareFacts
from voltine.analyses.registry import ANALYSES
from voltine.preparation.validation import CheckedSettings, validate
from voltine.runtime.batches import Capacity
from voltine.runtime.costs import BatchSettings, Workload, plan_batches
from voltine.runtime.job import Job
from voltine.runtime.reserving import reserve_names_of_batches
from voltine.scheme.regions import Regions
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded
from voltine.store.work.finished_indices import IndexRows
from voltine.store.work.records import Recorded
from voltine.store.work.sizes import sizes_of_counts, sizes_of_indices, sizes_of_records, sizes_of_squares

logger = logging.getLogger(__name__)


def run(job: Job) -> None:
    """Stop at a faulty config. Otherwise write the batches, once the names of their files are known to be free."""
    gridded = Gridded.read_optional(job.inputs.optional("covariates"))
    records = Recorded.read_optional(job.inputs.optional("clean_records"))
    counted = Counted.read_optional(job.inputs.optional("clean_counts"), gridded)
    index_file = job.inputs.optional("clean_indices")
    indices = IndexRows.read(index_file) if index_file else None
    settings = job.settings(CheckedSettings)
    sections = {name: job.section(name, ANALYSES[name].settings) for name in job.analyses}
    squares = records.squares() if records else None
    inputs = InputFacts(
        records=_record_facts(records) if records else None,
        counts=CountFacts.of(counted) if counted else None,
        indices=IndexFacts.of(indices) if indices else None,
        squares=SquareFacts.of(squares),
        gridded=gridded,
        has_region_polygons=settings.has_region_polygons,
    )
    validate(settings, sections, inputs)
    logger.info("The config agrees with the inputs.")

    batching = job.settings(BatchSettings)
    n_cells = len(gridded.grid.cells) if gridded else None
    workloads = []
    for name, section in sections.items():
        if section.reads_squares:
            assert squares
            sizes = sizes_of_squares(len(squares.squares), len(squares.periods), section.selected(squares.species))
        elif section.source == "records":
            assert records
            sizes = sizes_of_records(records, section.selected(records.species), n_cells, batching.bootstrap.replicates)
        elif section.source == "indices":
            assert indices
            sizes = sizes_of_indices(indices, section.selected(indices.species), batching.bootstrap.replicates)
        else:
            assert counted
            sizes = sizes_of_counts(counted, section.selected(counted.species), n_cells, batching.bootstrap.replicates)
        workloads.append(Workload(ANALYSES[name], section, sizes))
    batches = plan_batches(workloads, batching, Capacity.read(job.folder.capacity), remote_workers=job.dask.remote)
    reserve_names_of_batches(job.folder, batches, _region_names(inputs))
    batches.write(job.outputs.one("batches"))


def _record_facts(records: Recorded) -> RecordFacts:
    return RecordFacts(
        species=records.species,
        years=records.years,
        years_of=records.years_of,
        views=records.views,
        sightings=records.sightings,
        columns=records.columns,
    )


def _region_names(inputs: InputFacts) -> list[str]:
    """List the regions that may get a page: those of the grid, of the counted sites and of the finished indices."""
    names = []
    if inputs.gridded:
        names += Regions.of(inputs.gridded.region_sets, len(inputs.gridded.grid.cells)).names
    if inputs.counts:
        names += inputs.counts.sites.regions.names
    if inputs.indices:
        names += inputs.indices.table.regions
    return names
