"""The change along the published kind of line, once some of the years or the counts are left out."""

from dataclasses import replace

import numpy as np

from voltine.abundance.collation.year_effects import Collation
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.line_fits import line_through
from voltine.assessment.trend_checks.visit_table import VisitTable
from voltine.assessment.trend_lines import TrendLine
from voltine.assessment.year_runs import INDEPENDENT
from voltine.inference.arrays import Array


def bare(series: IndexSeries) -> IndexSeries:
    """Return a series with each year's own ups and downs, and with nothing that only its limits need."""
    values = series.values if series.unsmoothed is None else series.unsmoothed
    return replace(series.without_replicates(), values=values, unsmoothed=None, year_correlation=INDEPENDENT)


def shift_between(before: TrendLine, after: TrendLine) -> float:
    """Return how much more the second line changes over the first one's span. This is not finite if one reaches 0."""
    with np.errstate(all="ignore"):
        return float(np.log(after.ratio) * before.span / after.span - np.log(before.ratio))


def collated_line(series: IndexSeries, visits: VisitTable, site_weights: Array) -> TrendLine | None:
    """Fit site + year to some counts, and a line to the years. Return None if too few of those can be compared."""
    sums = visits.by_site_and_year
    if not len(sums.site):
        return None
    collation = Collation.of(sums.site, sums.year, np.ones(len(sums.site), bool), sums.span + 1)
    (effects,) = collation.effects(sums.found[None], sums.expected[None], site_weights[None])
    collated = replace(bare(series), values=series.values + effects[series.years - series.years[0]] / np.log(10))
    return None if collated.is_too_short or collated.absent else line_through(collated)
