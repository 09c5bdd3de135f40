"""Species' whole series under the yearly model: fit each year, then average ψ into its indices.

Species go through the years side by side, so that they share each year's design matrices.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import variables
from voltine.inference.streams import stream
from voltine.inference.tasks import Runner, Task
from voltine.occupancy.index import IndexCells, IndexDesign, IndexRule
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.study import Study
from voltine.occupancy.tables import WITH_INDEX, RegionCoverage
from voltine.occupancy.yearly.fit_task import FitSettings, YearData, fit_task
from voltine.occupancy.yearly.index_task import YearIndex, index_task
from voltine.occupancy.yearly.logistic_fit import usable
from voltine.occupancy.yearly.result import YearlyResult
from voltine.occupancy.yearly.scarce_years import scarce_year_task
from voltine.occupancy.yearly.tables import tabulate
from voltine.occupancy.yearly.year_fit import YearFit
from voltine.scheme.kept_cells import horizon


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
    min_region_cells: int


def analyse_yearly(species: list[YearlySpecies], study: Study, runner: Runner) -> Iterator[YearlyResult]:
    """Yield each species' tables, replicates and coefficients."""
    designs = _IndexDesigns(study)
    fits: dict[str, dict[int, YearFit]] = {one.name: {} for one in species}
    indexed: list[tuple[str, int]] = []

    def index_tasks(fitted: Iterator[tuple[YearlySpecies, YearFit]]) -> Iterator[Task[YearIndex]]:
        """A year's index follows its fit at once, while its design is still at hand."""
        for one, fit in fitted:
            fits[one.name][fit.year] = fit
            if fit.row.status in WITH_INDEX:
                indexed.append((one.name, fit.year))
                yield designs.task(one, fit)

    indices = list(runner(index_tasks(_fit_years(species, study, runner))))
    indices += runner(index_tasks(_estimate_scarce_years(species, fits, study, runner)))
    for one in species:
        yield tabulate(
            [fits[one.name][year] for year in one.years],
            {year: index for (name, year), index in zip(indexed, indices, strict=True) if name == one.name},
            [NATIONAL, *study.regions.names],
            _effort(one, study),
            replicates=one.replicates,
            inside=one.sightings.inside,
        )


def _fit_years(species: list[YearlySpecies], study: Study, runner: Runner) -> Iterator[tuple[YearlySpecies, YearFit]]:
    """The species that pool their years first, and then the others a year at a time."""
    groups = [(one, one.years) for one in species if one.multi_year and one.years]
    for year in sorted({year for one in species for year in one.years}):
        groups += [(one, [year]) for one in species if year in one.years and not one.multi_year]
    tasks = (
        fit_task([_season(one, year, study, pooled=one.multi_year) for year in years], one.settings, one.name)
        for one, years in groups
    )
    for (one, _), fits in zip(groups, runner(tasks), strict=True):
        yield from ((one, fit) for fit in fits)


def _estimate_scarce_years(
    species: list[YearlySpecies], fits: dict[str, dict[int, YearFit]], study: Study, runner: Runner
) -> Iterator[tuple[YearlySpecies, YearFit]]:
    """The years that were visited but had too few detections, each with the nearest fitted year that it may know of."""
    scarce = []
    for one in (one for one in species if one.settings.model == "occupancy"):
        fitted = [year for year, fit in sorted(fits[one.name].items()) if usable(fit.row.status)]
        for year, fit in fits[one.name].items():
            known = [other for other in fitted if other <= horizon(year, study.visits.baseline_until)]
            if known and fit.row.status == "too_few_data" and fit.row.n_visits:
                scarce.append((year, one, known[np.abs(np.subtract(known, year)).argmin()]))
    scarce.sort(key=lambda case: case[0])
    tasks = (
        scarce_year_task(
            season=_season(one, year, study, pooled=True),
            unfitted=fits[one.name][year],
            lender=_season(one, lender, study, pooled=one.multi_year),
            fit=fits[one.name][lender],
            settings=one.settings,
            species=one.name,
            replicates=one.replicates,
        )
        for year, one, lender in scarce
    )
    return zip((one for _, one, _ in scarce), runner(tasks), strict=True)


def _season(species: YearlySpecies, year: int, study: Study, *, pooled: bool) -> YearData:
    random = stream(species.settings.seed, "visits", species.name, year)
    history = species.sightings.history(year, species.max_visits, random, pooled=pooled)
    landscape = functools.partial(study.landscape, year)
    return YearData(year, history, study.centres[history.cells], landscape, species.sightings.inside)


def _effort(species: YearlySpecies, study: Study) -> RegionCoverage:
    inside, years = species.sightings.inside, np.array(species.years)
    return RegionCoverage.of(
        [np.flatnonzero(study.chosen_cells("recorded", year, inside)) for year in species.years],
        study.regions,
        inside=inside,
        min_cells=species.min_region_cells,
        last_known=np.searchsorted(years, horizon(years, study.visits.baseline_until), side="right") - 1,
    )


class _IndexDesigns:
    """The design's rows at the index cells. Years are met in order, so only the latest few are kept.

    Species share them unless they have a range, which is then known by the species' name.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.ranges = study, dict[str, Array | None]()
        self._cells = functools.lru_cache(4)(self._index_cells)
        self._design = functools.lru_cache(3)(self._index_design)
        self._identity = functools.lru_cache(8)(self._index_identity)

    def _index_cells(self, rule: IndexRule, range_of: str, year: int) -> IndexCells:
        study, inside = self.study, self.ranges[range_of]
        regional = study.chosen_cells(rule.regional, year, inside)
        national, geometric = study.chosen_cells(rule.national, year, inside), rule.national == "geometric_mean"
        return IndexCells.of(national, regional, study.regions, geometric=geometric)

    def cells(self, rule: IndexRule, range_of: str, year: int) -> IndexCells:
        return self._cells(rule, range_of, year if "recorded" in (rule.national, rule.regional) else 0)

    def _index_design(self, rule: IndexRule, range_of: str, year: int, formula: str) -> IndexDesign:
        cells = self.cells(rule, range_of, year)
        return IndexDesign(cells, self.study.landscape(year).single(formula).T.take(cells.cells, axis=1).T)

    def _index_identity(self, rule: IndexRule, range_of: str, year: int, formula: str) -> str:
        cells = self.cells(rule, range_of, year)
        covariates = self.study.landscape(year).identity(variables(formula), cells.cells)
        return self.study.digest((cells.starts, cells.membership, cells.geometric, covariates))

    def task(self, species: YearlySpecies, fit: YearFit) -> Task[YearIndex]:
        range_of = "" if species.sightings.inside is None else species.name
        self.ranges[range_of] = species.sightings.inside
        which = species.index, range_of, fit.year, fit.formula
        return index_task(
            fit,
            design=functools.partial(self._design, *which),
            cells_identity=self._identity(*which),
            replicates=species.replicates,
            weighted=species.index.inverse_variance,
            seed=species.settings.seed,
            species=species.name,
        )
