"""Choose the method that a species' design calls for, as far as the settings leave that open."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from voltine.abundance.collation.settings import SeriesSettings
from voltine.abundance.collation.support import support_of
from voltine.abundance.collation.year_effects import Collation
from voltine.abundance.counts import Counts
from voltine.abundance.design import Design, Frequency
from voltine.abundance.gam.site_indices import Trapezoid
from voltine.abundance.regression.overlap import Overlap
from voltine.abundance.spec import OLDER_METHODS, PATTERN_METHODS, Method, TrendModel
from voltine.abundance.visit_columns import METHOD, MONTH, OBSERVER, UNKNOWN_METHOD
from voltine.errors import InputError
from voltine.inference.arrays import Array

METHOD_FOR: dict[Frequency, Method] = {
    "weekly walks": "gai",
    "a few walks a year": "shared_curve",
    "one count a year": "date",
    "monthly counts": "month",
    "annual totals": "gai",
}
"""The method that suits each frequency. Annual totals need none, and are collated as the GAI's site indices are."""


@dataclass(frozen=True, kw_only=True)
class SpeciesCounts:
    """A species' visits, its annual totals, or both."""

    visits: Counts | None
    totals: Counts | None
    real_sites: dict[str, object]
    """The real name of each site whose totals were given a site of their own."""

    @classmethod
    def of(cls, visits: Counts | None, totals: Counts | None) -> Self:
        """Give a walked site's totals a site of their own, as they may be in other units, such as eggs."""
        if visits is None or totals is None:
            return cls(visits=visits, totals=totals, real_sites={})
        apart = {site: f"{site} (totals)" for site in set(visits.site.tolist()).intersection(totals.site.tolist())}
        if apart:
            totals = replace(totals, site=np.array([apart.get(site, site) for site in totals.site.tolist()], object))
        return cls(visits=visits, totals=totals, real_sites={name: site for site, name in apart.items()})

    @property
    def tables(self) -> list[Counts]:
        """The visits and then the totals, as far as there are any."""
        return [table for table in (self.visits, self.totals) if table is not None]

    def has(self, column: str) -> bool:
        """Return whether any of the tables has a column of the visits."""
        return any(column in table.visit_covariates for table in self.tables)


@dataclass(frozen=True, kw_only=True)
class IndexPlan:
    """How one species' index is to be made. Nothing in it is `auto`, except perhaps the changepoints."""

    design: Design
    method: Method
    shared_years: list[int]
    """The thin years of a weekly scheme, which take a shared curve."""
    may_share: bool
    """Whether all years take a shared curve if none has a curve of its own."""
    covered_times: Array | None
    """The weeks that the index covers, or None for all of them."""
    trend: TrendModel
    methods: Overlap | None
    """How the methods of counting overlap, if any site changes from one to another."""
    allows_for_methods: bool
    observers: Literal["always", "if they drift", "never"]

    @classmethod
    def of(cls, counts: SpeciesCounts, settings: SeriesSettings) -> Self:
        """Recognise the design, and fill in what the settings leave open."""
        design = Design.of(counts.visits, counts.totals)
        method = _method(design, counts, settings)
        is_auto = settings.season.method == "auto"
        keeps_to_walks = (is_auto or method in PATTERN_METHODS) and method != "month"
        is_partial = design.is_walked is not None and not design.is_walked.all()
        trend = settings.trend
        if trend.name == "auto":
            trend = replace(trend, name="smooth" if design.is_rotating else "yearly")
        methods = _changes_of_method(counts)
        is_left_open = settings.effects == "auto" and method not in OLDER_METHODS
        is_asked = {
            effect: settings.effects != "auto" and effect in settings.effects for effect in ("method", "observer")
        }
        observers: Literal["always", "if they drift", "never"] = "never"
        if counts.has(OBSERVER) and (is_left_open or is_asked["observer"]):
            observers = "if they drift" if is_left_open else "always"
        return cls(
            design=design,
            method=method,
            shared_years=design.thin_years if is_auto else [],
            may_share=method == "gai" and (is_auto or not settings.is_method_named),
            covered_times=design.is_walked if keeps_to_walks and is_partial else None,
            trend=trend,
            methods=methods,
            allows_for_methods=methods is not None and (is_left_open or is_asked["method"]),
            observers=observers,
        )

    @property
    def is_sparse(self) -> bool:
        """Whether each site index rests on only a few visits."""
        return self.method in ("shared_curve", "date")


def _method(design: Design, counts: SpeciesCounts, settings: SeriesSettings) -> Method:
    asked = settings.season.method
    suited = METHOD_FOR[design.frequency]
    if counts.visits is None:
        return asked if asked in OLDER_METHODS else suited
    if asked == "month" and MONTH not in counts.visits.visit_covariates:
        raise InputError("The method month needs each count's date or month, and these counts have only weeks.")
    if asked == "auto" or (not settings.is_method_named and suited in ("date", "month")):
        return suited
    return asked


def _changes_of_method(counts: SpeciesCounts) -> Overlap | None:
    if not counts.has(METHOD):
        return None
    overlap = Overlap.of([with_method(table) for table in counts.tables], METHOD)
    return overlap if overlap.changed_years else None


def with_method(counts: Counts) -> Counts:
    """Return the counts with a method for every visit, which is the unknown one if they have none."""
    unknown = np.full(len(counts.entry), UNKNOWN_METHOD)
    return replace(counts, visit_covariates={METHOD: unknown} | counts.visit_covariates)


def usable_years(counts: SpeciesCounts, plan: IndexPlan, settings: SeriesSettings) -> list[int]:
    """List the years that will get a national index, without fitting anything but the sites and the years."""
    is_surveyed = np.concatenate([_has_site_index(table, counts, plan, settings) for table in counts.tables])
    site = pd.factorize(np.concatenate([table.site for table in counts.tables]))[0]
    years, year = np.unique(np.concatenate([table.year for table in counts.tables]), return_inverse=True)
    totals = np.concatenate([table.totals for table in counts.tables])
    has_trend = plan.trend.has_trend
    entries = site[is_surveyed], year[is_surveyed], totals[is_surveyed]
    is_usable = support_of(*entries, len(years), min_sites=settings.min_sites, has_trend=has_trend).is_enough
    if is_usable.any() and not has_trend:
        collation = Collation.of(site, year, is_surveyed & is_usable[year], len(years))
        effects = collation.effects(totals[None], np.ones((1, len(site))), np.ones((1, site.max() + 1)))
        is_usable = ~np.isnan(effects[0])
    return years[is_usable].tolist()


def _has_site_index(table: Counts, counts: SpeciesCounts, plan: IndexPlan, settings: SeriesSettings) -> Array:
    """Return whether the method can give each entry of a table a site index."""
    if table is counts.totals or plan.method in PATTERN_METHODS or plan.may_share:
        return np.ones(len(table), bool)
    if settings.season.fits_curves:
        has_repeats = ((np.diff(table.starts) > 1) & (table.totals > 0)).any()
        is_seen_in_two_weeks = len(np.unique(table.time[table.count > 0])) > 1
        return np.full(len(table), has_repeats and is_seen_in_two_weeks)
    return Trapezoid.of(table, settings.season.per_week).missed <= settings.season.max_missing
