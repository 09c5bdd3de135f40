"""Map a batch of species' reporting rates, which are the same in every cell."""

import functools

from voltine.analyses.reporting import REPORTING
from voltine.occupancy.reporting_rate import ReportingRate, map_rate

from voltine.runtime.job import Job
from voltine.runtime.map_jobs import MapBatch
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import MapLayout


def run(job: Job) -> None:
    """Draw each species' map of each year."""
    grid = Gridded.read(job.inputs.one("covariates")).grid
    batch = MapBatch(job, REPORTING, MapLayout(grid=grid), stage=__name__)
    for species, result in job.results("reporting", ReportingRate).items():
        index = result.index
        for year, rate in zip(index["year"].tolist(), index["index"].tolist(), strict=True):
            batch.draw_year(species, year, inputs=rate, maps=functools.partial(map_rate, rate, len(grid.cells)))
    batch.write()
