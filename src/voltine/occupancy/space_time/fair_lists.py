"""Which of a species' visits are fair trials of whether it would be found.

A list of the species alone is on record only because the species was found: the same search, had it failed, would have
left no trace. Such lists make detection look high where the species is and say nothing where it is not, so a rise in
targeted surveys reads as a spread.
"""

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.spec import ALONE, LONE_EFFORT, PRACTICE, RECORDER_CODE, SOURCE_LABEL
from voltine.occupancy.space_time.terms.learning import UNKNOWN
from voltine.occupancy.thinning import staying_visits

ABSENT_SHARE = 0.1
"""A source's lists of a species alone are fair if this share of them failed to find it.

Cleaning has already marked as complete the rows of a source that writes absences as a rule. This share catches the
targeted surveys within a casual source, and serves the Python API, whose visits are not cleaned.
"""

AMPLE_REPEATS = 100
"""With two detections in this many cell-years, the fair lists give the rate of detection to about a tenth."""

FEWEST_CELLS = 20
FEWEST_REPEATS = 5
"""A species can spare its unfair lists if the fair ones found it in this many cells, and twice in this many."""


def unfair_visits(visits: SpeciesVisits) -> Array:
    """Return whether each visit is a list of the species alone, from a source that does not write down its failures."""
    alone = visits.covariates[ALONE]
    source = np.zeros(len(alone), np.int64)
    if SOURCE_LABEL in visits.covariates:
        source, _ = pd.factorize(visits.covariates[SOURCE_LABEL], use_na_sentinel=False)
    n_alone = np.bincount(source, alone)
    n_failed = np.bincount(source, alone & ~visits.detected)
    return alone & (n_failed < ABSENT_SHARE * n_alone)[source]


def too_few_to_spare(fair: SpeciesVisits) -> str:
    """Return why a species cannot be fitted to these fair visits alone, or an empty string if it can."""
    by_cell = np.bincount(fair.cell[fair.detected])
    if np.count_nonzero(by_cell) < FEWEST_CELLS:
        return f"the other lists found it in fewer than {FEWEST_CELLS} cells"
    if np.count_nonzero(by_cell > 1) < FEWEST_REPEATS:
        return f"the other lists found it twice in fewer than {FEWEST_REPEATS} cells"
    if len(np.unique(_cell_year(fair))) == len(fair.cell):
        return "no cell has two of the other lists in a year"
    return ""


def has_ample_repeats(fair: SpeciesVisits) -> bool:
    """Return whether the fair visits tell detection from occupancy well enough without any lone trials."""
    _, n_detections = np.unique(_cell_year(fair)[fair.detected], return_counts=True)
    return int(np.count_nonzero(n_detections > 1)) >= AMPLE_REPEATS


def with_lone_trials(fair: SpeciesVisits, lone: SpeciesVisits) -> SpeciesVisits:
    """Return the fair visits, and for each of their cell-years a trial of whether it has a list of the species alone.

    Such a trial is there whatever its outcome, so it is fair. It has no recorder, and the most practice of any of its
    visits. Its other columns are those of one visit that found the species, so that they add the same to every trial.
    """
    cell_years, example, trial, n_visits = np.unique(
        _cell_year(fair), return_index=True, return_inverse=True, return_counts=True
    )
    n_fair = len(fair.cell)
    detections = np.flatnonzero(fair.detected)
    first_detection = detections[trial[detections].argmin()]
    columns_from = np.append(np.arange(n_fair), np.full(len(example), first_detection))
    covariates = {name: values[columns_from] for name, values in fair.covariates.items()}
    covariates[LONE_EFFORT] = np.append(np.zeros(n_fair, np.int64), n_visits)
    if RECORDER_CODE in covariates:
        covariates[RECORDER_CODE][n_fair:] = -1
    if PRACTICE in covariates:
        covariates[PRACTICE][n_fair:] = UNKNOWN
        np.maximum.at(covariates[PRACTICE], n_fair + trial, fair.covariates[PRACTICE])
    return SpeciesVisits(
        cell=np.append(fair.cell, fair.cell[example]),
        year=np.append(fair.year, fair.year[example]),
        detected=np.append(fair.detected, np.isin(cell_years, _cell_year(lone)[lone.detected])),
        covariates=covariates,
    )


def _cell_year(visits: SpeciesVisits) -> Array:
    """Return a number for each visit that only the visits of the same cell and year share."""
    return visits.cell.astype(np.int64) * 2**16 + visits.year


def thinned_blindly(visits: SpeciesVisits, most: int | None, random: np.random.Generator) -> SpeciesVisits:
    """Keep at most this many visits in each cell and year, chosen without regard to what they found."""
    if most is None or not len(visits.cell):
        return visits
    cell_year, _ = pd.factorize(_cell_year(visits))
    stays = staying_visits(cell_year, most, random)
    return visits if stays.all() else visits[stays]
