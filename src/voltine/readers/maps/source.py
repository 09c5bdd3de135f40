"""An open raster of any resolution and CRS, sampled onto the grid a window at a time."""

import functools
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np
import rasterio
from pyproj import CRS, Transformer
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine, xy
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from voltine.config.maps import LandCover, Raster
from voltine.covariates.geometry import affine, usable_crs
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array, blocks

_WINDOW_VALUES = 4_000_000
"""About how many samples, over all bands, are held at once."""

_UNALIGNED_SUBDIVISIONS = 10
"""The fewest samples along a cell's side when pixels straddle the cells' edges."""

COORDINATE_NAMES = re.compile(r".*_(bnds|bounds|vertices)|vertices_.*|(nav_)?(lat(itude)?|lon(gitude)?)", re.IGNORECASE)
"""The names of variables that place a map, and are not one."""

_IN_BLOCKS = {"GDAL_VRT_WARP_USE_DATASET_RASTERIO": False, "GDAL_CACHEMAX": 64_000_000}
"""GDAL would otherwise keep every block that it has warped, up to a twentieth of the machine's memory."""

_OVERSAMPLING = 1.5
"""Samples along the side of such a pixel. With just one, the two lattices beat and shift the map."""


@dataclass(frozen=True)
class Source:
    """An open raster and the CRS it is taken to have."""

    path: str
    dataset: rasterio.DatasetReader
    crs: CRS
    is_excerpt: bool = False
    """Whether it stands for some of the bands of a longer stack.

    GDAL approximates a warp over the window if every band is read, and otherwise over fixed blocks. An excerpt is
    warped in blocks, so that its samples fall just where they would in the stack.
    """

    def bounds_on(self, crs: str) -> tuple[float, float, float, float]:
        """West, south, east and north on another CRS."""
        width, height = self.dataset.width, self.dataset.height
        x, y = xy(self.dataset.transform, [0, 0, height, height], [0, width, 0, width], offset="ul")
        return Transformer.from_crs(self.crs, crs, always_xy=True).transform_bounds(x.min(), y.min(), x.max(), y.max())

    def windows(self, grid: Grid, bands: list[int]) -> Iterator[tuple[Array, Array]]:
        """Places in the box, and the raster at a lattice of points in each, on (band, place, sample).

        A grid that has cells gives only those. NaN marks no data.
        """
        fine = self._subdivisions(grid)
        wanted = grid.raster(np.array(True), False, "bool") if len(grid.cells) else None
        side = math.isqrt(_WINDOW_VALUES // len(bands)) // fine
        scales, offsets = np.array([self.dataset.scales, self.dataset.offsets], np.float32)[:, np.array(bands) - 1]
        with ExitStack() as closing:
            copies = [closing.enter_context(self._warped(grid, fine, turn)) for turn in self._turns(grid)]
            for rows in blocks(grid.height, side):
                for columns in blocks(grid.width, side):
                    keep = slice(None) if wanted is None else wanted[rows, columns].ravel()
                    places = np.add.outer(np.r_[rows] * grid.width, np.r_[columns])
                    if not places.ravel()[keep].size:
                        continue
                    height, width = places.shape
                    window = Window(columns.start * fine, rows.start * fine, width * fine, height * fine)
                    with rasterio.Env(**_IN_BLOCKS if self.is_excerpt else {}):
                        image = functools.reduce(_filled, (copy.read(bands, window=window) for copy in copies))
                    image = image.reshape(len(bands), height, fine, width, fine)
                    samples = image.swapaxes(2, 3).reshape(len(bands), places.size, -1)[:, keep]
                    yield places.ravel()[keep], samples * scales[:, None, None] + offsets[:, None, None]

    def _turns(self, grid: Grid) -> list[int]:
        """List the degrees by which the raster must be moved to reach the grid, as one from 0° to 360° must be."""
        if not self.crs.is_geographic:
            return [0]
        south = grid.north - grid.height * grid.resolution
        box = (grid.west, south, grid.west + grid.width * grid.resolution, grid.north)
        west, _, east, _ = Transformer.from_crs(grid.crs, self.crs, always_xy=True).transform_bounds(*box)
        if not west <= east:  # it crosses the date line
            west, east = -180, 180
        own = self.dataset.bounds
        return [turn for turn in (0, -360, 360) if own.left + turn < east and own.right + turn > west] or [0]

    def _warped(self, grid: Grid, fine: int, turn: int) -> WarpedVRT:
        pixel = self.dataset.transform
        return WarpedVRT(
            self.dataset,
            src_crs=self.crs.to_wkt(),
            src_transform=Affine(pixel.a, pixel.b, pixel.c + turn, pixel.d, pixel.e, pixel.f),
            crs=grid.crs,
            transform=affine(grid, fine),
            width=grid.width * fine,
            height=grid.height * fine,
            dtype="float32",
            nodata=np.nan,
            tolerance=0.01,
            UNIFIED_SRC_NODATA="NO",
        )

    def _subdivisions(self, grid: Grid) -> int:
        """Samples along a cell's side: one per pixel where pixels and cells nest, which is exact."""
        pixel = self.dataset.transform
        if self.crs.equals(grid.crs) and pixel.b == pixel.d == 0:
            edges = np.array([pixel.a, pixel.e, pixel.c, pixel.f]) / grid.resolution
            least = math.ceil(round(1 / np.abs(edges[:2]).min(), 6))
            if np.allclose(edges * least, np.round(edges * least), rtol=0, atol=1e-6):
                return least
        x, y = grid.x.mean() + np.array([0, grid.resolution, 0]), grid.y.mean() + np.array([0, 0, grid.resolution])
        corners = np.array(Transformer.from_crs(grid.crs, self.crs, always_xy=True).transform(x, y))
        if not np.isfinite(corners).all():
            return _UNALIGNED_SUBDIVISIONS
        moves = corners[:, 1:] - corners[:, :1]
        if self.crs.is_geographic:
            moves[0] = around(moves[0], middle=0)
        sides = np.linalg.solve([[pixel.a, pixel.b], [pixel.d, pixel.e]], moves)
        return max(_UNALIGNED_SUBDIVISIONS, math.ceil(_OVERSAMPLING * np.hypot(*sides).max()))


@contextmanager
def opened(settings: Raster | LandCover) -> Iterator[Source]:
    """Open the one file that the settings name, with GDAL."""
    path = settings.path
    section = "land_cover." if isinstance(settings, LandCover) else ""
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            dataset = rasterio.open(_variable_in(path, settings.variable, f"{section}variable"))
        with dataset:
            in_degrees = "degrees_east" in dataset.tags().values() and dataset.driver == "netCDF"
            given = settings.crs or dataset.crs or ("EPSG:4326" if in_degrees else None)
            crs = usable_crs(given, path, f"{section}crs")
            if dataset.transform.is_identity or not dataset.count:
                raise not_placed(path)
            check_degrees(crs, dataset.bounds, path, f"{section}crs")
            yield Source(path, dataset, crs)
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as a raster ({error.__cause__ or error}). "
            "Check its `path`, and that the file is a whole GeoTIFF or another raster that GDAL reads."
        ) from None


def _variable_in(path: str, variable: str | None, key: str) -> str:
    """Find GDAL's name for a variable of a file that has several, or the path of any other raster."""
    with rasterio.open(path) as dataset:
        listed = [name for tag, name in dataset.tags(ns="SUBDATASETS").items() if tag.endswith("_NAME")]
        only = dataset.tags(1).get("NETCDF_VARNAME") if dataset.count else None
    names = {name.rpartition(":")[2]: name for name in listed}
    names = {short: name for short, name in names.items() if not COORDINATE_NAMES.fullmatch(short)} or {
        only or "": path
    }
    if variable in names or (variable is None and len(names) == 1):
        return names[variable or next(iter(names))]
    raise InputError(f"{path}: set `{key}` to one of those that it holds: {', '.join(names) or 'none'}.")


def _filled(image: Array, other: Array) -> Array:
    return np.where(np.isnan(image), other, image)


def around(longitudes: Array, middle: float) -> Array:
    """Move longitudes by whole turns to within 180° of the middle.

    >>> around(np.array([0.0, 10.0, 350.0]), middle=-3)
    array([  0.,  10., -10.])
    """
    return longitudes - 360 * np.round((longitudes - middle) / 360)


def not_placed(path: str) -> InputError:
    """Make the error for a raster without coordinates."""
    return InputError(f"{path} does not say where its pixels lie. Export it as a GeoTIFF with its extent.")


def check_degrees(crs: CRS, coordinates: Sequence[float], path: str, key: str) -> None:
    """Refuse coordinates that are too large for a CRS in degrees, and name the `key` that sets it."""
    if crs.is_geographic and np.abs(coordinates).max() > 361:
        raise InputError(f"The coordinates in {path} are not the degrees of its CRS. Set `{key}` to theirs.")


def raster_crs(raster: Raster | LandCover) -> CRS:
    """The CRS that the settings give, or else the file's."""
    with opened(raster) as source:
        return source.crs
