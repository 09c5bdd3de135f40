"""Numbers that stand for a missed count, such as TRIM's 999 and −1."""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table
from voltine.readers.layouts.spelling import word_key
from voltine.readers.values.numbers import Numbers, read_numbers

_NINES = tuple(10**digits - 1 for digits in range(2, 10))
_RARER_CODES = (
    *(nines // 9 * digit for nines in _NINES[1:] for digit in (7, 8)),
    *(nines - step for nines in _NINES[1:] for step in (1, 2)),
    2**15 - 1,
    2**16 - 1,
)
"""Codes such as 888, 998 and the largest short integers. One such count alone is no evidence."""
_CODES = (*_NINES, *_RARER_CODES)
_NEGATIVE_CODES = (-1, -9, -99, -999, -9_999, -99_999)
_SURE, _DOUBTFUL = 1e-6, 1e-3
"""The chance that a true count would recur so often, among as many neighbouring values."""
_TIMES_ITS_NEIGHBOURS = 4
_FAR_BEYOND = 5
_BEYOND_ITS_SITE = 20
_ENOUGH_COUNTS = 10


def is_declared_missing(table: Table, count: Numbers, codes: list[str] | None) -> Array:
    """Return whether each row's count is one of the config's codes, as a number or as text."""
    if not codes:
        return np.zeros(len(table), bool)
    places, texts = distinct(table.column("count"))
    is_written = texts.map(word_key).isin(map(word_key, codes)).to_numpy()[places]
    numbers = pd.to_numeric(pd.Series(codes), errors="coerce").dropna()
    is_missed = is_written | np.isin(_signed(table, count), numbers)
    table.note(f"{is_missed.sum():,} counts are {' or '.join(codes)}, which `missing` says were not made.")
    return is_missed


def doubt_undeclared(table: Table, count: Numbers, species: Array, codes: list[str] | None) -> None:
    """Stop at a value that is clearly a code, and warn of one that may be. A config with any code gets only warnings.

    A negative code is left out in any case, so it changes no result.
    """
    if codes == []:
        return
    kept = table.tally.kept
    if (count.unreadable & kept).any():
        signed = _signed(table, count)
        for code in _NEGATIVE_CODES:
            if (is_code := kept & (signed == code)).sum() > 1:
                found = _found(table, is_code, code)
                table.warn(
                    f"{found}, and are left out. If that marks a missed count, set {_setting(table, code, codes)}."
                )
    values = np.where(kept, count.values, np.nan)
    large = values[values >= _NINES[0]]
    for code in _CODES:
        if (large == code).sum() < (1 if code in _NINES else 2):
            continue
        is_code = values == code
        is_sure, evidence = _evidence(table, values, species, code)
        if not evidence:
            continue
        doubt = f"{_found(table, is_code, code)}, {evidence}. If that marks a missed count, set "
        doubt += _setting(table, code, codes) + ("." if codes else ". If they are true counts, set it to `[]`.")
        if is_sure and not codes:
            raise InputError(doubt)
        table.warn(doubt)


def _evidence(table: Table, values: Array, species: Array, code: int) -> tuple[bool, str]:
    """Return whether a value is surely a code, and any reason to think so."""
    is_code = values == code
    n_found = int(is_code.sum())
    is_other = np.isfinite(values) & ~np.isin(values, [one for one in _CODES if one > code / 2])
    others = values[is_other]
    expected = max(_rows_per_value(others, code, reach) for reach in (5, code // 4))
    chance = pdtrc(n_found - 1, expected) if n_found > max(2, _TIMES_ITS_NEIGHBOURS * expected) else 1.0
    is_far = len(others) >= _ENOUGH_COUNTS and code > _FAR_BEYOND * others.max()
    if is_far:
        return code > _NINES[0] or n_found > 1, f"and no other count is above {others.max():,.0f}"
    if chance < _DOUBTFUL:
        return chance < _SURE, "which is far commoner than the values around it"
    if code > _NINES[0] and _stands_out_at_sites(table, values, species, is_code, is_other):
        return False, "which is far above the other counts of its site"
    if _stands_out_in_species(values, species, is_code, is_other):
        return False, "which is far above the other counts of its species"
    return False, ""


def _rows_per_value(others: Array, code: int, reach: int) -> float:
    """Return how often each value near a code occurs, without the round number above it, where estimates heap."""
    is_near = (np.abs(others - code) <= reach) & (others != code + 1)
    return (int(is_near.sum()) + 1) / (2 * reach if is_near.any() else code / 2)


def _stands_out_at_sites(table: Table, values: Array, species: Array, is_code: Array, is_other: Array) -> bool:
    """Return whether a row with a value dwarfs every other count of its species and site."""
    others = pd.Series(np.where(is_other, values, np.nan)).groupby([table.names("site").codes, species])
    is_dwarfing = values > _BEYOND_ITS_SITE * others.transform("max").to_numpy()
    return bool((is_dwarfing & (others.transform("count").to_numpy() > 1))[is_code].any())


def _stands_out_in_species(values: Array, species: Array, is_code: Array, is_other: Array) -> bool:
    """Return whether a value recurs in species whose other counts are all far smaller."""
    others = pd.Series(np.where(is_other, values, np.nan)).groupby(species)
    is_far = values > _FAR_BEYOND * others.transform("max").to_numpy()
    is_known = others.transform("count").to_numpy() >= _ENOUGH_COUNTS
    return bool((is_code & is_far & is_known).sum() > 1)


def _signed(table: Table, count: Numbers) -> Array:
    """Return the counts, with the negative numbers and fractions that are none."""
    if not count.unreadable.any():
        return count.values
    return np.where(count.unreadable, read_numbers(table, "count").values, count.values)


def _found(table: Table, is_code: Array, code: int) -> str:
    counts = f"{is_code.sum():,} counts are" if is_code.sum() > 1 else "a count is"
    return f"{table.where(int(is_code.argmax()), table.title('count'))}: {counts} {code}"


def _setting(table: Table, code: int, codes: list[str] | None) -> str:
    key = "counts.totals.missing" if table.tally.source == "totals" else "counts.missing"
    return f"`{key}: [{', '.join([*codes, str(code)])}]`" if codes else f"`{key}: {code}`"
