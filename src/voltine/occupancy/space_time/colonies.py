"""Cells that are in an index only because of their lists of the species alone.

Such a cell was chosen for holding the species, so it is not the average cell that its few fair visits would suggest.
Once the model is fitted, its lone records are taken as *hints* of its lasting effect u. A hint raises the cell's chance
in every year alike, so the years in which people happened to search it make no trend.
"""

import copy
from dataclasses import replace

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.histories import CellYears, Histories, Presences
from voltine.occupancy.space_time.model import Model


def with_hints(model: Model, lone: Presences, min_years: int) -> Model:
    """Return a fitted model with the hints added to its histories, for its indices and maps only.

    Args:
        model: The model of the fair visits.
        lone: Where the species was recorded on the lists that were left out.
        min_years: The years with visits that a cell needs to be kept.
    """
    cell_years = model.histories.cell_years
    n_years = len(model.area.years)
    fitted = cell_years.cell.astype(np.int64) * n_years + cell_years.year
    recorded = lone.cell.astype(np.int64) * n_years + lone.year
    n_fair_years = np.bincount(cell_years.cell, minlength=len(model.area))
    is_hint = (n_fair_years[lone.cell] < min_years) & ~np.isin(recorded, fitted)
    if not is_hint.any():
        return model
    before = np.searchsorted(fitted, recorded[is_hint])
    hints = Presences(lone.cell[is_hint], lone.year[is_hint])
    p = copy.copy(model.p)
    if p.levels:
        p.levels = replace(p.levels, codes=np.insert(p.levels.codes, model.histories.visit_starts[before], -1))
    return replace(model, histories=_inserted(model.histories, hints, before), p=p)


def _inserted(histories: Histories, hints: Presences, before: Array) -> Histories:
    """Return the histories with a cell-year of one detection for each hint, ahead of the cell-years at `before`."""
    cell_years = histories.cell_years
    before_visit = histories.visit_starts[before]
    a_finding_kind = histories.kind[histories.detected.argmax()]
    return replace(
        histories,
        cell_years=CellYears(
            cell=np.insert(cell_years.cell, before, hints.cell),
            year=np.insert(cell_years.year, before, hints.year),
            detections=np.insert(cell_years.detections, before, 1),
            is_hint=np.insert(cell_years.is_hint, before, True),
        ),
        visit_starts=np.append(0, np.cumsum(np.insert(histories.n_visits, before, 1))),
        kind=np.insert(histories.kind, before_visit, a_finding_kind),
        detected=np.insert(histories.detected, before_visit, True),
        own_columns={},
    )
