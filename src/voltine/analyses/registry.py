"""Every analysis and every set of derived tables.

The atlas has the analyses' sections and sentences first, and then those of the tables. Each kind keeps this order.
"""

from typing import Any

from voltine.analyses import (
    assessments,
    bayesian,
    bookkeeping,
    colonisation,
    dynamic,
    frescalo,
    indices,
    nmixture,
    range_shifts,
    weather,
)
from voltine.analyses.abundance.declaration import ABUNDANCE
from voltine.analyses.declarations import Analysis, TableSet
from voltine.analyses.occupancy.declaration import OCCUPANCY

DECLARATIONS: tuple[Analysis[Any, Any] | TableSet, ...] = (
    OCCUPANCY,
    ABUNDANCE,
    indices.INDICES,
    dynamic.DYNAMIC,
    bayesian.BAYESIAN,
    colonisation.COLONISATION,
    frescalo.FRESCALO,
    frescalo.FRESCALO_SQUARES,
    nmixture.NMIXTURE,
    assessments.ADEQUACY,
    assessments.YEAR_CORRELATIONS,
    assessments.TRENDS,
    range_shifts.RANGE_SHIFTS,
    weather.WEATHER_EFFECTS,
    weather.COMMUNITY_TEMPERATURE,
    assessments.RED_LIST,
    bookkeeping.ACCOUNTS,
    bookkeeping.CHANGES,
)

ANALYSES = {one.name: one for one in DECLARATIONS if isinstance(one, Analysis)}
TABLE_SETS = {one.name: one for one in DECLARATIONS if isinstance(one, TableSet)}
MAPPED = [name for name, one in ANALYSES.items() if one.maps]
"""The names of all the analyses that have a cube, whether or not a config asks for them."""
