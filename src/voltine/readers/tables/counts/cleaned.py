"""A scheme's counts once they have been cleaned."""

from dataclasses import dataclass, field

import pandas as pd

from voltine.abundance.sections import Routes
from voltine.inference.arrays import Array
from voltine.readers.ledger import Ledger
from voltine.readers.tables.counts.makers import VisitMakers
from voltine.readers.tables.counts.offsets import VisitOffsets
from voltine.scheme.views import View


@dataclass(frozen=True, kw_only=True)
class CleanCounts:
    """Counts summed over sections. An annual total is a visit of its own kind."""

    species: list[str]
    sensitive: list[str]
    """The species that the config lists as sensitive."""
    views: list[View]
    sites: pd.DataFrame
    """site, x, y and covariates, sorted by name."""
    site_titles: Array
    """What people call each site, or "" if the sites table has no column of names beside its codes."""
    crs: str | None
    regions: dict[str, Array]
    """Each site's region, or "", in each of the columns that were asked for."""
    visits: pd.DataFrame
    """site (a row of `sites`), year, week, day and covariates."""
    annual: Array
    """Whether each visit is an annual total."""
    listed: Array
    """Whether a species has each visit only if it has a row in `counts`. Otherwise no row means a zero."""
    known_without_species: Array
    """Whether each visit is in the visits table, or is marked as a walk that found nothing."""
    counts: pd.DataFrame
    """species (a place in `species`), visit (a row of `visits`) and count, where −1 means that the visit is missing."""
    efforts: list[VisitOffsets]
    """Each view has its own effort for every visit, since a species' rows can tell that a section was walked."""
    weeks: tuple[int, int]
    """The season's first and last."""
    dated: bool
    by_month: bool
    """Whether the files give only months, so that each visit has the week and day of its month's middle."""
    months: Array | None
    """Each visit's calendar month, or 0 for an annual total. It is None unless the counts are dated or monthly."""
    makers: list[VisitMakers] = field(default_factory=list)
    """Each view has its own methods and observers, since one species' rows can tell who made a visit."""
    ledger: Ledger

    @property
    def zeros_listed(self) -> bool:
        return bool(self.listed.all())

    @property
    def effort(self) -> Array | None:
        """Each visit's in the shared view, in any unit. It is None if it is not known to vary."""
        return self.efforts[0].values

    @property
    def effort_column(self) -> str | None:
        return self.efforts[0].title

    @property
    def kilometres(self) -> Array:
        return self.efforts[0].kilometres

    @property
    def routes(self) -> Routes | None:
        return self.efforts[0].routes

    @property
    def by_section(self) -> pd.DataFrame | None:
        return self.efforts[0].by_section
