"""The rows of the community temperature index's tables."""

from dataclasses import dataclass, replace

import numpy as np

from voltine.assessment.community.index import FEWEST_SPECIES, LEAST_SHARE, CommunityIndex
from voltine.assessment.verdicts import NOT_ASSESSED
from voltine.assessment.year_runs import Scatter, YearCorrelation
from voltine.inference.arrays import Array, quantiles
from voltine.inference.estimate import Z95, direction
from voltine.inference.lines import fit_lines

_FEWEST_YEARS = 5


@dataclass(frozen=True, kw_only=True)
class IndexRow:
    """A row of `community_temperature.csv`, less the measure and the region. The index is in °C."""

    year: int
    index: float
    lower: float
    upper: float
    n_species: int
    status: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class TrendRow:
    """A row of `community_temperature_trends.csv`, less the measure and the region."""

    first_year: int
    last_year: int
    degrees_per_decade: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    verdict: str = NOT_ASSESSED
    n_years: int
    status: str = "too_few_data"
    reason: str = f"fewer than {_FEWEST_YEARS} years have an index"


def index_rows(community: CommunityIndex, region: int, years: Array) -> list[IndexRow]:
    """Give a row to each of a region's years."""
    lower, upper = quantiles(community.replicates[:, region])
    rows = []
    for place, year in enumerate(years.tolist()):
        index = community.index[region, place]
        n_species = community.n_species[region, place]
        reason = "" if np.isfinite(index) else _why_none(n_species, community.share[region, place])
        row = IndexRow(
            year=year,
            index=index,
            lower=lower[place],
            upper=upper[place],
            n_species=n_species,
            status="too_few_data" if reason else "ok",
            reason=reason,
        )
        rows.append(row)
    return rows


def _why_none(n_species: int, share: float) -> str:
    if n_species < FEWEST_SPECIES:
        return f"fewer than {FEWEST_SPECIES} species have both an index and a temperature"
    if share < LEAST_SHARE:
        return f"the species that have an index make up only {share:.0%} of the community"
    return "none of the species was found"


def trend_row(community: CommunityIndex, region: int, years: Array) -> TrendRow:
    """Fit a line, whose limits count the sampling error and runs of good and bad years."""
    is_known = np.isfinite(community.index[region])
    span = years[is_known] if is_known.any() else years
    row = TrendRow(first_year=span[0], last_year=span[-1], n_years=int(is_known.sum()))
    if row.n_years < _FEWEST_YEARS:
        return row
    time = (span - span[0]).astype(float)
    values = community.index[region, is_known]
    weights = np.ones(len(time))
    start, slope = map(float, fit_lines(time, values, weights))
    scatter = Scatter(time=time, residuals=values - start - slope * time, weights=weights, size=np.abs(values).max())
    drawn = community.replicates[:, region, is_known]
    slopes = fit_lines(time, np.where(np.isfinite(drawn), drawn, values), weights)[1]
    of_sampling = Z95 * slopes.std() if len(slopes) else 0.0
    margin = float(np.hypot(scatter.margin(YearCorrelation.chosen("auto")).width, of_sampling))
    clear = max(margin, 1e-9)
    verdict = direction(slope - clear, slope + clear, rising="warmer", falling="cooler")
    return replace(
        row,
        degrees_per_decade=10 * slope,
        lower=10 * (slope - margin),
        upper=10 * (slope + margin),
        verdict=verdict,
        status="ok",
        reason="",
    )
