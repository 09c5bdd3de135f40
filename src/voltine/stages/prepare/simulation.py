"""Write a simulated scheme's raw files."""

from voltine.config.base import ConfigPart
from voltine.config.maps import Simulation
from voltine.runtime.job import Job
from voltine.simulate.claims import STAMP_TEXT
from voltine.simulate.scheme import write_scheme


class Settings(ConfigPart):
    simulate: Simulation
    seed: int


def run(job: Job) -> None:
    """Write the files, and then the stamp that stands for them all."""
    settings = job.settings(Settings)
    write_scheme(settings.simulate, settings.seed)
    job.outputs.one("stamp").write_bytes(STAMP_TEXT)
