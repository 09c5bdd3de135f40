"""The names of the regions that the atlas may show for a sensitive species."""

import numpy as np

from voltine.covariates.grid import NATIONAL
from voltine.covariates.squares import squares_of
from voltine.inference.arrays import Array
from voltine.report.safe_regions import safe_lists, safe_polygons
from voltine.runtime.job import Job
from voltine.scheme.regions import Regions
from voltine.store.work.counts import Counted, Transects
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded


def shown_regions(job: Job, species: str) -> set[str]:
    """The regions whose results cannot place the species closely, and the national one."""
    gridded = Gridded.read(job.folder) if job.scheme.has_grid else None
    cells = []
    transects = None
    if "records" in job.scheme.sources and species in (records := Recorded(job.folder)).species:
        cells.append(records.cells_of(species))
    if "counts" in job.scheme.sources and species in (counted := Counted(job.folder, gridded)).species:
        transects = counted.transects_of(species)
        cells.append(transects.cells_of(species))

    is_safe: dict[str, bool] = {}
    safe_by_set: list[Array] = []
    if gridded and gridded.region_sets:
        regions = Regions.of(gridded.region_sets, len(gridded.grid.cells))
        safe = safe_polygons(gridded.grid, regions, np.concatenate(cells))
        is_safe = dict(zip(regions.names, safe.tolist(), strict=True))
        safe_by_set = [safe[regions.set_of_region == number] for number in range(len(gridded.region_sets))]
    if transects:
        for name, safe in zip(transects.regions.names, _safe_for_counts(transects, safe_by_set), strict=True):
            is_safe[name] = is_safe.get(name, True) and bool(safe)
    return {NATIONAL, *(name for name, safe in is_safe.items() if safe)}


def _safe_for_counts(transects: Transects, safe_by_set: list[Array]) -> Array:
    """The transects' first sets of regions are the grid's, less those without a transect. The rest are lists."""
    regions = transects.regions
    x = transects.sites["x"].to_numpy(float)
    y = transects.sites["y"].to_numpy(float)
    safe = safe_lists(regions, squares_of(x, y, transects.crs))
    for region, number in enumerate(regions.set_of_region):
        if transects.gridded and number < len(safe_by_set):
            a_site = regions.membership[regions.zone, region].argmax()
            on_the_grid = transects.gridded.region_sets[number].region[transects.cell[a_site]]
            safe[region] = safe_by_set[number][on_the_grid]
    return safe
