"""What has happened to a species, in one plain sentence."""

import pandas as pd

from voltine.analyses.registry import ANALYSES
from voltine.analyses.selection import has_effort
from voltine.assessment.extremes import level_in_words
from voltine.report.trend_rows import SpeciesTrend

_LARGEST_LIMIT_PERCENT = 100_000


def lead_sentence(trends: list[SpeciesTrend]) -> str:
    """Describe a species' national trend over the whole series under each measure.

    >>> trend = SpeciesTrend(
    ...     measure="abundance", region="national", period="whole", first_year=2001, last_year=2020, status="ok",
    ...     reason="", percent_change=-40, verdict_lower=-55, verdict_upper=-20, rate=0.97, verdict="decline",
    ...     category="moderate decline", adequate=True,
    ... )
    >>> lead_sentence([trend])
    'From 2001 to 2020 its numbers fell by 40% (95% limits −55% to −20%), and the data are adequate.'
    """
    if not trends:
        return ""
    assessed = [trend for trend in trends if trend.status == "ok"]
    if not assessed:
        return f"No trend can be given: {trends[0].reason}."
    first, *others = assessed
    clauses = [f"From {_span(first)} {_change(first)}"]
    for trend in others:
        clauses.append(_change(trend) if _span(trend) == _span(first) else f"from {_span(trend)} {_change(trend)}")
    sentence = f"{', '.join([*clauses, *_adequacy(assessed)])}."
    for trend in assessed:
        if trend.caveats:
            which = f"the {trend.measure} trend" if others else "this"
            sentence += f" Quote {which} only with its caveat: {trend.caveat_titles}."
    return sentence


def _span(trend: SpeciesTrend) -> str:
    return f"{trend.first_year:.0f} to {trend.last_year:.0f}"


def _change(trend: SpeciesTrend) -> str:
    measure = ANALYSES[trend.measure].measure
    assert measure
    if trend.verdict == "increase" and pd.notna(trend.level):
        how = f"from almost nothing in {trend.arrival_year:.0f}" if pd.notna(trend.arrival_year) else "steeply"
        return f"{measure.subject} rose {how} to an index of {level_in_words(trend.level)}"
    if trend.verdict == "increase":
        change = f"rose by {trend.percent_change:,.0f}%"
    elif trend.verdict == "decline":
        change = f"fell by {-trend.percent_change:.0f}%"
    else:
        change = "showed no clear change"
    if pd.notna(trend.verdict_lower) and trend.verdict_upper < _LARGEST_LIMIT_PERCENT:
        change += f" (95% limits {trend.verdict_lower:+,.0f}% to {trend.verdict_upper:+,.0f}%)".replace("-", "−")
    return f"{measure.subject} {change}"


def _adequacy(trends: list[SpeciesTrend]) -> list[str]:
    """Give a clause on the data. Finished indices do not show enough of theirs for those to be called adequate."""
    weak = [trend.measure for trend in trends if not trend.adequate]
    if not weak:
        return ["and the data are adequate"] if has_effort(trend.measure for trend in trends) else []
    if len(weak) == len(trends):
        return ["but the data are too sparse to rely on"]
    return [f"but the {' and '.join(weak)} data are too sparse to rely on"]
