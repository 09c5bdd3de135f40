"""The names of the regions that the atlas may show for a sensitive species."""

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.covariates.squares import squares_of
from voltine.inference.arrays import Array
from voltine.report.safe_regions import safe_lists, safe_polygons
from voltine.scheme.regions import Regions
from voltine.store.work.counts import Counted, Transects
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded


def within(table: pd.DataFrame, regions: set[str] | None) -> pd.DataFrame:
    """Keep the rows of some regions, or every row if there is no limit or the table has no regions."""
    if regions is None or "region" not in table:
        return table
    return table[table["region"].isin(regions)]


def shown_regions(species: str, records: Recorded | None, counted: Counted | None, gridded: Gridded | None) -> set[str]:
    """Find the regions whose results cannot place a species closely. The national one is always among them."""
    cells = [np.zeros(0, int)]  # it may have only coarse records
    transects = None
    if records and species in records.species:
        cells.append(records.cells_of(species))
    if counted and species in counted.species:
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
    """Return whether each of the transects' regions is safe.

    Their first sets of regions are the grid's, less those without a transect. The rest are lists of sites.
    """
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
