"""Write a simulated scheme's raw files."""

from voltine.runtime.job import Job
from voltine.simulate.claims import STAMP_TEXT
from voltine.simulate.scheme import write_scheme


def run(job: Job) -> None:
    assert job.config.simulate
    write_scheme(job.config.simulate, job.config.seed)
    job.output.write_bytes(STAMP_TEXT)
