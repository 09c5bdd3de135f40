"""Species' whole series under the space-time model, from a study's visits and grid."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import split_formula, variables
from voltine.inference.smooths.spatial import SpatialBasis
from voltine.inference.streams import stream
from voltine.inference.tasks import Plan, Runner, Task
from voltine.occupancy.index import IndexRule
from voltine.occupancy.space_time.area import Area, Covariates
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.indices import IndexMasks
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.task import SpeciesData, analyse_species
from voltine.occupancy.study import Study
from voltine.occupancy.visits import VISIT_COVARIATES, Sightings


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
        """What stands for an area in a cache key."""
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
        """A year that lacks a weather surface takes the nearest year's."""
        study = self.study
        static_formula, yearly_formula = split_formula(formula, study.yearly_covariates)
        static, notes = (
            study.landscape(years[0]).columns(static_formula),
            study.landscape(years[0]).notes(static_formula),
        )
        complete = [year for year in years if not study.landscape(year).missing(variables(yearly_formula))]
        if not complete:
            yearly_formula, complete, notes = "~ 1", list(years), [*notes, "no weather, as no year has every surface"]
        elif lacking := sorted(set(years) - set(complete)):
            notes = [*notes, f"the nearest year's weather stands in for {', '.join(map(str, lacking))}"]
        names = study.landscape(complete[0]).columns(yearly_formula).names[1:]
        yearly = np.empty((len(study.centres), len(years), len(names)), np.float32)
        for at, year in enumerate(years if names else ()):
            nearest = complete[np.abs(np.subtract(complete, year)).argmin()]
            yearly[:, at] = study.landscape(nearest).columns(yearly_formula).matrix[:, 1:]
        return Covariates.of(static.matrix[:, 1:], yearly, (*static.names[1:], *names), tuple(notes))


def analyse_space_time(species: list[SpaceTimeSpecies], study: Study, runner: Runner) -> Iterator[SpaceTimeResult]:
    """Yield each species' tables, replicates and posterior."""
    areas = Areas(study)
    yield from runner(_task(one, study, areas) for one in species)


def _task(species: SpaceTimeSpecies, study: Study, areas: Areas) -> Task[SpaceTimeResult]:
    which = tuple(species.years), species.settings.psi
    data = SpeciesData(
        name=species.name,
        visits=_visits(species, study),
        masks=_masks(species, study),
        settings=species.settings,
        inside=species.sightings.inside,
    )
    return Task(
        "fit",
        identity=(areas.identity(*which), data),
        prepare=lambda: Plan.whole(analyse_species, areas.area(*which), data),
        label=(species.name,),
    )


def _visits(species: SpaceTimeSpecies, study: Study) -> SpeciesVisits:
    """In every month, since the season's smooth says when the species is not flying."""
    read = variables(species.settings.detection)
    cells, years, detected, covariates = [], [], [], []
    for at, year in enumerate(species.years):
        random = stream(species.settings.seed, "visits", species.name, year)
        history = species.sightings.history(year, species.max_visits, random, trimmed=False)
        cells.append(history.cells[history.site])
        years.append(np.full(len(history.detected), at, np.int16))
        detected.append(history.detected)
        covariates.append({name: history.covariates[name] for name in {*read, "week"} & set(VISIT_COVARIATES)})
        if of_cells := sorted(set(read) - set(VISIT_COVARIATES)):
            covariates[-1] |= study.landscape(year).at(species.settings.detection, of_cells, cells[-1])
    joined = {name: np.concatenate([one[name] for one in covariates]) for name in sorted(covariates[0])}
    return SpeciesVisits(np.concatenate(cells), np.concatenate(years), np.concatenate(detected), joined)


def _masks(species: SpaceTimeSpecies, study: Study) -> IndexMasks:
    def mask(choice: str) -> Array:
        years = species.years if choice == "recorded" else species.years[:1]
        return np.column_stack([study.chosen_cells(choice, year, species.sightings.inside) for year in years])

    rule = species.index
    return IndexMasks(mask(rule.national), mask(rule.regional), geometric=rule.national == "geometric_mean")
