"""A batch of species' trends, smoothed indices and ten-year declines."""

from typing import Any

from voltine.assessment.red_list import decline_row
from voltine.assessment.smoothing import Smoothed
from voltine.assessment.trends import trend_rows
from voltine.config import Config
from voltine.covariates.grid import NATIONAL
from voltine.runtime.job import Job
from voltine.store.work.archive import SpeciesResults, species_members, write_archive
from voltine.store.work.indices import regional_series


def _assessed(results: SpeciesResults, config: Config) -> dict[str, Any]:
    """Under one measure: each region's rows of `trends` and columns of `smoothed`, and the national `decline`."""
    region_cells = config.occupancy.min_region_cells if config.occupancy else 0
    found: dict[str, Any] = {"trends": {}, "smoothed": {}}
    for region, series in regional_series(results):
        min_sites = 0 if region == NATIONAL else region_cells
        found["trends"][region] = trend_rows(series, min_sites=min_sites, periods=config.trends.spans)
        if not series.barred and series.known.sum() >= 3:
            found["smoothed"][region] = Smoothed.of(series).columns()
        if region == NATIONAL:
            found["decline"] = decline_row(series)
    return found


def run(job: Job) -> None:
    by_species: dict[str, dict[str, SpeciesResults]] = {name: {} for name in job.species}
    for measure in job.analyses:
        for results in job.results(measure):
            by_species[results.name][measure] = results
    assessed = (
        {measure: _assessed(results, job.config) for measure, results in own.items()} for own in by_species.values()
    )
    write_archive(job.output, species_members(job.species, job.progress.counting(assessed)))
