"""The exception and warning that Voltine addresses to its users."""

import difflib
from collections.abc import Iterable, Sequence

OUT_OF_MEMORY = "There is not enough memory for this input. Give the run more, or analyse the data in parts."


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the cause and the remedy."""


class RedundancyWarning(UserWarning):
    """A model's parameters cannot, or can only barely, be told apart by the data."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence naming the known word nearest to `word`, or nothing if none is near."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""


def first_few(names: Sequence[object], most: int) -> str:
    """List some names, and count those that are left over.

    >>> first_few("abcd", 2), first_few("ab", 2)
    ('a, b and 2 more', 'a, b')
    """
    listed = ", ".join(map(str, names[:most]))
    return listed if len(names) <= most else f"{listed} and {len(names) - most:,} more"


def stop_message(cause: object) -> str:
    """How a fault that ends a run is shown, with no traceback."""
    return f"\nVoltine stopped: {cause}\n"
