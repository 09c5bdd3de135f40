"""The study area: its cells, their land cover and their regions."""

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from voltine.config.maps import GridSettings, LandCover, Regions, RegionSource
from voltine.covariates.geometry import projected_crs
from voltine.covariates.grid import Grid
from voltine.covariates.regions import region_map
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.land_cover import read_land_cover
from voltine.readers.maps.layers import land_cover_maps
from voltine.readers.maps.regions import read_regions
from voltine.readers.maps.source import raster_crs
from voltine.runtime.job import Job
from voltine.scheme.regions import RegionSet
from voltine.store.work.archive import write_archive

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class StudyArea:
    """Arrays follow the grid's cells. `land_cover` is in percent."""

    grid: Grid
    land_cover: dict[str, Array]
    region_sets: list[RegionSet]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)


def build_study_area(grid: GridSettings, land_cover: LandCover | None, regions: Regions | None) -> StudyArea:
    """The cells that have land cover in the latest map, and otherwise the cells that overlap a region."""
    polygons = regions.polygons if regions else []
    if grid.clip and not polygons:
        raise InputError("`grid.clip: regions` needs `regions.path`.")
    if land_cover:
        *_, land_cover = land_cover_maps(land_cover).values()
        crs = projected_crs(grid.crs or _default_crs(land_cover, polygons[0] if polygons else None))
        found = read_land_cover(land_cover, crs, grid.resolution)
        area = StudyArea(_cropped(found.grid), found.cover, [], found.notes, found.warnings)
        area = _clipped(area, polygons[0], clip=grid.clip is not None) if polygons else area
    elif polygons:
        shapes = read_regions(polygons[0], projected_crs(grid.crs) if grid.crs else None)
        box = Grid.box(projected_crs(grid.crs or shapes.crs), grid.resolution, tuple(shapes.total_bounds))
        region = region_map(shapes.to_numpy(), box)
        cells = np.flatnonzero(region >= 0)
        area = StudyArea(_cropped(replace(box, cells=cells)), {}, [], [])
        area = _with_regions(area, shapes.index.tolist(), region[cells], polygons.pop(0).name)
    else:
        raise InputError("A study area needs `land_cover` or `regions`.")
    for source in polygons:
        shapes = read_regions(source, area.grid.crs)
        region = region_map(shapes.to_numpy(), area.grid)[area.grid.cells]
        area = _with_regions(area, shapes.index.tolist(), region, source.name)
    return area


def _default_crs(land_cover: LandCover, regions: RegionSource | None) -> str:
    crs = raster_crs(land_cover)
    return (read_regions(regions).crs if regions and not crs.is_projected else crs).to_string()


def _clipped(area: StudyArea, regions: RegionSource, *, clip: bool) -> StudyArea:
    """Without the cells in no region, or else with a warning if they are many."""
    inside = region_map(read_regions(regions, area.grid.crs).to_numpy(), area.grid)[area.grid.cells] >= 0
    if clip and inside.any():
        cover = {name: values[inside] for name, values in area.land_cover.items()}
        return replace(area, grid=_cropped(replace(area.grid, cells=area.grid.cells[inside])), land_cover=cover)
    warning = (
        f"Land cover: {1 - inside.mean():.0%} of its cells are in no region, but are mapped and count as national. "
        "If they are sea or abroad, set `grid.clip: regions`, or list the sea's codes in `land_cover.sea`."
    )
    return replace(area, warnings=area.warnings + [warning] * bool(inside.mean() < 0.9))


def _cropped(box: Grid) -> Grid:
    return Grid.of_points(box.crs, box.resolution, *box.centres())


def _with_regions(area: StudyArea, names: list[str], region: Array, label: str) -> StudyArea:
    """The area with the regions that hold a cell, and notes on what is left over."""
    used = np.unique(region[region >= 0])
    if not len(used):
        raise InputError(
            "No region overlaps the land cover or the first regions. Check `regions.crs` and `land_cover.crs`."
        )
    kept = [names[number] for number in used]
    notes = [f"Regions: '{name}' holds no cell and is left out." for name in sorted(set(names) - set(kept))]
    if outside := int((region < 0).sum()):
        notes.append(f"Regions: {outside:,} of the {len(region):,} cells lie in no region.")
    renumbered = np.where(region < 0, -1, np.searchsorted(used, region)).astype(np.int16)
    return replace(area, region_sets=[*area.region_sets, RegionSet(kept, renumbered, label)], notes=area.notes + notes)


def run(job: Job) -> None:
    area = build_study_area(job.config.grid, job.config.land_cover, job.config.regions)
    for note in area.warnings + area.notes:
        logger.info(note)
    write_archive(job.output, vars(area).items())
