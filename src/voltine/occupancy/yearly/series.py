"""Species' whole series under the yearly model: fit each year, then average ψ into its indices.

Species go through the years side by side, so that they share each year's design matrices.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from voltine.covariates.grid import NATIONAL
from voltine.inference.formulas.syntax import variables
from voltine.inference.streams import stream
from voltine.inference.tasks import Runner, Task
from voltine.occupancy.index import IndexDesign, IndexRule
from voltine.occupancy.study import Study
from voltine.occupancy.visits import Sightings
from voltine.occupancy.yearly.fit_task import FitSettings, Season, YearFit, fit_task
from voltine.occupancy.yearly.index_task import index_task
from voltine.occupancy.yearly.logistic_fit import usable
from voltine.occupancy.yearly.tables import tabulate


@dataclass(frozen=True, kw_only=True)
class YearlySpecies:
    """One species' detections and settings."""

    name: str
    sightings: Sightings
    years: list[int]
    settings: FitSettings
    index: IndexRule
    multi_year: bool
    max_visits: int | None
    replicates: int


def analyse_yearly(species: list[YearlySpecies], study: Study, runner: Runner) -> Iterator[dict[str, Any]]:
    """Each species' tables, replicates and coefficients."""
    designs, fits = _IndexDesigns(study), {one.name: list[YearFit]() for one in species}
    indexed: list[tuple[str, int]] = []

    def index_tasks() -> Iterator[Task[Any]]:
        """A year's index follows its fit at once, while its design is still at hand."""
        for one, fit in _fit_years(species, study, runner):
            fits[one.name].append(fit)
            if usable(fit.row["status"]):
                indexed.append((one.name, fit.year))
                yield designs.task(one, fit)

    indices = list(runner(index_tasks()))
    for one in species:
        by_year = {year: index for (name, year), index in zip(indexed, indices, strict=True) if name == one.name}
        yield tabulate(fits[one.name], by_year, [NATIONAL, *study.region_names], one.replicates)


def _fit_years(species: list[YearlySpecies], study: Study, runner: Runner) -> Iterator[tuple[YearlySpecies, YearFit]]:
    """The species that pool their years first, and then the others a year at a time."""
    groups = [(one, one.years) for one in species if one.multi_year and one.years]
    for year in sorted({year for one in species for year in one.years}):
        groups += [(one, [year]) for one in species if year in one.years and not one.multi_year]
    tasks = (fit_task([_season(one, year, study) for year in years], one.settings, one.name) for one, years in groups)
    for (one, _), fits in zip(groups, runner(tasks), strict=True):
        yield from ((one, fit) for fit in fits)


def _season(species: YearlySpecies, year: int, study: Study) -> Season:
    random = stream(species.settings.seed, "visits", species.name, year)
    history = species.sightings.history(year, species.max_visits, random, pooled=species.multi_year)
    return Season(year, history, study.centres[history.cells], functools.partial(study.landscape, year))


class _IndexDesigns:
    """The design's rows at the index cells. Years are met in order, so only the latest few are kept."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._design = functools.lru_cache(3)(self._index_design)
        self._identity = functools.lru_cache(8)(self._index_identity)

    def _index_design(self, rule: IndexRule, year: int, formula: str) -> IndexDesign:
        cells = self.study.index_cells(rule, year)
        return IndexDesign(cells, self.study.landscape(year).single(formula).T.take(cells.cells, axis=1).T)

    def _index_identity(self, rule: IndexRule, year: int, formula: str) -> str:
        cells = self.study.index_cells(rule, year)
        covariates = self.study.landscape(year).identity(variables(formula), cells.cells)
        return self.study.digest((cells.starts, cells.geometric, covariates))

    def task(self, species: YearlySpecies, fit: YearFit) -> Task[Any]:
        return index_task(
            fit,
            design=functools.partial(self._design, species.index, fit.year, fit.formula),
            cells_identity=self._identity(species.index, fit.year, fit.formula),
            replicates=species.replicates,
            weighted=species.index.inverse_variance,
            seed=species.settings.seed,
            species=species.name,
        )
