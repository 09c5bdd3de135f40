"""A batch of species' trends, smoothed indices and ten-year declines."""

from typing import Any

from voltine.assessment.red_list import decline_row
from voltine.assessment.smoothing import Smoothed
from voltine.assessment.trends import trend_rows
from voltine.config.assessment import Trends
from voltine.config.base import ConfigPart
from voltine.config.occupancy import Occupancy
from voltine.covariates.grid import NATIONAL
from voltine.runtime.job import Job
from voltine.stages.assess.measures import regional_series
from voltine.store.work.archive import write_archive
from voltine.store.work.indices import SpeciesAssessment
from voltine.store.work.species import species_members


class Settings(ConfigPart):
    occupancy: Occupancy | None
    trends: Trends


def _assessed(measure: str, result: object, config: Settings) -> dict[str, Any]:
    """Under one measure: each region's rows of `trends` and columns of `smoothed`, and the national `decline`."""
    region_cells = config.occupancy.min_region_cells if config.occupancy else 0
    found: dict[str, Any] = {"trends": {}, "smoothed": {}}
    for region, series in regional_series(measure, result):
        min_sites = 0 if region == NATIONAL else region_cells
        found["trends"][region] = trend_rows(series, min_sites=min_sites, periods=config.trends.spans)
        if not series.barred and series.known.sum() >= 3:
            found["smoothed"][region] = Smoothed.of(series).columns()
        if region == NATIONAL:
            found["decline"] = decline_row(series)
    return found


def run(job: Job) -> None:
    settings = job.settings(Settings)
    results = {measure: job.results(measure, object) for measure in job.analyses}
    assessed = (
        SpeciesAssessment(
            {measure: _assessed(measure, own[name], settings) for measure, own in results.items() if name in own}
        )
        for name in job.species
    )
    write_archive(job.outputs.one("trends"), species_members(job.species, job.progress.counting(assessed)))
