"""The exception and warning that Voltine addresses to its users."""

import difflib
from collections.abc import Iterable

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


def stop_message(cause: object) -> str:
    """How a fault that ends a run is shown, with no traceback."""
    return f"\nVoltine stopped: {cause}\n"
