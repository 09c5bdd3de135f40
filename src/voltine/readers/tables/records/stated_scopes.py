"""Lists that say which species they looked for, and so count against no others."""

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.rows import LIST_KEYS, NO_SPECIES, OUTCOME, SCOPE, Outcome, Scope, codes_of
from voltine.readers.files.decoding import check_rows
from voltine.readers.tables.records.kept_rows import ADDED, KeptRows
from voltine.readers.tables.records.ordering import joint_key
from voltine.readers.values.membership import Taxonomy
from voltine.readers.values.scopes import UNSTATED


def add_unsought(kept: KeptRows, synonyms: dict[str, list[str]]) -> None:
    """Give each list a row for every species outside its scope, to say that it was not looked for.

    A listed visit that did not report all that it found is incomplete, and so is a find of a species out of scope.
    """
    stated = kept.stated
    if stated is None:
        return
    columns = kept.columns
    rows = _stated_rows(kept, stated.code)
    found = rows[rows["species"] != NO_SPECIES]
    recorded = np.zeros((len(stated.scopes), len(kept.species)), bool)
    recorded[found["scope"], found["species"]] = True
    higher = [kept.lineages.get(name, set()) for name in kept.species]
    inside = Taxonomy(kept.species, higher, synonyms).membership(kept.stack.records, stated.scopes, recorded).inside
    is_reported = np.array([scope.is_fully_reported for scope in stated.scopes])

    pairs = rows.drop_duplicates(["list", "scope"]).sort_values("list")
    lists, starts = np.unique(pairs["list"], return_index=True)
    if not len(lists):
        return
    is_partial = ~is_reported[pairs["scope"]] & pairs["is_listed"].to_numpy()
    if is_partial.any():
        kept.stack.tables[-1].warn(
            f"{is_partial.sum():,} visits say that they did not report all that they found, so they are incomplete. "
            "`columns: {fully_reported: null, completeness: null}` in `records.visits` takes them as complete."
        )
    is_sought = np.logical_or.reduceat(inside[pairs["scope"]] & ~is_partial[:, None], starts)
    is_stray = ~is_sought[np.searchsorted(lists, found["list"]), found["species"]]
    is_present = columns[OUTCOME][found["row"]] == Outcome.PRESENT
    columns[SCOPE][found["row"][is_stray & is_present]] = Scope.PARTIAL
    check_rows("The records, with the species that each list did not look for", int((~is_sought).sum()))
    place, species = np.nonzero(~is_sought)
    template = pairs["row"].to_numpy()[starts][place]
    n_rows = len(kept.numbers)
    order = np.append(np.arange(n_rows), template)
    kept.columns = {name: values[order] for name, values in columns.items()}
    kept.columns["species"][n_rows:] = species
    kept.columns[OUTCOME][n_rows:] = Outcome.UNSOUGHT
    kept.columns[SCOPE][n_rows:] = Scope.PARTIAL
    kept.numbers = np.append(kept.numbers, np.full(len(species), ADDED, kept.numbers.dtype))
    kept.stack.records.note(
        f"{len(lists):,} lists say which species they looked for, and {len(np.unique(place)):,} of them do not count "
        "against some. `columns: {target: null}` leaves the targets unread."
    )


def _stated_rows(kept: KeptRows, scope_of_row: Array) -> pd.DataFrame:
    """Return each `row`, with its `list` and `species`, under each `scope` of a list whose visits all state one.

    A list that is in the table of visits takes its scopes from there, and `is_listed` says so. Any other takes
    them from its records.
    """
    keys = [
        codes_of(pd.Series(kept.columns[name])) for name in ("year", "cell", "day", *LIST_KEYS) if name in kept.columns
    ]
    rows = pd.DataFrame({"list": joint_key(*keys), "species": kept.columns["species"], "row": np.arange(len(keys[0]))})
    scopes = rows[["list"]].assign(
        scope=np.append(scope_of_row, UNSTATED)[kept.numbers], is_listed=kept.numbers >= len(kept.stack.records)
    )
    is_stated = scopes["scope"] != UNSTATED
    has_listed_scope = (scopes["is_listed"] & is_stated).groupby(scopes["list"]).transform("any")
    has_records = (~scopes["is_listed"]).groupby(scopes["list"]).transform("any")
    scopes = scopes[scopes["is_listed"] == (has_listed_scope | ~has_records)]
    scopes = scopes[scopes.groupby("list")["scope"].transform("min") != UNSTATED]
    return rows.merge(scopes.drop_duplicates())
