"""The table of a species' abundance indices, with their limits and statuses."""

from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.collation.all_seasons import CollatedSeasons
from voltine.abundance.collation.collated import Collated
from voltine.inference.arrays import Array, quantiles


def index_table(series: CollatedSeasons) -> pd.DataFrame:
    """A row per region and year."""
    collated = series.collated
    site_years = series.site_years
    settings = series.settings
    years = site_years.years
    year = site_years.year_of_entry

    def sums(values: Array | float) -> Array:
        by_region = [np.bincount(year, np.where(inside, values, 0), len(years)) for inside in series.membership]
        return np.array(by_region).ravel()

    n_sites, n_positive = sums(1.0).astype(int), sums(site_years.totals > 0).astype(int)
    has_trend = series.plan.trend.has_trend
    is_scarce = n_positive.reshape(collated.index.shape) < settings.min_sites
    limits = _limits(collated, scarce=is_scarce & (not has_trend), is_sparse=series.plan.is_sparse)
    with np.errstate(all="ignore"):
        per_unit = np.nansum(collated.index, axis=1) / np.nansum(10**collated.log10_index, axis=1)
    index_lower, index_upper = (per_unit[:, None] * 10**limits).reshape(2, -1)
    lower, upper = _finite(limits).reshape(2, -1)
    columns = {
        "region": np.repeat(series.regions, len(years)),
        "year": np.tile(years, len(series.regions)),
        "index": collated.index.ravel(),
        "log10_index": _finite(collated.log10_index).ravel(),
        "lower": lower,
        "upper": upper,
        "gai": sums(site_years.abundance) / np.where(n_sites > 0, n_sites, np.nan),
        "n_sites": n_sites,
        "status": "ok",
        "n_positive": n_positive,
        "n_replicates": (~np.isnan(collated.replicates)).sum(axis=0).ravel(),
        "reason": "",
        "index_lower": index_lower,
        "index_upper": index_upper,
        "index_per_km": collated.per_km.ravel(),
    }
    of_trend = {"model_index": collated.line.ravel(), "unsmoothed_index": collated.unsmoothed.ravel()}
    table = pd.DataFrame(columns | _relative(collated, limits, years, settings.base_year) | of_trend)
    lender = _lenders(series)
    few = ~collated.is_supported.ravel()
    weighted = (table["region"] == series.regions[0]) & series.weighted
    blind_years = series.plan.methods.blind_years if series.plan.methods else []
    is_unsurveyed = (collated.n_colonies.ravel() == 0) & ~weighted
    verdicts: list[tuple[Any, str, Any]] = [
        (weighted, "ok", "the weighted mean of the regions' indices"),
        (lender.ravel() != "", "borrowed_curve", np.char.add("flight curve borrowed from ", lender.ravel())),
        (is_unsurveyed, "interpolated", "no site that has held the species was surveyed, so this is the trend alone"),
        (table["year"].isin(blind_years), "method_changed", "the method of counting changed, with no overlap"),
        (table["index"].isna(), "disconnected", "no shared sites link this year to the others"),
        (few, "too_few_data", f"fewer than {settings.min_sites} of the surveyed sites have ever held the species"),
        (few & (n_positive >= settings.min_sites), "too_few_data", "too few sites have a usable flight curve"),
        (few & has_trend, "too_few_data", "too few sites that have held the species were surveyed in another year too"),
        (weighted & table["index"].isna(), "too_few_data", "no weighted region has an index that links to other years"),
    ]
    for applies, status, reason in verdicts:
        table["status"] = np.where(applies, status, table["status"])
        table["reason"] = np.where(applies, reason, table["reason"])
    return table


def _lenders(series: CollatedSeasons) -> Array:
    """On (region, year): where its flight curve was borrowed from, or nothing."""
    year = series.site_years.year_of_entry
    lender = np.full((len(series.regions), len(series.site_years.years)), "", object)
    first = 0
    for part in series.site_years.parts:
        if part.borrowed_from:
            lender[series.membership[:, first : first + len(part.counts)].any(axis=1), year[first]] = part.borrowed_from
        first += len(part.counts)
    return lender.astype(str)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _limits(collated: Collated, *, scarce: Array, is_sparse: bool) -> Array:
    """Return the limits of `log10_index`.

    A scarce year's upper limit is at least its count's, and a zero year always has that one. A sparse design's
    replicates never lose a year's only sightings, so there the count bounds the lower limit too.
    """
    (lower, upper), (least, most) = quantiles(collated.replicates.astype(float)), collated.count_limits
    zero = collated.index == 0
    lower = np.where(zero | (lower == -np.inf), least, lower)
    lower = np.where(scarce & is_sparse, np.minimum(lower, least), lower)
    return np.array([lower, np.where(zero, most, np.where(scarce, np.maximum(upper, most), upper))])


def _relative(collated: Collated, limits: Array, years: Array, base_year: int | None) -> dict[str, Array]:
    """The index with its base year at 100. By default that is each region's first year with the species."""
    regions, positive = np.arange(len(collated.index)), collated.index > 0
    is_base = positive & ((np.cumsum(positive, axis=1) == 1) if base_year is None else (years == base_year))
    base = np.where(is_base.any(axis=1), collated.log10_index[regions, is_base.argmax(axis=1)], np.nan)[:, None]
    with np.errstate(invalid="ignore"):
        drawn = collated.replicates - collated.replicates[:, regions, is_base.argmax(axis=1), None] + 0 * base
    lower, upper = np.where(collated.index == 0, limits - base, quantiles(drawn.astype(float)))
    values = {"relative_index": collated.log10_index - base, "relative_lower": lower, "relative_upper": upper}
    return {name: _finite(100 * 10**logs).ravel() for name, logs in values.items()}
