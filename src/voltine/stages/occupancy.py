"""Occupancy fits and indices for a job's species, year by year so that they share each year's design."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from voltine.config.analyses import Occupancy, OccupancyIndex
from voltine.covariates.grid import NATIONAL
from voltine.covariates.landscape import Landscape
from voltine.inference.formula import variables
from voltine.inference.streams import stream
from voltine.inference.tasks import Task
from voltine.occupancy.index import IndexCells, IndexDesign
from voltine.occupancy.logistic_fit import usable
from voltine.occupancy.seasons import FitSettings, Season, YearFit, fit_task
from voltine.occupancy.tables import tabulate
from voltine.occupancy.visits import Visits
from voltine.occupancy.yearly_index import index_task
from voltine.stages.gridded import Gridded
from voltine.stages.job import Job
from voltine.stages.recorded import Recorded
from voltine.stages.runner import CachedRunner, analyse_species
from voltine.store.packing import digest


class _Years:
    """What the species of a job share. Years are met in order, so only the latest few are kept."""

    def __init__(self, gridded: Gridded, visits: Visits) -> None:
        self.gridded, self.visits = gridded, visits
        self.centres = np.column_stack(gridded.grid.centres())
        self._landscape = functools.lru_cache(3)(gridded.landscape)
        self._cells = functools.lru_cache(4)(self._index_cells)
        self._design = functools.lru_cache(3)(self._index_design)
        self._identity = functools.lru_cache(8)(self._index_identity)

    def landscape(self, year: int) -> Landscape:
        return self._landscape(year if self.gridded.yearly else 0)

    def _index_cells(self, rule: OccupancyIndex, year: int | None) -> IndexCells:
        everywhere = np.ones(len(self.centres), dtype=bool)
        choices = {"kept": self.visits.kept_cells(), "all": everywhere, "geometric_mean": ~everywhere}
        if year is not None:
            choices["recorded"] = self.visits.recorded_cells(year)
        region = np.where(choices[rule.regional], self.gridded.region, -1)
        return IndexCells.of(
            choices[rule.national], region, len(self.gridded.region_names), geometric=rule.national == "geometric_mean"
        )

    def cells(self, rule: OccupancyIndex, year: int) -> IndexCells:
        return self._cells(rule, year if "recorded" in (rule.national, rule.regional) else None)

    def _index_design(self, rule: OccupancyIndex, year: int, formula: str) -> IndexDesign:
        cells = self.cells(rule, year)
        return IndexDesign(cells, self.landscape(year).single(formula).T.take(cells.cells, axis=1).T)

    def _index_identity(self, rule: OccupancyIndex, year: int, formula: str) -> str:
        cells = self.cells(rule, year)
        return digest((cells.starts, cells.geometric, self.landscape(year).identity(variables(formula), cells.cells)))

    def index_task(self, fit: YearFit, own: Occupancy, job: Job, species: str) -> Task[Any]:
        which = (own.index, fit.year, fit.formula)
        weighted, replicates = own.index.weighting == "inverse_variance", job.config.bootstrap.replicates
        design = functools.partial(self._design, *which)
        return index_task(
            fit,
            design,
            self._identity(*which),
            replicates=replicates,
            weighted=weighted,
            seed=job.config.seed,
            species=species,
        )


def _fit_settings(own: Occupancy, job: Job) -> FitSettings:
    resampled = job.config.bootstrap.replicates if own.intervals == "sites" else 0
    return FitSettings(
        own.formulas(),
        job.config.seed,
        own.model,
        own.penalty,
        own.min_sites,
        own.min_repeats,
        own.diagnostics,
        resampled,
    )


def run(job: Job) -> None:
    assert job.config.occupancy
    records, names = Recorded(job.folder), job.details["species"]
    shared = _Years(Gridded(job.folder), records.visits)
    own = {name: job.config.occupancy.for_species(name) for name in names}
    sightings = {name: records.sightings(name) for name in names}
    years = {name: [year for year in records.years if year in own[name].years] for name in names}
    groups = [(name, years[name]) for name in names if own[name].multi_year and years[name]]
    groups += [
        (name, [year]) for year in records.years for name in names if year in years[name] and not own[name].multi_year
    ]

    def season(name: str, year: int) -> Season:
        random = stream(job.config.seed, "visits", name, year)
        history = sightings[name].history(year, own[name].max_visits, random, pooled=own[name].multi_year)
        return Season(year, history, shared.centres[history.cells], functools.partial(shared.landscape, year))

    def each_species(runner: CachedRunner) -> Iterator[dict[str, Any]]:
        fits: dict[str, list[YearFit]] = {name: [] for name in names}
        indexed: list[tuple[str, int]] = []

        def index_tasks() -> Iterator[Task[Any]]:
            tasks = (
                fit_task([season(name, year) for year in group], _fit_settings(own[name], job), name)
                for name, group in groups
            )
            for (name, _), results in zip(groups, runner(tasks), strict=True):
                fits[name] += results
                for fit in (fit for fit in results if usable(fit.row["status"])):
                    indexed.append((name, fit.year))
                    yield shared.index_task(fit, own[name], job, name)

        indices = list(runner(index_tasks()))
        regions = [NATIONAL, *shared.gridded.region_names]
        for name in names:
            found = {year: index for (whose, year), index in zip(indexed, indices, strict=True) if whose == name}
            yield tabulate(fits[name], found, regions, job.config.bootstrap.replicates)

    analyse_species(job, "voltine.occupancy.yearly_index", each_species)
