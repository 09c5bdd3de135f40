"""One species' visits over all years, with the columns that its space-time model reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import variables
from voltine.inference.streams import stream
from voltine.occupancy.rows import SOURCE
from voltine.occupancy.sightings import History, Sightings
from voltine.occupancy.space_time.histories import Presences, SpeciesVisits
from voltine.occupancy.space_time.spec import ALONE, COMPLETE, PRACTICE, RECORDER_CODE, SOURCE_LABEL, SpaceTimeSettings
from voltine.occupancy.space_time.terms.learning import practice_of
from voltine.occupancy.space_time.terms.registry import columns_needed
from voltine.occupancy.study import Study

_DAYS_IN_A_YEAR = 367


def species_visits(
    name: str,
    sightings: Sightings,
    study: Study,
    *,
    years: Sequence[int],
    settings: SpaceTimeSettings,
    max_visits: int | None,
) -> SpeciesVisits:
    """Return a species' visits. They come from every month, since the season's smooth says when it is not flying.

    Args:
        name: The species' name, which seeds the thinning.
        sightings: Its place in the visits.
        study: The grid, whose covariates a formula for detection may read.
        years: The years to fit.
        settings: The model.
        max_visits: The most visits that a cell keeps in a year, with the detections kept first.
    """
    of_all_visits = _recorder_columns(sightings, settings)
    by_year = []
    for place, year in enumerate(years):
        history = sightings.history(year, max_visits, stream(settings.seed, "visits", name, year), trimmed=False)
        cell = history.cells[history.site]
        available = history.covariates | _how_it_was_made(history, sightings, year)
        available |= {column: values[history.numbers] for column, values in of_all_visits.items()}
        covariates = {column: available[column] for column in columns_needed(settings, available)}
        for formula in settings.detection_formulas:
            of_cells = [column for column in variables(formula) if column not in available]
            if of_cells:
                covariates |= study.landscape(year).at(formula, of_cells, cell)
        by_year.append(SpeciesVisits(cell, np.full(len(cell), place, np.int16), history.detected, covariates))
    return SpeciesVisits(
        cell=_joined([visits.cell for visits in by_year]),
        year=_joined([visits.year for visits in by_year]),
        detected=_joined([visits.detected for visits in by_year]),
        covariates={
            column: _joined([visits.covariates[column] for visits in by_year])
            for column in sorted(by_year[0].covariates)
        },
    )


def presences(sightings: Sightings, years: Sequence[int]) -> Presences:
    """Return where a species was recorded in these years, whether or not those cells are kept."""
    year = sightings.visits.year[sightings.seen]
    in_years = np.isin(year, years)
    return Presences.of(sightings.visits.cell[sightings.seen[in_years]], np.searchsorted(years, year[in_years]))


def _recorder_columns(sightings: Sightings, settings: SpaceTimeSettings) -> dict[str, Array]:
    """Return the recorder of every visit, and their practice, which any earlier record of theirs can show."""
    visits = sightings.visits
    if visits.recorder is None:
        return {}
    if not columns_needed(settings, [PRACTICE]):
        return {RECORDER_CODE: visits.recorder}
    moment = visits.year.astype(np.int64) * _DAYS_IN_A_YEAR + visits.day
    return {RECORDER_CODE: visits.recorder, PRACTICE: practice_of(visits.recorder, visits.cell, moment, sightings.seen)}


def _how_it_was_made(history: History, sightings: Sightings, year: int) -> dict[str, Any]:
    """Return the source of each of a year's visits, and whether it is complete or there only for this species."""
    span = sightings.visits.of_year(year)
    would_count_if_missed = sightings.counts_if_missed(span)[history.numbers - span.start]
    columns: dict[str, Any] = {COMPLETE: history.complete, ALONE: history.alone | ~would_count_if_missed}
    if SOURCE in history.covariates:
        columns[SOURCE_LABEL] = history.covariates[SOURCE]
    return columns


def _joined(parts: list[Any]) -> Any:
    """Return arrays end to end. Labels all have the same categories."""
    if isinstance(parts[0], pd.Categorical):
        return pd.Categorical.from_codes(np.concatenate([part.codes for part in parts]), dtype=parts[0].dtype)
    return np.concatenate(parts)
