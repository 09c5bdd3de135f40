"""Divide the species into the groups that people record apart, such as birds and butterflies."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from voltine.inference.arrays import Array
from voltine.occupancy.rows import OUTCOME, SCOPE, Outcome, Scope, list_numbers
from voltine.readers.files.table import Table
from voltine.readers.tables.records.observers import file_labels
from voltine.scheme.views import views_of

UNKNOWN_GROUP = "unknown"

_SAME_SPECIES = 0.1
"""A label that has this share of a species' rows is one of its labels."""
_IN_COMPANY = 0.25
"""A species without a group takes that of the lists which hold this share of its rows."""
_MOSTLY_MIXED = 0.5
_OFTEN_MIXED = 0.1
"""The shares of lists that span groups at which a guessed column is not used, and at which it is doubted."""
_RARE = 0.02
"""Mixed lists that are under this share of all the lists say nothing of how people record."""
_MOST_SHOWN = 8


def count_groups(table: Table, species: pd.Categorical) -> pd.DataFrame | None:
    """Count the kept rows of each species under each label of a group, or return None if there are no labels."""
    label = file_labels(table, "group", [header.provider.group if header.provider else "" for header in table.headers])
    if label is None or not len(label.categories):
        return None
    rows = table.tally.kept & (species.codes >= 0) & (label.codes >= 0)
    shape = (len(species.categories), len(label.categories))
    if shape[1] > max(shape[0], _MOST_SHOWN):
        table.note(f"column '{table.title('group')}' has more values than there are species, so it gives no groups.")
        return None
    pair = species.codes[rows].astype(np.int64) * shape[1] + label.codes[rows]
    uses = np.bincount(pair, minlength=shape[0] * shape[1]).reshape(shape)
    return pd.DataFrame(uses, species.categories, label.categories)


def labelled_groups(uses: pd.DataFrame | None) -> dict[str, str]:
    """Return the commonest group of each species that has a label, from what `count_groups` gave."""
    if uses is None or not uses.to_numpy().any():
        return {}
    return _with_synonyms_joined(uses[uses.sum(axis=1) > 0]).idxmax(axis=1).to_dict()


def species_groups(
    table: Table, uses: pd.DataFrame | None, frame: pd.DataFrame, species: list[str], sensitive: Collection[str]
) -> dict[str, list[str]]:
    """Return each group's species, or nothing if there are not two groups that are recorded apart.

    Args:
        table: The records, for the log.
        uses: What `count_groups` gave.
        frame: The sorted rows.
        species: The names for the rows' codes.
        sensitive: The species whose rows must not sway the choice.
    """
    if uses is None:
        return {}
    uses = _with_synonyms_joined(uses.reindex(species, fill_value=0))
    if not len(uses.columns):
        return {}
    names = [*uses.columns, UNKNOWN_GROUP]
    group = np.where(uses.sum(axis=1) > 0, uses.to_numpy().argmax(axis=1), -1)
    code = frame["species"].to_numpy()
    is_found = frame[OUTCOME].to_numpy() == Outcome.PRESENT if OUTCOME in frame else np.ones(len(frame), bool)
    lists = list_numbers(frame)[is_found]
    code = code[is_found]
    is_public = ~np.isin(species, list(sensitive))[code]
    group = _with_missing_filled(group, code, lists, is_public, unknown=len(names) - 1)
    groups: dict[str, list[str]] = {}
    for name, number in zip(species, group, strict=True):
        groups.setdefault(names[number], []).append(name)
    if len(groups) < 2 or not _are_recorded_apart(table, group[code[is_public]], lists[is_public]):
        return {}
    _log(table, groups, n_mixed=int(((uses > 0).sum(axis=1) > 1).sum()))
    return dict(sorted(groups.items()))


def lone_species(
    table: Table, groups: dict[str, list[str]], frame: pd.DataFrame, species: list[str], sensitive: Collection[str]
) -> list[str]:
    """List the species to which a guessed group would leave no non-detection, and warn of them."""
    if "group" in table.source.columns:
        return []
    views = [view for members in groups.values() for view in views_of(members, sensitive)]
    lone = {view.held[0] for view in views if len(view.held) == 1}
    if SCOPE in frame:
        surveyed = np.unique(frame["species"].to_numpy()[frame[SCOPE].to_numpy() >= Scope.SURVEYED])
        lone -= {species[code] for code in surveyed if code >= 0}
    if lone:
        table.warn(
            f"{_shortened(sorted(lone))}: no other species of the same group makes visits, so other groups' lists "
            "count against each, and its results may show where those were recorded. Add the records of its group, or "
            "list it in `occupancy.exclude`."
        )
    return sorted(lone)


def _shortened(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_SHOWN} more" if len(names) > _MOST_SHOWN else ""
    return ", ".join(names[:_MOST_SHOWN]) + more


def _with_synonyms_joined(uses: pd.DataFrame) -> pd.DataFrame:
    """Join the labels that are given to the same species, as two sources' words for one group are."""
    uses = uses.loc[:, uses.sum() > 0]
    counts = uses.to_numpy(float)
    has_label = counts >= np.maximum(_SAME_SPECIES * counts.sum(axis=1, keepdims=True), 1)
    overlap = counts.T @ has_label / counts.sum(axis=0)[:, None]
    _, component = connected_components(overlap > 0.5, directed=False)
    commonest = uses.sum().groupby(component).transform("idxmax")
    return uses.T.groupby(commonest).sum().T


def _with_missing_filled(group: Array, species: Array, lists: Array, is_public: Array, *, unknown: int) -> Array:
    """Give each species without a group that of the species it is listed with, or else the `unknown` one."""
    lacks_group = group[species] < 0
    group_of_list = np.full(int(lists.max(initial=0)) + 1, -1)
    if lacks_group.any():
        np.maximum.at(group_of_list, lists[is_public], group[species[is_public]])
    filled = np.where(group < 0, unknown, group)
    for code, company in pd.Series(group_of_list[lists[lacks_group]]).groupby(species[lacks_group]):
        rows = np.bincount(company[company >= 0], minlength=1)
        if rows.max() >= _IN_COMPANY * len(company):
            filled[code] = rows.argmax()
    return filled


def _are_recorded_apart(table: Table, group: Array, lists: Array) -> bool:
    """Return whether to use the groups, going by how many lists of several species span them."""
    follows = lists[1:] == lists[:-1]
    n_long = len(np.unique(lists[1:][follows]))
    n_mixed = len(np.unique(lists[1:][follows & (group[1:] != group[:-1])]))
    mixed = n_mixed / max(n_long, 1)
    title = table.title("group")
    evidence = f"{mixed:.0%} of the lists of several species span the groups of column '{title}'"
    if "group" in table.source.columns or n_mixed < _RARE * (len(lists) - follows.sum()):
        return True
    if mixed > _MOSTLY_MIXED:
        table.warn(
            f"{evidence}, so they are taken to be recorded together, and every list counts against every species. "
            f"`columns: {{group: {title}}}` keeps them apart, and `columns: {{group: null}}` confirms them as one."
        )
        return False
    if mixed > _OFTEN_MIXED:
        table.warn(
            f"{evidence}, but each group is analysed with its own lists only. If people look for them together, set "
            f"`columns: {{group: null}}`. `columns: {{group: {title}}}` confirms that they do not."
        )
    return True


def _log(table: Table, groups: dict[str, list[str]], *, n_mixed: int) -> None:
    largest = sorted(groups, key=lambda name: (-len(groups[name]), name))
    shown = _shortened([f"{name} ({len(groups[name])})" for name in largest])
    table.note(
        f"a list counts only against the species of its own groups, which are {shown}. "
        "`columns: {group: null}` makes them one."
    )
    if n_mixed:
        table.note(f"{n_mixed} species are written under several groups, and each takes its commonest.")
    if UNKNOWN_GROUP in groups:
        table.warn(
            f"{len(groups[UNKNOWN_GROUP])} species, such as '{groups[UNKNOWN_GROUP][0]}', have no group and are seldom "
            "listed with a species that has, so they form a group of their own. Fill in their group if that is wrong."
        )
