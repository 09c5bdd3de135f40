"""Each species' best year."""

from voltine.assessment.best_years import best_years

from voltine.runtime.job import Job


def run(job: Job) -> None:
    """Write `best_years.csv`."""
    job.write_table("best_years", best_years(job.read_table("smoothed")))
