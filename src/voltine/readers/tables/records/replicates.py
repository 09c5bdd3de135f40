"""Tell apart the visits to a cell on one day, where the data show that a label or a time belongs to a whole list.

An id or a time that each record has for itself would break every list into single species, so it is not used.
"""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.rows import HABIT, opens_run
from voltine.readers.files.table import Table
from voltine.readers.tables.records.labels import NO_LABEL, Labels
from voltine.readers.tables.records.ordering import joint_key

_SHARED = 0.5
"""A list's label is shared with another species by this part of the rows that have company that day."""
_DOUBTFUL = 0.1
_FEW_LABELS = 12
_USES_OF_A_LABEL = 3
"""So few labels, each used this often, number the visits, as 1, 2 and 3 do."""


@dataclass(frozen=True, kw_only=True)
class DayLists:
    """The rows that give evidence on a label, which are those of the species that are not sensitive."""

    rows: Array
    """Their numbers among all the rows."""
    day_list: Array
    """A number for each cell, day, source and recorder."""
    species: Array
    source: Array
    is_absent: Array


@dataclass(frozen=True, kw_only=True)
class Replicates:
    """Each row's replicate, from 0 for none, and the columns that gave it."""

    number: Array
    titles: list[str]


def read_replicates(table: Table, labels: Labels, evidence: DayLists, source: Array) -> Replicates:
    """Number the rows by their visit's label or, without one, by its time. Each row's `source` is judged by itself."""
    number = np.zeros(len(source), np.int32)
    titles = []
    for role, label in (("visit", labels.visit), ("time", labels.time)):
        if label is None:
            continue
        if _is_vouched_for(table, role):
            is_used = np.ones(int(source.max()) + 1, bool)
        else:
            is_used = _sources_that_label_lists(table, role, label, evidence, int(source.max()) + 1)
        rows = (number == 0) & (label != NO_LABEL) & is_used[source]
        if rows.any():
            number[rows] = number.max() + 1 + label[rows]
            titles.append(table.title(role))
    return Replicates(number=number, titles=titles)


def pools_guessed(table: Table, titles: list[str]) -> bool:
    """Return whether the replicates, which these columns gave, were only guessed. If so, log that they are pooled."""
    if not titles or any(_is_vouched_for(table, role) for role in ("visit", "time")):
        return False
    table.note(
        f"a model that the config spells out keeps a day's casual lists as one visit, whatever '{titles[0]}' says. "
        f"`columns: {{visit: {titles[0]}}}` takes them apart there too."
    )
    return True


def _is_vouched_for(table: Table, role: str) -> bool:
    with_column = [header for header in table.headers if role in header.roles]
    is_declared = all(header.provider and header.provider.labels_visits for header in with_column)
    return table.source.columns.get(role) is not None or (bool(with_column) and is_declared)


def _sources_that_label_lists(table: Table, role: str, label: Array, evidence: DayLists, n_sources: int) -> Array:
    """Return whether the labels of each source belong to lists, and log the guess."""
    has_label = label[evidence.rows] != NO_LABEL
    label = label[evidence.rows][has_label]
    if not len(label):
        return np.zeros(n_sources, bool)
    day_list = evidence.day_list[has_label]
    species = evidence.species[has_label]
    source = evidence.source[has_label]

    def count(rows: Array) -> Array:
        return np.bincount(source[rows], minlength=n_sources)

    n_rows = np.bincount(source, minlength=n_sources)
    n_in_company = count(_has_company(day_list, species))
    shared = count(_has_company(joint_key(day_list, label), species)) / np.maximum(n_in_company, 1)
    writes_absences = count(evidence.is_absent[has_label]) > HABIT * n_rows
    is_used = np.where(n_in_company > 0, shared >= _SHARED, writes_absences)
    if role == "visit":
        n_labels = count(np.unique(joint_key(source, label), return_index=True)[1])
        is_used |= (n_labels <= _FEW_LABELS) & (n_rows >= _USES_OF_A_LABEL * n_labels) & (n_rows > 0)
    _log(table, role, n_used=int(is_used.sum()), n_labelled=int(np.count_nonzero(n_rows)))
    doubtful = ~is_used & (shared >= _DOUBTFUL)
    if role == "visit" and n_rows[doubtful].sum() > n_rows.sum() / 2:
        table.warn(
            f"few of the species that were recorded together share a value in column '{table.title(role)}', so it does "
            f"not tell visits apart. If it labels whole lists, set `columns: {{visit: {table.title(role)}}}`."
        )
    return is_used


def _has_company(key: Array, species: Array) -> Array:
    """Return whether each row shares its key with a row of another species."""
    order = np.argsort(key)
    starts = np.flatnonzero(opens_run(key[order]))
    ordered = species[order]
    is_mixed = np.minimum.reduceat(ordered, starts) < np.maximum.reduceat(ordered, starts)
    has_company = np.empty(len(key), bool)
    has_company[order] = np.repeat(is_mixed, np.diff(starts, append=len(key)))
    return has_company


def _log(table: Table, role: str, *, n_used: int, n_labelled: int) -> None:
    title = table.title(role)
    if not n_used:
        table.note(
            f"column '{title}' does not tell visits apart, as nothing shows that it belongs to whole lists. "
            f"`columns: {{{role}: {title}}}` makes it do so."
        )
        return
    where = f", in {n_used} of the {n_labelled} sources that fill it" if n_used < n_labelled else ""
    table.note(f"column '{title}' tells apart the visits of one day{where}. `columns: {{{role}: null}}` pools them.")
