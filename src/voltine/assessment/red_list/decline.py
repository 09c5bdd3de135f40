"""Criterion A2: the decline of a population over ten years."""

import numpy as np

from voltine.assessment.extremes import NEXT_TO_NOTHING
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.periods import stops_early
from voltine.assessment.red_list.evidence import YEARS, RedListEvidence
from voltine.assessment.smoothing import Smooth
from voltine.inference.arrays import quantiles

CRITERION = "A2"
THRESHOLDS = (30, 50, 80)
"""The percentage declines, from the mildest to the severest."""


def decline_evidence(series: IndexSeries, measure: str) -> RedListEvidence:
    """Measure the percentage change in a smoothed index over its last ten years.

    Args:
        series: A species' national index.
        measure: The name of the index, which the evidence carries.

    Returns:
        The change, with limits and chances that count both sampling error and good and bad years, or else the reason
        why there is none.
    """
    if reason := _why_unmeasurable(series):
        return RedListEvidence(criterion=CRITERION, measure=measure, reason=reason)
    last_year = int(series.known_years.max())
    first_year = last_year - YEARS
    ratio = Smooth.of(series).ratio(first_year, last_year)
    reason = ""
    if not np.isfinite(ratio.estimate) or series.select(series.years >= first_year).absent:
        reason = "the species was absent at the start of the ten years"
    elif ratio.estimate > 1 / NEXT_TO_NOTHING:
        reason = "the species rose from next to nothing in the ten years"
    if reason:
        return RedListEvidence(
            criterion=CRITERION, measure=measure, first_year=first_year, last_year=last_year, reason=reason
        )

    change = 100 * (ratio.estimate - 1)
    drawn_changes = 100 * (ratio.draws[~np.isnan(ratio.draws)] - 1)
    limits = quantiles(drawn_changes)
    lower, upper = np.where(np.isfinite(limits), limits, np.nan)
    chances = {decline: (drawn_changes <= -decline).mean() for decline in THRESHOLDS}
    return RedListEvidence(
        criterion=CRITERION,
        measure=measure,
        first_year=first_year,
        last_year=last_year,
        value=change,
        lower=lower,
        upper=upper,
        threshold_met=max((decline for decline in THRESHOLDS if change <= -decline), default=np.nan),
        probability_30=chances[30],
        probability_50=chances[50],
        probability_80=chances[80],
    )


def _why_unmeasurable(series: IndexSeries) -> str:
    """Say why a series cannot show a recent ten-year change, or return an empty text if it can."""
    if barred := series.barred:
        return barred.reason
    if series.is_too_short or np.ptp(series.known_years) < YEARS:
        return f"the index does not span {YEARS} years"
    last_known = int(series.known_years.max())
    if stops_early(last_known, series.last_year):
        return f"the index stops in {last_known}"
    return ""
