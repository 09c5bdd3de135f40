"""Rasters of any resolution and CRS, sampled onto the grid a window at a time."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import rasterio
from pyproj import CRS, Transformer
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import xy
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from voltine.config.maps import LandCover, Raster
from voltine.covariates.geometry import affine, usable_crs
from voltine.covariates.grid import Grid
from voltine.covariates.land_cover import cover_from_classes, cover_from_percentages, mapped_samples
from voltine.errors import InputError
from voltine.inference.arrays import Array, blocks

_WINDOW_VALUES = 4_000_000
"""About how many samples, over all bands, are held at once."""

_UNALIGNED_SUBDIVISIONS = 10
"""The fewest samples along a cell's side when pixels straddle the cells' edges."""

_OVERSAMPLING = 1.5
"""Samples along the side of such a pixel. With just one, the two lattices beat and shift the map."""


@dataclass(frozen=True)
class _Source:
    """An open raster and the CRS it is taken to have."""

    path: str
    dataset: rasterio.DatasetReader
    crs: CRS

    def bounds_on(self, crs: str) -> tuple[float, float, float, float]:
        """West, south, east and north on another CRS."""
        width, height = self.dataset.width, self.dataset.height
        x, y = xy(self.dataset.transform, [0, 0, height, height], [0, width, 0, width], offset="ul")
        return Transformer.from_crs(self.crs, crs, always_xy=True).transform_bounds(x.min(), y.min(), x.max(), y.max())

    def windows(self, grid: Grid, bands: list[int]) -> Iterator[tuple[Array, Array]]:
        """Places in the box, and the raster at a lattice of points in each, on (band, place, sample).

        A grid that has cells gives only those. NaN marks no data.
        """
        dataset, fine = self.dataset, self._subdivisions(grid)
        wanted = grid.raster(np.array(True), False, "bool") if len(grid.cells) else None
        side = math.isqrt(_WINDOW_VALUES // len(bands)) // fine
        scales, offsets = np.array([dataset.scales, dataset.offsets], np.float32)[:, np.array(bands) - 1]
        lattice = {"transform": affine(grid, fine), "width": grid.width * fine, "height": grid.height * fine}
        with WarpedVRT(
            dataset,
            src_crs=self.crs.to_wkt(),
            crs=grid.crs,
            dtype="float32",
            nodata=np.nan,
            tolerance=0.01,
            UNIFIED_SRC_NODATA="NO",
            **lattice,
        ) as warped:
            for rows in blocks(grid.height, side):
                for columns in blocks(grid.width, side):
                    keep = slice(None) if wanted is None else wanted[rows, columns].ravel()
                    places = np.add.outer(np.r_[rows] * grid.width, np.r_[columns])
                    if not places.ravel()[keep].size:
                        continue
                    height, width = places.shape
                    window = Window(columns.start * fine, rows.start * fine, width * fine, height * fine)
                    image = warped.read(bands, window=window).reshape(len(bands), height, fine, width, fine)
                    samples = image.swapaxes(2, 3).reshape(len(bands), places.size, -1)[:, keep]
                    yield places.ravel()[keep], samples * scales[:, None, None] + offsets[:, None, None]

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
        sides = np.linalg.solve([[pixel.a, pixel.b], [pixel.d, pixel.e]], corners[:, 1:] - corners[:, :1])
        return max(_UNALIGNED_SUBDIVISIONS, math.ceil(_OVERSAMPLING * np.hypot(*sides).max()))


@contextmanager
def _opened(settings: Raster | LandCover) -> Iterator[_Source]:
    path, key = settings.path, "land_cover.crs" if isinstance(settings, LandCover) else "crs"
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            dataset = rasterio.open(path)
        with dataset:
            crs = usable_crs(settings.crs or dataset.crs, path, key)
            if dataset.transform.is_identity or not dataset.count:
                raise InputError(f"{path} does not say where its pixels lie. Export it as a GeoTIFF with its extent.")
            if crs.is_geographic and np.abs(dataset.bounds).max() > 361:
                raise InputError(f"The coordinates in {path} are not the degrees of its CRS. Set `{key}` to theirs.")
            yield _Source(path, dataset, crs)
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as a raster ({error.__cause__ or error}). "
            "Check its `path`, and that the file is a whole GeoTIFF or another raster that GDAL reads."
        ) from None


def _check_bands(source: _Source, bands: list[int], key: str) -> None:
    if absent := [band for band in bands if not 1 <= band <= source.dataset.count]:
        raise InputError(f"{source.path} has no band {absent[0]}. Give `{key}` from 1 to {source.dataset.count}.")


def raster_crs(raster: Raster | LandCover) -> CRS:
    """The CRS that the settings give, or else the file's."""
    with _opened(raster) as source:
        return source.crs


def average_onto(raster: Raster, grid: Grid) -> Array:
    """The raster's mean over the part of each cell that has data, and NaN where there is none."""
    means = np.full(len(grid.cells), np.nan, np.float32)
    with _opened(raster) as source, np.errstate(invalid="ignore"):
        _check_bands(source, [raster.band], "band")
        for places, samples in source.windows(grid, [raster.band]):
            totals = np.nansum(samples[0], axis=-1, dtype=float)
            means[np.searchsorted(grid.cells, places)] = totals / mapped_samples(samples)
    return means


def read_land_cover(land_cover: LandCover, crs: str, resolution: float) -> tuple[Grid, dict[str, Array], list[str]]:
    """The cells that have land cover, each merged class's percentage of their mapped part, and notes."""
    classes, notes = land_cover.classes, []
    listed = [code for members in classes.values() for code in members]
    places, covers, seen = [], [], set[float]()
    with _opened(land_cover) as source:
        bounds = source.bounds_on(crs)
        if not np.isfinite(bounds).all():
            raise InputError(f"{source.path} cannot be placed on the grid. Check `land_cover.crs`, or crop the map.")
        box, has_codes = Grid.box(crs, resolution, bounds), source.dataset.count == 1
        zero_is_blank = source.dataset.nodata is None and 0 not in listed
        if not has_codes:
            _check_bands(source, listed, "land_cover.classes")
        for window, samples in source.windows(box, list(source.dataset.indexes)):
            if has_codes:
                seen.update(_codes(samples, source.path))
            else:
                _check_percentages(samples, source.path)
            if zero_is_blank or not has_codes:
                samples[:, ~(np.abs(samples) > 0).any(axis=0)] = np.nan
            mapped = mapped_samples(samples) > 0
            places.append(window[mapped])
            covers.append((cover_from_classes if has_codes else cover_from_percentages)(samples[:, mapped], classes))

    cells = np.concatenate(places)
    if not len(cells):
        raise InputError(f"{land_cover.path} has no land cover in any cell. Check the file and its no-data value.")
    if zero_is_blank and 0 in seen:
        notes.append("Land cover: code 0 is taken as no data, because no class lists it and the map declares no other.")
    for name, members in classes.items() if has_codes else ():
        notes += [f"Land cover: code {code} of '{name}' never occurs." for code in members if code not in seen]
    order = cells.argsort()
    cover = dict(zip(classes, np.concatenate(covers, axis=1)[:, order], strict=True))
    return replace(box, cells=cells[order]), cover, notes


def _codes(samples: Array, path: str) -> list[float]:
    codes = np.unique(samples[~np.isnan(samples)])
    if (fractions := codes[codes != codes.round()]).size:
        raise InputError(
            f"{path} has one band, so it should hold class codes, but it holds {fractions[0]:g}. "
            "List a map of measurements under `rasters` instead."
        )
    return codes.tolist()


def _check_percentages(samples: Array, path: str) -> None:
    if (outside := samples[(samples < 0) | (samples > 100.001)]).size:
        raise InputError(
            f"{path} has several bands, so it should hold percentages, but it holds {outside[0]:g}. "
            "Set the file's no-data value, or give a map with one band of class codes."
        )
