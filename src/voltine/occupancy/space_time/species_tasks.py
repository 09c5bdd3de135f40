"""Species' whole series under the space-time model, from a study's visits and grid."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import split_formula, variables
from voltine.inference.smooths.places import Covariates
from voltine.inference.smooths.spatial import SpatialBasis
from voltine.inference.tasks import Plan, Runner, Task
from voltine.occupancy.index import IndexRule
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.occupied import IndexMasks
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.species_visits import presences, species_visits
from voltine.occupancy.space_time.task import SpeciesData, analyse_species
from voltine.occupancy.study import Study


@dataclass(frozen=True, kw_only=True)
class SpaceTimeSpecies:
    """One species' detections and settings."""

    name: str
    sightings: Sightings
    years: list[int]
    settings: SpaceTimeSettings
    index: IndexRule
    max_visits: int | None
    """The most visits that a cell keeps in a year, with the detections kept first."""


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
    visits = species_visits(
        species.name, species.sightings, study, years=years, settings=species.settings, max_visits=species.max_visits
    )
    data = SpeciesData(
        name=species.name,
        visits=visits,
        recorded=presences(species.sightings, years),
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


def _masks(species: SpaceTimeSpecies, study: Study) -> IndexMasks:
    def mask(choice: str) -> Array:
        years = species.years if choice == "recorded" else species.years[:1]
        return np.column_stack([study.chosen_cells(choice, year, species.sightings.inside) for year in years])

    rule = species.index
    return IndexMasks(mask(rule.national), mask(rule.regional), geometric=rule.national == "geometric_mean")
