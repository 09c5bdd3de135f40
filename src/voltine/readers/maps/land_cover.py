"""A land-cover map, as the share of each cell under each class."""

from dataclasses import dataclass, replace

import numpy as np

from voltine.config.maps import LandCover
from voltine.covariates.grid import Grid
from voltine.covariates.land_cover import cover_from_classes, cover_from_percentages, mapped_samples
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.cover_bands import cover_bands
from voltine.readers.maps.source import opened
from voltine.readers.maps.stack import check_bands


@dataclass(frozen=True)
class Cover:
    """The cells that have land cover, and each merged class's percentage of their mapped part."""

    grid: Grid
    cover: dict[str, Array]
    notes: list[str]
    warnings: list[str]


def read_land_cover(land_cover: LandCover, crs: str, resolution: float) -> Cover:
    classes, notes = land_cover.classes, []
    listed = [code for members in classes.values() for code in members]
    places, covers, seen = [], [], set[float]()
    with opened(land_cover) as source:
        bounds = source.bounds_on(crs)
        if not np.isfinite(bounds).all():
            raise InputError(f"{source.path} cannot be placed on the grid. Check `land_cover.crs`, or crop the map.")
        box = Grid.box(crs, resolution, bounds)
        bands = cover_bands(source.dataset, land_cover)
        band = bands.codes
        zero_is_blank = source.dataset.nodata is None and 0 not in listed
        named = [band] if band else [*listed, *land_cover.sea]
        check_bands(source.path, source.dataset.count, named, "land_cover.band" if band else "land_cover.classes")
        for window, samples in source.windows(box, [band] if band else list(source.dataset.indexes)):
            if band:
                seen.update(_codes(samples, source.path))
                samples[np.isin(samples, land_cover.sea)] = np.nan
            else:
                samples *= 100 if land_cover.fractions else 1
                _check_percentages(samples, source.path)
                samples[np.array(land_cover.sea, int) - 1] = 0
            if zero_is_blank or not band:
                samples[:, ~(np.abs(samples) > 0).any(axis=0)] = np.nan
            mapped = mapped_samples(samples) > 0
            places.append(window[mapped])
            covers.append((cover_from_classes if band else cover_from_percentages)(samples[:, mapped], classes))

    cells = np.concatenate(places)
    if not len(cells):
        raise InputError(f"{land_cover.path} has no land cover in any cell. Check the file and its no-data value.")
    if zero_is_blank and 0 in seen:
        notes.append("Land cover: code 0 is taken as no data, because no class lists it and the map declares no other.")
    for name, members in classes.items() if band else ():
        notes += [f"Land cover: code {code} of '{name}' never occurs." for code in members if code not in seen]
    order = cells.argsort()
    cover = dict(zip(classes, np.concatenate(covers, axis=1)[:, order], strict=True))
    return Cover(replace(box, cells=cells[order]), cover, notes, list(bands.warnings))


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
            "Set the file's no-data value, or `land_cover.band` if one band holds the classes."
        )
