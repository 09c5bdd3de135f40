"""Clean the counts."""

import numpy as np

from voltine.config import Config, season_of
from voltine.readers.tables.counts.clean import CleanCounts, read_counts
from voltine.readers.tables.counts.views import CountView, count_views, footprint_of, lost_zeros
from voltine.runtime.job import Job
from voltine.store.work.archive import Archive
from voltine.store.work.counts import count_members
from voltine.store.work.sources import ledger_members, write_source


def clean_counts(config: Config, crs: str | None) -> tuple[CleanCounts, list[CountView]]:
    """The counts, and what each view has of them. `crs` is the study area's, if there is one."""
    assert config.counts
    given = config.season is not None
    counts = read_counts(
        config.counts,
        season=season_of(config),
        season_given=given,
        synonyms=config.species.synonyms,
        crs=crs or config.grid.crs,
        region_columns=config.regions.columns if config.regions else (),
        sensitive=config.species.sensitive,
    )
    views = count_views(counts)
    counts.ledger.warnings += lost_zeros(counts, views[0])
    return counts, views


def run(job: Job) -> None:
    crs = Archive(job.folder.archive("study_area"))["grid"].crs if job.scheme.has_study_area else None
    counts, views = clean_counts(job.config, crs)
    members = [*count_members(counts, views), ("footprint", footprint_of(counts, views[0]))]
    members += ledger_members(counts.ledger)
    years = np.unique(counts.visits["year"]).tolist()
    write_source(job.folder, "counts", members, species=counts.species, years=years)
