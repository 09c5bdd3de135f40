"""Join the species' maps into colonisation.zarr."""

from voltine.analyses.colonisation import COLONISATION
from voltine.occupancy.colonisation.result import ColonisationResult
from voltine.runtime.cube_jobs import write_cube
from voltine.runtime.job import Job


def run(job: Job) -> None:
    """Write the cube, with each species' status in each of its years."""
    statuses = []
    for result in job.results("colonisation", ColonisationResult).values():
        statuses.append(result.rates[["year"]].drop_duplicates().assign(status=result.fits["status"].iloc[0]))
    write_cube(job, COLONISATION, statuses)
