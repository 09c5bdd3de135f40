"""Sections that replace others, in a table that lists only what was found.

A long blank shows that a section was closed, but a short one does not. So where a route was moved soon after it began,
the old sections are seen to close and the new ones are not seen to open. The first years then seem to have had both.
"""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array

LOG_CHANCE = -20.0
"""A blank is beyond chance if its log probability is below this."""


@dataclass(frozen=True, kw_only=True)
class SectionYears:
    """One site's sections, on (section, year)."""

    used: Array
    """The number of walks that found anything there."""
    log_chance: Array
    """The log probability that the year's walks would all find nothing there."""
    is_closed: Array


@dataclass(frozen=True)
class Settled:
    """When each of a site's sections was closed, and whether its route was moved."""

    is_closed: Array
    is_moved: bool


def settle_replacements(site: SectionYears) -> Settled:
    """Judge together the sections that end in a year and those that begin in it, if only some are seen to.

    If most of the route changed, nothing compares its old sections with its new ones, and their numbers are not even
    known. All are then taken as walked, so that the two routes count alike. Otherwise the blanks on the other side of
    the change are closures if they are beyond chance together.
    """
    is_closed = site.is_closed.copy()
    is_moved = False
    for year in 1 + np.flatnonzero(np.diff(site.is_closed, axis=1).any(axis=0)):
        before = site.used[:, :year].sum(axis=1)
        after = site.used[:, year:].sum(axis=1)
        of_old = np.s_[after == 0, year:]
        of_new = np.s_[before == 0, :year]
        if not (is_closed[of_old].size and is_closed[of_new].size):
            continue
        if is_closed[of_old].all() and is_closed[of_new].all():
            continue
        if before[after == 0].sum() > before.sum() / 2 and after[before == 0].sum() > after.sum() / 2:
            is_closed[of_old] = False
            is_closed[of_new] = False
            is_moved = True
            continue
        for seen, other in ((of_old, of_new), (of_new, of_old)):
            log_choices = len(site.log_chance[other]) * np.log(2)  # any of the sections might have been the blank ones
            if site.is_closed[seen].any() and site.log_chance[other].sum() + log_choices < LOG_CHANCE:
                is_closed[other] = True
    return Settled(is_closed, is_moved)
