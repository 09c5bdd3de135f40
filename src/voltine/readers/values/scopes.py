"""What each survey says that it looked for, in the terms of Darwin Core's Humboldt extension."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.files.cells import MISSING, distinct, stacked
from voltine.readers.files.table import Table
from voltine.readers.layouts.roles import SCOPE
from voltine.readers.layouts.spelling import is_word
from voltine.readers.layouts.words import NO, YES
from voltine.scheme.names import tidy_name

UNSTATED = -1

_NO_TAXON = f"{YES}|{NO}|unknown|not (recorded|specified|applicable)"
_INCOMPLETE = f"{NO}|(reported )?incomplete"


@dataclass(frozen=True, kw_only=True)
class StatedScope:
    """The taxa that a survey looked for. Without `targets`, those are all but the excluded ones."""

    targets: tuple[str, ...]
    excluded: tuple[str, ...]
    is_fully_reported: bool
    """Whether a species in scope that has no row was not found. It holds unless the survey denies it."""


@dataclass(frozen=True, kw_only=True)
class ScopeOfRows:
    """The distinct scopes of some tables."""

    scopes: list[StatedScope]
    code: Array
    """The scope of each row of the tables in turn, or `UNSTATED`."""


def read_stated_scopes(tables: list[Table]) -> ScopeOfRows | None:
    """Return the scopes of the tables' rows, or None if none has one."""
    if not any(role in table for table in tables for role in SCOPE):
        return None
    columns = {role: distinct(stacked([table.column(role) for table in tables])) for role in SCOPE}
    rows = pd.DataFrame({role: codes for role, (codes, _) in columns.items()})
    kind = rows.groupby(list(rows), sort=False).ngroup().to_numpy()
    stated = [
        _scope({role: texts[row[role]] for role, (_, texts) in columns.items()})
        for row in rows.drop_duplicates().to_dict("records")
    ]
    scopes = sorted({scope for scope in stated if scope}, key=repr)
    places = {scope: place for place, scope in enumerate(scopes)}
    code = np.array([places[scope] if scope else UNSTATED for scope in stated], np.int32)[kind]
    return ScopeOfRows(scopes=scopes, code=code) if scopes else None


def _scope(cells: dict[str, str]) -> StatedScope | None:
    flags = f"{cells['fully_reported']}|{cells['completeness']}".split("|")
    scope = StatedScope(
        targets=_taxa(cells["target"]),
        excluded=_taxa(cells["excluded"]),
        is_fully_reported=not any(is_word(_INCOMPLETE, flag) for flag in flags),
    )
    return scope if scope.targets or scope.excluded or not scope.is_fully_reported else None


def _taxa(text: str) -> tuple[str, ...]:
    """Return the names in a list. A comma separates two, unless it comes before an authorship's year.

    >>> _taxa("Pieris napi (Linnaeus, 1758) | Aglais, Vanessa")
    ('Aglais', 'Pieris napi (Linnaeus, 1758)', 'Vanessa')
    """
    names = map(tidy_name, re.split(r"[|;]|,(?! ?\[?[12][0-9]{3})", text))
    return tuple(sorted({name for name in names if name.lower() not in MISSING and not is_word(_NO_TAXON, name)}))
