"""Warn where the sorted rows show that the visits may not be what they were taken for."""

import numpy as np
import pandas as pd

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.occupancy.rows import NO_SPECIES, OUTCOME, SCOPE, Outcome, Scope, codes_of, list_numbers, opens_run
from voltine.readers.files.table import Table

_MANY_LISTS = 0.1
_CELLS_CROSSED = 3
_COMMON = 30
_MANY_FULL_LISTS = 50
_NEARLY_ALL = 0.95


def warn_of_varying(table: Table, frame: pd.DataFrame, names: list[str]) -> None:
    """Warn of a column that differs within many lists, and so may describe the records instead of the visit."""
    if not names:
        return
    starts = np.flatnonzero(opens_run(list_numbers(frame)))
    for name in names:
        values = codes_of(frame[name])
        share = (np.fmin.reduceat(values, starts) < np.fmax.reduceat(values, starts)).mean()
        if share > _MANY_LISTS:
            table.warn(
                f"'{name}' differs between the rows of {share:.0%} of the visits, and each takes its largest value or "
                "last label. If those rows are separate visits, name their label with `columns: {visit: NAME}`."
            )


def warn_of_long_visits(table: Table, frame: pd.DataFrame, grid: Grid) -> None:
    """Warn if many visits travel so far that their species may have been in other cells."""
    if "distance" not in frame or not any("distance" in header.roles for header in table.headers):
        return
    reach = _CELLS_CROSSED * grid.resolution * metres_per_unit(grid.crs) / 1000
    share = (frame["distance"].to_numpy()[opens_run(list_numbers(frame))] > reach).mean()
    if share > _MANY_LISTS:
        table.warn(
            f"{share:.0%} of the visits travel over {reach:g} km, so their species may have been in other cells. "
            "Raise `grid.resolution`, or remove the long visits."
        )


def warn_of_narrow_checklists(table: Table, frame: pd.DataFrame, species: list[str]) -> None:
    """Warn if the complete lists never have most of the common species, and so seem not to have sought them."""
    if SCOPE not in frame:
        return
    code = frame["species"].to_numpy()
    is_complete = frame[SCOPE].to_numpy() == Scope.COMPLETE
    is_common = np.bincount(code[code >= 0], minlength=len(species)) >= _COMMON
    is_lacking = is_common & (np.bincount(code[is_complete & (code >= 0)], minlength=len(species)) == 0)
    if is_complete.sum() >= _COMMON and is_lacking.any() and is_lacking.sum() >= is_common.sum() / 2:
        table.warn(
            f"{is_lacking.sum()} of the {is_common.sum()} common species, such as '{species[is_lacking.argmax()]}', "
            "are on no complete list, yet those lists count against them. If the lists sought only some species, write "
            "those species' absences instead, or give the species a column of groups."
        )


def warn_of_full_lists(table: Table, frame: pd.DataFrame, species: list[str]) -> None:
    """Warn if nearly every list has every species, as when the column that holds the absences was not recognised."""
    if OUTCOME in frame or len(species) < 2:
        return
    n_lists = int(list_numbers(frame)[-1]) + 1
    if n_lists >= _MANY_FULL_LISTS and len(frame) >= _NEARLY_ALL * n_lists * len(species):
        table.warn(
            "every row is taken as a presence, so nearly every visit found every species. If a column says whether "
            "the species was found, name it with `columns: {presence: NAME}`."
        )


def warn_of_incomplete_lists(table: Table, share: float) -> None:
    """Say that this share of the rows is left out of the fits, and warn if it is large."""
    sentence = (
        f"{share:.0%} of the rows are on incomplete lists, which miss no species, so the config's model is fitted "
        "without them. `columns: {complete: null}` takes them as casual lists."
    )
    if share > _MANY_LISTS:
        table.warn(sentence)
    elif share:
        table.note(sentence)


def warn_of_pooled_surveys(table: Table, species: Array, outcome: Array, is_repeat: Array) -> None:
    """Warn if many absences repeat a row of their list, as those of replicates without a label do."""
    is_written = (outcome == Outcome.ABSENT) & (species != NO_SPECIES)
    if is_written.sum() >= _COMMON and (share := is_repeat[is_written].mean()) > _MANY_LISTS:
        table.warn(
            f"{share:.0%} of the absences share their species, cell and day with another row, and are merged with it. "
            "If those rows are repeated searches, name their label with `columns: {visit: NAME}`."
        )
