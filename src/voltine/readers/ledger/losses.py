"""Warnings of the rows that were left out, each with its cause and what to do about it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.ledger.tally import EMPTY, FEW_YEARS, FOR_FRESCALO, INCOMPLETE, KEPT, NOT_SOUGHT, Tally

LARGE_SHARE = {"individuals": 0.05, "rows": 0.2}
"""A table's loss is large above these. A cause is then named if it has half as much, or if the rest is still large."""

_NO_LOSS = {KEPT, EMPTY, NOT_SOUGHT, INCOMPLETE, FOR_FRESCALO, "absence", "site never visited", "row of totals"}
_BLANKS = {"no count", "no index"}
_REPEATS_ADD_NOTHING = ("records", "checklists", "visits")
_NOT_OF_A_PART = {FEW_YEARS, "above species rank"}
_MOST_OF_A_PART = 0.5
_FEWEST_ROWS = 30
_MOST_NAMED = 5


def large_losses(tally: Tally) -> list[str]:
    """Return a warning for each cause that takes much of a table, or most of one of its files or species."""
    harmless = _NO_LOSS | _BLANKS | tally.ordinary
    if tally.source in _REPEATS_ADD_NOTHING:
        harmless |= {"duplicate"}
    causes = [reason for reason in tally.reasons if reason not in harmless]
    amounts = _of_the_table(tally, causes)
    others = [reason for reason in causes if reason not in amounts and reason not in _NOT_OF_A_PART]
    if len(tally.files) > 1:
        amounts |= _of_parts(tally, others, tally.file, [Path(name).name for name in tally.files])
    if tally.species is not None:
        amounts = _of_parts(tally, others, tally.species.codes, tally.species.categories.tolist()) | amounts
    # Cells lose their years through the other causes, so those are the ones to mend first.
    in_order = sorted(amounts, key=lambda reason: (reason == FEW_YEARS, -int(tally.has(reason).sum())))
    return [
        f"{tally.source.capitalize()}: {amounts[reason]} are left out as '{reason}'. {tally.remedy(reason)}".strip()
        for reason in in_order
    ]


def _of_the_table(tally: Tally, causes: list[str]) -> dict[str, str]:
    """Return the causes of a large loss, each with how much it takes."""
    amounts: dict[str, str] = {}
    for unit in ("individuals", "rows") if tally.individuals is not None else ("rows",):
        totals = tally.by_reason(unit)
        lost = (totals[causes] / (totals.sum() or 1)).sort_values(ascending=False, kind="stable")
        from_here_on = lost[::-1].cumsum()[::-1]
        is_named = (from_here_on > LARGE_SHARE[unit]) | lost.index.isin(tally.alarming)
        if lost.sum() > LARGE_SHARE[unit]:
            is_named |= lost > LARGE_SHARE[unit] / 2
        for reason, share in lost[is_named & (lost > 0)].items():
            amounts.setdefault(str(reason), f"{_percent(share)} of the {unit}")
    return amounts


def _of_parts(tally: Tally, causes: list[str], part: Array, names: Sequence[str]) -> dict[str, str]:
    """Return the causes that take most of the rows of some files or species, each with the names of those."""
    n_rows = pd.Series(np.bincount(part[part >= 0], minlength=len(names)), names)
    amounts = {}
    for reason in causes:
        n_lost = np.bincount(part[tally.has(reason) & (part >= 0)], minlength=len(names))
        shares = (n_lost / n_rows)[n_lost >= _FEWEST_ROWS]
        shares = shares[shares > _MOST_OF_A_PART].sort_values(ascending=False, kind="stable")
        if len(shares):
            named = ", ".join(f"{name} ({_percent(share)})" for name, share in shares[:_MOST_NAMED].items())
            more = f" and {len(shares) - _MOST_NAMED:,} more" if len(shares) > _MOST_NAMED else ""
            amounts[reason] = f"most of the rows of {named}{more}"
    return amounts


def _percent(share: float) -> str:
    """Write a share so that only all of something is 100%."""
    return f"{share if share == 1 else min(share, 0.99):.0%}"
