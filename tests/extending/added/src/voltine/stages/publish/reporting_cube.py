"""Join the species' maps into reporting.zarr."""

from voltine.analyses.reporting import REPORTING
from voltine.occupancy.reporting_rate import ReportingRate

from voltine.runtime.cube_jobs import write_cube
from voltine.runtime.job import Job


def run(job: Job) -> None:
    """Write the cube, with the status of each year's fit."""
    write_cube(job, REPORTING, statuses=[result.fits for result in job.results("reporting", ReportingRate).values()])
