"""From the config and the cleaned data to the years over which a species' trends are measured."""

import numpy as np

from voltine.config.abundance import Abundance
from voltine.config.analyses import TrendSection
from voltine.inference.arrays import Array
from voltine.occupancy.sightings import Sightings
from voltine.scheme.surveyed_years import OF_RECORDS, SurveyedYears, SurveySize, YearOfVisits, surveyed_years
from voltine.store.work.counts import Transects


def surveyed_by_records(sightings: Sightings, own: TrendSection) -> SurveyedYears:
    """Judge the years by the visits that looked for a species, or by all visits if none did."""
    visits = sightings.visits
    looked = np.ones(len(visits.year), bool)
    looked[sightings.never_sought()] = False
    looked &= _is_wanted(visits.year, own)
    if not looked.any():
        looked = _is_wanted(visits.year, own)
    years = YearOfVisits.each(year=visits.year[looked], site=visits.cell[looked], day=visits.day[looked])
    return surveyed_years(years, OF_RECORDS, first=own.trend_years.first, last=own.trend_years.last)


def surveyed_by_counts(transects: Transects, own: Abundance) -> SurveyedYears:
    """Judge the years by all the scheme's walks and annual totals, so that its species' periods end together."""
    years = transects.years_of_visits(_is_wanted(transects.visits["year"].to_numpy(), own))
    size = SurveySize(sites=own.min_sites)
    return surveyed_years(years, size, first=own.trend_years.first, last=own.trend_years.last)


def _is_wanted(year: Array, own: TrendSection) -> Array:
    """Return whether each visit's year is one that is fitted, and that the user has not kept from the trends."""
    return np.isin(year, [one for one in np.unique(year).tolist() if one in own.years and one in own.trend_years])
