"""An invented island on the British grid, with hills, towns, land cover and regions."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.streams import stream

CLASSES = {"woodland": 1, "arable": 2, "grassland": 3, "mountain": 4, "urban": 5}
PIXELS = 2
"""Land-cover pixels along a cell's side."""

MAX_CELLS = 330_000
"""The largest island whose box lies within the British grid's lettered squares."""

_LAND_SHARE, _ASPECT = 0.4, 1.6
_FEW_REGIONS = [["North"], ["West", "East"], ["South"]]
_MANY_REGIONS = [
    ["Far North"],
    ["North West", "North East"],
    ["West", "Central", "East"],
    ["South West", "South", "South East"],
    ["Far South West", "Far South East"],
]


@dataclass(frozen=True)
class Island:
    """`land_cover` is an image of the grid's box, with 0 at sea. The other arrays follow the grid's cells."""

    grid: Grid
    land_cover: Array
    elevation: Array
    town_distance: Array
    region_names: list[str]
    region: Array

    def cover(self, name: str) -> Array:
        """The percentage of each cell under a class."""
        pixels = (self.land_cover == CLASSES[name]).reshape(self.grid.height, PIXELS, self.grid.width, PIXELS)
        return 100 * pixels.mean(axis=(1, 3)).ravel()[self.grid.cells]


def make_island(cells: int, seed: int) -> Island:
    """An island of about that many 1 km cells. Elevations are in metres and distances in kilometres."""
    if cells > MAX_CELLS:
        raise InputError(f"A simulated island has at most {MAX_CELLS:,} cells. Lower the simulation's `cells`.")
    rng = stream(seed, "island")
    width = min(round(np.sqrt(cells / _LAND_SHARE / _ASPECT)), 700)
    height = round(cells / _LAND_SHARE / width)
    land = _land(rng, (height, width))
    west, north = 350 - width // 2, 650 + height // 2
    grid = Grid("EPSG:27700", 1000.0, west * 1000.0, north * 1000.0, width, height, np.flatnonzero(land))

    inland = ndimage.distance_transform_edt(land)
    relief = np.sqrt(inland / inland.max()) * np.exp(
        0.45 * _patches(rng, land.shape, width / 4) + np.linspace(0.5, -0.5, height)[:, None]
    )
    elevation = 1000 * (relief / relief.max()) ** 1.5
    lowland = np.exp(-elevation[land] / 150)
    towns = rng.choice(np.argwhere(land), max(3, cells // 700), replace=False, p=lowland / lowland.sum())
    town_distance = KDTree(towns).query(np.indices(land.shape).transpose(1, 2, 0))[0]

    land_cover = _land_cover(rng, land, elevation, town_distance)
    names, region = _regions(rng, land, _MANY_REGIONS if cells > 100_000 else _FEW_REGIONS)
    return Island(grid, land_cover, elevation[land], town_distance[land], names, region)


def _patches(rng: np.random.Generator, shape: tuple[int, ...], size: float, smoothness: float = 1.9) -> Array:
    """A standardised random field with features up to `size` pixels across and finer detail upon them."""
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    spectrum = np.fft.rfft2(rng.standard_normal(shape)) * np.hypot(frequency, 1 / size) ** -smoothness
    field = np.fft.irfft2(spectrum, shape)
    return (field - field.mean()) / field.std()


def _land(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    """The highest ground of a roughened dome, without lakes or specks."""
    down, across = np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij")
    shore = 0.03 / (1.001 - np.maximum(down**2, across**2))
    ground = 0.24 * _patches(rng, shape, shape[1] / 2, 2.1) - down**2 - across**2 - shore
    land = ndimage.binary_fill_holes(ground > np.quantile(ground, 1 - _LAND_SHARE))
    pieces, _ = ndimage.label(land)
    return land & (np.bincount(pieces.ravel())[pieces] > land.sum() / 1000)


def _land_cover(rng: np.random.Generator, land: Array, elevation: Array, town_distance: Array) -> Array:
    """Each pixel takes the class that suits it best, give or take patchy chance."""
    land, elevation, town_distance = (
        np.kron(image, np.ones((PIXELS, PIXELS))) for image in (land, elevation, town_distance)
    )
    suitability = {
        "woodland": -0.3,
        "arable": 1.1 - elevation / 200,
        "grassland": 0.4,
        "mountain": (elevation - 400) / 90,
        "urban": 6 * np.exp(-town_distance / 4) - 1.9,
    }
    best = np.argmax([suitability[name] + _patches(rng, land.shape, 30, 1.3) for name in CLASSES], axis=0)
    return (np.array(list(CLASSES.values()))[best] * land).astype(np.uint8)


def _regions(rng: np.random.Generator, land: Array, layout: list[list[str]]) -> tuple[list[str], Array]:
    """Regions of equal area with winding borders. `layout` lists bands north to south, each west to east."""
    width = land.shape[1]
    down, across = (
        (place + 0.03 * width * _patches(rng, land.shape, width / 2, 3))[land] for place in np.indices(land.shape)
    )
    names = sorted(name for band in layout for name in band)
    ends = np.cumsum([len(band) for band in layout])[:-1] * len(down) // len(names)
    region = np.empty(len(down), np.int16)
    for band, cells in zip(layout, np.split(down.argsort(), ends), strict=True):
        for name, part in zip(band, np.array_split(cells[across[cells].argsort()], len(band)), strict=True):
            region[part] = names.index(name)
    return names, region
