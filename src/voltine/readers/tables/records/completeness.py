"""Judge from a source's own rows whether its lists would be on record whatever they found."""

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.rows import HABIT, NO_SPECIES, OUTCOME, SCOPE, SOURCE, Outcome, Scope, list_numbers
from voltine.readers.files.table import Table
from voltine.readers.tables.records.ordering import joint_key
from voltine.scheme.views import hidden_from_others

_MANY_SINGLES = 0.2
_ENOUGH_LISTS = 50
"""Among so many complete lists, with that share of single species, some would be empty."""


class Lists:
    """The lists of the sorted rows. Sensitive species count for nothing, so that their places change no judgement."""

    def __init__(self, frame: pd.DataFrame, is_sensitive: Array, is_listed: Array) -> None:
        """`is_sensitive` follows the species' codes, and `is_listed` says which rows are from a table of visits."""
        species = frame["species"].to_numpy()
        self.frame = frame
        self.number = list_numbers(frame)
        self.source = frame[SOURCE].array.codes if SOURCE in frame else np.zeros(len(frame), np.int8)
        self.is_hidden = np.append(hidden_from_others(is_sensitive), False)[species]
        self.is_present = frame[OUTCOME].to_numpy() == Outcome.PRESENT
        self.is_nil = (species == NO_SPECIES) & ~is_listed
        self.n_found = self.count(self.is_present & ~self.is_hidden)
        self.is_listed = self.count(is_listed) > 0

    def count(self, rows: Array) -> Array:
        """Count, for each row, these rows (a mask) on its list."""
        return np.bincount(self.number[rows], minlength=int(self.number[-1]) + 1)[self.number]

    def by_source(self, rows: Array) -> Array:
        """Count, for each row, its source's lists that have any of these rows (a mask)."""
        _, first = np.unique(self.number[rows], return_index=True)
        return np.bincount(self.source[rows][first], minlength=int(self.source.max()) + 1)[self.source]


def judged_scopes(lists: Lists, table: Table) -> Array:
    """Return the rows' scopes, once each source's habits are known."""
    scope = lists.frame[SCOPE].to_numpy().copy()
    _doubt_complete_lists(lists, scope, table)
    _trust_sources_of_empty_lists(lists, scope, table)
    _trust_sources_of_absences(lists, scope)
    return scope


def revealing_absences(lists: Lists) -> Array:
    """Return which rows are absences that were only filled in around a sensitive species' presence.

    If a source has no list that found nothing, one that seemed to would show where the sensitive species is.
    """
    is_bare = (lists.n_found == 0) & ~lists.is_hidden & ~lists.is_listed
    has_hidden = lists.count(lists.is_present & lists.is_hidden) > 0
    return is_bare & has_hidden & (lists.by_source(is_bare & ~has_hidden) == 0)


def _doubt_complete_lists(lists: Lists, scope: Array, table: Table) -> None:
    """Warn of complete lists that lack their empty ones, and take them as casual unless their absences are written."""
    is_claimed = np.isin(scope, (Scope.COMPLETE, Scope.LISTED)) & ~lists.is_listed & ~lists.is_hidden
    if not is_claimed.any():
        return
    n_lists = lists.by_source(is_claimed)
    has_singles = lists.by_source(is_claimed & (lists.n_found == 1)) > _MANY_SINGLES * n_lists
    is_doubted = (n_lists >= _ENOUGH_LISTS) & has_singles & (lists.by_source(is_claimed & (lists.n_found == 0)) == 0)
    if not is_doubted.any():
        return
    table.warn(
        "many of the complete lists have one species and none has nothing, so the visits that found nothing seem to be "
        "missing, which makes occupancy too high. List every visit in `records.visits`, as eBird's sampling file does."
    )
    has_absences = lists.count(~lists.is_present & ~lists.is_hidden) > 0
    scope[is_doubted & (scope == Scope.COMPLETE) & ~lists.is_listed & ~has_absences] = Scope.CASUAL


def _trust_sources_of_empty_lists(lists: Lists, scope: Array, table: Table) -> None:
    """Take every list of a source as complete if it reports the visits that found nothing."""
    if not lists.is_nil.any():
        return
    is_casual = (scope == Scope.CASUAL) & ~lists.is_listed
    n_lists = lists.by_source((is_casual & ~lists.is_hidden) | lists.is_nil)
    is_trusted = is_casual & lists.is_present & (lists.by_source(lists.is_nil) >= np.maximum(HABIT * n_lists, 1))
    if is_trusted.any():
        scope[is_trusted] = Scope.COMPLETE
        table.note("visits that found nothing are often reported, so the other lists of their source are complete too.")


def _trust_sources_of_absences(lists: Lists, scope: Array) -> None:
    """Mark the rows of each species whose absences its source writes as a rule."""
    for before, after in ((Scope.CASUAL, Scope.SURVEYED), (Scope.PARTIAL, Scope.LISTED)):
        rows = np.flatnonzero(scope == before)
        is_absent = lists.frame[OUTCOME].to_numpy()[rows] == Outcome.ABSENT
        if is_absent.any():
            pair = joint_key(lists.source[rows], lists.frame["species"].to_numpy()[rows])
            is_habit = np.bincount(pair, is_absent) >= HABIT * np.bincount(pair)
            scope[rows[is_habit[pair]]] = after
