"""Map a batch of species' occupancy in each year, and its change over each trend period."""

import functools
import time
from collections.abc import Iterator

import numpy as np

from voltine.assessment.periods import PERIOD_NAMES, period_spans
from voltine.config.base import ConfigPart
from voltine.config.running import Cubes
from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95
from voltine.inference.formulas.syntax import variables
from voltine.occupancy.index import predict
from voltine.occupancy.result import OccupancyResult
from voltine.occupancy.space_time.fit import Posterior
from voltine.occupancy.space_time.maps import Maps, draw_maps
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.species_tasks import Areas
from voltine.occupancy.tables import WITH_INDEX
from voltine.occupancy.yearly.result import YearlyResult
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.store.layers import rounded
from voltine.store.packing import digest
from voltine.store.work.archive import write_archive
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import CHANGES, Drawing, DrawnMaps, Slice, SpeciesMaps
from voltine.store.work.records import Recorded
from voltine.store.work.species import species_members

_BY_YEAR = ("psi", "psi_se", "undetermined")
_PSI_BITS, _SE_BITS = 12, 6
"""The space-time model maps every year, so it keeps only these digits: ψ to 0.012%, and its error to 0.8%."""


class Settings(ConfigPart):
    cubes: Cubes


class _Species:
    """One species' fits, the times at which it is mapped, and its maps so far."""

    def __init__(self, job: Job, name: str, results: OccupancyResult) -> None:
        self.results, self.fits, self.inside = results, results.fits, results.inside
        self.name = name
        by_year = results.by_year if isinstance(results, YearlyResult) else {}
        self.coefficients = {year: (fit.formula, fit.coefficients, fit.covariance) for year, fit in by_year.items()}
        years = self.fits["year"].to_numpy()
        self.years = job.settings(Settings).cubes.chosen(years.tolist())
        self.spans = period_spans(years, known=self.fits["status"].isin(WITH_INDEX).to_numpy())
        self.maps = SpeciesMaps(job.folder, "occupancy", name)


class _Mapper:
    """Turns each model's results into maps."""

    def __init__(self, job: Job) -> None:
        self.job, self.gridded = job, Gridded.read(job.inputs.one("covariates"))
        self.grid, self.basis = self.gridded.grid, digest((self.gridded.grid, code_version(__name__)))
        self.records = Recorded(job.inputs.one("clean_records"))
        self._areas = functools.lru_cache(2)(lambda view: Areas(self.records.study(view, self.gridded)))

    def space_time(self, species: _Species, posterior: Posterior) -> None:
        """All of a species' maps at once."""
        years, formula, spans = tuple(posterior.years.tolist()), species.fits["psi"][0], species.spans
        areas = self._areas(self.records.view_of(species.name))

        def draw() -> Drawing:
            before = time.thread_time()
            maps = draw_maps(areas.area(years, formula), posterior, list(spans.values()), species.inside)
            self.job.tally.modelling += time.thread_time() - before
            return None, _rounded_slices(
                maps, [(years.index(first), years.index(last)) for first, last in spans.values()]
            )

        slices: list[Slice | None] = [
            (name, year) if year in species.years else None for year in years for name in _BY_YEAR
        ]
        slices += [(name, period) for period in spans for name in CHANGES]
        key = digest((self.basis, areas.identity(years, formula), posterior, spans, species.inside, slices))
        species.maps.fill(key, self.grid, slices, draw, is_rounded=True)

    def _key(self, species: _Species, year: int) -> str:
        fit = species.coefficients[year]
        return digest((self.basis, year, fit, self.gridded.landscape(year).identity(variables(fit[0])), species.inside))

    def _predict(self, species: _Species, year: int) -> list[Array]:
        (formula, coefficients, covariance), before = species.coefficients[year], time.thread_time()
        maps = predict(self.gridded.landscape(year).single(formula), coefficients, covariance)
        self.job.tally.modelling += time.thread_time() - before
        return [values if species.inside is None else values * species.inside for values in maps]

    def year(self, species: _Species, year: int) -> None:
        slices = [(name, year) for name in _BY_YEAR]
        species.maps.fill(self._key(species, year), self.grid, slices, lambda: (None, self._predict(species, year)))

    def change(self, species: _Species, period: str) -> None:
        """The two years are taken as independent, which overstates the limits of a fit that pools them."""
        span = species.spans[period]

        def draw() -> Drawing:
            (before, before_se, _), (after, after_se, _) = (self._predict(species, year) for year in span)
            reach = Z95 * np.hypot(before_se, after_se)
            return None, (after - before + np.array([0 * reach, -reach, reach])).clip(-1, 1)

        key = digest((period, *(self._key(species, year) for year in span)))
        species.maps.fill(key, self.grid, [(name, period) for name in CHANGES], draw)


def _rounded_slices(maps: Maps, spans: list[tuple[int, int]]) -> Iterator[Array]:
    """A change stays the exact difference of its two years' maps."""
    for psi, se, undetermined in zip(maps.psi, maps.se, maps.undetermined, strict=True):
        yield from (rounded(psi, _PSI_BITS), rounded(se, _SE_BITS), undetermined)
    for with_limits, (first, last) in zip(maps.change.swapaxes(0, 1), spans, strict=True):
        change = rounded(maps.psi[last], _PSI_BITS) - rounded(maps.psi[first], _PSI_BITS)
        yield from (change + (with_limits - with_limits[0])).clip(-1, 1)


def run(job: Job) -> None:
    mapper, species = (
        _Mapper(job),
        [_Species(job, name, result) for name, result in job.results("occupancy", OccupancyResult).items()],
    )
    yearly = [one for one in species if one.coefficients]
    for one in job.progress.counting(one for one in species if not one.coefficients):
        if isinstance(one.results, SpaceTimeResult) and (posterior := one.results.posterior):
            mapper.space_time(one, posterior)
    years = sorted({year for one in yearly for year in one.years})
    for done, year in enumerate(years):  # the species share each year's design
        job.progress.reach(len(species) - len(yearly) * (1 - done / len(years)))
        for one in (one for one in yearly if year in one.years and year in one.coefficients):
            mapper.year(one, year)
    for period in PERIOD_NAMES:
        for one in (one for one in yearly if period in one.spans):
            mapper.change(one, period)
    for one in species:
        one.maps.drop_unused()
    drawn = (DrawnMaps(drawn=one.maps.drawn, spans=one.spans, rows={}) for one in species)
    write_archive(job.outputs.one("maps"), species_members(job.species, job.progress.counting(drawn)))
