"""Find the study area, and store it."""

import logging

from voltine.config.base import ConfigPart
from voltine.config.maps import GridSettings, LandCover, Regions
from voltine.preparation.study_area import build_study_area
from voltine.runtime.job import Job
from voltine.store.work.study_area import write_study_area

logger = logging.getLogger(__name__)


class Settings(ConfigPart):
    grid: GridSettings
    land_cover: LandCover | None
    regions: Regions | None


def run(job: Job) -> None:
    """Write the work file of the grid's cells, their land cover and their regions."""
    settings = job.settings(Settings)
    area = build_study_area(settings.grid, settings.land_cover, settings.regions)
    for note in area.warnings + area.notes:
        logger.info(note)
    write_study_area(job.outputs.one("study_area"), area)
