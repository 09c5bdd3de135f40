"""Read the inputs without fitting, and brief the user: first what could change the results, and then the species."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.abundance.nmixture.fit import require_fittable
from voltine.analyses.input_facts import CountFacts, IndexFacts, InputFacts, RecordFacts, SquareFacts
from voltine.analyses.selection import Selection
from voltine.commands import briefing, frescalo_briefing, index_briefing, visit_briefing
from voltine.commands.count_briefing import CountBriefing, counts_in_memory
from voltine.commands.verdict import emptied_tables, verdict
from voltine.config import Config
from voltine.config.analyses import NMixture
from voltine.config.occupancy import Occupancy
from voltine.covariates.grid import Grid
from voltine.covariates.study_area import StudyArea
from voltine.errors import InputError
from voltine.occupancy.rows import OUTCOME, Outcome
from voltine.preparation.counts import CountSettings, clean_counts
from voltine.preparation.gridding import CovariateSettings, Gridding, area_around_sites, years_spanned
from voltine.preparation.records import RecordSettings, clean_records
from voltine.preparation.study_area import build_study_area
from voltine.preparation.validation import CheckedSettings, validate
from voltine.readers.ledger import Ledger
from voltine.readers.tables.closed_populations import read_repeated_counts
from voltine.readers.tables.common_names import read_common_names
from voltine.readers.tables.counts.clean import CleanCounts
from voltine.readers.tables.counts.views import CountView, footprint_of
from voltine.readers.tables.indices.clean import read_indices
from voltine.readers.tables.records.clean import CleanRecords
from voltine.runtime.reserving import require_names
from voltine.scheme.views import view_numbers
from voltine.scheme.years import spans
from voltine.simulate.scheme import write_scheme
from voltine.store.folder import ResultFolder
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded
from voltine.store.work.finished_indices import IndexRows
from voltine.store.work.records import Visited, years_with_visits

Findings = tuple[str, list[str | pd.DataFrame]]
"""A heading, then sentences and tables."""

WARNINGS = "Warnings"
VERDICT = "Verdict"
_LONGEST_CRS = 40


def inspect(config: Config) -> Iterator[Findings]:
    """Yield the briefing's sections. A fault raises the error that would stop a run, after what was found before it."""
    inspection = _Inspection(config)
    fault = None
    try:
        inspection.run()
    except InputError as error:
        fault = error
    warnings = inspection.losses + inspection.warnings
    if warnings:
        yield WARNINGS, list(warnings)
    yield from inspection.understood
    if fault:
        raise fault
    yield from inspection.by_species()
    yield VERDICT, [verdict(inspection.shortfalls, n_warnings=len(warnings))]


@dataclass
class _Inspection:
    """Reads the inputs as a run would, but in memory, and notes what it finds on the way."""

    config: Config
    losses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    shortfalls: list[str] = field(default_factory=list)
    """Why a source will give no result, though a run would not stop at it."""
    understood: list[Findings] = field(default_factory=list)
    counts: CleanCounts | None = None
    count_views: list[CountView] = field(default_factory=list)
    count_briefing: CountBriefing | None = None
    records: CleanRecords | None = None
    visited: list[Visited] = field(default_factory=list)
    indices: IndexRows | None = None
    species: set[str] = field(default_factory=set)
    years: set[int] = field(default_factory=set)

    def run(self) -> None:
        config = self.config
        self._simulate_inputs()
        area = build_study_area(config.grid, config.land_cover, config.regions) if config.has_study_area else None
        if config.counts:
            self._read_counts(area.grid.crs if area else None)
        if config.records:
            self._read_records(area.grid if area else None)
        area = area or self._area_of_the_data()
        self._read_other_tables()
        self.warnings += briefing.variants(self.species)
        gridded = self._grid_covariates(area) if area else None
        counted = counts_in_memory(self.counts, self.count_views, gridded) if self.counts else None
        self._validate(gridded, counted)
        require_names(config, ResultFolder(config.results))
        if counted and config.abundance:
            self.count_briefing = CountBriefing.of(config, counted)
            self.warnings += self.count_briefing.warnings

    def by_species(self) -> Iterator[Findings]:
        """Yield a table of what each species has, in each source."""
        if self.count_briefing:
            yield "Design of the counts", list(self.count_briefing.designs)
            yield "Species in the counts", self._species(self.count_briefing.species, "an abundance index")
        if self.records and self.records.frame.empty:
            yield "Species in the records", briefing.specimens(self.records.located, self.records.located_species)
        elif self.config.occupancy and self.records:
            table = briefing.recorded_species(self.config.occupancy, self.records.species, self.visited)
            yield "Species in the records", self._species(table, "occupancy")
        if self.config.frescalo and self.records and self.records.squares:
            yield "Periods for Frescalo", [frescalo_briefing.periods(self.records.squares)]
            table = frescalo_briefing.species(self.config.frescalo, self.records.squares)
            yield "Species for Frescalo", self._species(table, "a trend across periods", usable="usable periods")
        if self.config.indices and self.indices:
            table = index_briefing.indexed_species(self.config.indices, self.indices)
            yield "Species in the finished indices", self._species(table, "a trend")

    def _species(self, table: pd.DataFrame, purpose: str, *, usable: str = "usable years") -> list[str | pd.DataFrame]:
        """Return a source's table of species as it is shown, and remember if none has enough data."""
        if not table[usable].any():
            self.shortfalls.append(f"No species has enough data for {purpose}.")
        return briefing.shortened(table, purpose, usable)

    def _simulate_inputs(self) -> None:
        simulation = self.config.simulate
        if simulation and not Path(simulation.folder, "sites.csv").exists():
            write_scheme(simulation, self.config.seed)
            self.understood.append(("Simulation", [f"Wrote the simulated inputs to {simulation.folder}."]))

    def _note_table(self, heading: str, ledger: Ledger, *sentences: str) -> None:
        self.losses += ledger.losses()
        self.warnings += ledger.doubts()
        self.shortfalls += emptied_tables(ledger)
        self.understood.append((heading, [*ledger.guesses, briefing.account(ledger), *sentences]))

    def _note_contents(self, species: list[str], years: list[int]) -> str:
        """Remember a source's species and years, and return a sentence on them."""
        self.species.update(species)
        self.years.update(years)
        return f"{len(species)} species. Years: {spans(years)}."

    def _read_counts(self, crs: str | None) -> None:
        counts, self.count_views = clean_counts(CountSettings.of(self.config), crs)
        self.counts = counts
        if not counts.counts["count"].any():
            self.shortfalls.append("Every one of the counts is 0.")
        when = "monthly counts" if counts.by_month else "visits in weeks {} to {}".format(*counts.weeks)
        when = "annual totals" if counts.annual.all() else when
        located = f"{counts.sites['x'].notna().sum():,} located (CRS: {counts.crs or 'unknown'})"
        self._note_table(
            "Counts",
            counts.ledger,
            self._note_contents(counts.species, _years_in(counts.visits["year"])),
            f"{len(counts.visits):,} {when}, at {len(counts.sites):,} sites, {located}.",
            *briefing.set_apart(counts.views),
        )

    def _read_records(self, grid: Grid | None) -> None:
        records, self.visited = clean_records(RecordSettings.of(self.config), grid)
        self.records = records
        if records.frame.empty:
            self.species.update(records.species)
            uses = "Frescalo and range sizes" if records.squares else "range sizes alone"
            self._note_table("Records", records.ledger, f"{len(records.species)} species, for {uses}.")
            return
        if OUTCOME in records.frame and not (records.frame[OUTCOME] == Outcome.PRESENT).any():
            self.shortfalls.append("No kept record is a presence.")
        visits = self.visited[0].visits
        n_cells = len(np.unique(visits.cell))
        self._note_table(
            "Records",
            records.ledger,
            self._note_contents(records.species, years_with_visits(self.visited)),
            f"{len(visits.cell):,} visits to {n_cells:,} cells, of which {visits.kept_cells().sum():,} are kept"
            f"{', when all sources and recorders are pooled' if records.columns.tells_who else ''}.",
            *briefing.set_apart(records.views),
        )
        pooled = Occupancy(effort="list_length")
        meaning = visit_briefing.meaning_of_visits(records, self.config.occupancy or pooled)
        self.understood.append(("Visits", [*meaning, *visit_briefing.observers_over_time(records)]))
        if self.config.occupancy:
            self.warnings += visit_briefing.unused_observers(records.columns, self.config.occupancy)

    def _read_other_tables(self) -> None:
        config = self.config
        if config.indices:
            clean = read_indices(config.indices, config.species)
            self.indices = IndexRows(clean.rows)
            self.species.update(self.indices.species)
            self._note_table("Finished indices", clean.ledger, *index_briefing.contents(self.indices))
        if config.nmixture:
            self._read_repeated_counts(config.nmixture)
        if config.report.species_table:
            read_common_names(config.report.species_table, config.species.synonyms)

    def _read_repeated_counts(self, settings: NMixture) -> None:
        frame, ledger = read_repeated_counts(settings, self.config.species.synonyms)
        contents = f"{frame['species'].nunique()} species at {frame['site'].nunique():,} sites."
        self._note_table("Repeated counts", ledger, contents)
        for _, rows in frame.groupby("species"):
            require_fittable(
                rows,
                family=settings.family,
                abundance=settings.abundance,
                detection=settings.detection,
                form=settings.form,
                upper=settings.upper,
            )
        if not frame["count"].any():
            self.shortfalls.append("Every one of the repeated counts is 0.")

    def _area_of_the_data(self) -> StudyArea | None:
        """Return the cells of the records, or else those around the sites if the run needs a grid."""
        if self.records:
            return StudyArea(self.records.grid)
        if self.counts and self.config.has_grid:
            return area_around_sites(footprint_of(self.counts, self.count_views[0]), self.config.grid.resolution)
        return None

    def _grid_covariates(self, area: StudyArea) -> Gridded:
        gridding = Gridding(CovariateSettings.of(self.config), area, years_spanned(self.years))
        gridded = gridding.in_memory()
        grid = area.grid
        crs = grid.crs if len(grid.crs) < _LONGEST_CRS else f"{grid.crs[:_LONGEST_CRS]}…"
        regions = [name for region_set in area.region_sets for name in region_set.names]
        sentences = [
            f"The grid has {len(grid.cells):,} cells of side {grid.resolution:g} in the CRS {crs}.",
            f"Regions: {', '.join(regions) or 'none'}.",
            f"Covariates: {', '.join(gridded.names)}.",
        ]
        self.warnings += gridded.contents.warnings
        self.understood.append(("Grid", [*sentences, *gridding.what_was_read(), *gridded.contents.notes]))
        return gridded

    def _validate(self, gridded: Gridded | None, counted: Counted | None) -> None:
        settings = CheckedSettings.of(self.config)
        sections = {name: one.settings_in(self.config) for name, one in Selection(self.config).analyses.items()}
        inputs = InputFacts(
            records=_record_facts(self.records, self.visited) if self.records else None,
            counts=CountFacts.of(counted) if counted else None,
            indices=IndexFacts.of(self.indices) if self.indices else None,
            squares=SquareFacts.of(self.records.squares if self.records else None),
            gridded=gridded,
            has_region_polygons=settings.has_region_polygons,
        )
        validate(settings, sections, inputs)


def _years_in(column: pd.Series | np.ndarray) -> list[int]:
    return np.unique(column).tolist()


def _record_facts(records: CleanRecords, visited: list[Visited]) -> RecordFacts:
    view_of = view_numbers(records.views)
    return RecordFacts(
        species=records.species,
        years=years_with_visits(visited),
        years_of=lambda species: visited[view_of[species]].years_of(species),
        views=records.views,
        sightings=lambda species: visited[view_of[species]].sightings(species),
        columns=records.columns,
    )
