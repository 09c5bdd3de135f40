"""Signs that the counts' sites or methods have made a trend of their own."""

import numpy as np
from scipy.special import bdtrc

from voltine.assessment.trend_checks.declarations import Check, Finding, finding, not_tried
from voltine.assessment.trend_checks.drift import FEWEST_SITES, alike, drift_of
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
    sums = counts.visits.by_site_and_year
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
    sums = counts.visits.by_site_and_year
    opened, closed = _first_and_last(sums, np.ones(len(sums.site), bool))
    is_opening = (opened[sums.site] > 0) & (sums.year < opened[sums.site] + _SETTLING_YEARS)
    is_closing = (closed[sums.site] < sums.span) & (sums.year > closed[sums.site] - _SETTLING_YEARS)
    if not (is_opening | is_closing).any():
        return not_tried("none of its sites opened or closed")
    weights = counts.site_weights * alike(sums)
    with_ends = drift_of(sums, weights)
    without = drift_of(sums.where(~is_opening & ~is_closing), weights)
    if with_ends is None or without is None or without.n_sites < FEWEST_SITES:
        return not_tried(f"fewer than {FEWEST_SITES} of its sites ran for long enough")
    shift = without.against(with_ends)
    published = counts.published
    return finding(
        published.percent_after(shift.value),
        seen=f"Without the first {_SETTLING_YEARS} years of new sites and the last {_SETTLING_YEARS} of closed ones, "
        f"the change would be near {published.in_words(shift.value)}.",
        flagged=shift.is_clear and published.is_upset_by(shift.value, share_of_limit=0.5),
        advice="Sites may open in a boom and close in a slump, or new walkers may need time to learn. Leave out those "
        "years' counts, and run again.",
    )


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
SITES_ENDS = Check(name="sites_ends", title="new and closing sites sway it", subject=CountSubject, look=_sites_ends)
METHOD_CHANGE = Check(
    name="method_change", title="the method changed with no overlap", subject=CountSubject, look=_method_change
)
