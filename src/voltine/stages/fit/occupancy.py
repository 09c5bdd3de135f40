"""Occupancy fits and indices for a job's species."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from voltine.config import season_of
from voltine.config.base import ConfigPart
from voltine.config.occupancy import Occupancy, Range
from voltine.config.running import Bootstrap
from voltine.config.tables import SeasonDates
from voltine.covariates.ranges import cells_in_shapes, cells_near
from voltine.covariates.squares import cells_of_same_squares
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import variables
from voltine.occupancy.index import IndexRule
from voltine.occupancy.result import OccupancyResult, without_visits
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.species_tasks import SpaceTimeSpecies, analyse_space_time
from voltine.occupancy.strays import noting_strays
from voltine.occupancy.yearly.all_years import YearlySpecies, analyse_yearly
from voltine.occupancy.yearly.fit_task import FitSettings
from voltine.preparation.flight_dates import FlightDating
from voltine.preparation.trend_years import surveyed_by_records
from voltine.runtime.cached_tasks import CachedRunner, cached_runner, write_species
from voltine.runtime.job import Job
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded


class Settings(ConfigPart):
    occupancy: Occupancy
    bootstrap: Bootstrap
    season: SeasonDates | None
    seed: int


def run(job: Job) -> None:
    """Fit each species of the batch by its own model."""
    settings = job.settings(Settings)
    records = Recorded(job.inputs.one("clean_records"))
    if not records.years:
        write_species(job, (without_visits() for _ in job.species))
        return
    gridded = Gridded.read(job.inputs.one("covariates"))
    n_years = len(records.years_of(job.species[0]))
    n_yearly = sum(settings.occupancy.for_species(name).model != "space_time" for name in job.species)

    def count_species(n_fits: int) -> None:
        """The yearly model takes its species through the years side by side, so none is finished until the last."""
        job.progress.reach(min(n_fits / n_years, n_yearly))

    with (
        cached_runner(job, model=analyse_space_time) as space_time_runner,
        cached_runner(job, model=analyse_yearly, on_fit=count_species) as yearly_runner,
    ):
        dating = FlightDating(gridded.grid, season_of(settings.season))
        fitting = _Fitting(settings, records, gridded, space_time_runner, yearly_runner, dating)
        write_species(job, fitting.results(job.species), space_time_runner, yearly_runner)


@dataclass(frozen=True)
class _Fitting:
    """Hands the species to their models. Each model has its own runner, as its cached fits follow its own code."""

    settings: Settings
    records: Recorded
    gridded: Gridded
    space_time_runner: CachedRunner
    yearly_runner: CachedRunner
    dating: FlightDating

    def results(self, species: list[str]) -> Iterator[OccupancyResult]:
        """Yield the species' results in their order, though those that have the same visits are fitted together."""
        by_view: dict[int, list[str]] = {}
        for name in species:
            by_view.setdefault(self.records.view_of(name), []).append(name)
        unfinished = {view: self._results_of_view(view, names) for view, names in by_view.items()}
        for name in species:
            view = self.records.view_of(name)
            result = next(unfinished[view])
            if name == by_view[view][-1]:
                del unfinished[view]  # this lets go of the view's visits
            yield self._with_strays(result, name)

    def _results_of_view(self, view: int, names: list[str]) -> Iterator[OccupancyResult]:
        study = self.records.study(view, self.gridded)
        species = [self._species(name) for name in names]
        space_time = [one for one in species if isinstance(one, SpaceTimeSpecies)]
        yearly = [one for one in species if isinstance(one, YearlySpecies)]
        space_time_results = analyse_space_time(space_time, study, self.space_time_runner)
        yearly_results = analyse_yearly(yearly, study, self.yearly_runner)
        for one in species:
            result = next(space_time_results) if isinstance(one, SpaceTimeSpecies) else next(yearly_results)
            own = self.settings.occupancy.for_species(one.name)
            surveyed = surveyed_by_records(self.records.sightings(one.name), own)
            if own.has_flight_dates:
                result = replace(result, flight_dates=self.dating.of(one.sightings, own, one.years, surveyed))
            yield replace(result, index=surveyed.marked(result.index))

    def _with_strays(self, result: OccupancyResult, species: str) -> OccupancyResult:
        if result.inside is None:
            return result
        visits = self.records.visits_of(species)
        return replace(result, fits=noting_strays(result.fits, visits, self.records.seen(species), result.inside))

    def _species(self, name: str) -> SpaceTimeSpecies | YearlySpecies:
        """Gather a species' detections and its section of the config, as its model takes them."""
        own = self.settings.occupancy.for_species(name)
        by_observer = own.tells_observers_apart(self.records.carried)
        sightings = self.records.sightings(
            name, self._range(name, own.range), by_observer=by_observer, with_incomplete=own.uses_incomplete_lists
        )
        years = [year for year in self.records.years_of(name) if year in own.years]
        if own.model == "space_time":
            return self._space_time_species(name, own, sightings, years)
        return self._yearly_species(name, own, sightings, years)

    def _space_time_species(
        self, name: str, own: Occupancy, sightings: Sightings, years: list[int]
    ) -> SpaceTimeSpecies:
        ((psi, detection),) = own.formulas(self.gridded.names, tuple(sightings.visits.carried))
        read = variables(detection, *own.source_detection.values())
        model = SpaceTimeSettings(
            psi=psi,
            detection=detection,
            source_detection=tuple(sorted(own.source_detection.items())),
            carried=tuple(column for column in read if column in sightings.visits.carried),
            fair_lists=own.has_fair_lists,
            max_fair_visits=own.max_visits if own.has_fair_lists else None,
            min_years=own.min_years,
            switched_off=own.switched_off(),
            min_sites=own.min_sites,
            min_region_cells=own.min_region_cells,
            replicates=self.settings.bootstrap.replicates,
            seed=self.settings.seed,
        )
        return SpaceTimeSpecies(
            name=name,
            sightings=sightings,
            years=years,
            settings=model,
            index=_index_rule(own),
            max_visits=None if own.has_fair_lists else own.max_visits,
        )

    def _yearly_species(self, name: str, own: Occupancy, sightings: Sightings, years: list[int]) -> YearlySpecies:
        assert own.model != "space_time"
        replicates = self.settings.bootstrap.replicates
        model = FitSettings(
            candidates=own.formulas(self.gridded.names),
            seed=self.settings.seed,
            model=own.model,
            penalty=own.penalty,
            min_sites=own.min_sites,
            min_repeats=own.min_repeats,
            diagnostics=own.diagnostics,
            site_replicates=replicates if own.intervals == "sites" else 0,
        )
        return YearlySpecies(
            name=name,
            sightings=sightings,
            years=years,
            settings=model,
            index=_index_rule(own),
            multi_year=own.multi_year,
            max_visits=own.max_visits,
            replicates=replicates,
            min_region_cells=own.min_region_cells,
        )

    def _range(self, species: str, given: Range | None) -> Array | None:
        """Return whether each cell is in the species' range, if it has one."""
        if given is None:
            return None
        grid = self.gridded.grid
        if given.distance_km:
            cells = self.records.cells_of(species)
            if self.records.is_sensitive(species):  # else the number of visits in the range would give its centre
                cells = cells_of_same_squares(grid, cells)
            return cells_near(grid, cells, given.distance_km)
        from voltine.readers.maps.ranges import read_ranges

        shapes = read_ranges(given, grid.crs).of(species)
        return None if shapes is None else cells_in_shapes(grid, shapes)


def _index_rule(own: Occupancy) -> IndexRule:
    return IndexRule(
        national=own.index.national,
        regional=own.index.regional,
        inverse_variance=own.index.weighting == "inverse_variance",
    )
