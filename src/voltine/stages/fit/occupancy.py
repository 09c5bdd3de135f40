"""Occupancy fits and indices for a job's species."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from voltine.config import Config
from voltine.config.occupancy import Occupancy, Range
from voltine.covariates.grid import Grid
from voltine.covariates.ranges import cells_in_shapes, cells_near
from voltine.covariates.squares import cells_of_same_squares
from voltine.inference.arrays import Array
from voltine.occupancy.index import IndexRule
from voltine.occupancy.space_time.spec import SpaceTimeSettings, Terms
from voltine.occupancy.space_time.species_tasks import SpaceTimeSpecies, analyse_space_time
from voltine.occupancy.yearly.all_years import YearlySpecies, analyse_yearly
from voltine.occupancy.yearly.fit_task import FitSettings
from voltine.runtime.cached_tasks import CachedRunner, cached_runner, write_species
from voltine.runtime.job import Job
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded


def _index_rule(occupancy: Occupancy) -> IndexRule:
    index = occupancy.index
    return IndexRule(
        national=index.national, regional=index.regional, inverse_variance=index.weighting == "inverse_variance"
    )


def _range(species: str, given: Range | None, records: Recorded, grid: Grid) -> Array | None:
    """Whether each cell is in the species' range, if it has one."""
    if given is None:
        return None
    if given.distance_km:
        cells = records.cells_of(species)
        if records.is_sensitive(species):  # else the number of visits in the range would give its centre
            cells = cells_of_same_squares(grid, cells)
        return cells_near(grid, cells, given.distance_km)
    from voltine.readers.maps.ranges import read_ranges

    shapes = read_ranges(given, grid.crs).of(species)
    return None if shapes is None else cells_in_shapes(grid, shapes)


def _species(name: str, config: Config, records: Recorded, gridded: Gridded) -> SpaceTimeSpecies | YearlySpecies:
    """A species' section of the config, as its model takes it."""
    assert config.occupancy
    occupancy, replicates = config.occupancy.for_species(name), config.bootstrap.replicates
    sightings = records.sightings(name, _range(name, occupancy.range, records, gridded.grid))
    years = [year for year in records.years_of(name) if year in occupancy.years]
    formulas = occupancy.formulas(gridded.names)
    if occupancy.model == "space_time":
        return SpaceTimeSpecies(
            name=name,
            sightings=sightings,
            years=years,
            settings=SpaceTimeSettings(
                psi=formulas[0][0],
                detection=formulas[0][1],
                terms=Terms(**occupancy.terms.model_dump()),
                min_sites=occupancy.min_sites,
                min_region_cells=occupancy.min_region_cells,
                replicates=replicates,
                seed=config.seed,
            ),
            index=_index_rule(occupancy),
            max_visits=occupancy.max_visits,
        )
    return YearlySpecies(
        name=name,
        sightings=sightings,
        years=years,
        settings=FitSettings(
            candidates=formulas,
            seed=config.seed,
            model=occupancy.model,
            penalty=occupancy.penalty,
            min_sites=occupancy.min_sites,
            min_repeats=occupancy.min_repeats,
            diagnostics=occupancy.diagnostics,
            site_replicates=replicates if occupancy.intervals == "sites" else 0,
        ),
        index=_index_rule(occupancy),
        multi_year=occupancy.multi_year,
        max_visits=occupancy.max_visits,
        replicates=replicates,
        min_region_cells=occupancy.min_region_cells,
    )


def _noting_strays(results: dict[str, Any], species: str, records: Recorded) -> dict[str, Any]:
    """Say in each year's `reason` how many detections fell outside the species' range."""
    if results["inside"] is None:
        return results
    fits = results["fits"]
    is_stray = ~results["inside"][records.cells_of(species)]
    strays = Counter(records.visits_of(species).year[records.seen(species)[is_stray]].tolist())
    notes = [
        f"{strays[year]} detections outside the range are left out" if strays[year] else "" for year in fits["year"]
    ]
    reasons = ["; ".join(filter(None, pair)) for pair in zip(fits["reason"].fillna(""), notes, strict=True)]
    return results | {"fits": fits.assign(reason=reasons)}


def _analyse(
    names: list[str], config: Config, records: Recorded, gridded: Gridded, runners: tuple[CachedRunner, CachedRunner]
) -> Iterator[dict[str, Any]]:
    """The results of species that have the same visits, in their order."""
    study = records.study(records.view_of(names[0]), gridded)
    species = [_species(name, config, records, gridded) for name in names]
    space_time = [one for one in species if isinstance(one, SpaceTimeSpecies)]
    yearly = [one for one in species if isinstance(one, YearlySpecies)]
    space_time_runner, yearly_runner = runners
    by_model = {
        SpaceTimeSpecies: analyse_space_time(space_time, study, space_time_runner),
        YearlySpecies: analyse_yearly(yearly, study, yearly_runner),
    }
    for one in species:
        yield _noting_strays(next(by_model[type(one)]), one.name, records)


def run(job: Job) -> None:
    assert job.config.occupancy
    records = Recorded(job.folder)
    gridded = Gridded.read(job.folder)
    n_years = len(records.years_of(job.species[0]))
    n_yearly = sum(job.config.occupancy.for_species(name).model != "space_time" for name in job.species)
    by_view: dict[int, list[str]] = {}
    for name in job.species:
        by_view.setdefault(records.view_of(name), []).append(name)

    def count_species(n_fits: int) -> None:
        job.progress.reach(min(n_fits / n_years, n_yearly))

    with (
        cached_runner(job, model=analyse_space_time) as space_time_runner,
        cached_runner(job, model=analyse_yearly, on_fit=count_species) as yearly_runner,
    ):
        runners = (space_time_runner, yearly_runner)
        analyses = {view: _analyse(names, job.config, records, gridded, runners) for view, names in by_view.items()}

        def results_of(name: str) -> dict[str, Any]:
            view = records.view_of(name)
            is_last = name == by_view[view][-1]
            return next(analyses.pop(view) if is_last else analyses[view])  # a finished view's visits are let go

        write_species(job, map(results_of, job.species), *runners)
