"""What has happened to a species, in one plain sentence."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

_SUBJECT = {"abundance": "its numbers", "occupancy": "its occupancy"}


def lead_sentence(trends: Mapping[str, Mapping[str, Any]]) -> str:
    """From each measure's trend over the whole series.

    >>> row = {"status": "ok", "verdict": "decline", "first_year": 2001, "last_year": 2020, "adequate": True}
    >>> lead_sentence({"abundance": row | {"percent_change": -40, "verdict_lower": -55, "verdict_upper": -20}})
    'From 2001 to 2020 its numbers fell by 40% (95% limits −55% to −20%), and the data are adequate.'
    """
    assessed = {measure: row for measure, row in trends.items() if row["status"] == "ok"}
    if not assessed:
        return f"No trend can be given: {next(iter(trends.values()))['reason']}." if trends else ""
    spans = [f"from {row['first_year']:.0f} to {row['last_year']:.0f} " for row in assessed.values()]
    spans = spans[:1] + [span * (span != spans[0]) for span in spans[1:]]
    changes = ", ".join(span + _clause(*trend) for span, trend in zip(spans, assessed.items(), strict=True))
    weak = [measure for measure, row in assessed.items() if not row["adequate"]]
    which = f"{weak[0]} " if 0 < len(weak) < len(assessed) else ""
    adequacy = f"but the {which}data are too sparse to rely on" if weak else "and the data are adequate"
    return f"{changes[0].upper()}{changes[1:]}, {adequacy}."


def _clause(measure: str, row: Mapping[str, Any]) -> str:
    change, lower, upper = row["percent_change"], row["verdict_lower"], row["verdict_upper"]
    start = _SUBJECT[measure]
    if row["verdict"] == "increase" and not change < 10_000:
        return f"{start} rose from almost nothing"
    what = {"increase": f"rose by {change:,.0f}%", "decline": f"fell by {-change:.0f}%"}
    limits = f" (95% limits {lower:+,.0f}% to {upper:+,.0f}%)" if pd.notna(lower) and upper < 1e5 else ""
    return f"{start} {what.get(row['verdict'], 'showed no clear change')}{limits.replace('-', '−')}"
