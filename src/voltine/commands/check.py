"""Read the inputs without fitting, and say what was understood, what would be dropped and what is too sparse."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.abundance.sites import Sites
from voltine.config import Config
from voltine.config.occupancy import Occupancy
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.occupancy.space_time.fit import too_few_detections
from voltine.occupancy.visits import Sightings, Visits
from voltine.occupancy.yearly.fit_task import FitSettings, shortage
from voltine.readers.ledger import Ledger
from voltine.readers.maps.rasters import average_onto
from voltine.readers.tables.counts import CleanCounts
from voltine.readers.tables.repeated import read_repeated_counts
from voltine.readers.tables.stations import read_stations
from voltine.simulate.scheme import write_scheme
from voltine.stages.prepare.counts import clean_counts
from voltine.stages.prepare.covariates import grid_of_sites
from voltine.stages.prepare.records import clean_records
from voltine.stages.prepare.study_area import build_study_area
from voltine.stages.prepare.validation import check_abundance, check_formulas, check_names, check_ranges
from voltine.store.work.counts import site_regions

Section = tuple[str, list[str | pd.DataFrame]]
"""A heading, then sentences and tables."""


def inspect(config: Config) -> Iterator[Section]:
    """The findings as they are made. A fault raises the error that would stop a run."""
    if config.simulate and not Path(config.simulate.folder, "sites.csv").exists():
        write_scheme(config.simulate, config.seed)
        yield "Simulation", [f"Wrote the simulated inputs to {config.simulate.folder}."]
    grid: Grid | None = None
    area = None
    covariates, species, years, counts = [*config.rasters], {}, {}, None
    if config.has_study_area:
        area = build_study_area(config.grid, config.land_cover, config.regions)
        grid, covariates = area.grid, [*area.land_cover, *covariates]
        yield (
            "Study area",
            [
                _grid(grid),
                f"Regions: {', '.join(name for one in area.region_sets for name in one.names) or 'none'}.",
                *area.notes,
            ],
        )
    study_crs = grid.crs if grid else None
    if config.records:
        records, visits, seen = clean_records(config, grid)
        grid, species["records"], years["records"] = records.grid, records.species, np.unique(visits.year).tolist()
        visited, kept = len(np.unique(visits.cell)), visits.kept_cells().sum()
        cells = f"{len(visits.cell):,} visits to {visited:,} cells, of which {kept:,} are kept."
        yield "Records", [*_contents(records.species, years["records"]), _grid(grid), cells, *_account(records.ledger)]
        if config.occupancy:
            yield _sparse("occupancy", _sparse_records(config.occupancy, records.species, visits, seen))
    if config.counts:
        counts = clean_counts(config, study_crs)
        species["counts"], years["counts"] = counts.species, np.unique(counts.visits["year"]).tolist()
        located = f"{counts.sites['x'].notna().sum():,} located (CRS: {counts.crs or 'unknown'})"
        weeks = "weeks {} to {}".format(*counts.weeks)
        sites = f"{len(counts.visits):,} visits in {weeks}, at {len(counts.sites):,} sites, {located}."
        yield "Counts", [*_contents(counts.species, years["counts"]), sites, *_account(counts.ledger)]
        if config.abundance:
            yield _sparse("an abundance index", _sparse_counts(config, counts))
        if config.has_grid and grid is None:
            grid = grid_of_sites(counts.sites, counts.crs, config.grid.resolution)
    if grid and config.weather:
        stations, guesses = read_stations(config.weather, grid.crs)
        covariates += config.weather.covariates
        yield "Weather", [f"{stations['station'].nunique()} stations. Years: {spans(stations['year'])}.", *guesses]
    if grid and config.rasters:
        known = {name: np.isfinite(average_onto(raster, grid)).mean() for name, raster in config.rasters.items()}
        yield "Rasters", [f"{name} covers {share:.1%} of the cells." for name, share in known.items()]
    if config.nmixture:
        frame, ledger = read_repeated_counts(config.nmixture, config.species.synonyms)
        yield (
            "Repeated counts",
            [f"{frame['species'].nunique()} species at {frame['site'].nunique():,} sites.", *_account(ledger)],
        )
    check_names(config, species, years)
    check_ranges(config, grid.crs if grid else None, species.get("records", []))
    if counts:
        x, y = counts.sites[["x", "y"]].to_numpy(float).T
        cell = area.grid.locate(x, y) if area else np.full(len(x), -1)
        scheme = Sites(
            pd.Index(counts.sites["site"]), site_regions(area.region_sets if area else [], cell, counts.regions)
        )
        check_abundance(config, scheme, years["counts"], any_weekly=not counts.annual.all())
    tables = (counts.sites, counts.visits) if counts else (None, None)
    check_formulas(config, ["east", "north", *covariates] if grid else [], *tables)


def spans(years: Iterable[int]) -> str:
    """Years as runs.

    >>> spans([2001, 2002, 2003, 2007])
    '2001–2003, 2007'
    """
    runs = (
        [year for _, year in run] for _, run in groupby(enumerate(sorted(set(years))), lambda pair: pair[1] - pair[0])
    )
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)


def _grid(grid: Grid) -> str:
    crs = grid.crs if len(grid.crs) < 40 else f"{grid.crs[:40]}…"
    return f"The grid has {len(grid.cells):,} cells of side {grid.resolution:g} in the CRS {crs}."


def _contents(species: list[str], years: list[int]) -> list[str]:
    more = f" and {len(species) - 100} more" if len(species) > 100 else ""
    return [f"{len(species)} species: {', '.join(species[:100])}{more}.", f"Years: {spans(years)}."]


def _account(ledger: Ledger) -> list[str | pd.DataFrame]:
    first = ledger.dropped().drop_duplicates(["source", "reason"]).astype(str)
    first["first at"] = [
        f"{Path(file).name}, line {line}" for file, line in zip(first["file"], first["line"], strict=True)
    ]
    return [
        *(f"Warning: {warning}" for warning in ledger.warnings),
        *ledger.guesses,
        ledger.summary().merge(first[["source", "reason", "first at"]], how="left").fillna(""),
    ]


def _sparse(purpose: str, years: dict[str, list[int]]) -> Section:
    rows = [(name, spans(sparse)) for name, sparse in years.items() if sparse]
    return f"Too sparse for {purpose}", [pd.DataFrame(rows, columns=["species", "years"]) if rows else "None."]


def _sparse_records(section: Occupancy, species: list[str], visits: Visits, seen: list[Array]) -> dict[str, list[int]]:
    sparse = {}
    for name in section.selected(species):
        species_settings, sightings = section.for_species(name), Sightings(visits, seen[species.index(name)])
        years = [year for year in np.unique(visits.year).tolist() if year in species_settings.years]
        sparse[name] = _sparse_years(species_settings, sightings, years)
    return sparse


def _sparse_years(occupancy: Occupancy, sightings: Sightings, years: list[int]) -> list[int]:
    histories = {year: sightings.history(year, None, stream(0)) for year in years}
    if occupancy.model == "space_time":
        cells = np.concatenate([np.repeat(history.cells, history.detections) for history in histories.values()])
        return years if too_few_detections(cells, occupancy.min_sites) else []
    settings = FitSettings(
        candidates=(), seed=0, model=occupancy.model, min_sites=occupancy.min_sites, min_repeats=occupancy.min_repeats
    )
    if occupancy.multi_year:
        return years if shortage(np.concatenate([one.detections for one in histories.values()]), settings) else []
    return [year for year, history in histories.items() if shortage(history.detections, settings)]


def _sparse_counts(config: Config, counts: CleanCounts) -> dict[str, list[int]]:
    assert config.abundance
    visits, sparse = counts.visits[["year", "site"]], {}
    of_species = counts.counts.groupby("species")
    for name in config.abundance.selected(counts.species):
        species_settings, rows = config.abundance.for_species(name), of_species.get_group(counts.species.index(name))
        surveyed = ~counts.listed
        surveyed[rows["visit"]] = rows["count"] >= 0
        colonies = visits[surveyed & visits["site"].isin(visits["site"].take(rows["visit"][rows["count"] > 0]))]
        n_sites = colonies.groupby("year")["site"].nunique()
        years = [year for year in np.unique(visits["year"]).tolist() if year in species_settings.years]
        sparse[name] = [year for year in years if n_sites.get(year, 0) < species_settings.min_sites]
    return sparse
