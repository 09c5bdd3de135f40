"""What each row of the records says: a presence, an absence, no search, or a visit that found nothing."""

import numpy as np
import pandas as pd

from voltine.config.tables import Records
from voltine.inference.arrays import Array
from voltine.occupancy.rows import HABIT, Outcome, Scope
from voltine.readers.files.cells import is_filled
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.layouts.spelling import is_word
from voltine.readers.layouts.words import NIL_LIST
from voltine.readers.tables.bases import drop_by_basis
from voltine.readers.tables.row_filters import OTHER_STAGE, drop_by_words, in_wanted_stage, require_column
from voltine.readers.values.meanings import meanings, refuse_unknown


def nil_names(species: pd.Categorical) -> list[str]:
    """List the names that stand for a visit which found nothing, such as "No butterflies seen"."""
    return [name for name in species.categories if is_word(NIL_LIST, name)]


def read_outcomes(table: Table, source: Records, is_nil: Array) -> Array:
    """Return each row's `Outcome`, and drop the rows that a verifier, a filter column or the config excludes.

    Nobody confirms an absence or gives it a stage, so `unconfirmed` and `life_stages` spare one that has neither.
    """
    is_absent = is_nil.copy()
    for role in ("presence", "absence", "count", "verification", "rank", "captive", "issue"):
        if role in table:
            is_absent |= drop_by_words(table, role, keep_absences=True)
    outcome = np.where(is_absent, np.int8(Outcome.ABSENT), np.int8(Outcome.PRESENT))
    _read_blank_cells(table, outcome)
    _read_blank_presences(table, outcome)
    _warn_of_blank_counts(table, is_absent)
    is_present = outcome == Outcome.PRESENT
    drop_by_basis(table, source, may_lack_one=~is_present)
    if source.unconfirmed == "drop":
        require_column(table, "verification", "unconfirmed")
        table.tally.drop(is_present & np.asarray(meanings(table, "verification") != "accepted"), "unconfirmed")
    if source.life_stages is not None:
        is_wanted = in_wanted_stage(table, source)
        is_spared = ~is_present & np.asarray(meanings(table, "life_stage") == "unknown")
        table.tally.drop(~is_wanted & ~is_spared, OTHER_STAGE)
    return outcome


def read_scopes(table: Table, is_nil: Array) -> Array:
    """Return the `Scope` of each row of the records, from its file's layout and any column that says it is complete."""
    of_files = [_scope_of_file(bool(header.by_species), header.writes_zeros) for header in table.headers]
    scope = np.array(of_files, np.int8)[table.tally.file]
    scope[is_nil] = Scope.COMPLETE
    _warn_of_unequal_columns(table)
    return with_stated_scope(table, scope)


def unfill_incomplete_lists(table: Table, outcome: Array, scope: Array) -> None:
    """Take the zeros in a table with a column per species for mere filling, where the row's list is incomplete."""
    is_wide = np.array([bool(header.by_species) for header in table.headers])
    if is_wide.any():
        own = slice(len(table))
        is_filled = is_wide[table.tally.file] & (scope[own] == Scope.PARTIAL) & (outcome[own] == Outcome.ABSENT)
        outcome[own][is_filled] = Outcome.UNSOUGHT


def with_stated_scope(table: Table, scope: Array) -> Array:
    """Change the scope of the rows whose list is said to be complete or incomplete."""
    if "complete" in table:
        stated = meanings(table, "complete")
        refuse_unknown(table, "complete", stated)
        scope[np.asarray(stated == "complete")] = Scope.COMPLETE
        scope[np.asarray(stated == "incomplete")] = Scope.PARTIAL
    return scope


def _scope_of_file(by_species: bool, writes_zeros: bool) -> Scope:
    if not by_species:
        return Scope.CASUAL
    return Scope.LISTED if writes_zeros else Scope.COMPLETE


def _is_blank(table: Table, role: str, files: list[bool]) -> Array:
    """Return whether each row is in one of some files, and has no value for a role."""
    return ~is_filled(table.column(role)) & np.array(files)[table.tally.file]


def _read_blank_cells(table: Table, outcome: Array) -> None:
    """Read a blank under a species' name as an absence, or as no search if its table writes its zeros."""
    files = [bool(header.by_species) for header in table.headers]
    if not any(files):
        return
    is_blank = _is_blank(table, "count", files)
    is_unsought = is_blank & np.array([header.writes_zeros for header in table.headers])[table.tally.file]
    outcome[is_blank] = Outcome.ABSENT
    outcome[is_unsought] = Outcome.UNSOUGHT
    if is_unsought.any():
        table.note(f"zeros are written out, so {is_unsought.sum():,} blank cells mean that a species was not sought.")


def _read_blank_presences(table: Table, outcome: Array) -> None:
    """Read a blank among written presences and absences as no search. In Darwin Core, a blank is a presence."""
    files = [
        "presence" in header.roles
        and not header.provider
        and header_key(header.names[header.roles["presence"]]) != "occurrencestatus"
        for header in table.headers
    ]
    if not any(files) or "" in table.source.words.get("presence", {}):
        return
    is_blank = _is_blank(table, "presence", files) & (outcome == Outcome.PRESENT)
    if "count" in table:
        is_blank &= _is_blank(table, "count", files)
    written = outcome[~is_blank & np.array(files)[table.tally.file]]
    if not is_blank.any() or len(np.unique(written)) < 2:
        return
    blanks = f"{is_blank.sum():,} rows have nothing in column '{table.title('presence')}'"
    writes_absences = (written == Outcome.ABSENT).mean() >= HABIT
    if writes_absences and is_blank.sum() < len(written):
        outcome[is_blank] = Outcome.UNSOUGHT
        table.note(f"{blanks}, among written presences and absences, so their species was not sought.")
    else:
        table.warn(f"{blanks}, and are taken as presences. Remove them if their species was not sought.")


def _warn_of_blank_counts(table: Table, is_absent: Array) -> None:
    files = [
        "count" in header.roles and not (header.by_species or header.provider or "presence" in header.roles)
        for header in table.headers
    ]
    if not any(files) or is_absent.mean() < HABIT:
        return
    is_blank = _is_blank(table, "count", files) & ~is_absent & table.tally.kept
    if is_blank.any():
        table.warn(
            f"{table.where(int(is_blank.argmax()), table.title('count'))}: {is_blank.sum():,} rows have no count, "
            "among written zeros, and are taken as presences. Remove them if their species was not sought."
        )


def _warn_of_unequal_columns(table: Table) -> None:
    columns = {frozenset(header.by_species) for header in table.headers if header.by_species and header.writes_zeros}
    if len(columns) > 1 and "complete" not in table:
        lacking = min(frozenset.union(*columns) - frozenset.intersection(*columns))
        table.warn(
            f"only some files have a column for '{lacking}', so it is taken not to have been sought in the others. If "
            "every species was sought, set `constants: {complete: 'yes'}`."
        )
