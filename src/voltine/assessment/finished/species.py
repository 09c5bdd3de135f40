"""One species' finished indices in every region, as a measure that trends and indicators can take."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.assessment.finished.combining import GivenSeries, combine_regions
from voltine.assessment.finished.standard_errors import draw_index, limits_of_index
from voltine.assessment.tables import table_of_columns
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array, quantiles, spread
from voltine.inference.frames import table_of


@dataclass(frozen=True, kw_only=True)
class FinishedIndices:
    """One species' finished indices."""

    index: pd.DataFrame
    """Its rows of `indices.csv`, with the national ones first."""
    series: pd.DataFrame
    """Its rows of `index_series.csv`."""
    replicates: Array
    """Replicates of `log10_index` on (replicate, row), which are NaN in a series without errors."""
    last_year: int
    """The last year of any species, in which the trends end."""


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """How the replicates are drawn."""

    n_replicates: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class _Years:
    """The columns of `indices.csv`. `lower` and `upper` are the limits of `log10_index`, and `se` is of `index`."""

    region: Array
    year: Array
    index: Array
    se: Array
    index_lower: Array
    index_upper: Array
    log10_index: Array
    lower: Array
    upper: Array
    n_sites: Array
    status: Array


@dataclass(frozen=True, kw_only=True, slots=True)
class _Summary:
    """A row of `index_series.csv`."""

    region: str
    first_year: float = np.nan
    last_year: float = np.nan
    n_years: int = 0
    has_errors: bool = False
    weight: float = np.nan
    """The region's share of the national index, if that combines the regions."""
    status: str = "ok"
    reason: str = ""


@dataclass(frozen=True)
class _Region:
    series: GivenSeries
    years: _Years


def finished_indices(
    species: str, rows: pd.DataFrame, *, weights: Mapping[str, float] | None, last_year: int, drawing: Drawing
) -> FinishedIndices:
    """Give a species' indices their replicates, and combine its regions if need be.

    Args:
        species: Its name, on which the draws depend.
        rows: Its `region`, `year`, `index`, `se` and `n_sites`, with each region's years in order.
        weights: Each region's weight in the national index, or None if that is not made from the regions.
        last_year: The year in which the trends end.
        drawing: The number of replicates and the seed.

    Returns:
        Its tables and replicates. The replicates of different species, regions and years are independent.
    """
    regions = {str(name): _given(species, str(name), own, drawing) for name, own in rows.groupby("region")}
    shares = _shares(regions, weights or {})
    if shares:
        regions[NATIONAL] = _combined([regions[name] for name in shares], np.array(list(shares.values())))
    ordered = {name: regions[name] for name in sorted(regions, key=lambda name: name != NATIONAL)}

    summaries = [_summary(name, region, shares) for name, region in ordered.items()]
    if NATIONAL not in ordered:
        reason = "it has no index for the whole area" if len(rows) else "it has no index in the chosen years"
        summaries.insert(0, _Summary(region=NATIONAL, status="no_index", reason=reason))
    draws = [np.zeros((drawing.n_replicates, 0)), *(region.series.rows[1:] for region in ordered.values())]
    with np.errstate(divide="ignore"):
        replicates = np.log10(np.hstack(draws))
    return FinishedIndices(
        index=table_of_columns(_Years, [region.years for region in ordered.values()]),
        series=table_of(_Summary, summaries),
        replicates=replicates.astype(np.float32),
        last_year=last_year,
    )


def _given(species: str, region: str, rows: pd.DataFrame, drawing: Drawing) -> _Region:
    years = rows["year"].to_numpy()
    index = rows["index"].to_numpy(float)
    se = rows["se"].to_numpy(float)
    names = (species, region)
    draws = draw_index(index, se, years=years, n_replicates=drawing.n_replicates, seed=drawing.seed, names=names)
    series = GivenSeries(years=years, rows=np.vstack([index, draws]))
    return _Region(series, _years(region, series, se, np.array(limits_of_index(index, se)), rows["n_sites"].to_numpy()))


def _shares(regions: Mapping[str, _Region], weights: Mapping[str, float]) -> dict[str, float]:
    """Return the share of each region that has a weight, and in which the species was ever found."""
    used = {name: weights[name] for name, one in regions.items() if weights.get(name) and one.years.index.any()}
    return {name: weight / sum(used.values()) for name, weight in used.items()}


def _combined(regions: list[_Region], shares: Array) -> _Region:
    series = combine_regions([region.series for region in regions], shares)
    sites = pd.concat([pd.Series(region.years.n_sites, region.years.year) for region in regions])
    n_sites = sites.groupby(level=0).sum(min_count=1)[series.years].to_numpy()
    draws = series.rows[1:]
    return _Region(series, _years(NATIONAL, series, spread(draws), quantiles(draws), n_sites))


def _years(region: str, series: GivenSeries, se: Array, limits: Array, n_sites: Array) -> _Years:
    index = series.rows[0]
    return _Years(
        region=np.full(len(index), region, dtype=object),
        year=series.years,
        index=index,
        se=se,
        index_lower=limits[0],
        index_upper=limits[1],
        log10_index=_log10(index),
        lower=_log10(limits[0]),
        upper=_log10(limits[1]),
        n_sites=n_sites,
        status=np.full(len(index), "ok", dtype=object),
    )


def _log10(values: Array) -> Array:
    """Take logs, and leave that of zero empty."""
    return np.log10(np.where(values > 0, values, np.nan))


def _summary(name: str, region: _Region, shares: Mapping[str, float]) -> _Summary:
    years = region.series.years
    return _Summary(
        region=name,
        first_year=years[0],
        last_year=years[-1],
        n_years=len(years),
        has_errors=bool(np.isfinite(region.years.se).any()),
        weight=shares.get(name, np.nan),
        reason="combined from the regions" if name == NATIONAL and shares else "",
    )
