"""Write a simulated scheme's raw files."""

from voltine.runtime.job import Job
from voltine.simulate.scheme import write_scheme
from voltine.store.atomic import write_bytes


def run(job: Job) -> None:
    assert job.config.simulate
    write_scheme(job.config.simulate, job.config.seed)
    write_bytes(job.output, b"Everything in this folder is simulated. None of it was observed.\n")
