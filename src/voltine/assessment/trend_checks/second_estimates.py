"""Estimates that share no model with the published one."""

import numpy as np

from voltine.assessment.trend_checks.declarations import Check, Finding, finding, not_tried
from voltine.assessment.trend_checks.drift import FEWEST_SITES, alike, drift_of
from voltine.assessment.trend_checks.subjects import CountSubject, RecordSubject

TOO_FEW_SITES = not_tried(f"fewer than {FEWEST_SITES} sites that had it were visited in two years")

_FEWEST_YEARS = 5
_LEAST_CORRELATION = 0.5
_TYPICAL_GAP = np.log(1.25)

_WIDEST_GAP = np.log(3)
_FEWEST_INDIVIDUALS = 20
"""One year is a caveat by itself if the two indices are this far apart in it, and it has this many individuals."""


def _of_counts(counts: CountSubject) -> Finding:
    """Fit site + year + date. Annual totals have had that very fit, so there each site counts alike instead."""
    if counts.is_dated:
        drift = counts.drift
        how = "A plain model of site, year and date, with no flight curve,"
        advice = (
            "The trend rests on how the seasons or the sites were modelled. See whether the weeks that are walked have "
            "shifted, and look at the fitted curves in the atlas."
        )
    else:
        drift = drift_of(counts.visits, counts.site_weights * alike(counts.visits))
        how = "Counting large and small colonies alike"
        advice = "The largest colonies have not changed as the others have. Look at theirs in site_trends.csv."
    if drift is None or drift.n_sites < FEWEST_SITES:
        return TOO_FEW_SITES
    published = counts.published
    return finding(
        published.percent_after(drift.value),
        seen=f"{how} gives {published.in_words(drift.value)}.",
        flagged=drift.is_clear and published.is_upset_by(drift.value),
        advice=advice,
    )


def _of_records(records: RecordSubject) -> Finding:
    """Follow the share of lists. It follows numbers too, so it may well go further than a range does."""
    drift = records.drift
    if records.found[records.is_used].all():
        return not_tried("no list lacks the species")
    if drift is None or drift.n_sites < FEWEST_SITES:
        return TOO_FEW_SITES
    published = records.published
    goes_further = published.direction * drift.value > 0
    return finding(
        published.percent_after(drift.value),
        seen=f"The share of lists that have it, at revisited cells, changed by {published.in_words(drift.value)}.",
        flagged=drift.is_clear and published.is_upset_by(drift.value) and not goes_further,
        advice="The trend rests on the model's allowance for detection. Its numbers, or people's skill in finding it, "
        "may have changed more than its range. Quote both figures, and compare any counts.",
    )


def _year_by_year(counts: CountSubject) -> Finding:
    """Correlate the log index with that of the plain model."""
    if not counts.is_dated:
        return not_tried("annual totals need no flight curve")
    is_known = (counts.index_by_year > 0) & (counts.plain_fit.of_years > 0)
    published = np.log(counts.index_by_year[is_known])
    gaps = np.log(counts.plain_fit.of_years[is_known])
    if len(gaps) < _FEWEST_YEARS or not np.ptp(published) or not np.ptp(published + gaps):
        return not_tried(f"fewer than {_FEWEST_YEARS} years have counts that differ")
    correlation = np.corrcoef(published, published + gaps)[0, 1]
    is_well_counted = counts.visits.by_year(counts.visits.found)[is_known] >= _FEWEST_INDIVIDUALS
    distances = np.abs(gaps - np.median(gaps))
    is_unrelated = correlation < _LEAST_CORRELATION and gaps.std() > _TYPICAL_GAP
    if not is_unrelated:
        distances *= is_well_counted
    worst_year = counts.published.series.years[0] + np.flatnonzero(is_known)[distances.argmax()]
    return finding(
        correlation,
        seen=f"The index has a correlation of {correlation:.2f} with that of a plain model of site, year and date.",
        flagged=is_unrelated or distances.max() > _WIDEST_GAP,
        advice=f"They are {np.exp(distances.max()):.1f} times apart in {worst_year}, so that year's index rests on its "
        "flight curve more than on its counts. Look at that curve in the atlas.",
    )


_TITLE = "a second estimate disagrees"

OF_COUNTS = Check(
    name="second_estimate", title=_TITLE, other_estimate="a second estimate", subject=CountSubject, look=_of_counts
)
OF_RECORDS = Check(
    name="second_estimate",
    title=_TITLE,
    other_estimate="a second estimate, from the share of lists",
    subject=RecordSubject,
    look=_of_records,
)
YEAR_BY_YEAR = Check(
    name="yearly_pattern", title="a second index has other good years", subject=CountSubject, look=_year_by_year
)
