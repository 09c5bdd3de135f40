"""Colonisation and extinction for a job's species."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voltine.config.base import ConfigPart
from voltine.config.colonisation import Colonisation
from voltine.inference.tasks import Plan, Runner, Task
from voltine.occupancy.colonisation.areas import areas_across_years
from voltine.occupancy.colonisation.result import ColonisationResult
from voltine.occupancy.colonisation.spec import ColonisationSettings
from voltine.occupancy.colonisation.task import SpeciesSearches, analyse_species, unfitted
from voltine.occupancy.result import OccupancyResult
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.species_tasks import Areas
from voltine.runtime.cached_tasks import cached_runner, write_species
from voltine.runtime.job import Job
from voltine.scheme.surveyed_years import years_in_trends
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded

_NO_YEARS = np.zeros(0, np.int64)


class Settings(ConfigPart):
    colonisation: Colonisation
    seed: int


def run(job: Job) -> None:
    """Fit each species of the batch, from its space-time fit."""
    settings = job.settings(Settings)
    records = Recorded(job.inputs.one("clean_records"))
    if not records.years:
        none = unfitted(ColonisationSettings(), [], _NO_YEARS, "too_few_data", "the records give no visits")
        write_species(job, (none for _ in job.species))
        return
    gridded = Gridded.read(job.inputs.one("covariates"))
    areas_of_view = functools.lru_cache(2)(lambda view: areas_across_years(records.study(view, gridded)))
    occupancy = job.results("occupancy", OccupancyResult)
    with cached_runner(job, model=analyse_species) as runner:
        fitting = _Fitting(settings, gridded.names, lambda name: areas_of_view(records.view_of(name)), runner)
        write_species(job, (fitting.result(name, occupancy.get(name)) for name in job.species), runner)


@dataclass(frozen=True)
class _Fitting:
    settings: Settings
    covariates: list[str]
    areas_of: Callable[[str], Areas]
    runner: Runner

    def result(self, name: str, occupancy: OccupancyResult | None) -> ColonisationResult:
        """Fit a species, or say why its result of `occupancy` gives nothing to build on."""
        own = self.settings.colonisation.for_species(name)
        model = ColonisationSettings(
            **own.formulas(self.covariates),
            fields=own.fields,
            min_sites=own.min_sites,
            min_region_cells=own.min_region_cells,
            seed=self.settings.seed,
        )
        areas = self.areas_of(name)
        surveyed = [year for year in years_in_trends(occupancy.index) if year in own.years] if occupancy else []
        years = np.arange(min(surveyed), max(surveyed) + 1) if surveyed else _NO_YEARS
        without_fit = functools.partial(unfitted, model, areas.study.regions.names, years)
        if not isinstance(occupancy, SpaceTimeResult):
            return without_fit("not_fitted", "`occupancy` does not fit the space-time model to this species")
        if occupancy.posterior is None:
            return without_fit(*occupancy.fits[["status", "reason"]].iloc[0])
        if len(surveyed) < 2:
            return without_fit("too_few_data", "there are not two surveyed years")
        species = SpeciesSearches.of(name, occupancy, surveyed, model)
        span = tuple(species.years.tolist())

        def prepare() -> Plan[ColonisationResult]:
            by_predictor = {predictor: areas.area(span, formula) for predictor, formula in model.formulas.items()}
            return Plan.whole(analyse_species, by_predictor, species)

        identity = [areas.identity(span, formula) for formula in model.formulas.values()], species
        return next(self.runner([Task("fit", identity=identity, prepare=prepare, label=(name,))]))
