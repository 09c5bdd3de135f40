"""Whether a formula suits the values of its covariates: text is not taken for numbers, and what `==` seeks is there."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from voltine.errors import InputError, suggestion
from voltine.inference.formulas.quoting import quoted
from voltine.inference.formulas.syntax import Match, matches, terms
from voltine.inference.formulas.units import REAL

_MOST_LISTED = 12


def holds_text(column: pd.Series) -> bool:
    """Return whether any value of a column is text."""
    if column.dtype.kind != "O":
        return False
    return any(isinstance(value, str) for value in column.dropna().unique())


def require_kinds(formula: str, frame: pd.DataFrame) -> None:
    """Refuse arithmetic on text, and a comparison of text with a number. Columns that `frame` lacks are passed over."""
    where = f"In the formula '{formula}'"
    for term in terms(formula):
        for name in sorted(term.calculated):
            if name in frame and holds_text(frame[name]):
                level = spelt(frame[name].dropna().iloc[0])
                raise InputError(
                    f"{where}, '{term.text}' needs numbers, but '{name}' holds text. Write {_named(name)} alone for "
                    f"an effect of each value, or compare it with one, as in I({_named(name)} == {level})."
                )
    for match in matches(formula):
        if match.name not in frame or frame[match.name].isna().all():
            continue
        column = frame[match.name]
        seeks_text = isinstance(match.value, str)
        if seeks_text and not holds_text(column):
            raise InputError(
                f"{where}, '{match.name}' is compared with the text {spelt(match.value)}, but it holds no text. "
                f"Compare it with a number, without quotes. Its values are {listed_values(column)}."
            )
        if not seeks_text and holds_text(column):
            raise InputError(
                f"{where}, '{match.name}' is compared with the number {spelt(match.value)}, but it holds text. "
                f"Put the value in quotes. Its values are {listed_values(column)}."
            )


def unmatched(formulas: Sequence[str], frame: pd.DataFrame) -> list[str]:
    """Return a note on each value that the formulas seek with `==` or `!=` and that its column never has."""
    notes = []
    for match in matches(*formulas):
        if match.name not in frame:
            continue
        column = frame.get(REAL + match.name, frame[match.name]).dropna()
        if len(column) and not (column == match.value).any():
            notes.append(_never(match, column))
    return notes


def require_matches(formula: str, frame: pd.DataFrame) -> None:
    """Refuse a formula that does not suit `frame`, which holds every value that its columns have anywhere.

    A fit only notes a value that it lacks, since it may see one year or one species' share of the data.
    """
    require_kinds(formula, frame)
    notes = unmatched([formula], frame)
    if notes:
        raise InputError(f"In the formula '{formula}', {notes[0]}. Compare it with one of those, or remove the term.")


def spelt(value: Any) -> str:
    """Return a value as a formula would spell it."""
    return quoted(value) if isinstance(value, str) else str(value).removesuffix(".0")


def listed_values(column: pd.Series) -> str:
    """List a column's distinct values, or the first few of many."""
    values = sorted(column.dropna().unique(), key=lambda value: (isinstance(value, str), value))
    listed = ", ".join(map(spelt, values[:_MOST_LISTED]))
    return listed if len(values) <= _MOST_LISTED else f"{listed} and {len(values) - _MOST_LISTED} more"


def _never(match: Match, column: pd.Series) -> str:
    hint = ""
    if isinstance(match.value, str):
        hint = suggestion(match.value, map(str, column.unique())).strip().replace("Did", "did", 1)
    sought = f"{spelt(match.value)} ({hint})" if hint else spelt(match.value)
    return f"{match.name} is never {sought}: its values are {listed_values(column)}"


def _named(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
