"""Join the species' maps into colonisation.zarr."""

from voltine.analyses.colonisation import COLONISATION
from voltine.covariates.grid import NATIONAL
from voltine.occupancy.colonisation.result import ColonisationResult
from voltine.runtime.cube_jobs import write_cube
from voltine.runtime.job import Job


def run(job: Job) -> None:
    """Write the cube, with each species' status in each of its years."""
    statuses = []
    for result in job.results("colonisation", ColonisationResult).values():
        rates = result.rates
        of_years = rates[(rates["region"] == NATIONAL) & (rates["quantity"] == "occupancy")]
        is_fitted = of_years["status"] != "not_fitted"
        statuses.append(of_years.assign(status=of_years["status"].mask(is_fitted, result.fits["status"].iloc[0])))
    write_cube(job, COLONISATION, statuses)
