"""Find the study area from a map of land cover, or from the regions."""

from dataclasses import replace

import numpy as np

from voltine.config.maps import GridSettings, LandCover, Regions, RegionSource
from voltine.covariates.geometry import projected_crs
from voltine.covariates.grid import Grid
from voltine.covariates.regions import region_map
from voltine.covariates.study_area import StudyArea
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.land_cover import read_land_cover
from voltine.readers.maps.layers import land_cover_maps
from voltine.readers.maps.regions import read_regions
from voltine.readers.maps.source import raster_crs
from voltine.scheme.regions import RegionSet

_LEAST_SHARE_IN_REGIONS = 0.9
"""If the regions hold less of the land cover than this, the rest may well be sea or abroad."""


def build_study_area(grid: GridSettings, land_cover: LandCover | None, regions: Regions | None) -> StudyArea:
    """Find the cells that have land cover in the latest map, or else those that overlap a region.

    Args:
        grid: The config's `grid`.
        land_cover: The config's `land_cover`, if it has one.
        regions: The config's `regions`, if it has one.

    Returns:
        The cells, with their land cover and with a set of regions for each file of polygons.
    """
    polygons = regions.polygons if regions else []
    if grid.clip and not polygons:
        raise InputError("`grid.clip: regions` needs `regions.path`.")
    if land_cover:
        area = _from_land_cover(grid, land_cover, polygons[0] if polygons else None)
        still_to_add = polygons
    elif polygons:
        area = _from_regions(grid, polygons[0])
        still_to_add = polygons[1:]
    else:
        raise InputError("A study area needs `land_cover` or `regions`.")
    for source in still_to_add:
        shapes = read_regions(source, area.grid.crs)
        region = region_map(shapes.to_numpy(), area.grid)[area.grid.cells]
        area = _with_regions(area, shapes.index.tolist(), region, source.name)
    return area


def _from_land_cover(grid: GridSettings, land_cover: LandCover, first_regions: RegionSource | None) -> StudyArea:
    *_, latest_map = land_cover_maps(land_cover).values()
    crs = projected_crs(grid.crs or _default_crs(latest_map, first_regions))
    found = read_land_cover(latest_map, crs, grid.resolution)
    area = StudyArea(_cropped(found.grid), land_cover=found.cover, notes=found.notes, warnings=found.warnings)
    if first_regions is None:
        return area
    return _clipped(area, first_regions, clip=grid.clip is not None)


def _from_regions(grid: GridSettings, source: RegionSource) -> StudyArea:
    shapes = read_regions(source, projected_crs(grid.crs) if grid.crs else None)
    box = Grid.box(projected_crs(grid.crs or shapes.crs), grid.resolution, tuple(shapes.total_bounds))
    region = region_map(shapes.to_numpy(), box)
    cells = np.flatnonzero(region >= 0)
    area = StudyArea(_cropped(replace(box, cells=cells)))
    return _with_regions(area, shapes.index.tolist(), region[cells], source.name)


def _default_crs(land_cover: LandCover, regions: RegionSource | None) -> str:
    """Return the land cover's CRS or, if that is in degrees, the regions'."""
    crs = raster_crs(land_cover)
    if regions and not crs.is_projected:
        crs = read_regions(regions).crs
    return crs.to_string()


def _clipped(area: StudyArea, regions: RegionSource, *, clip: bool) -> StudyArea:
    """Drop the cells that are in no region if `clip` is set, and otherwise warn if they are many."""
    shapes = read_regions(regions, area.grid.crs)
    inside = region_map(shapes.to_numpy(), area.grid)[area.grid.cells] >= 0
    if clip and inside.any():
        grid = _cropped(replace(area.grid, cells=area.grid.cells[inside]))
        cover = {name: values[inside] for name, values in area.land_cover.items()}
        return replace(area, grid=grid, land_cover=cover)
    if inside.mean() >= _LEAST_SHARE_IN_REGIONS:
        return area
    warning = (
        f"Land cover: {1 - inside.mean():.0%} of its cells are in no region, but are mapped and count as national. "
        "If they are sea or abroad, set `grid.clip: regions`, or list the sea's codes in `land_cover.sea`."
    )
    return replace(area, warnings=[*area.warnings, warning])


def _cropped(box: Grid) -> Grid:
    """Return the same cells in the smallest box that holds them."""
    return Grid.of_points(box.crs, box.resolution, *box.centres())


def _with_regions(area: StudyArea, names: list[str], region: Array, label: str) -> StudyArea:
    """Add a set of those regions that hold a cell, with notes on the regions and cells that are left over."""
    used = np.unique(region[region >= 0])
    if not len(used):
        raise InputError(
            "No region overlaps the land cover or the first regions. Check `regions.crs` and `land_cover.crs`."
        )
    kept = [names[number] for number in used]
    notes = [f"Regions: '{name}' holds no cell and is left out." for name in sorted(set(names) - set(kept))]
    n_outside = int((region < 0).sum())
    if n_outside:
        notes.append(f"Regions: {n_outside:,} of the {len(region):,} cells lie in no region.")
    renumbered = np.where(region < 0, -1, np.searchsorted(used, region)).astype(np.int16)
    region_sets = [*area.region_sets, RegionSet(kept, renumbered, label)]
    return replace(area, region_sets=region_sets, notes=area.notes + notes)
