"""Open the cubes that a job of the atlas draws its maps from."""

from voltine.analyses.registry import ANALYSES
from voltine.config.tables import Species
from voltine.report.map_files import AtlasMaps
from voltine.runtime.job import Job
from voltine.store.work.archive import Archive
from voltine.store.work.records import Recorded


def open_maps(job: Job, species: Species, *, has_study_area: bool) -> AtlasMaps | None:
    """Open the cubes among the job's inputs, or return None if the run has no map.

    A grid that follows the data is drawn coarsely if any species is sensitive.
    """
    mapped = [name for name in job.analyses if ANALYSES[name].maps]
    cubes = {name: Archive(job.inputs.one(f"{name}_cube_contents"))["contents"] for name in mapped}
    grid = cubes[mapped[0]].grid if mapped else None
    if grid is None:
        return None
    paths = {name: job.inputs.one(f"{name}_cube") for name in mapped}
    records = Recorded(job.inputs.one("clean_records")) if "occupancy" in mapped else None
    all_coarse = bool(species.sensitive) and not has_study_area
    return AtlasMaps(job.folder, cubes, paths, records, grid, species, all_coarse=all_coarse)
