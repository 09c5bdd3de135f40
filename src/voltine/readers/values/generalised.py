"""The rows whose publisher says, in a code or in words, that it has blurred their place or their date."""

import numpy as np

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table
from voltine.readers.layouts.generalisations import Blurring, Generalisation, read_generalisation
from voltine.readers.values.meanings import own_meaning

OBSCURED_METRES = 20_000
"""The side of the square of a place that is blurred by an amount which is not given. It is iNaturalist's."""

_ROLES = ("generalisation", "withheld")


def generalised_sides(table: Table, is_sized: Array) -> Array:
    """Return the side in metres of the square to which each row's place was blurred, or 0.

    The texts can name people, so no message quotes them.

    Args:
        table: The rows.
        is_sized: Whether another column gives a size that could be that of a row's blurring.
    """
    sides = np.zeros(len(table), np.float32)
    said = {role: _read(table, role) for role in _ROLES if role in table}
    for codes, readings in said.values():
        np.fmax(sides, np.array([one.side for one in readings], np.float32)[codes], out=sides)
    is_sized = is_sized | (sides > 0)
    for role, (codes, readings) in said.items():
        blurring = np.where(is_sized, 0, np.array([one.blurring for one in readings], np.int8)[codes])
        is_blurred = blurring == Blurring.CERTAIN
        sides[is_blurred] = OBSCURED_METRES
        is_sized |= is_blurred
        _warn(
            table, role, is_blurred, f"say that their place is blurred, and are taken as {OBSCURED_METRES // 1000} km"
        )
        # What is withheld is mostly names, so only what is said of the place casts doubt on it.
        least = Blurring.POSSIBLE if role == "withheld" else Blurring.UNREAD
        _warn(table, role, (blurring >= least) & ~is_blurred, "may have a blurred place, and are taken as exact")
    return sides


def has_blurred_date(table: Table) -> Array:
    """Return whether each row says that its date stands for more than a day."""
    is_blurred = np.zeros(len(table), bool)
    for role in _ROLES:
        if role in table:
            codes, readings = _read(table, role)
            is_blurred |= np.array([one.blurs_date for one in readings])[codes]
    return is_blurred


def _read(table: Table, role: str) -> tuple[Array, list[Generalisation]]:
    """Return each row's code, and what the text of each code says."""
    codes, texts = distinct(table.column(role))
    return codes, [_reading(table, role, text) for text in texts.tolist()]


def _reading(table: Table, role: str, text: str) -> Generalisation:
    meant = own_meaning(table, role, text)
    if meant is None:
        return read_generalisation(text)
    reading = read_generalisation(meant)
    if reading.blurring != Blurring.NONE:
        raise InputError(f"`words` gives '{meant}' for the role {role}. Give a size such as 10 km, or none.")
    return reading


def _warn(table: Table, role: str, rows: Array, outcome: str) -> None:
    if rows.any():
        table.warn(
            f"{table.where(int(rows.argmax()), table.title(role))}: {rows.sum():,} rows {outcome}, as nothing gives "
            f"a size. Give one for that cell's text with `words: {{{role}: {{TEXT: SIZE}}}}`, such as 10 km, or none."
        )
