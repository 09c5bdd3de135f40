"""Read the inputs without fitting, and brief the user: first what could change the results, and then the species."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.abundance.sites import Sites
from voltine.commands import briefing
from voltine.config import Config
from voltine.covariates.grid import Grid
from voltine.covariates.squares import Footprint
from voltine.errors import InputError
from voltine.readers.ledger import Ledger
from voltine.readers.tables.closed_populations import read_repeated_counts
from voltine.readers.tables.common_names import read_common_names
from voltine.readers.tables.counts.clean import CleanCounts
from voltine.readers.tables.counts.views import footprint_of
from voltine.runtime.reserving import require_names
from voltine.scheme.views import View, view_numbers
from voltine.simulate.scheme import write_scheme
from voltine.stages.prepare.counts import clean_counts
from voltine.stages.prepare.covariates import grid_of_sites
from voltine.stages.prepare.gridding import Gridding
from voltine.stages.prepare.records import clean_records
from voltine.stages.prepare.study_area import StudyArea, build_study_area
from voltine.stages.prepare.validation import (
    check_abundance,
    check_designs,
    check_formulas,
    check_names,
    check_non_detections,
    check_ranges,
    check_years,
)
from voltine.store.folder import ResultFolder
from voltine.store.work.counts import site_regions
from voltine.store.work.covariates import Gridded

Section = tuple[str, list[str | pd.DataFrame]]
"""A heading, then sentences and tables."""

WARNINGS = "Warnings"


def inspect(config: Config) -> Iterator[Section]:
    """A fault raises the error that would stop a run, after what was found before it."""
    inspection, fault = _Inspection(config), None
    try:
        inspection.run()
    except InputError as error:
        fault = error
    if inspection.warnings:
        yield WARNINGS, list(inspection.warnings)
    yield from inspection.understood
    if fault:
        raise fault
    yield from inspection.by_species


@dataclass
class _Inspection:
    config: Config
    warnings: list[str] = field(default_factory=list)
    understood: list[Section] = field(default_factory=list)
    by_species: list[Section] = field(default_factory=list)
    species: dict[str, list[str]] = field(default_factory=dict)
    years: dict[str, list[int]] = field(default_factory=dict)
    footprint: Footprint | None = None
    """Where the transects are, if there are counts."""

    def run(self) -> None:
        config = self.config
        if config.simulate and not Path(config.simulate.folder, "sites.csv").exists():
            write_scheme(config.simulate, config.seed)
            self.understood.append(("Simulation", [f"Wrote the simulated inputs to {config.simulate.folder}."]))
        area = build_study_area(config.grid, config.land_cover, config.regions) if config.has_study_area else None
        grid = area.grid if area else None
        counts = self._counts(grid.crs if grid else None) if config.counts else None
        grid = self._records(grid) if config.records else grid
        if self.footprint and config.has_grid and grid is None:
            grid = grid_of_sites(self.footprint, config.grid.resolution)
        if config.nmixture:
            frame, ledger = read_repeated_counts(config.nmixture, config.species.synonyms)
            self._table(
                "Repeated counts", ledger, f"{frame['species'].nunique()} species at {frame['site'].nunique():,} sites."
            )
        if config.report.species_table:
            read_common_names(config.report.species_table, config.species.synonyms)
        self.warnings += briefing.variants(name for names in self.species.values() for name in names)
        gridded = self._covariates(area or StudyArea(grid, {}, [], [])) if grid else None
        self._validate(gridded, counts)
        require_names(config, ResultFolder(config.results))

    def _table(self, heading: str, ledger: Ledger, *sentences: str) -> None:
        self.warnings += ledger.all_warnings()
        self.understood.append((heading, [*ledger.guesses, briefing.account(ledger), *sentences]))

    def _contents(self, source: str, species: list[str], years: list[int]) -> str:
        self.species[source], self.years[source] = species, years
        return f"{len(species)} species. Years: {briefing.spans(years)}."

    def _check_years(self, source: str, views: list[View], years: list[list[int]]) -> None:
        view_of = view_numbers(views)
        check_years(self.config, source, self.species[source], lambda name: years[view_of[name]])

    def _records(self, grid: Grid | None) -> Grid:
        records, visited = clean_records(self.config, grid)
        visits = visited[0].visits
        n_cells = len(np.unique(visits.cell))
        contents = self._contents("records", records.species, np.unique(records.frame["year"]).tolist())
        cells = f"{len(visits.cell):,} visits to {n_cells:,} cells, of which {visits.kept_cells().sum():,} are kept."
        self._table("Records", records.ledger, contents, cells, *briefing.set_apart(records.views))
        years = [np.unique(one.visits.year).tolist() for one in visited]
        self._check_years("records", records.views, years)
        check_non_detections(self.config, records.views, visits)
        if self.config.occupancy:
            table = briefing.recorded_species(self.config.occupancy, records.species, visited)
            self.by_species.append(("Species in the records", briefing.shortened(table, "occupancy")))
        return records.grid

    def _counts(self, crs: str | None) -> CleanCounts:
        counts, views = clean_counts(self.config, crs)
        self.footprint = footprint_of(counts, views[0])
        contents = self._contents("counts", counts.species, np.unique(counts.visits["year"]).tolist())
        located = f"{counts.sites['x'].notna().sum():,} located (CRS: {counts.crs or 'unknown'})"
        when = "annual totals" if counts.annual.all() else "visits in weeks {} to {}".format(*counts.weeks)
        self._table(
            "Counts",
            counts.ledger,
            contents,
            f"{len(counts.visits):,} {when}, at {len(counts.sites):,} sites, {located}.",
            *briefing.set_apart([one.view for one in views]),
        )
        years = [np.unique(counts.visits["year"][one.visits]).tolist() for one in views]
        self._check_years("counts", [one.view for one in views], years)
        if self.config.abundance:
            table = briefing.counted_species(self.config, counts)
            self.by_species.append(("Species in the counts", briefing.shortened(table, "an abundance index")))
        return counts

    def _covariates(self, area: StudyArea) -> Gridded:
        found = [year for years in self.years.values() for year in years]
        gridding = Gridding(self.config, area, list(range(min(found, default=0), max(found, default=-1) + 1)))
        members = dict(member for surface in gridding.surfaces() for member in surface.members())
        summary, grid = gridding.summary(None), area.grid
        crs = grid.crs if len(grid.crs) < 40 else f"{grid.crs[:40]}…"
        sentences = [
            f"The grid has {len(grid.cells):,} cells of side {grid.resolution:g} in the CRS {crs}.",
            f"Regions: {', '.join(name for one in area.region_sets for name in one.names) or 'none'}.",
            f"Covariates: {', '.join([*gridding.static, *gridding.yearly])}.",
        ]
        self.warnings += summary["warnings"]
        self.understood.append(("Grid", sentences + summary["notes"]))
        return Gridded(members | summary)

    def _validate(self, gridded: Gridded | None, counts: CleanCounts | None) -> None:
        config = self.config
        check_names(config, self.species, self.years)
        check_ranges(config, gridded.grid.crs if gridded else None, self.species.get("records", []))
        if counts:
            x, y = counts.sites[["x", "y"]].to_numpy(float).T
            cell = gridded.locate(x, y, counts.crs) if gridded else np.full(len(x), -1)
            regions = site_regions(gridded.region_sets if gridded else [], cell, counts.regions)
            sites = Sites(pd.Index(counts.sites["site"]), regions)
            check_abundance(config, sites, self.years["counts"], any_weekly=not counts.annual.all())
        tables = (counts.sites, counts.visits) if counts else (None, None)
        check_formulas(config, gridded.names if gridded else [], *tables)
        if gridded:
            check_designs(config, gridded, self.years)
