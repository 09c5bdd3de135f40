"""Signs that the counts' sites or methods have made a trend of their own."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtrc

from voltine.assessment.trend_checks.declarations import Check, Finding, finding, not_tried
from voltine.assessment.trend_checks.drift import alike, drift_of
from voltine.assessment.trend_checks.subjects import CountSubject
from voltine.assessment.trend_checks.visit_table import VisitTable, ratio
from voltine.inference.arrays import Array

_WOULD_BE_SEEN = 5
"""Blank years show that a colony is not there if they would have had this many individuals."""

_SIGN_TEST_P = 0.01
_LEAST_NET_SHARE = 0.1

_SETTLING_YEARS = 2


def _sites_lost(counts: CountSubject) -> Finding:
    """Compare the colonies that were lost with those that were gained, by a sign test."""
    visits = counts.visits
    sums = visits.where(counts.site_weights[visits.site] > 0).by_site_and_year
    n_lost, n_gained = _lost_and_gained(sums)
    n_held = len(np.unique(sums.site))
    p_value = 2 * bdtrc(n_lost - 1, n_lost + n_gained, 0.5) if n_lost else 1.0
    net_share = (n_lost - n_gained) / max(n_held, 1)
    return finding(
        net_share,
        seen=f"Of the {n_held:,} sites that have had it, it was lost from {n_lost:,} and gained at {n_gained:,}.",
        flagged=p_value < _SIGN_TEST_P and net_share >= _LEAST_NET_SHARE,
        advice="If transects were opened on known colonies, they see every loss and few gains, and the trend is too "
        "low. Compare randomly placed sites, or occupancy.",
    )


def _lost_and_gained(sums: VisitTable) -> tuple[int, int]:
    """Count the sites whose last years, and those whose first years, are blank beyond what small numbers explain."""
    first, last = _first_and_last(sums, sums.found > 0)
    is_before = sums.year < first[sums.site]
    is_after = sums.year > last[sums.site]
    while_held = ratio(sums.by_site(sums.found), sums.by_site(sums.expected * ~(is_before | is_after)))
    is_lost = while_held * sums.by_site(sums.expected * is_after) >= _WOULD_BE_SEEN
    is_gained = while_held * sums.by_site(sums.expected * is_before) >= _WOULD_BE_SEEN
    return int(is_lost.sum()), int(is_gained.sum())


def _sites_ends(counts: CountSubject) -> Finding:
    """Leave out the first years of each site that opened during the trend, and the last of each that closed."""
    visits = counts.visits
    opened, closed = _first_and_last(visits, np.ones(len(visits.site), bool))
    is_opening = (opened > 0)[visits.site] & (visits.year < opened[visits.site] + _SETTLING_YEARS)
    is_closing = (closed < visits.year.max())[visits.site] & (visits.year > closed[visits.site] - _SETTLING_YEARS)
    is_settled = ~is_opening & ~is_closing
    if is_settled.all():
        return not_tried("no site opened or closed")
    shift = counts.shift_with_only(is_settled)
    if shift is None:
        return not_tried("too few of its sites ran for long enough")
    # Any years that are left out move a trend by chance, so these must also be unusual in the way that would do it.
    is_unusual = _stand_out(visits, is_opening, sign=shift) or _stand_out(visits, is_closing, sign=-shift)
    published = counts.published
    return finding(
        published.percent_after(shift),
        seen=f"Without the first {_SETTLING_YEARS} years of new sites and the last {_SETTLING_YEARS} of closed ones, "
        f"the change would be near {published.in_words(shift)}.",
        flagged=is_unusual and published.is_upset_by(shift, share_of_limit=0.5),
        advice="Sites may open in a boom and close in a slump, or new walkers may need time to learn. Leave out those "
        "years' counts, and run again.",
    )


def _stand_out(visits: VisitTable, chosen: Array, *, sign: float) -> bool:
    """Return whether the typical site's chosen visits clearly differ from its others, with this sign."""
    as_two_years = replace(visits, year=chosen.astype(int), span=1)
    excess = drift_of(as_two_years, alike(visits))
    return excess is not None and excess.is_clear_by_sites and excess.value * sign > 0


def _first_and_last(sums: VisitTable, chosen: Array) -> tuple[Array, Array]:
    """Return each site's first year and its last, among some of the rows."""
    first = np.full(sums.n_sites, sums.span)
    np.minimum.at(first, sums.site[chosen], sums.year[chosen])
    last = np.zeros(sums.n_sites, int)
    np.maximum.at(last, sums.site[chosen], sums.year[chosen])
    return first, last


def _method_change(counts: CountSubject) -> Finding:
    """Find the years of the trend in which all sites changed their method at once."""
    series = counts.published.series
    years = series.years[1:][series.status[1:] == "method_changed"].tolist()
    if not years:
        return Finding(value=0, reason="No change of method went unmeasured.")
    return finding(
        len(years),
        seen=f"The method of counting changed in {', '.join(map(str, years))}, with no overlap.",
        flagged=True,
        advice="That cannot be told from a change in numbers. Assess one side of it, with `abundance.trend_years`.",
    )


SITES_LOST = Check(
    name="sites_lost", title="far more colonies were lost than gained", subject=CountSubject, look=_sites_lost
)
SITES_ENDS = Check(
    name="sites_ends",
    title="new and closing sites sway it",
    other_estimate="without those sites’ first and last years",
    subject=CountSubject,
    look=_sites_ends,
)
METHOD_CHANGE = Check(
    name="method_change",
    title="the method changed with no overlap",
    subject=CountSubject,
    look=_method_change,
    look_at_arrival=_method_change,
)
