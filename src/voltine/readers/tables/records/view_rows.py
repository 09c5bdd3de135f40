"""Choose the rows that a view of the records is analysed with."""

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.rows import NO_SPECIES, OUTCOME, SCOPE, SOURCE, Outcome, Scope, list_numbers
from voltine.scheme.views import View


def rows_in_view(frame: pd.DataFrame, species: list[str], view: View, public: list[str]) -> Array:
    """Return whether each row is in a view. `public` names all the species that are not sensitive."""
    code = frame["species"].to_numpy()
    is_held = np.append(np.isin(species, view.held), False)[code]
    if OUTCOME not in frame:
        return is_held
    lists = list_numbers(frame)

    def on_list_with(rows: Array) -> Array:
        return (np.bincount(lists[rows], minlength=int(lists[-1]) + 1) > 0)[lists]

    is_sought = frame[OUTCOME].to_numpy() != Outcome.UNSOUGHT
    is_mark = code == NO_SPECIES
    if view.group and is_mark.any():
        is_of_others = np.append(np.isin(species, public), False)[code] & ~is_held & is_sought
        is_walk = frame[SCOPE].to_numpy() == Scope.WALK
        could_be_own = _from_source_of(frame, is_held) & (is_walk | ~on_list_with(is_of_others))
        is_mark &= on_list_with(is_held) | could_be_own
    in_view = is_held | is_mark
    return in_view & on_list_with(in_view & is_sought)


def _from_source_of(frame: pd.DataFrame, is_held: Array) -> Array:
    """Return whether each row's source has complete lists or walks with any of these rows (a mask)."""
    source = frame[SOURCE].array.codes if SOURCE in frame else np.zeros(len(frame), np.int8)
    return np.isin(source, np.unique(source[is_held & (frame[SCOPE].to_numpy() >= Scope.WALK)]))
