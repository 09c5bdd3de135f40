"""The caveats on a species' national trend, and the other estimates that its chart sets beside the published one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.analyses.registry import ANALYSES
from voltine.assessment.trend_checks.registry import TITLES, other_estimates

_ALWAYS_DRAWN = "second_estimate"
"""This check's estimate goes on the chart of any trend that has a caveat, whichever check gave that."""

_MOST_LINES = 3


@dataclass(frozen=True)
class Caveat:
    """One flagged check. Its reason may name a place, and its title never does."""

    title: str
    reason: str


@dataclass(frozen=True)
class OtherEstimate:
    """The change over the whole series, as one check found it."""

    check: str
    label: str
    percent_change: float


@dataclass(frozen=True, kw_only=True)
class Doubts:
    """What the checks have against one trend."""

    caveats: list[Caveat]
    estimates: list[OtherEstimate]

    @classmethod
    def of(cls, checks: pd.DataFrame, *, is_sensitive: bool) -> Self | None:
        """Read one trend's rows of `checks.csv`, or return None if none is flagged."""
        is_flagged = checks["flagged"].astype(bool)
        if not is_flagged.any():
            return None
        flagged = checks[is_flagged]
        reasons = [""] * len(flagged) if is_sensitive else flagged["reason"]
        caveats = [Caveat(TITLES[check], reason) for check, reason in zip(flagged["check"], reasons, strict=True)]
        labels = other_estimates(ANALYSES[checks["measure"].iloc[0]].source)
        is_drawn = (is_flagged | (checks["check"] == _ALWAYS_DRAWN)) & checks["check"].isin(labels)
        drawn = checks[is_drawn & np.isfinite(checks["value"].astype(float))][:_MOST_LINES]
        estimates = [OtherEstimate(row.check, labels[row.check], row.value) for row in drawn.itertuples()]
        return cls(caveats=caveats, estimates=estimates)


def titles_of(names: str) -> str:
    """Put the column `caveats` of a table into words.

    >>> titles_of("one_year; one_site")
    'one year sways it; one site sways it'
    """
    return "; ".join(TITLES[name] for name in names.split("; ") if name)
