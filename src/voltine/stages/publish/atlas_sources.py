"""Open what every job of the atlas needs: the frame of its pages, and the sources of its maps."""

from voltine.analyses.registry import ANALYSES
from voltine.analyses.selection import has_effort
from voltine.config.running import Report
from voltine.config.tables import Species
from voltine.report.frames.atlas_maps import AtlasMaps, common_grid
from voltine.report.frames.cubes import FinishedCube
from voltine.report.map_sources import MapSources
from voltine.report.pages import Site
from voltine.runtime.job import Job
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import read_cube_contents
from voltine.store.work.records import Recorded


def site_of(job: Job, report: Report) -> Site:
    """Describe the frame that all the pages share."""
    return Site(
        title=report.title,
        credit=report.credit,
        simulated=job.simulated,
        has_effort=has_effort(job.analyses),
        has_transects=report.sites and bool(job.inputs.all("clean_counts")),
    )


def open_cubes(job: Job) -> dict[str, FinishedCube]:
    """Open the cube of each of the job's analyses that has one."""
    cubes = {}
    for name in job.analyses:
        declared = ANALYSES[name].maps
        if declared:
            contents = read_cube_contents(job.inputs.one(f"{name}_cube_contents"))
            cubes[name] = FinishedCube(job.inputs.one(f"{name}_cube"), contents, declared)
    return cubes


def open_sources(
    job: Job, report: Report, species: Species, gridded: Gridded | None, cubes: dict[str, FinishedCube]
) -> MapSources:
    """Open the job's records and counts. A grid that follows the data is drawn coarsely if any species is sensitive."""
    has_study_area = bool(job.inputs.all("study_area"))
    all_coarse = bool(species.sensitive) and not has_study_area
    records = Recorded.read_optional(job.inputs.optional("clean_records"))
    counted = Counted.read_optional(job.inputs.optional("clean_counts"), gridded)
    grid = common_grid(cubes.values()) or (gridded.grid if gridded else None)
    return MapSources(
        pictures=AtlasMaps(job.folder, grid, cubes, records, species, all_coarse=all_coarse) if grid else None,
        records=records,
        transects=counted.public_transects() if counted else None,
        report=report,
        species=species,
        has_study_area=has_study_area,
        all_coarse=all_coarse,
    )
