"""What the inputs turned out to hold, as the declarations' checks see it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import pandas as pd

from voltine.abundance.sites import Sites
from voltine.config.analyses import AnalysisSection
from voltine.frescalo.squares import SquareRecords
from voltine.inference.formulas.syntax import require, variables
from voltine.inference.formulas.units import in_real_units
from voltine.occupancy.sightings import Sightings
from voltine.readers.tables.records.columns import RecordColumns
from voltine.scheme.views import View
from voltine.store.work.counts import Counted, site_covariate_names
from voltine.store.work.covariates import Gridded
from voltine.store.work.finished_indices import IndexRows


@dataclass(frozen=True, kw_only=True)
class SourceFacts:
    """The species and years of the records, of the counts, or of the finished indices."""

    species: list[str]
    years: list[int]
    years_of: Callable[[str], list[int]]
    """Gives the years in which a species has visits. They differ from `years` only if some species are sensitive."""


@dataclass(frozen=True, kw_only=True)
class RecordFacts(SourceFacts):
    """What the cleaned records hold."""

    views: list[View]
    sightings: Callable[[str], Sightings]
    """Gives a species' place in its pooled visits."""
    columns: RecordColumns


@dataclass(frozen=True, kw_only=True)
class CountFacts(SourceFacts):
    """What the cleaned counts hold."""

    site_table: pd.DataFrame
    visit_table: pd.DataFrame
    sites: Sites
    """The sites with their regions."""
    any_weekly: bool
    """Whether there is more than annual totals."""
    described: list[str]
    """Which of the visits' method, observer and month are known, by their names in `abundance.visit_columns`."""

    @classmethod
    def of(cls, counted: Counted) -> Self:
        """Describe the transects of all the views together."""
        transects = counted.all_transects()
        return cls(
            species=counted.species,
            years=counted.years,
            years_of=lambda species: counted.transects_of(species).years,
            site_table=transects.sites,
            visit_table=transects.visits,
            sites=transects.for_indices,
            any_weekly=counted.any_weekly,
            described=list(transects.how_made),
        )


@dataclass(frozen=True, kw_only=True)
class IndexFacts(SourceFacts):
    """What the cleaned table of finished indices holds."""

    table: IndexRows

    @classmethod
    def of(cls, table: IndexRows) -> Self:
        return cls(species=table.species, years=table.years, years_of=lambda _: table.years, table=table)


@dataclass(frozen=True, kw_only=True)
class SquareFacts(SourceFacts):
    """What the records hold as squares and periods. Its years are the ends of the periods."""

    @classmethod
    def of(cls, found: SquareRecords | None) -> Self | None:
        if found is None:
            return None
        years = sorted({year for period in found.periods for year in (period.first, period.last)})
        return cls(species=found.species, years=years, years_of=lambda _: years)


@dataclass(frozen=True, kw_only=True)
class InputFacts:
    """All the inputs of a run. Those that it does not have are None."""

    records: RecordFacts | None
    counts: CountFacts | None
    indices: IndexFacts | None = None
    squares: SquareFacts | None = None
    gridded: Gridded | None
    has_region_polygons: bool

    @property
    def sources(self) -> dict[str, SourceFacts]:
        """The records, the counts and the finished indices, as far as the run has them."""
        every = {"records": self.records, "counts": self.counts, "indices": self.indices}
        return {name: facts for name, facts in every.items() if facts}

    def read_by(self, section: AnalysisSection) -> SourceFacts:
        """Return what an analysis reads."""
        return self.squares if section.reads_squares and self.squares else self.sources[section.source]

    @property
    def species(self) -> list[str]:
        """The species of all the sources together."""
        return sorted({name for facts in (*self.sources.values(), self.squares) if facts for name in facts.species})

    @property
    def years(self) -> list[int]:
        """The years of the records and the counts together."""
        return sorted({year for facts in (self.records, self.counts) if facts for year in facts.years})

    @property
    def indexed_years(self) -> list[int]:
        """The years of all the sources together, in which there may be an index."""
        return sorted({year for facts in self.sources.values() for year in facts.years})

    @property
    def grid_covariates(self) -> list[str]:
        """What a formula for a cell may read."""
        return self.gridded.names if self.gridded else []

    @property
    def site_covariates(self) -> list[str]:
        """What a formula for a counted site may read."""
        return site_covariate_names(self.counts.site_table, self.grid_covariates) if self.counts else []

    def require_on_grid(self, formula: str) -> None:
        """Refuse a formula that names a covariate which the grid lacks, or takes a log or root that some cell lacks."""
        require(formula, self.grid_covariates)
        if self.gridded is None or not in_real_units(formula):
            return
        read = variables(formula)
        changes_by_year = not set(read).isdisjoint(self.gridded.yearly)
        for year in self.years if changes_by_year else self.years[:1]:
            landscape = self.gridded.landscape(year)
            if not landscape.missing(read):
                landscape.columns(formula)
