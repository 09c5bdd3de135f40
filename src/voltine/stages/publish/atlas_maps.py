"""Open the cubes that a job of the atlas draws its maps from."""

from voltine.analyses.registry import ANALYSES
from voltine.config.tables import Species
from voltine.report.frames.atlas_maps import AtlasMaps
from voltine.report.frames.cubes import FinishedCube
from voltine.runtime.job import Job
from voltine.store.work.maps import read_cube_contents
from voltine.store.work.records import Recorded


def open_maps(job: Job, species: Species, *, has_study_area: bool) -> AtlasMaps | None:
    """Open the cubes among the job's inputs, or return None if the run has no map.

    A grid that follows the data is drawn coarsely if any species is sensitive.
    """
    cubes = {}
    for name in job.analyses:
        declared = ANALYSES[name].maps
        if declared:
            contents = read_cube_contents(job.inputs.one(f"{name}_cube_contents"))
            cubes[name] = FinishedCube(job.inputs.one(f"{name}_cube"), contents, declared)
    if all(cube.contents.grid is None for cube in cubes.values()):
        return None
    records = Recorded.read_optional(job.inputs.optional("clean_records"))
    all_coarse = bool(species.sensitive) and not has_study_area
    return AtlasMaps(job.folder, cubes, records, species, all_coarse=all_coarse)
