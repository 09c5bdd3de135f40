"""Map a batch of species' colonisation, extinction and smoothed occupancy."""

import functools

from voltine.analyses.colonisation import COLONISATION
from voltine.config.base import ConfigPart
from voltine.config.running import Cubes
from voltine.occupancy.colonisation.areas import areas_across_years
from voltine.occupancy.colonisation.maps import Maps
from voltine.occupancy.colonisation.result import ColonisationResult, MapInputs
from voltine.occupancy.space_time.species_tasks import Areas
from voltine.runtime.job import Job
from voltine.runtime.map_jobs import Drawing, MapBatch
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import MapLayout
from voltine.store.work.records import Recorded


class Settings(ConfigPart):
    cubes: Cubes


def run(job: Job) -> None:
    """Draw the maps of each species that has a fit."""
    settings = job.settings(Settings)
    gridded = Gridded.read(job.inputs.one("covariates"))
    records = Recorded(job.inputs.one("clean_records"))
    batch = MapBatch(job, COLONISATION, MapLayout(grid=gridded.grid if records.years else None), stage=__name__)
    areas_of_view = functools.lru_cache(2)(lambda view: areas_across_years(records.study(view, gridded)))
    for n_read, (name, result) in enumerate(job.results("colonisation", ColonisationResult).items(), start=1):
        fit = result.maps
        if fit is not None:
            _draw(batch, name, fit, areas_of_view(records.view_of(name)), settings.cubes)
        job.progress.reach(n_read)
    batch.write()


def _draw(batch: MapBatch, species: str, fit: MapInputs, areas: Areas, cubes: Cubes) -> None:
    span = tuple(fit.years.tolist())
    chosen = cubes.chosen(list(span), list(span))
    years = [year for year in span if year in chosen]

    def drawing() -> Drawing[None]:
        by_predictor = {predictor: areas.area(span, formula) for predictor, formula in fit.settings.formulas.items()}
        return Drawing(of_year=Maps(by_predictor, fit, years).of_year, note=None)

    identities = [areas.identity(span, formula) for formula in fit.settings.formulas.values()]
    batch.draw(species, years=years, inputs=(identities, fit), fit=drawing, is_rounded=True)
