"""The variables of occupancy.zarr. Maps that have not changed are linked from the cache."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.store.cubes import Cube, Layers
from voltine.store.map_cache import MapCache

_BY_YEAR, _BY_PERIOD = ("species", "year", "y", "x"), ("species", "period", "y", "x")
_CHANGE = {
    "change": "psi in the period's last year less that in its first",
    "change_lower": "lower 95% limit of change",
    "change_upper": "upper 95% limit of change",
}


@dataclass(frozen=True)
class Slices:
    """Some maps of one species that are computed together: each has its layers, and its place in them."""

    species: str
    years: Iterable[int] = ()
    periods: Iterable[str] = ()


class OccupancyCube:
    """A cube that is being written. `spans` has each species' periods, with their first and last years."""

    def __init__(
        self,
        cube: Cube,
        cache: MapCache,
        grid: Grid,
        *,
        years: Array,
        periods: list[str],
        spans: Mapping[str, Mapping[str, tuple[int, int]]],
    ) -> None:
        self.cube, self.cache, self.grid = cube, cache, grid
        self.species, self.years, self.periods = list(spans), years.tolist(), periods
        self.keys: dict[tuple[str, int | str], str] = {}
        """What each species' map of each year and period shows, as a hash."""
        cube.add_grid(grid)
        cube.add("species", ("species",), self.species)
        cube.add("year", ("year",), years)
        cube.add_periods(periods, list(spans.values()))
        self.by_year = [
            cube.layers("psi", _BY_YEAR, long_name="probability of occupancy", units="1"),
            cube.layers("psi_se", _BY_YEAR, long_name="standard error of psi", units="1"),
            cube.layers("undetermined", _BY_YEAR, "int8", long_name="1 where the data say little of psi"),
        ]
        self.by_period = [cube.layers(name, _BY_PERIOD, long_name=text, units="1") for name, text in _CHANGE.items()]

    def _places(self, slices: Slices) -> list[tuple[Layers, tuple[int, int]]]:
        number = self.species.index(slices.species)
        places = [(layers, (number, self.years.index(year))) for year in slices.years for layers in self.by_year]
        return places + [
            (layers, (number, self.periods.index(name))) for name in slices.periods for layers in self.by_period
        ]

    def fill(self, slices: Slices, key: str, compute: Callable[[], Iterable[Array]]) -> None:
        """`compute` gives per-cell ψ, its error and `undetermined` for each year, then each change with its limits."""
        places = self._places(slices)
        self.keys.update(((slices.species, year), key) for year in slices.years)
        self.keys.update(((slices.species, period), key) for period in slices.periods)
        self.cache.fill(key, self.grid, places, lambda: (True, compute()))

    def psi_and_se(self, species: str, year: int) -> list[Array]:
        """Per-cell values of a map that has been filled."""
        places = self._places(Slices(species, years=[year]))[:2]
        return [layers.read(place).ravel()[self.grid.cells] for layers, place in places]

    def add_richness(self) -> None:
        """The sum of ψ over the species that have a map."""
        mapped = [[at for at, name in enumerate(self.species) if (name, year) in self.keys] for year in self.years]
        self.cube.add(
            "n_species", ("year",), np.array(list(map(len, mapped)), np.int32), long_name="species in richness"
        )
        richness = self.cube.layers("richness", _BY_YEAR[1:], long_name="sum of psi over the species with a map")
        for at, numbers in enumerate(mapped):
            total = np.zeros((self.grid.height, self.grid.width), np.float32)
            for number in numbers:
                total += self.by_year[0].read((number, at))
            if numbers:
                richness.write((at,), total)
