"""Clean the counts."""

from itertools import pairwise

import numpy as np

from voltine.config import Config, season_of
from voltine.inference.arrays import run_starts
from voltine.readers.tables.counts import CleanCounts, read_counts
from voltine.runtime.job import Job
from voltine.store.work.archive import Archive
from voltine.store.work.sources import ledger_members, write_source


def clean_counts(config: Config, crs: str | None) -> CleanCounts:
    """`crs` is the study area's, if there is one."""
    assert config.counts
    given = config.season is not None
    return read_counts(
        config.counts,
        season=season_of(config),
        season_given=given,
        synonyms=config.species.synonyms,
        crs=crs or config.grid.crs,
    )


def run(job: Job) -> None:
    crs = Archive(job.folder.archive("study_area"))["grid"].crs if job.scheme.has_study_area else None
    counts = clean_counts(job.config, crs)
    members = [(name, getattr(counts, name)) for name in ("sites", "crs", "visits", "zeros_listed", "weeks", "dated")]
    species, visit, count = (counts.counts[name].to_numpy() for name in ("species", "visit", "count"))
    starts = run_starts(species, len(counts.species))
    members += [
        (f"counts/{code}", (visit[first:last], count[first:last]))
        for code, (first, last) in enumerate(pairwise(starts))
    ]
    members += ledger_members(counts.ledger)
    years = np.unique(counts.visits["year"]).tolist()
    write_source(job.folder, "counts", members, species=counts.species, years=years)
