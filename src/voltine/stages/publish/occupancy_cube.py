"""Map every species' occupancy in each year, and its change over each trend period, into occupancy.zarr."""

import functools
import time
from collections.abc import Iterator

import numpy as np

from voltine.assessment.trends import period_spans, periods_among
from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95
from voltine.inference.formulas.syntax import variables
from voltine.occupancy.index import predict
from voltine.occupancy.space_time.fit import Posterior
from voltine.occupancy.space_time.maps import draw_maps
from voltine.occupancy.space_time.series import Areas
from voltine.occupancy.tables import WITH_INDEX
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.store.cache import ResultCache
from voltine.store.cubes import new_cube, yearly_labels
from voltine.store.map_cache import MapCache
from voltine.store.occupancy_cube import OccupancyCube, Slices
from voltine.store.packing import digest
from voltine.store.work.archive import SpeciesResults, species_results, write_archive
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded

Spans = dict[str, tuple[int, int]]


class _Mapper:
    """Turns each model's results into the cube's maps."""

    def __init__(self, job: Job, cube: OccupancyCube, gridded: Gridded) -> None:
        self.job, self.cube, self.gridded = job, cube, gridded
        self.basis = digest((gridded.grid, code_version(__name__)))

    @functools.cached_property
    def areas(self) -> Areas:
        return Areas(Recorded(self.job.folder).study(self.gridded))

    def space_time(self, results: SpeciesResults, posterior: Posterior, spans: Spans) -> None:
        """All of a species' maps at once."""
        years, formula, inside = tuple(posterior.layout.years.tolist()), results["fits"]["psi"][0], results["inside"]

        def compute() -> Iterator[Array]:
            before = time.thread_time()
            maps = draw_maps(self.areas.area(years, formula), posterior, list(spans.values()), inside)
            self.job.tally.modelling += time.thread_time() - before
            for of_year in zip(maps.psi, maps.se, maps.undetermined, strict=True):
                yield from of_year
            for of_period in maps.change.swapaxes(0, 1):
                yield from of_period

        key = digest((self.basis, self.areas.identity(years, formula), posterior, spans, inside))
        self.cube.fill(Slices(results.name, years=years, periods=spans), key, compute)

    def yearly(self, species: list[SpeciesResults]) -> None:
        """A year at a time, so that the species share its design."""
        fitted = [(results.name, results["coefficients"], results["inside"]) for results in species]
        for year in self.cube.years:
            landscape = self.gridded.landscape(year)
            for name, by_year, inside in fitted:
                if year in by_year:
                    key = digest((self.basis, by_year[year], landscape.identity(variables(by_year[year][0])), inside))
                    compute = functools.partial(self._predict, landscape, by_year[year], inside)
                    self.cube.fill(Slices(name, years=[year]), key, compute)

    def _predict(self, landscape: Landscape, fit: tuple[str, Array, Array], inside: Array | None) -> list[Array]:
        (formula, coefficients, covariance), before = fit, time.thread_time()
        maps = predict(landscape.single(formula), coefficients, covariance)
        self.job.tally.modelling += time.thread_time() - before
        return [values if inside is None else values * inside for values in maps]

    def yearly_change(self, species: str, period: str, span: tuple[int, int]) -> None:
        """The two years are taken as independent, which overstates the limits of a fit that pools them."""

        def compute() -> Array:
            (before, before_se), (after, after_se) = (self.cube.psi_and_se(species, year) for year in span)
            reach = Z95 * np.hypot(before_se, after_se)
            return (after - before + np.array([0 * reach, -reach, reach])).clip(-1, 1)

        key = digest(("change", *(self.cube.keys[species, year] for year in span)))
        self.cube.fill(Slices(species, periods=[period]), key, compute)


def _spans(results: SpeciesResults) -> Spans:
    fits = results["fits"]
    return period_spans(fits["year"].to_numpy(), known=fits["status"].isin(WITH_INDEX).to_numpy())


def run(job: Job) -> None:
    gridded, species = Gridded.read(job.folder), list(species_results(job.work_files["occupancy"]))
    years, status = yearly_labels([results["fits"] for results in species], "status")
    spans, cache = {results.name: _spans(results) for results in species}, MapCache(ResultCache(job.folder.cache))
    periods = periods_among(spans.values())
    with new_cube(job.output, simulated=job.scheme.simulated) as draft:
        cube = OccupancyCube(draft, cache, gridded.grid, years=years, periods=periods, spans=spans)
        draft.add("status", ("species", "year"), status)
        mapper, yearly = _Mapper(job, cube, gridded), [results for results in species if results.get("coefficients")]
        for results in species:
            if posterior := results.get("posterior"):
                mapper.space_time(results, posterior, spans[results.name])
        mapper.yearly(yearly)
        for results in yearly:
            for period, span in spans[results.name].items():
                mapper.yearly_change(results.name, period, span)
        cube.add_richness()
    write_archive(job.folder.archive("occupancy_maps"), [("keys", cache.keys), ("maps", cube.keys)])
