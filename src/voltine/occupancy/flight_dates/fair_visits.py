"""A species' dated visits, out of those that all the species share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from voltine.occupancy.flight_dates.effort import effort_columns, list_columns
from voltine.occupancy.flight_dates.visits import DatedVisits
from voltine.occupancy.rows import SOURCE
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.space_time.fair_lists import unfair_visits
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.spec import ALONE, SEARCH_LENGTHS, SOURCE_LABEL
from voltine.occupancy.visits import other_species
from voltine.scheme.season import week_of


def fair_visits(sightings: Sightings, years: Sequence[int], *, weekly: bool) -> DatedVisits:
    """Return the visits that were fair trials of a species, in the cells where it was ever found.

    A list of the species alone is left out even where the occupancy model keeps it. It has no failures to be compared
    with, so its date says as much of the recorder as of the species.

    Args:
        sightings: The species' place in the visits.
        years: The years to use.
        weekly: Whether a visit spans a week, and so is dated to that week's first day.
    """
    visits = sightings.visits
    detected = np.zeros(len(visits.cell), bool)
    detected[sightings.seen] = True
    has_species = np.zeros(len(visits.kept_from), bool)
    has_species[visits.cell[sightings.seen]] = True
    source = np.zeros(len(visits.cell), np.int64)
    if SOURCE in visits.carried:
        source += pd.Categorical(visits.carried[SOURCE]).codes + 1

    rows = np.flatnonzero(sightings.counted())
    made = {ALONE: sightings.alone()[rows], SOURCE_LABEL: source[rows]}
    rows = rows[~unfair_visits(SpeciesVisits(visits.cell[rows], visits.year[rows], detected[rows], made))]
    rows = rows[has_species[visits.cell[rows]]]
    rows = rows[np.isin(visits.year[rows], years) & ~np.isin(rows, sightings.searches.incomplete)]

    day = visits.day[rows]
    source_and_kind = 2 * source[rows] + sightings.complete()[rows]
    amounts = [np.asarray(visits.carried[name]) for name in SEARCH_LENGTHS if name in visits.carried]
    return DatedVisits(
        cell=visits.cell[rows].astype(np.int64),
        year=visits.year[rows].astype(np.int64),
        week=week_of(day).astype(float) if weekly else (day + 3) / 7,
        detected=detected[rows],
        effort=effort_columns(source_and_kind, [amount[rows] for amount in amounts if amount.dtype.kind == "f"]),
        list_length=list_columns(other_species(visits.list_length[rows], detected[rows])),
    )
