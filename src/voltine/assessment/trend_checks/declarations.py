"""What a check consists of, and what it finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

Subject = TypeVar("Subject")


@dataclass(frozen=True, kw_only=True, slots=True)
class Finding:
    """What one check made of one species' national trend, as in `checks.csv`."""

    value: float = np.nan
    flagged: bool = False
    reason: str
    """What was seen and, if that is a caveat, what to do about it."""


def not_tried(why: str) -> Finding:
    """Return the finding of a check that the data do not allow."""
    return Finding(reason=f"Not tried, as {why}.")


NO_PERCENTAGE = not_tried("its steep rise has no percentage to compare")


def finding(value: float, *, seen: str, flagged: bool, advice: str) -> Finding:
    """Return a finding that says what was seen, and gives its advice only if it is flagged."""
    return Finding(value=float(value), flagged=bool(flagged), reason=f"{seen} {advice}" if flagged else seen)


@dataclass(frozen=True, kw_only=True)
class Check(Generic[Subject]):
    """One way of trying a trend."""

    name: str
    title: str
    """The caveat in a few words, which name no place."""
    other_estimate: str = ""
    """If its value is another estimate of the percentage change, what the atlas's chart calls that."""
    subject: type
    """What it reads. It is tried on each trend whose subject is of this class."""
    look: Callable[[Subject], Any]
    """Gives a `Finding`, or else a dataclass of evidence for `across_species`."""
    look_at_arrival: Callable[[Subject], Finding] | None = None
    """Stands in for `look` where a rise from next to nothing has no percentage. Without it, that rise is not tried."""
    across_species: Callable[[Sequence[Any]], Callable[[Any], Finding]] | None = None
    """Takes the evidence of the scheme's species, and gives the function that judges any one species' evidence."""
