"""A national index that combines the regions' by their weights, so that it does not follow the one with most sites."""

from dataclasses import replace

import numpy as np

from voltine.abundance.collation.collated import Collated
from voltine.abundance.collation.year_effects import Collation, centred
from voltine.inference.arrays import Array


def with_weighted_national(collated: Collated, weights: Array) -> Collated:
    """The weighted mean of the regions' indices, per kilometre if all have that, in place of the first.

    A region's missing years, such as those before its scheme began, take the others' changes. That is the collation
    again, with regions for sites.
    """
    has_index = ~np.isnan(collated.index).all(axis=1)
    regions = np.flatnonzero((weights > 0) & has_index)
    names = ("index", "per_km", "log10_index", "replicates", "count_limits", "line", "unsmoothed")
    fields = {name: getattr(collated, name).copy() for name in names}
    for values in fields.values():
        values[..., 0, :] = np.nan
    if not len(regions):
        return replace(collated, **fields)
    per_km = not np.isnan(collated.per_km[regions]).all(axis=1).any()
    in_units = (collated.per_km if per_km else collated.index)[regions]
    # What turns 10^log10_index into a region's share of the weighted mean.
    scale = np.nansum(in_units, axis=1) / np.nansum(10 ** collated.log10_index[regions], axis=1)
    scale = (scale * weights[regions] / weights[weights > 0].sum())[:, None]
    estimate = collated.log10_index[None, regions]
    replicates = np.where(np.isnan(collated.replicates[:, regions]), estimate, collated.replicates[:, regions])
    effects, level = combined(scale * 10 ** np.concatenate([estimate, replicates]))
    fields["log10_index"][0], fields["replicates"][:, 0] = centred(effects[0], effects[1:])
    mean = level * np.exp(effects[0])
    fields["per_km" if per_km else "index"][0] = mean
    if per_km:
        by_site = np.nansum(collated.index[regions] * weights[regions, None]) / np.nansum(
            in_units * weights[regions, None]
        )
        fields["index"][0] = mean * by_site
    for name in ("line", "unsmoothed"):
        of_regions = getattr(collated, name)[regions]
        if not np.isnan(of_regions).all():
            to_log10_index = np.nansum(10 ** estimate[0], axis=1) / np.nansum(collated.index[regions], axis=1)
            own_effects, own_level = combined((scale * to_log10_index[:, None] * of_regions)[None])
            fields[name][0] = own_level * np.exp(own_effects[0]) * np.nansum(fields["index"][0]) / np.nansum(mean)
    with np.errstate(divide="ignore"):
        limits = np.nansum(scale * 10 ** collated.count_limits[:, regions], axis=1)
        fields["count_limits"][:, 0] = np.log10(limits * np.nansum(10 ** fields["log10_index"][0]) / np.nansum(mean))
    return replace(collated, **fields)


def combined(shares: Array) -> tuple[Array, float]:
    """Add up values on (row, region, year), in which a region's missing years take the other regions' changes.

    Returns:
        Each row's log year effects, and the level that turns the first row's into its sums.
    """
    n_rows, n_regions, n_years = shares.shape
    region, year = np.divmod(np.arange(n_regions * n_years), n_years)
    # The solver's tolerance is in log-likelihood, so the values are made as large as a big scheme's counts.
    unit = np.nanmax(shares[0]) / 1e6
    totals, known = np.nan_to_num(shares.reshape(n_rows, -1)) / unit, 1.0 * ~np.isnan(shares.reshape(n_rows, -1))
    collation = Collation.of(region, year, known[0] > 0, n_years)
    effects = collation.effects(totals, known, np.ones((n_rows, n_regions)), start=np.zeros(n_years))
    return effects, unit * float(collation.site_effects(effects[:1], totals[:1], known[:1]).sum())
