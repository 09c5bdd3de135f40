"""Species' whole series under the space-time model, from a study's visits and grid."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import split_formula, variables
from voltine.inference.smooths.places import Covariates
from voltine.inference.smooths.spatial import SpatialBasis
from voltine.inference.streams import stream
from voltine.inference.tasks import Plan, Runner, Task
from voltine.occupancy.index import IndexRule
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.occupied import IndexMasks
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.task import SpeciesData, analyse_species
from voltine.occupancy.space_time.terms.registry import columns_read
from voltine.occupancy.study import Study
from voltine.occupancy.visits import Sightings


@dataclass(frozen=True, kw_only=True)
class SpaceTimeSpecies:
    """One species' detections and settings."""

    name: str
    sightings: Sightings
    years: list[int]
    settings: SpaceTimeSettings
    index: IndexRule
    max_visits: int | None


class Areas:
    """A study's area for each set of years and formula. The latest few are kept, for the species that share them."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.area = functools.lru_cache(2)(self._area)
        self.identity = functools.cache(self._identity)

    @functools.cached_property
    def _field(self) -> SpatialBasis | None:
        return SpatialBasis.of(self.study.centres, int(self.study.visits.kept_cells().sum()))

    def _identity(self, years: tuple[int, ...], formula: str) -> str:
        """Return what stands for an area in a cache key."""
        study = self.study
        covariates = [study.landscape(year).identity(variables(formula)) for year in years]
        return study.digest((years, formula, covariates, study.centres, study.regions, study.visits.kept_cells()))

    def _area(self, years: tuple[int, ...], formula: str) -> Area:
        study = self.study
        return Area(
            years=np.array(years),
            regions=study.regions,
            covariates=self._covariates(years, formula),
            points=study.centres,
            field=self._field,
            surveyed=study.visits.kept_cells(),
        )

    def _covariates(self, years: Sequence[int], formula: str) -> Covariates:
        """Return the formula's columns. A year that lacks a weather surface takes the nearest year's."""
        study = self.study
        static_formula, yearly_formula = split_formula(formula, study.yearly_covariates)
        static = study.landscape(years[0]).columns(static_formula)
        notes = study.landscape(years[0]).notes(static_formula)
        complete = [year for year in years if not study.landscape(year).missing(variables(yearly_formula))]
        lacking = sorted(set(years) - set(complete))
        if not complete:
            notes.append("no weather, as no year has every surface")
            yearly_formula = "~ 1"
            complete = list(years)
        elif lacking:
            notes.append(f"the nearest year's weather stands in for {', '.join(map(str, lacking))}")
        yearly_names = study.landscape(complete[0]).columns(yearly_formula).names[1:]
        yearly = np.empty((len(study.centres), len(years), len(yearly_names)), np.float32)
        if yearly_names:
            for at, year in enumerate(years):
                nearest = complete[np.abs(np.subtract(complete, year)).argmin()]
                yearly[:, at] = study.landscape(nearest).columns(yearly_formula).matrix[:, 1:]
        return Covariates.of(static.matrix[:, 1:], yearly, (*static.names[1:], *yearly_names), tuple(notes))


def analyse_space_time(species: list[SpaceTimeSpecies], study: Study, runner: Runner) -> Iterator[SpaceTimeResult]:
    """Fit the space-time model to some species.

    Args:
        species: Each species' detections and settings.
        study: The visits and the grid, which they share.
        runner: What runs the fits, or finds them in a cache.

    Yields:
        Each species' tables, replicates and posterior, in turn.
    """
    areas = Areas(study)
    yield from runner(_task(one, study, areas) for one in species)


def _task(species: SpaceTimeSpecies, study: Study, areas: Areas) -> Task[SpaceTimeResult]:
    years = tuple(species.years)
    formula = species.settings.psi
    data = SpeciesData(
        name=species.name,
        visits=_visits(species, study),
        masks=_masks(species, study),
        settings=species.settings,
        inside=species.sightings.inside,
    )
    return Task(
        "fit",
        identity=(areas.identity(years, formula), data),
        prepare=lambda: Plan.whole(analyse_species, areas.area(years, formula), data),
        label=(species.name,),
    )


def _visits(species: SpaceTimeSpecies, study: Study) -> SpeciesVisits:
    """Return the species' visits in all its years."""
    by_year = [_visits_in(year, species, study) for year in species.years]
    covariates = {}
    for name in sorted(by_year[0].covariates):
        covariates[name] = np.concatenate([visits.covariates[name] for visits in by_year])
    return SpeciesVisits(
        cell=np.concatenate([visits.cell for visits in by_year]),
        year=np.concatenate([visits.year for visits in by_year]),
        detected=np.concatenate([visits.detected for visits in by_year]),
        covariates=covariates,
    )


def _visits_in(year: int, species: SpaceTimeSpecies, study: Study) -> SpeciesVisits:
    """Return a year's visits, with the columns that the terms read.

    They come from every month, since the season's smooth says when the species is not flying.
    """
    settings = species.settings
    random = stream(settings.seed, "visits", species.name, year)
    history = species.sightings.history(year, species.max_visits, random, trimmed=False)
    cell = history.cells[history.site]
    covariates = {name: history.covariates[name] for name in columns_read(settings, history.covariates)}
    of_cells = [name for name in variables(settings.detection) if name not in history.covariates]
    if of_cells:
        covariates |= study.landscape(year).at(settings.detection, of_cells, cell)
    return SpeciesVisits(cell, np.full(len(cell), species.years.index(year), np.int16), history.detected, covariates)


def _masks(species: SpaceTimeSpecies, study: Study) -> IndexMasks:
    def mask(choice: str) -> Array:
        years = species.years if choice == "recorded" else species.years[:1]
        return np.column_stack([study.chosen_cells(choice, year, species.sightings.inside) for year in years])

    rule = species.index
    return IndexMasks(mask(rule.national), mask(rule.regional), geometric=rule.national == "geometric_mean")
