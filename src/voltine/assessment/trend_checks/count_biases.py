"""Signs that the counts' sites or methods have made a trend of their own."""

import numpy as np
from scipy.special import bdtrc

from voltine.assessment.trend_checks.declarations import Check, Finding, finding
from voltine.assessment.trend_checks.subjects import CountSubject
from voltine.assessment.trend_checks.visit_table import VisitTable, ratio

_WOULD_BE_SEEN = 5
"""Blank years show that a colony is not there if they would have had this many individuals."""

_SIGN_TEST_P = 0.01
_LEAST_NET_SHARE = 0.1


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
    has_finds = sums.found > 0
    first = np.full(sums.n_sites, sums.span)
    np.minimum.at(first, sums.site[has_finds], sums.year[has_finds])
    last = np.zeros(sums.n_sites, int)
    np.maximum.at(last, sums.site[has_finds], sums.year[has_finds])
    is_before = sums.year < first[sums.site]
    is_after = sums.year > last[sums.site]
    while_held = ratio(sums.by_site(sums.found), sums.by_site(sums.expected * ~(is_before | is_after)))
    is_lost = while_held * sums.by_site(sums.expected * is_after) >= _WOULD_BE_SEEN
    is_gained = while_held * sums.by_site(sums.expected * is_before) >= _WOULD_BE_SEEN
    return int(is_lost.sum()), int(is_gained.sum())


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
METHOD_CHANGE = Check(
    name="method_change", title="the method changed with no overlap", subject=CountSubject, look=_method_change
)
