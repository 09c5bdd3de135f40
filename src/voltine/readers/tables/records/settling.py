"""Settle what only all the kept rows can show: their species, their sources, their copies and their scopes."""

from typing import Any

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.occupancy.rows import NO_SPECIES, OUTCOME, SCOPE, SOURCE, Outcome, Scope
from voltine.readers.ledger.tally import NOT_SOUGHT
from voltine.readers.tables.records.completeness import Lists, judged_scopes, revealing_absences
from voltine.readers.tables.records.doubts import warn_of_pooled_surveys
from voltine.readers.tables.records.kept_rows import ADDED, KeptRows
from voltine.readers.tables.records.observers import UNKNOWN_SOURCE, one_label
from voltine.readers.tables.records.ordering import distinct_rows
from voltine.readers.tables.records.stack import Stack
from voltine.scheme.views import hidden_from_others


def renumber_species(kept: KeptRows) -> list[str]:
    """Number the rows' species among those that were sought on any of them, and return those names."""
    code = kept.columns["species"]
    is_sought = (code != NO_SPECIES) & (kept.columns[OUTCOME] != Outcome.UNSOUGHT)
    is_used = np.bincount(code[is_sought], minlength=len(kept.species)) > 0
    if not is_used.any():
        raise InputError(
            f"{kept.stack.records.headers[0].where}: no usable row says that a species was present or absent. "
            "Check `columns`, or add the records of the species."
        )
    is_left = np.append(is_used, True)[code]
    if not is_left.all():
        kept.stack.drop(kept.numbers[~is_left], NOT_SOUGHT)
        kept.keep(is_left)
    kept.columns["species"] = np.append(np.cumsum(is_used) - 1, NO_SPECIES).astype(np.int32)[kept.columns["species"]]
    return [name for name, used in zip(kept.species, is_used, strict=True) if used]


def settle_sources(kept: KeptRows, *, is_named: bool) -> tuple[str, ...]:
    """Return the sources' names, and leave the rows a column of them if there are several or a formula reads it."""
    source = kept.columns.pop(SOURCE, None)
    if source is None:
        source = one_label(UNKNOWN_SOURCE, len(kept.numbers))
        is_named = False
    source = source.set_categories(source.categories[np.bincount(source.codes, minlength=len(source.categories)) > 0])
    if is_named or len(source.categories) > 1:
        kept.columns[SOURCE] = source
    return tuple(source.categories)


def sorted_rows(kept: KeptRows, is_sensitive: Array) -> tuple[pd.DataFrame, Array]:
    """Return the distinct rows with their scopes settled, and each one's number in the stack."""
    columns: dict[str, Any] = kept.columns
    stack = kept.stack
    if (columns[OUTCOME] == Outcome.PRESENT).all() and (columns[SCOPE] == Scope.CASUAL).all():
        del columns[OUTCOME], columns[SCOPE]
    species = columns["species"]
    outcome = columns.get(OUTCOME)
    frame, first = distinct_rows(columns)
    is_repeat = np.ones(len(kept.numbers), bool)
    is_repeat[first] = False
    stack.drop(kept.numbers[is_repeat], "duplicate")
    if outcome is not None and not kept.replicates:
        warn_of_pooled_surveys(stack.records, species, outcome, is_repeat)
    del species, outcome
    numbers = kept.numbers[first]
    if OUTCOME not in frame:
        return frame, numbers
    stack.drop(numbers[frame[OUTCOME].to_numpy() == Outcome.UNSOUGHT], NOT_SOUGHT)
    lists = Lists(frame, is_sensitive, is_listed=numbers >= len(stack.records))
    frame[SCOPE] = judged_scopes(lists, stack.records)
    if is_sensitive.any() and (is_revealing := revealing_absences(lists)).any():
        _hide(stack, numbers[is_revealing])
        return frame[~is_revealing].reset_index(drop=True), numbers[~is_revealing]
    return frame, numbers


def shares_of_scopes(frame: pd.DataFrame, is_sensitive: Array) -> Array:
    """Return the share of the rows that has each `Scope`. Sensitive species have no say, unless all are."""
    if SCOPE not in frame:
        return (np.arange(len(Scope)) == Scope.CASUAL).astype(float)
    is_hidden = np.append(hidden_from_others(is_sensitive), False)[frame["species"].to_numpy()]
    is_filler = (frame[OUTCOME].to_numpy() == Outcome.UNSOUGHT) & (frame[SCOPE].to_numpy() == Scope.PARTIAL)
    n_rows = np.bincount(frame[SCOPE].to_numpy()[~is_hidden & ~is_filler], minlength=len(Scope))
    return n_rows / max(n_rows.sum(), 1)


def _hide(stack: Stack, numbers: Array) -> None:
    stack.drop(numbers, "absence beside a sensitive species alone")
    assert stack.records.tally.sensitive is not None
    stack.records.tally.sensitive[numbers[numbers != ADDED]] = True
